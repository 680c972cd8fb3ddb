"""An electric field F, its gradient G and a magnetic field B along the bond, as far as they are a potential.

    E = -F dipole - G quadrupole / 3 + B^2 / 8 int rho (x^2 + y^2)

The dipole and the quadrupole include the nuclei. The part that is linear in B is in `zeeman.py`.
"""

from __future__ import annotations

import numpy as np

from pfem.basis.bond_motion import Motion
from pfem.basis.space import Space
from pfem.data.job import Field, Job
from pfem.hamiltonian.term import Determinant, FockSum, Term
from pfem.parallel.comm import Comm

NUCLEI = np.array([-0.5, 0.5])  # their z, in bond lengths


def electron_potential(field: Field, z: np.ndarray, axial2: np.ndarray) -> np.ndarray:
    """v = F z + G (z^2 - a^2 / 2) / 3 + B^2 a^2 / 8, for an electron at the distance a from the axis."""
    return field.electric * z + field.gradient * (z * z - axial2 / 2) / 3 + field.magnetic**2 * axial2 / 8


def _slope(field: Field, z: np.ndarray) -> np.ndarray:
    """dv/dz = F + 2 G z / 3."""
    return field.electric + 2 * field.gradient * z / 3


class ExternalField(Term):
    part = phase = "field"

    def __init__(self, job: Job, space: Space, comm: Comm) -> None:
        super().__init__(job, space, comm)
        grid = space.grid
        potential_ux = electron_potential(job.field, grid.z_ux - job.centre, grid.axial2_ux)
        self.weighted_ux = (potential_ux * grid.volume_ux)[self.own_u]

    @staticmethod
    def belongs_to(job: Job) -> bool:
        return any((job.field.electric, job.field.gradient, job.field.magnetic))

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """E = int rho v - sum_A Z_A v(z_A)."""
        job = self.job
        fock.potential_csux[0, :, self.own_u] += self.weighted_ux
        electrons = (determinant.total_ux[self.own_u] * self.weighted_ux).sum()
        z = NUCLEI * job.bond - job.centre
        nuclei = -np.dot(job.charges, electron_potential(job.field, z, 0 * z))
        return float(electrons + self.comm.once(nuclei))

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """dE = int rho (dv + v d ln volume) - sum_A Z_A (dv/dz) z_A / R, with d for d / dR.

        The grid's points move through v: dv = (dv/dz) z d ln z + (B^2 / 8 - G / 6) 2 a^2 d ln a.
        """
        job = self.job
        grid = self.space.grid
        z_ux = grid.z_ux
        moved_ux = _slope(job.field, z_ux) * z_ux * motion.log_z_u1
        moved_ux += electron_potential(job.field, 0 * z_ux, 2 * grid.axial2_ux * motion.log_axial_u1)
        change_ux = (moved_ux * grid.volume_ux)[self.own_u] + self.weighted_ux * motion.log_volume_ux[self.own_u]
        electrons = (determinant.total_ux[self.own_u] * change_ux).sum()
        nuclei = -np.dot(job.charges, _slope(job.field, NUCLEI * job.bond) * NUCLEI)
        return float(electrons + self.comm.once(nuclei))
