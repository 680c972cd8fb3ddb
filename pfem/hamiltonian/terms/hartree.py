"""The Coulomb energy of the density, E = 1/2 int int rho(r) rho(r') / |r - r'|. It is never screened."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pfem.basis.bond_motion import Motion
from pfem.coulomb.hartree_potential import Poisson
from pfem.hamiltonian.term import Determinant, FockSum, Term


class Hartree(Term):
    part = phase = "hartree"

    @cached_property
    def poisson(self) -> Poisson:
        with self.comm.clock.phase("setup"):
            return Poisson(self.space, self.comm)

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """E = 1/2 int rho V, with V(r) = int rho(r') / |r - r'|."""
        (weighted_ux,) = self.poisson.potentials(determinant.total_ux[None])
        fock.potential_csux[0] += weighted_ux
        return float((weighted_ux * determinant.total_ux).sum()) / 2

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """dE/dR = 5 E / R - int V (d mu / dR) d rho / d mu.

        Scaling gives R^5. Stretching the mesh carries the density outwards, through its own potential.
        """
        (weighted_ux,) = self.poisson.potentials(determinant.total_ux[None])
        slope_ux = determinant.density_csux[1].sum(axis=0)
        return float((weighted_ux * (2.5 * motion.scale * determinant.total_ux - motion.mu_u1 * slope_ux)).sum())
