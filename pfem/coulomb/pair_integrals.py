"""The integrals (p|q) = int int rho_p*(r) w(|r - r'|) rho_q(r') between many pair densities of one |M|."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pfem.basis.finite_elements import Mesh
from pfem.basis.space import Space
from pfem.coulomb.element_grid import ElementGrid
from pfem.coulomb.interaction import Interaction
from pfem.coulomb.neumann_expansion import SPARE_POINTS, Kernel, Tile
from pfem.data.wavefunction import OrbitalSet
from pfem.parallel.comm import Comm
from pfem.parallel.deal import Deal

BATCH = 32  # densities at once: enough for fast matrix products, and few enough to stay in the cache


class Request(NamedTuple):
    """One matrix. w is the sum of its `interactions`."""

    interactions: tuple[Interaction, ...]
    big_m: int
    size: int
    charges: Callable[[], np.ndarray]  # the products of two `PairIntegrals.values`, with axes (p, x)


class PairIntegrals:
    """Axis x runs over the points of all elements, each on its own screened rule."""

    def __init__(self, space: Space, cutoffs: Sequence[int]) -> None:
        assert not space.inversion
        self._mesh = Mesh(space.mesh.edges, space.mesh.nodes, space.points)
        self._bond = space.bond
        self._grids = [ElementGrid(space, self._mesh, e, cutoff) for e, cutoff in enumerate(cutoffs)]
        self._ends = np.cumsum([grid.volume_qx.size for grid in self._grids])[:-1]
        self._tiles: dict[tuple[Interaction, int], tuple[Kernel, list[Tile]]] = {}

    def values(self, orbitals: OrbitalSet) -> np.ndarray:
        """The orbitals at the points, times the root of the volume, with axes (k, x)."""
        return np.concatenate([grid.values(orbitals) * grid.root_x for grid in self._grids], axis=1)

    def _potentials(self, interaction: Interaction, big_m: int, charge_px: np.ndarray) -> np.ndarray:
        """V_p = int w rho_p, from densities times the volume."""
        if (interaction, big_m) not in self._tiles:
            mesh = self._mesh
            kernel = Kernel(interaction, mesh, mesh.points - SPARE_POINTS, self._bond, self._grids[0].cutoff)
            tiles = [kernel.tile((big_m, None), grid.element, grid.cutoff, grid.cutoff + 1) for grid in self._grids]
            self._tiles[interaction, big_m] = kernel, tiles
        kernel, tiles = self._tiles[interaction, big_m]
        moments_jep = np.zeros((len(tiles[0].waves_jx), len(tiles) + 1, len(charge_px)), kernel.dtype)
        charges = np.split(charge_px, self._ends, axis=1)
        projected = [tile.project(part_px, moments_jep) for tile, part_px in zip(tiles, charges, strict=True)]
        parts = [tile.potential(out_jpf, moments_jep) for tile, out_jpf in zip(tiles, projected, strict=True)]
        return kernel.weight * np.concatenate(parts, axis=1)

    def _lower_rows(self, request: Request, own: slice) -> np.ndarray:
        """Some rows of (p|q), at least up to the diagonal."""
        charge_px = request.charges()
        rows_pp = np.zeros((own.stop - own.start, request.size))
        for start in range(own.start, own.stop, BATCH):
            stop = min(start + BATCH, own.stop)
            for interaction in request.interactions:
                potential_px = self._potentials(interaction, request.big_m, charge_px[start:stop])
                rows_pp[start - own.start : stop - own.start, :stop] += potential_px @ charge_px[:stop].T
        return rows_pp

    def matrices(self, requests: Sequence[Request], comm: Comm) -> list[np.ndarray]:
        """(p|q) on every rank. The densities of all requests are dealt out, so a rank meets few kernels."""
        deal = Deal(comm, [(request.size,) for request in requests])
        joined = deal.join_squares({index: self._lower_rows(requests[index], own) for index, own in deal.rows.items()})
        return [np.where(np.tri(len(lower_pp), dtype=bool), lower_pp, lower_pp.T) for lower_pp in joined]
