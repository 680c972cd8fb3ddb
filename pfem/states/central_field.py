"""First orbitals with a definite n and l, for a job with one nucleus.

Here 4s and 3d share m = 0, and the 2s and 2p of hydrogen share their level too. Only the start tells them apart.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.atoms.potentials import mean_field
from pfem.atoms.radial import RadialBasis
from pfem.basis.centred import Centre
from pfem.basis.space import Space
from pfem.data.job import SUBSHELL_NAMES, Job

TIE_BREAK = 1e-5  # share of its size that is added to a level for each l, so that 2s comes before 2p


class CentralField:
    """The states of -Z / r + min(the neutral atom's mean field, (N - 1) / r) + k r^2 / 2, whose tail binds them all."""

    def __init__(self, job: Job, space: Space) -> None:
        self.space = space
        element = max(job.elements)
        radial = RadialBasis(max(element, 1), space.basis.rmax)
        r_p = radial.r_p
        screening_p = np.minimum(mean_field(element, r_p), max(job.electrons - 1, 0) / r_p) if element else 0.0
        potential_p = screening_p - max(job.charges) / r_p + job.field.harmonic * r_p**2 / 2
        self.states = [radial.states(l, potential_p) for l in range(len(SUBSHELL_NAMES))]
        self.centre = Centre(space, -1 if job.charges[1] else 1)
        r_nx = np.minimum(self.centre.r_nx, radial.rmax)
        self.over_r_nxf = radial.over_r(r_nx.ravel()).reshape(*r_nx.shape, -1)

    def subshells(self, m: int) -> list[tuple[int, int]]:
        """The n and l that have this m, lowest first."""
        every = (
            (level + TIE_BREAK * l * abs(level), l + 1 + k, l)
            for l, (levels, _) in enumerate(self.states)
            for k, level in enumerate(levels.tolist())
        )
        return [(n, l) for _, n, l in sorted(every) if l >= abs(m)]

    def orbitals(self, m: int, places: Sequence[int]) -> np.ndarray:
        """c_knl of these of the `subshells`. They are nearly orthonormal."""
        every = self.subshells(m)
        own = [every[place] for place in places]
        values = [self.over_r_nxf @ self.states[l][1][n - l - 1] for n, l in own]
        return self.centre.functions(self.space.block(m, None), values, [l for _, l in own])
