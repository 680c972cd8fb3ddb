"""The semilocal functional in the reduced basis, on a grid that is just fine enough for differences between states."""

from __future__ import annotations

from math import ceil

import numpy as np

from pfem.basis.algebra import right
from pfem.basis.block import GridBlock
from pfem.basis.coordinate_grid import Grid
from pfem.basis.finite_elements import Mesh
from pfem.basis.space import Space
from pfem.data.job import Method
from pfem.states.reduced.basis import ReducedBasis
from pfem.states.reduced.pairs import Pairs
from pfem.xc.chain_rule import Semilocal
from pfem.xc.shares import semilocal_exchange

# A trial's time goes as the number of points. These are about a quarter of those of the search's finite elements,
# and only have to rank the finalists. Round values.
POINTS_PER_NODE = 0.8  # Gauss points of an element
ANGLES_PER_WAVE = 0.8
FEWEST_ANGLES = 12
EQUAL_SPINS = 1e-13  # round-off in a density matrix


def _stand_in(method: Method) -> Method:
    """The grid has no Laplacian, so Slater exchange takes the place of a functional that needs one."""
    if not method.needs_laplacian:
        return method
    from pfem.xc.method import resolve_method

    return resolve_method("lda_x", library=method.library)


def _pair_components(blocks: list[GridBlock], stacks: list[np.ndarray], pairs: Pairs, components: int) -> np.ndarray:
    """The density's components (`hamiltonian/density.py`) of each pair, with axes (p, c, x)."""
    grid = blocks[0].grid
    mesh = grid.mesh
    size = grid.volume_ux.size
    value, by_mu, by_nu = [], [], []
    for block, c_knl in zip(blocks, stacks, strict=True):
        c_keal = mesh.split(c_knl)
        value.append(block.to_grid(c_knl).reshape(len(c_knl), size))
        by_mu.append(right(mesh.slope_eqa @ c_keal, block.theta_lx).reshape(len(c_knl), size))
        by_nu.append(right(mesh.value_qa @ c_keal, block.dtheta_lx).reshape(len(c_knl), size))
    found = [pairs.products(value, value)]
    if components > 1:
        found += [2 * pairs.products(value, by_mu), 2 * pairs.products(value, by_nu)]
    if components > 3:
        by_phi = [block.m * np.sqrt(grid.centrifugal_ux.ravel()) * f for block, f in zip(blocks, value, strict=True)]
        found.append(np.sum([pairs.products(slope, slope) for slope in (by_mu, by_nu, by_phi)], axis=0))
    return np.stack(found, axis=1)


class ReducedFunctional:
    """E_xc[core + valence]. VV10 is left out: it hardly tells states apart."""

    def __init__(self, method: Method, space: Space, basis: ReducedBasis, pairs: Pairs) -> None:
        self.semilocal = Semilocal(_stand_in(method))
        self.weight = semilocal_exchange(method) if method.needs_laplacian else 1.0
        mesh = Mesh(space.mesh.edges, space.mesh.nodes, ceil(POINTS_PER_NODE * space.mesh.nodes))
        grid = Grid(mesh, space.bond, max(ceil(ANGLES_PER_WAVE * max(space.basis.lmax)), FEWEST_ANGLES), False)
        blocks = [GridBlock(grid, m, lmax, None) for m, lmax in enumerate(space.basis.lmax)]
        components = self.semilocal.components
        self.volume_x = grid.volume_ux.ravel()
        self.metric_x = grid.metric_ux.ravel()
        self.pairs_pcx = _pair_components(blocks, [f.valence_anl for f in basis], pairs, components)
        cores = [len(f.core_knl) for f in basis]
        core_pairs = Pairs(cores)
        core_p = np.concatenate([core_pairs.pack(m, (2 if m else 1) * np.eye(n)) for m, n in enumerate(cores)])
        core_pcx = _pair_components(blocks, [f.core_knl for f in basis], core_pairs, components)
        self.core_cx = np.tensordot(core_p, core_pcx, 1)  # of one spin

    def _evaluate(self, density_tsp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With one spin row, that is the total density."""
        trials, spins, count = density_tsp.shape
        pairs_px = self.pairs_pcx.reshape(count, -1)
        density_tscx = right(density_tsp, pairs_px).reshape(trials, spins, *self.core_cx.shape)
        density_tscx += 2 / spins * self.core_cx
        energy_tx, potential_cstx, _ = self.semilocal.evaluate(
            density_tscx.transpose(2, 1, 0, 3), self.volume_x, self.metric_x
        )
        potential_tsx = potential_cstx.transpose(2, 1, 0, 3).reshape(trials, spins, -1)
        return energy_tx.sum(axis=1), right(potential_tsx, pairs_px.T)

    def evaluate(self, density_tsp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The energies, and their derivatives by the packed densities. Equal spins take a third of the time."""
        energy_t = np.zeros(len(density_tsp))
        potential_tsp = np.zeros_like(density_tsp)
        equal_t = np.abs(density_tsp[:, 0] - density_tsp[:, 1]).max(axis=1) < EQUAL_SPINS
        for t, chosen_tsp in ((equal_t, density_tsp.sum(axis=1, keepdims=True)), (~equal_t, density_tsp)):
            if t.any():
                energy_t[t], potential_tsp[t] = self._evaluate(chosen_tsp[t])
        return self.weight * energy_t, self.weight * potential_tsp
