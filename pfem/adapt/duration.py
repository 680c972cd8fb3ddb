"""The projected time of a job on one core: a count of its Fock builds and trials, each at the cost of its sizes.

The seconds are those of a recent x86 core. `python -m benchmarks --only projection` compares the sum with the truth.
"""

from __future__ import annotations

from math import sqrt

from pfem.adapt.first_basis import scout_basis
from pfem.adapt.real_basis import cheap_real_basis
from pfem.adapt.sizes import Sizes
from pfem.data.job import EFFORTS, Basis, Job
from pfem.data.periodic_table import configuration
from pfem.hamiltonian.terms.vv10 import ring_azimuths

START_UP = 0.5

# Seconds in one iteration.
FLOP = 1 / 20e9  # of a small matrix product
PAIR_POINT = 7e-9  # the pointwise work of exchange
COEFFICIENT = (1.8e-7, 3e-9)  # operators, the eigensolver and DIIS: a + b waves
ORBITAL_POINT = 3e-9  # the density, per component
FUNCTIONAL_POINT = {1: 1.5e-7, 3: 4e-7, 4: 1.2e-6}  # per spin, by the components of the density
RING_PAIR = 7e-9  # VV10, at one angle
SET = 2.5e-3  # Python's own time
TILE_NUMBER = 1e-7  # once in each basis

# Counts.
ITERATIONS = (11, 14)  # in the final basis, with one spin and with two
ESTIMATE_ITERATIONS = 3  # what the error estimate and the bounds cost
GROWTH = 1.8  # on all that, for a meta-GGA, whose first basis seldom suffices
SCOUT_ITERATIONS = (8, 12)
REAL_SEARCH_BUILDS = 50  # in the cheap basis with one mirror plane: a run, and three tests of stability
STABILITY_PRODUCTS = 16
# Fock builds of trials, for a restricted singlet, another state, and one of an atom with an open d shell.
TRIAL_BUILDS = (200, 500, 2400)
TRIAL_BUILD = 4e-4  # seconds, per |m|
TRIAL_POINTS = 0.6  # of a functional, per radial function and wave of the search's basis


def _vv10_seconds(job: Job, basis: Basis, parities: int) -> float:
    """Fine rings times coarse ones times the angles between them, as in `hamiltonian/terms/vv10.py`."""
    fine = basis.elements * (basis.nodes + 1) * (max(basis.lmax) + 10) * basis.quadrature**2
    coarse = basis.elements * 8 * (6 + 2.6 * sqrt(max(job.charges) * job.bond / 2))
    azimuths = ring_azimuths(basis)
    angles = 2 * azimuths.step * azimuths.count**2 if azimuths else basis.nodes / 2
    return RING_PAIR * (fine + coarse) * coarse * angles / parities


def iteration_seconds(job: Job, basis: Basis, split: bool = False, rough: bool = False) -> float:
    """One Fock build, and the step after it."""
    sizes = Sizes(job, basis, split, rough)
    seconds = SET * sizes.sets + sizes.coefficients * (COEFFICIENT[0] + COEFFICIENT[1] * sizes.waves)
    seconds += ORBITAL_POINT * sizes.orbitals * sizes.components * sizes.grid
    if sizes.channels_e.any():
        products = 4 * sizes.points * sizes.channels_e @ (sizes.angles_e + sizes.points)
        seconds += sizes.pairs * (FLOP * products + PAIR_POINT * sizes.points * sizes.angles_e.sum())
    if job.method.components:
        seconds += FUNCTIONAL_POINT[sizes.components] * sizes.spins * sizes.grid
    return float(seconds + (_vv10_seconds(job, basis, sizes.parities) if job.method.vv10 else 0.0))


def _has_open_d_shell(job: Job) -> bool:
    return any(l == 2 and 0 < n < 9 for z in filter(None, job.elements) for (_, l), n in configuration(z).items())


def search_seconds(job: Job, fixed: Basis | None) -> float:
    """The runs in the cheap basis, the test of stability, and the trials. Given closed shells have none."""
    is_closed = job.multiplicity == 1 and job.is_restricted(1)
    if job.configuration or (is_closed and job.occupations is not None):
        return 0.0
    basis = scout_basis(job, fixed)
    sizes = Sizes(job, basis, rough=True)
    seconds = SCOUT_ITERATIONS[sizes.spins - 1] * iteration_seconds(job, basis, rough=True)
    if not is_closed and job.scf.stability:
        seconds += STABILITY_PRODUCTS * iteration_seconds(job, basis, split=sizes.spins == 2, rough=True)
    build = TRIAL_BUILD * sizes.m_count
    if job.method.components:
        points = TRIAL_POINTS * basis.elements * basis.nodes * max(basis.lmax)
        build += FUNCTIONAL_POINT[sizes.components] * sizes.spins * points
    builds = TRIAL_BUILDS[0 if is_closed else 1 + _has_open_d_shell(job)]
    return seconds + builds * build * EFFORTS[job.search.effort]


def job_seconds(job: Job, basis: Basis, fixed: Basis | None) -> float:
    """One geometry, from the start of the process, with the search but without listed properties."""
    sizes = Sizes(job, basis)
    iterations = ITERATIONS[sizes.spins - 1] + ESTIMATE_ITERATIONS * job.basis.error_estimate
    seconds = iterations * iteration_seconds(job, basis) + TILE_NUMBER * sizes.tiles
    if job.method.needs_tau and not fixed:
        seconds *= GROWTH
    if basis.m_step:
        axial = scout_basis(job, fixed)
        cheap = cheap_real_basis(job, axial, len(axial.lmax), 1)
        seconds += REAL_SEARCH_BUILDS * iteration_seconds(job, cheap, rough=True)
    return START_UP + search_seconds(job, fixed) + seconds
