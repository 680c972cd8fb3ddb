"""The Zeeman energy in a magnetic field B along the bond, E = B (L_z / 2 - S_z).

Alpha, the majority spin, is the one that a positive field lowers. The term in B^2 is a potential: `external_field.py`.
"""

from __future__ import annotations

import numpy as np

from pfem.basis.bond_motion import Motion
from pfem.data.job import Job
from pfem.data.wavefunction import OrbitalSet, shells_of
from pfem.hamiltonian.term import Determinant, FockSum, Term


def zeeman_level(magnetic: float, m: int, spin: float) -> float:
    """B (m / 2 - s), where s is +1/2 for alpha."""
    return magnetic * (m / 2 - spin)


def zeeman_levels(magnetic: float, orbitals: OrbitalSet) -> np.ndarray:
    """B (m / 2 - s) for each orbital of a set. A restricted one has the mean s of its electrons."""
    alpha_k, beta_k = orbitals.filling_gsk[0]
    spins = np.divide(alpha_k - beta_k, 2 * (alpha_k + beta_k), out=np.zeros(len(beta_k)), where=alpha_k + beta_k > 0)
    return zeeman_level(magnetic, orbitals.m, 0.0) - magnetic * spins


class Zeeman(Term):
    part = "field"

    @staticmethod
    def belongs_to(job: Job) -> bool:
        return job.field.magnetic != 0

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """The operator is a constant for each m and spin, and moves no orbital, so F goes without it.

        Whatever compares levels of different m or spin adds `zeeman_level` to them.
        """
        magnetic = self.job.field.magnetic
        energy = sum(
            shell.alpha * zeeman_level(magnetic, shell.m, 0.5) + shell.beta * zeeman_level(magnetic, shell.m, -0.5)
            for shell in shells_of(determinant.sets)
        )
        return self.comm.once(energy)

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """L_z and S_z do not change with the bond."""
        return 0.0
