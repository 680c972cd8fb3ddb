"""The integrals (p|q) = int int rho_p*(r) w(|r - r'|) rho_q(r') between many pair densities of one |M|."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.finite_elements import Mesh
from pfem.basis.space import Space
from pfem.coulomb.element_grid import ElementGrid
from pfem.coulomb.interaction import Interaction
from pfem.coulomb.neumann_expansion import SPARE_POINTS, Kernel, Tile
from pfem.data.wavefunction import OrbitalSet
from pfem.parallel.comm import Comm

BATCH = 64  # densities at once: enough for fast matrix products, and few enough to stay in the cache


class PairIntegrals:
    """w is the sum of `interactions`. Axis x runs over the points of all elements, each on its own screened rule."""

    def __init__(self, space: Space, interactions: Sequence[Interaction], cutoffs: Sequence[int], comm: Comm) -> None:
        assert not space.inversion
        mesh = Mesh(space.mesh.edges, space.mesh.nodes, space.points)
        self.comm = comm
        self._grids = [ElementGrid(space, mesh, e, cutoff) for e, cutoff in enumerate(cutoffs)]
        self._kernels = [Kernel(w, mesh, mesh.points - SPARE_POINTS, space.bond, max(cutoffs)) for w in interactions]
        self._volume_x = np.concatenate([grid.volume_qx.ravel() for grid in self._grids])
        self._ends = np.cumsum([grid.volume_qx.size for grid in self._grids])[:-1]

    def values(self, orbitals: OrbitalSet) -> np.ndarray:
        """The orbitals at the points, with axes (k, x)."""
        return np.concatenate([grid.values(orbitals) for grid in self._grids], axis=1)

    def _potentials(self, kernel: Kernel, tiles: list[Tile], charge_px: np.ndarray) -> np.ndarray:
        """V_p = int w rho_p, from densities times the volume."""
        count = len(charge_px)
        moments_jep = np.zeros((max(len(tile.waves_jx) for tile in tiles), len(tiles) + 1, count), kernel.dtype)
        charges = np.split(charge_px, self._ends, axis=1)
        projected = [tile.project(part_px, moments_jep) for tile, part_px in zip(tiles, charges, strict=True)]
        parts = [tile.potential(out_jpf, moments_jep) for tile, out_jpf in zip(tiles, projected, strict=True)]
        return kernel.weight * np.concatenate(parts, axis=1)

    def matrix(self, big_m: int, density_px: np.ndarray) -> np.ndarray:
        """(p|q) on every rank. Each rank finds the potentials of some of the densities."""
        charge_px = density_px * self._volume_x
        mine = self.comm.share(len(charge_px))
        matrix_pp = np.zeros((len(charge_px),) * 2)
        for kernel in self._kernels if mine.stop > mine.start else ():
            tiles = [kernel.tile((big_m, None), grid.element, grid.cutoff, grid.cutoff + 1) for grid in self._grids]
            for start in range(mine.start, mine.stop, BATCH):
                stop = min(start + BATCH, mine.stop)
                potential_px = self._potentials(kernel, tiles, charge_px[start:stop])
                matrix_pp[start:stop, :stop] += potential_px @ charge_px[:stop].T
        lower_pp = np.tril(self.comm.sum(matrix_pp))
        return lower_pp + np.tril(lower_pp, -1).T
