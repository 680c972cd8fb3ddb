"""A harmonic well, E = k / 2 int rho r^2, about the midpoint or a lone atom's nucleus. The nuclei do not feel it."""

from __future__ import annotations

import numpy as np

from pfem.basis.bond_motion import Motion
from pfem.basis.coordinate_grid import Grid
from pfem.basis.space import Space
from pfem.data.job import Job
from pfem.hamiltonian.term import Determinant, FockSum, Term
from pfem.parallel.comm import Comm


def confining_potential(job: Job, grid: Grid) -> np.ndarray:
    """v = k r^2 / 2, with axes (u, x)."""
    return job.field.harmonic * ((grid.z_ux - job.centre) ** 2 + grid.axial2_ux) / 2


class Confinement(Term):
    part = "confinement"
    phase = "field"

    def __init__(self, job: Job, space: Space, comm: Comm) -> None:
        super().__init__(job, space, comm)
        self.weighted_ux = confining_potential(job, space.grid) * space.grid.volume_ux

    @staticmethod
    def belongs_to(job: Job) -> bool:
        return job.field.harmonic != 0

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """E = int rho v."""
        fock.potential_csux[0, :, self.own_u] += self.weighted_ux[self.own_u]
        return float((determinant.total_ux[self.own_u] * self.weighted_ux[self.own_u]).sum())

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """dE = int rho [v d ln volume + k (z^2 d ln z + a^2 d ln a)], with d for d / dR and a from the axis.

        Only two centres have a force, so the well is about z = 0.
        """
        grid = self.space.grid
        moved_ux = self.job.field.harmonic * (grid.z_ux**2 * motion.log_z_u1 + grid.axial2_ux * motion.log_axial_u1)
        change_ux = self.weighted_ux * motion.log_volume_ux + grid.volume_ux * moved_ux
        return float((determinant.total_ux * change_ux)[self.own_u].sum())
