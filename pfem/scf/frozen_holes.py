"""The steps that cannot fill a hole. Along those a state with a hole is a minimum, so L-BFGS can relax it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pfem.basis.algebra import dots, mix
from pfem.scf.gradient_and_model_hessian import Tangent, inverted
from pfem.scf.saddle_step import outside


class FrozenHoles(Tangent):
    def project(self, vector: np.ndarray, dual: bool = False) -> np.ndarray:
        """Also without the parts along the holes, and along any emptier orbital below or fuller one above."""
        projected = super().project(vector, dual)
        for index, x in self.unpack(projected).items():
            along, measure = self._span(index, dual)
            x -= mix(dots(x, measure) * inverted(self.sets[index])[self.deal.rows[index]], along)
            if holes := self.holes.get(index):
                block = self.hamiltonian.space[self.sets[index].orbitals]
                along, measure = outside(block, self._span(index), holes.c_jnl)[:: -1 if dual else 1]
                x -= mix(dots(x, measure), along)
        return projected

    @cached_property
    def gradient(self) -> np.ndarray:
        return self.project(super().gradient, dual=True)
