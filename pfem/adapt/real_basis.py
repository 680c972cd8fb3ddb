"""The |m| that real orbitals mix in, beyond those that are occupied."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, floor, log10

from pfem.data.job import Basis, Job

# Where refinement starts. A pair (a, b) stands for a + b digits, with digits = -log10(error). On OH, CH and NO, the |m|
# left out at 1e-6 hartree are worth 2e-12 in Hartree-Fock, 1e-8 with LDA or B3LYP, and 4e-7 with PBE.
EXTRA_M = (0.0, 0.6)
FUNCTIONAL_EXTRA_M = (-1.0, 1.0)
LEAST_EXTRA_M = 2  # one of each parity, for a mixing of M = 2
WAVES_FALL = 0.8  # of lmax from one |m| to the next, since the higher ones do not reach the cores
LEAST_WAVES = 5  # of each |m|
TAU_WAVES = 0.4  # likewise in a grown basis of a meta-GGA, as a share of the highest lmax. A round value
CHEAP_ERROR = 1e-3  # hartree, that the |m| of the search may leave
# The larger basis of the error estimate: two pairs, from which the decay is read.
NEW_M = 4


def with_more_m(basis: Basis, more: int) -> Basis:
    """With this many further |m|."""
    lmax = list(basis.lmax)
    for m in range(len(lmax), len(lmax) + more):
        lmax.append(max(ceil(WAVES_FALL * lmax[-1]), m + LEAST_WAVES))
    return replace(basis, lmax=tuple(lmax))


def with_waves_for_tau(lmax: list[int]) -> list[int]:
    """A meta-GGA puts a little into the short waves of every |m|, which the estimate would find only step by step.

    They cost little, since the highest lmax and the number of |m| set the functional's grid.
    """
    return [max(l, m + floor(TAU_WAVES * max(lmax))) for m, l in enumerate(lmax)]


def extra_m(job: Job, error: float) -> int:
    """How many |m| are expected to leave about this error in the energy."""
    a, b = FUNCTIONAL_EXTRA_M if job.method.components else EXTRA_M
    return max(round(a - b * log10(error)), LEAST_EXTRA_M)


def real_basis(job: Job, axial: Basis, m_step: int) -> Basis:
    """The first one, from that of the occupied |m|. A fixed basis has no |m| to add."""
    return replace(with_more_m(axial, 0 if job.basis.fixed else extra_m(job, job.accuracy)), m_step=m_step)


def cheap_real_basis(job: Job, axial: Basis, occupied: int, m_step: int) -> Basis:
    """That of the search, from its `axial` one, for orbitals that occupy this many |m|. It is within a fixed basis."""
    wanted = max(occupied, 2) + extra_m(job, CHEAP_ERROR)
    lmax = with_more_m(axial, max(wanted - len(axial.lmax), 0)).lmax
    if job.basis.fixed:
        lmax = tuple(map(min, lmax, job.basis.lmax or axial.lmax))
    return replace(axial, lmax=lmax, m_step=m_step)
