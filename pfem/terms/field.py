"""Electric and magnetic fields along the bond.

H = -F dipole - G quadrupole / 3 + B L_z / 2 + B^2 (x^2 + y^2) / 8 - B (N_alpha - N_beta) / 2, nuclei included.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pfem.basis.grid import Grid
from pfem.basis.motion import Motion
from pfem.job import Field, Job, Shell
from pfem.parallel.comm import Comm


def centre(job: Job) -> float:
    """The z about which fields act: the midpoint, or a lone atom's nucleus."""
    return -job.bond / 2 if job.atom else 0.0


def electron_potential(field: Field, z: np.ndarray, axial2: np.ndarray) -> np.ndarray:
    """The potential energy of an electron; `axial2` is its squared distance from the axis."""
    return field.electric * z + field.gradient * (z * z - axial2 / 2) / 3 + field.magnetic**2 * axial2 / 8


def nuclei_in_field(job: Job) -> float:
    z = np.array([-0.5, 0.5]) * job.bond - centre(job)
    return -float(np.dot(job.charges, electron_potential(job.field, z, 0 * z)))


def zeeman_level(magnetic: float, m: int, spin: float) -> float:
    """What the magnetic field adds to a level, beyond its potential. `spin` is +1/2 for alpha."""
    return magnetic * (m / 2 - spin)


def zeeman_energy(magnetic: float, shells: Iterable[Shell]) -> float:
    return sum(s.alpha * zeeman_level(magnetic, s.m, 0.5) + s.beta * zeeman_level(magnetic, s.m, -0.5) for s in shells)


class FieldTerm:
    name = "field"
    components = 1

    def __init__(self, job: Job, grid: Grid, comm: Comm) -> None:
        self.job, self.grid, self.comm = job, grid, comm
        self.rows = comm.share(grid.shape[0])
        potential = electron_potential(job.field, grid.z_ux - centre(job), grid.axial2_ux)
        self.weighted_ux = (potential * grid.volume_ux)[self.rows]

    def add(self, density_csux: np.ndarray, potential_csux: np.ndarray) -> float:
        potential_csux[0, :, self.rows] += self.weighted_ux
        return float((density_csux[0, :, self.rows] * self.weighted_ux).sum())

    def bond_derivative(self, density_csux: np.ndarray, change_csux: np.ndarray, motion: Motion) -> float:
        grid, field, z = self.grid, self.job.field, self.grid.z_ux
        moved = _slope(field, z) * z * motion.log_z_u1
        moved += electron_potential(field, 0 * z, 2 * grid.axial2_ux * motion.log_axial_u1)
        change = (moved * grid.volume_ux)[self.rows] + self.weighted_ux * motion.log_volume_ux[self.rows]
        ends = np.array([-0.5, 0.5])
        nuclei = -np.dot(self.job.charges, _slope(field, ends * self.job.bond) * ends)
        return float((density_csux[0, :, self.rows] * change).sum() + nuclei / self.comm.size)


def _slope(field: Field, z: np.ndarray) -> np.ndarray:
    """The derivative of `electron_potential` by z."""
    return field.electric + 2 * field.gradient * z / 3
