"""Extrapolation of the orbitals themselves, near a solution.

Each iteration i makes a Newton step with the model Hessian, and DIIS mixes where those lead:

    C <- sum_i w_i (C^i - H^-1 g^i),    B_ij = sum_k <r^i_k| (T + S)^-1 |r^j_k>

No step turns the orbitals within their span, so those of all iterations can be added. Unlike `operator_diis.py`, it
needs no earlier operator and no Rayleigh-Ritz, and a rank keeps only its own orbitals.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.parallel.deal import packed
from pfem.scf.diis_weights import DEPTH, FLOOR, bordered, diis_weights
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.residuals import Residuals
from pfem.scf.saddle_step import Holes

# Hartree, added to every gap of the model Hessian. It bounds the step across a small gap, and shortens all others.
# The three molecules take 36 builds with 0 or 0.02, and 37 with 0.1.
SHIFT = 0.02
LONGEST_STEP = 0.3  # the norm of the largest change of an orbital. A round value, not tuned


class OrbitalDiis:
    def __init__(self, hamiltonian: Hamiltonian, holes: Sequence[Holes] = ()) -> None:
        self.holes = holes
        self.hamiltonian = hamiltonian
        self.errors = np.zeros((0, 0))  # B_ij
        self.smoothed: list[np.ndarray] = []  # (T + S)^-1 r^i
        self.targets: list[np.ndarray] = []  # C^i - H^-1 g^i

    def step(self, residuals: Residuals) -> tuple[list[OrbitalSet], str]:
        """Take in an iteration. Returns the next orbitals, and the name of the extrapolation."""
        comm = self.hamiltonian.comm
        with comm.clock.phase("diis"):
            tangent = Tangent(self.hamiltonian, residuals.fock, SHIFT, self.holes)
            newton = tangent.precondition(tangent.gradient, floor=FLOOR * residuals.error)
            if tangent.is_saddle:  # where nothing would notice a step that is too long
                newton *= LONGEST_STEP / max(comm.broadcast(tangent.length(newton)), LONGEST_STEP)
            self.targets = [*self.targets[1 - DEPTH :], tangent.position - newton]
            self.smoothed = [*self.smoothed[1 - DEPTH :], packed(residuals.smooth_knl)]
            r = packed(residuals.r_knl)
            products = comm.sum(np.array([r @ smooth for smooth in self.smoothed]))
            self.errors = bordered(self.errors, products, products)
            weights = comm.decide(lambda: diis_weights(self.errors))
            mixed = np.zeros(len(r))
            for weight, target in zip(weights, self.targets, strict=True):
                mixed += weight * target
            return tangent.orbitals_at(mixed), "diis"
