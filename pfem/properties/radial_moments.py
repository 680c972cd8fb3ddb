"""<r^n> about each nucleus and <r^2> about the midpoint, per orbital and in total, and the density at the nuclei."""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import dots
from pfem.basis.space import Space
from pfem.basis.waves import partial_waves, wave_numbers
from pfem.solution import Wavefunction

POWERS = {"r^-1": -1, "r": 1, "r^2": 2, "r^3": 3}
CENTRES = ("first", "second")


def density_at_nuclei(wavefunction: Wavefunction) -> np.ndarray:
    """The nuclei are at mu = 0, x = -1 and +1, where only the first radial function of a sigma orbital is not zero."""
    lmax, total = wavefunction.basis.lmax[0], np.zeros(2)
    waves = partial_waves(0, lmax, np.array([-1.0, 1.0]))
    for s in wavefunction.sets:
        if s.m == 0:
            total += s.occupations @ (s.c_knl[:, 0] @ waves[wave_numbers(0, lmax, s.parity)]) ** 2 / (2 * np.pi)
    return total


def radial_moments(wavefunction: Wavefunction, atom: bool) -> tuple[dict[str, float], dict[str, tuple[float, ...]]]:
    """The totals, and the values per orbital. The quadrature in nu is exact. A lone atom has one centre only."""
    space = Space(wavefunction.charges, wavefunction.bond, wavefunction.basis, False)
    grid, centres = space.grid, CENTRES[: 1 if atom else 2]
    operators = {f"{r}_{c}": grid.distance(i) ** p for i, c in enumerate(centres) for r, p in POWERS.items()}
    if not atom:
        operators["r^2_midpoint"] = grid.z_ux**2 + grid.axial2_ux
    weighted = np.array(list(operators.values())) * grid.volume_ux
    per_orbital = np.concatenate([dots(space[s].to_grid(s.c_knl) ** 2, weighted) for s in wavefunction.sets])
    occupations = np.concatenate([s.occupations for s in wavefunction.sets])
    totals = dict(zip(operators, (occupations @ per_orbital).tolist(), strict=True))
    totals |= {
        f"density_at_{c}": float(value) for c, value in zip(centres, density_at_nuclei(wavefunction), strict=False)
    }
    return totals, {name: tuple(values.tolist()) for name, values in zip(operators, per_orbital.T, strict=True)}
