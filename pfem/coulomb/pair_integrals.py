"""The integrals (p|q) = int int rho_p*(r) w(|r - r'|) rho_q(r') between many pair densities of one |M|."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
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
    """One matrix, for the densities psi_a psi_b. w is the sum of its `interactions`."""

    interactions: tuple[Interaction, ...]
    big_m: int
    a_p: np.ndarray  # orbitals are numbered through all sets
    b_p: np.ndarray


class PairIntegrals:
    """Axis x runs over the points of all elements, each on its own screened rule."""

    def __init__(self, space: Space, sets: Sequence[OrbitalSet], cutoffs: Sequence[int]) -> None:
        assert not space.inversion
        self._sets = sets
        self._mesh = Mesh(space.mesh.edges, space.mesh.nodes, space.points)
        self._bond = space.bond
        self._grids = [ElementGrid(space, self._mesh, e, cutoff) for e, cutoff in enumerate(cutoffs)]
        self._ends = np.cumsum([grid.volume_qx.size for grid in self._grids])[:-1]
        self._tiles: dict[tuple[Interaction, int], tuple[Kernel, list[Tile]]] = {}

    @cached_property
    def _value_kx(self) -> np.ndarray:
        """The orbitals at the points, times the root of the volume."""
        return np.block([[grid.values(s) * grid.root_x for grid in self._grids] for s in self._sets])

    def _charges(self, request: Request, start: int, stop: int) -> np.ndarray:
        """volume psi_a psi_b, for a batch of the densities from `start` on."""
        p = slice(start, min(start + BATCH, stop))
        charge_px = self._value_kx[request.a_p[p]]
        charge_px *= self._value_kx[request.b_p[p]]
        return charge_px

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
        potential_px = np.zeros((own.stop - own.start, self._value_kx.shape[1]))
        for start in range(own.start, own.stop, BATCH):
            charge_px = self._charges(request, start, own.stop)
            for interaction in request.interactions:
                potential_px[start - own.start :][:BATCH] += self._potentials(interaction, request.big_m, charge_px)
        rows_pp = np.zeros((len(potential_px), len(request.a_p)))
        for start in range(0, own.stop, BATCH):
            charge_px = self._charges(request, start, own.stop)
            below = slice(max(start - own.start, 0), None)
            rows_pp[below, start : start + len(charge_px)] = potential_px[below] @ charge_px.T
        return rows_pp

    def matrices(self, requests: Sequence[Request], comm: Comm) -> list[np.ndarray]:
        """(p|q) on every rank. The densities of all requests are dealt out, so a rank meets few kernels."""
        points = sum(grid.volume_qx.size for grid in self._grids)
        deal = Deal(comm, [(len(request.a_p), points) for request in requests])
        joined = deal.join_squares({index: self._lower_rows(requests[index], own) for index, own in deal.rows.items()})
        return [np.where(np.tri(len(lower_pp), dtype=bool), lower_pp, lower_pp.T) for lower_pp in joined]
