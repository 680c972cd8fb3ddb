"""The Coulomb energy of the density, E = (rho | rho) / 2, with every channel L that the basis can reach."""

from __future__ import annotations

import numpy as np

from pfem.basis.motion import Motion
from pfem.basis.space import Space
from pfem.coulomb.interaction import coulomb
from pfem.coulomb.kernel import Kernel
from pfem.coulomb.screening import exact_cutoff
from pfem.parallel.comm import Comm


class Hartree:
    name = "hartree"
    components = 1

    def __init__(self, space: Space, comm: Comm) -> None:
        self.grid, self.comm = space.grid, comm
        cutoff, symmetry = exact_cutoff(space), (0, space.parities[0])
        kernel = Kernel(coulomb(), space.mesh, space.points - 3, space.bond, cutoff)
        self.channels = kernel.channels(symmetry, cutoff)
        mine = range(space.mesh.elements)[comm.share(space.mesh.elements)]
        self.tiles = [kernel.tile(symmetry, e, cutoff, self.grid.angles) for e in mine]

    def potentials(self, density_pux: np.ndarray) -> np.ndarray:
        """The potentials of several densities, times the volume, on this rank's elements; zero elsewhere."""
        grid, count = self.grid, len(density_pux)
        moments = np.zeros((self.channels, grid.mesh.elements + 1, count))
        projected = [np.empty((self.channels, count, tile.factors_jfq.shape[1])) for tile in self.tiles]
        for tile, out in zip(self.tiles, projected, strict=True):
            rows = grid.rows(tile.element)
            tile.project(density_pux[:, rows] * grid.volume_ux[rows], moments, out)
        self.comm.sum(moments)
        weighted_pux = np.zeros(density_pux.shape)
        for tile, out in zip(self.tiles, projected, strict=True):
            rows = grid.rows(tile.element)
            weighted_pux[:, rows] = tile.potential(out, moments) * grid.volume_ux[rows]
        return weighted_pux

    def add(self, density_csux: np.ndarray, potential_csux: np.ndarray) -> float:
        total_ux = density_csux[0].sum(axis=0)
        weighted_ux = self.potentials(total_ux[None])[0]
        potential_csux[0] += weighted_ux
        return float((weighted_ux * total_ux).sum()) / 2

    def bond_derivative(self, density_csux: np.ndarray, change_csux: np.ndarray, motion: Motion) -> float:
        """Scaling gives R^5. Stretching the mesh carries the density outwards, through its own potential."""
        total_ux, slope_ux = density_csux[:2].sum(axis=1)
        return float(
            (self.potentials(total_ux[None])[0] * (2.5 * motion.scale * total_ux - motion.mu_u1 * slope_ux)).sum()
        )
