"""Whether every electron is bound."""

from __future__ import annotations

from math import sqrt

from pfem.data.solution import Solution
from pfem.data.well import well_of
from pfem.hamiltonian.terms.zeeman import zeeman_levels


def binding_energy(solution: Solution) -> float:
    """How far the highest level is below its continuum: min_k [|B| (|m| + 1) / 2 - (level_k - Zeeman level_k)].

    In a magnetic field B the continuum starts at the lowest Landau level of that m. A well has no continuum. Its
    height at the wall is added, so that sqrt(2 binding) is the rate of decay there. That is at least 1 / rmax.
    """
    job = solution.job
    field = job.field.magnetic
    binding = min(
        abs(field) * (abs(s.m) + 1) / 2 - float((s.energies - zeeman_levels(field, s)).max())
        for s in solution.wavefunction.sets
    )
    well = well_of(job)
    if well is None:
        return binding
    rmax = solution.wavefunction.basis.rmax
    nearest = rmax - job.bond / 2 if job.atom else sqrt(rmax**2 - job.bond**2 / 4)
    return max(binding + well.height(nearest), 1 / (2 * rmax**2))
