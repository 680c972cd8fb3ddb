"""The steps that cannot fill a hole. Along those a state with a hole is a minimum, so L-BFGS can relax it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pfem.basis.algebra import dots, mix
from pfem.data.solution import Step
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.scf.gradient_and_model_hessian import Tangent, inverted
from pfem.scf.lbfgs import minimize
from pfem.scf.loop import Iterate
from pfem.scf.residuals import Residuals
from pfem.scf.saddle_step import Holes, outside
from pfem.xc.sharpness import is_sharp

# When the holes are released. Round values, not tuned.
RELAXED = 2e-5  # hartree that two iterations gain
MOST_ITERATIONS = 50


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


def relaxation(hamiltonian: Hamiltonian, sets: Sequence[OrbitalSet], holes: Sequence[Holes]) -> Iterator[Iterate]:
    """L-BFGS until it gains little. DIIS alone may lose its way in so large a change."""
    comm = hamiltonian.comm
    sharp = comm.decide(lambda: is_sharp(hamiltonian.job.method))
    energies: list[float] = []
    for fock, moved in minimize(FrozenHoles(hamiltonian, hamiltonian.evaluate(sets), holes=holes), sharp):
        step = comm.broadcast(Step(len(energies) + 1, fock.energy, Residuals(hamiltonian, fock).error, "lbfgs"))
        energies.append(step.energy)
        is_relaxed = not moved or (len(energies) > 2 and energies[-3] - step.energy < RELAXED)
        yield Iterate(step, fock, converged=is_relaxed)
        if is_relaxed or step.iteration == MOST_ITERATIONS:
            return
