"""What a job will need, worked out before anything is allocated."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

from pfem.basis.space import radial_points
from pfem.errors import InputError
from pfem.job import Basis, Job
from pfem.parallel.comm import Comm
from pfem.parallel.memory import available_memory
from pfem.terms.exact_exchange import interactions
from pfem.terms.hamiltonian import functional_quadrature
from pfem.workflows.proxy import proxy_basis
from pfem.workflows.sizing import expected_basis, expected_rmax, valence_channels

START_UP_BYTES = 90e6
FLOPS = 9e9  # per second and core, as these operations run on a recent x86 processor
ITERATIONS = 18
FIRST_WITH_M = (1, 5, 21, 58)  # the lightest element that occupies each |m|


@dataclass(frozen=True)
class Plan:
    basis: Basis
    functions: int
    orbitals: int
    memory_per_rank: int  # bytes
    seconds: float  # a projection, for one SCF run on one core
    useful_ranks: int


def fixed_basis(job: Job) -> Basis | None:
    request = job.basis
    if request.proxy is not None:
        return proxy_basis(job)
    if request.elements is None or request.lmax is None:
        return None
    rmax = expected_rmax(job)
    return Basis(
        request.elements, request.lmax, request.nodes, rmax, request.grid, request.grid_exponent, request.quadrature
    )


def starting_basis(job: Job, channels: int) -> Basis:
    """Where automatic refinement begins."""
    return expected_basis(job, job.accuracy / 6, channels)


def plan(job: Job, ranks: int, basis: Basis | None = None) -> Plan:
    if basis is None:
        occupied = sum(max(job.charges) >= z for z in FIRST_WITH_M)
        basis = fixed_basis(job) or starting_basis(job, valence_channels(job) if job.occupations else occupied)
    radial, top, method = basis.elements * (basis.nodes - 1) + 1, max(basis.lmax), job.method
    functions = sum((radial - 1 - min(m, 1)) * (l - m + 1) * (2 if m else 1) for m, l in enumerate(basis.lmax))
    restricted = job.is_restricted(job.multiplicity or 2)
    orbitals = ceil(job.electrons * (0.36 if restricted else 0.72) * (1.4 if job.field.magnetic else 1))
    half = 0.5 if job.has_inversion and restricted else 1.0
    (more_radial, more_angular), _ = functional_quadrature(method)
    per_element = radial_points(basis, job.charges, job.bond)
    points = basis.elements * per_element
    angles = basis.quadrature * (2 * top + 3) * half
    coefficients, grid = orbitals * radial * (top + 1) * half, points * more_radial * angles * more_angular
    components = (1 + 2 * method.needs_gradient + method.needs_tau) * (1 if restricted else 2)
    kernels = sum(len(term.terms) * (8 if term.screened else 1) for term in interactions(method))
    # Screening leaves the elements at the nuclei whole, and about a quarter of the channels elsewhere.
    channels = (0.25 * basis.elements + 1) * 1.5 * top * half
    pairs = 0.75 * orbitals**2 * (1 if restricted else 0.5)
    tiles = (
        kernels * channels * 4 * len(basis.lmax) * per_element**2
        + basis.elements * 2 * top * 30 * grid / basis.elements / angles / basis.elements
    )
    doubles = 2 * (28 * coefficients + 30 * components * grid + 12 * len(basis.lmax) * radial**2) + 12 * grid
    doubles += (tiles + 22 * coefficients + 3 * orbitals * channels * per_element) / ranks
    exchange = kernels * pairs * channels * per_element * 4 * (0.6 * top * half + per_element + 20)
    solver = 5 * (4 * coefficients * (radial + 60 + 3 * orbitals) + 4 * orbitals * components * grid * top * half)
    seconds = ITERATIONS * (exchange + solver + 2e4 * grid * bool(method.components)) / FLOPS + 0.1
    repeated = 0.05 + ITERATIONS * 100 * coefficients / FLOPS * (1 + orbitals / 10)
    useful = max(1, min(round(seconds / repeated), 4 * orbitals))
    return Plan(basis, functions, orbitals, int(START_UP_BYTES + 8 * doubles), seconds, useful)


def memory_shortage(job: Job, basis: Basis, comm: Comm) -> str | None:
    """Why this basis does not fit, if it does not."""
    need = plan(job, comm.size, basis).memory_per_rank - START_UP_BYTES
    if need < 5e7:
        return None
    have = available_memory(comm)
    if need <= have:
        return None
    return (
        f"elements = {basis.elements} with lmax = {list(basis.lmax)} needs about {need / 1e9:.2f} GB per rank, "
        f"and {have / 1e9:.2f} GB are available"
    )


def require_room(job: Job, comm: Comm, basis: Basis | None = None) -> None:
    """Refuse a job whose first basis does not fit in memory."""
    if basis is None:
        basis = starting_basis(job, valence_channels(job)) if job.basis.proxy else plan(job, comm.size).basis
    if shortage := memory_shortage(job, basis, comm):
        raise InputError(f"basis: {shortage}; use a smaller basis or a looser accuracy, or fewer ranks per node")
