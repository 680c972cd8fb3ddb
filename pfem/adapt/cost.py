"""What a job will need, worked out before anything is allocated."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

from pfem.adapt.first_basis import expected_basis, requested_basis, valence_m_count
from pfem.adapt.proxy_basis import proxy_basis
from pfem.basis.space import radial_points
from pfem.coulomb.schedule import PARCEL_BYTES
from pfem.data.job import Basis, Job
from pfem.errors import InputError
from pfem.hamiltonian.terms.exact_exchange import interactions
from pfem.hamiltonian.terms.exchange_correlation import functional_quadrature
from pfem.parallel.comm import Comm
from pfem.runtime.memory import allowance, available_memory

# The first basis aims at accuracy / FIRST_MARGIN. More costs a larger basis, and less risks a second run. Not tuned.
FIRST_MARGIN = 6
UNCHECKED_BYTES = 5e7  # a need below this is not worth asking the ranks for their memory. A round value, not tuned
FIRST_WITH_M = (1, 5, 21, 58)  # the lightest atom that occupies each |m|

# The rest is a model, fitted to measured runs. `benchmarks/scaling.py` compares its memory with the true one.
# Sizes:
ORBITALS_PER_ELECTRON = 0.36  # if restricted; below 1/2, since +m and -m share their orbitals
MAGNETIC_ORBITALS = 1.4  # times as many where they do not
PAIRS_PER_ORBITAL2 = 0.75
CHANNELS_PER_WAVE = 1.4  # at the nuclei, where screening leaves them whole
SCREENED_SHARE = 0.2  # of those channels, in the other elements
ATTENUATED_COST = 8  # of a kernel, against a plain one
# Memory, in arrays of the size that the name gives:
START_UP_BYTES = 75e6
ORBITAL_ARRAYS = 22  # on every rank
DEALT_ORBITAL_ARRAYS = 25  # divided among the ranks
GRID_ARRAYS = 20  # per component of the density, and as many besides
RADIAL_MATRICES = 16  # per |m|
TILE_MATRICES = 4  # per channel
# Time, in floating-point operations unless the name says otherwise:
FLOPS = 14e9  # per second and core, as these operations run on a recent x86 processor
ITERATIONS = 18
SET_UP_SECONDS = 0.1
SERIAL_SECONDS = 0.05
PRODUCT_FLOPS = 4  # per entry and inner index of a matrix product, there and back
ANGULAR_SHARE = 0.6  # of the waves, in the inner index of exchange
EXCHANGE_POINTWISE = 20  # work that is no product, as a length of the inner index
EIGENSOLVER_POINTWISE = 60
SERIAL_POINTWISE = 10
ORTHOGONALISATIONS = 3  # products over the orbitals, in the eigensolver
SERIAL_FLOPS = 10  # per coefficient and inner index, repeated on every rank
FUNCTIONAL_FLOPS = 4e3  # per point and component
INTERPRETER_FLOPS = 2.5e6  # Python's own time, per orbital and element


@dataclass(frozen=True)
class Plan:
    """The basis and the needs of a job, as --dry-run shows them."""

    basis: Basis
    functions: int
    orbitals: int
    memory_per_rank: int  # bytes
    seconds: float  # a projection, for one SCF run on one core
    useful_ranks: int  # where the efficiency falls to a half


def fixed_basis(job: Job) -> Basis | None:
    """The basis that the input gives, outright or by the proxy. None if it is automatic."""
    request = job.basis
    if request.proxy is not None:
        return proxy_basis(job)
    if request.elements is None or request.lmax is None:
        return None
    return requested_basis(job, request.elements, request.lmax)


def starting_basis(job: Job, m_count: int) -> Basis:
    """Where automatic refinement begins."""
    return expected_basis(job, job.accuracy / FIRST_MARGIN, m_count)


class _Model:
    """The sizes of a run's arrays, and the memory and time that follow from them."""

    def __init__(self, job: Job, basis: Basis) -> None:
        method = job.method
        spins = 1 if job.is_restricted(job.multiplicity or 2) else 2
        unshared = MAGNETIC_ORBITALS if job.field.magnetic else 1
        parity_share = 0.5 if job.has_inversion and spins == 1 else 1.0
        (more_radial, more_angular), _ = functional_quadrature(method)
        self.has_functional = bool(method.components)
        self.elements = basis.elements
        self.m_count = len(basis.lmax)
        self.radial = basis.elements * (basis.nodes - 1) + 1
        self.waves = (max(basis.lmax) + 1) * parity_share
        self.orbitals = ceil(job.electrons * ORBITALS_PER_ELECTRON * spins * unshared)
        self.coefficients = self.orbitals * self.radial * self.waves
        self.points = radial_points(basis, job.charges, job.bond)  # per element
        self.grid = basis.elements * self.points * more_radial * 2 * self.waves * more_angular * basis.quadrature
        self.components = (1 + 2 * method.needs_gradient + method.needs_tau) * spins
        self.kernels = sum(len(i.yukawas) * (ATTENUATED_COST if i.attenuated else 1) for i in interactions(method))
        self.channels = (SCREENED_SHARE * basis.elements + 1) * CHANNELS_PER_WAVE * self.waves  # in all elements
        self.pairs = PAIRS_PER_ORBITAL2 * self.orbitals**2 / spins

    def memory(self, ranks: int) -> float:
        """Bytes per rank = START_UP_BYTES + 8 (numbers on every rank + divided numbers / ranks)."""
        on_grid = (GRID_ARRAYS * self.components + GRID_ARRAYS) * self.grid
        radial = RADIAL_MATRICES * self.m_count * self.radial**2
        everywhere = ORBITAL_ARRAYS * self.coefficients + on_grid + radial
        exchange_matrices = TILE_MATRICES * self.kernels * self.m_count * self.channels
        hartree_matrices = TILE_MATRICES * self.elements * self.waves
        tiles = (exchange_matrices + hartree_matrices) * self.points**2
        pair_products = min(self.kernels * self.pairs * self.channels * self.points, PARCEL_BYTES / 4)
        divided = DEALT_ORBITAL_ARRAYS * self.coefficients + tiles + pair_products
        return START_UP_BYTES + 8 * (everywhere + divided / ranks)

    def seconds(self) -> float:
        """t = SET_UP_SECONDS + ITERATIONS (exchange + 2 eigensolver + functional + interpreter) / FLOPS."""
        inner = ANGULAR_SHARE * self.waves + self.points + EXCHANGE_POINTWISE
        exchange = PRODUCT_FLOPS * self.kernels * self.pairs * self.channels * self.points * inner
        in_basis = self.coefficients * (self.radial + EIGENSOLVER_POINTWISE + ORTHOGONALISATIONS * self.orbitals)
        on_grid = self.orbitals * self.components * self.grid * self.waves
        eigensolver = PRODUCT_FLOPS * (in_basis + on_grid)
        functional = FUNCTIONAL_FLOPS * self.components * self.grid if self.has_functional else 0.0
        interpreter = INTERPRETER_FLOPS * self.orbitals * self.elements
        return SET_UP_SECONDS + ITERATIONS * (exchange + 2 * eigensolver + functional + interpreter) / FLOPS

    def serial_seconds(self) -> float:
        """The time that every rank repeats. By Amdahl's law, the efficiency is a half at about t / t_serial ranks."""
        operations = ITERATIONS * SERIAL_FLOPS * self.coefficients * (SERIAL_POINTWISE + self.orbitals)
        return SERIAL_SECONDS + operations / FLOPS


def _function_count(basis: Basis) -> int:
    """sum_m (radial functions) (lmax - |m| + 1), over both signs of m. Only m = 0 has a function on the axis."""
    radial = basis.elements * (basis.nodes - 1)
    sigma, *others = (l - m + 1 for m, l in enumerate(basis.lmax))
    return radial * sigma + 2 * (radial - 1) * sum(others)


def plan(job: Job, ranks: int, basis: Basis | None = None) -> Plan:
    """The needs of one run in `basis`, or else in the job's first basis."""
    if basis is None:
        occupied = sum(max(job.charges) >= z for z in FIRST_WITH_M)
        basis = fixed_basis(job) or starting_basis(job, valence_m_count(job) if job.occupations else occupied)
    model = _Model(job, basis)
    seconds = model.seconds()
    useful_ranks = max(1, round(seconds / model.serial_seconds()))
    return Plan(basis, _function_count(basis), model.orbitals, int(model.memory(ranks)), seconds, useful_ranks)


def memory_shortage(job: Job, basis: Basis, comm: Comm) -> str | None:
    """Why this basis does not fit, if it does not."""
    need = plan(job, comm.size, basis).memory_per_rank - START_UP_BYTES
    if need < UNCHECKED_BYTES:
        return None
    have = available_memory(comm.gather_all(allowance()))
    if need <= have:
        return None
    return (
        f"elements = {basis.elements} with lmax = {list(basis.lmax)} needs about {need / 1e9:.2f} GB per rank, "
        f"and {have / 1e9:.2f} GB are available"
    )


def require_room(job: Job, comm: Comm, basis: Basis | None = None) -> None:
    """Refuse a job whose first basis does not fit in memory."""
    if basis is None:
        basis = starting_basis(job, valence_m_count(job)) if job.basis.proxy else plan(job, comm.size).basis
    if shortage := memory_shortage(job, basis, comm):
        raise InputError(f"basis: {shortage}; use a smaller basis or a looser accuracy, or fewer ranks per node")
