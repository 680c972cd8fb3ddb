"""Whether every electron is bound."""

from __future__ import annotations

import numpy as np

from pfem.solution import OrbitalSet, Solution
from pfem.terms.field import zeeman_level


def zeeman_levels(magnetic: float, orbitals: OrbitalSet) -> np.ndarray:
    """The part of each orbital energy that is linear in the magnetic field; for a closed shell, the spin average."""
    k = np.arange(len(orbitals.c_knl))
    return np.array(
        [zeeman_level(magnetic, orbitals.m, s / 2) for s in (k < orbitals.alpha) * 1.0 - (k < orbitals.beta)]
    )


def binding_energy(solution: Solution) -> float:
    """How far the highest level is below its continuum, which in a magnetic field starts at a Landau level."""
    field = solution.job.field.magnetic
    return min(
        abs(field) * (abs(s.m) + 1) / 2 - float((s.energies - zeeman_levels(field, s)).max())
        for s in solution.wavefunction.sets
    )
