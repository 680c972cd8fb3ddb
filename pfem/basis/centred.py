"""Functions R(r) Y_l^m(theta) about one nucleus: interpolated at the nodes in mu, and projected on the waves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.algebra import right
from pfem.basis.block import Block
from pfem.basis.partial_waves import angular_rule, partial_waves, waves_on_rule
from pfem.basis.space import Space


def from_nodes(block: Block, value_knx: np.ndarray, angles: int) -> np.ndarray:
    """c_knl of the functions with these values at the nodes in mu, on the whole rule of so many angles."""
    m = block.m
    _, weight_x = angular_rule(angles, False)
    c_knl = right(value_knx, (waves_on_rule(m, block.lmax, angles, False)[block.l - m] * weight_x).T)
    c_knl[:, -1] = 0  # at the wall
    c_knl[:, : min(m, 1)] = 0  # on the axis
    return c_knl


class Centre:
    """The first nucleus has `side` +1 and the second -1.

    r = R / 2 (cosh mu + side x) and cos theta = (x cosh mu + side) / (cosh mu + side x).
    """

    def __init__(self, space: Space, side: int) -> None:
        self.angles = space.grid.angles
        x, _ = angular_rule(self.angles, False)
        cosh_n1 = np.cosh(space.mesh.mu_n)[:, None]
        self.r_nx = space.bond / 2 * (cosh_n1 + side * x)
        self.cos_nx = np.clip((cosh_n1 * x + side) / (cosh_n1 + side * x), -1, 1)

    def functions(self, block: Block, radial_knx: Sequence[np.ndarray], l_k: Sequence[int]) -> np.ndarray:
        """c_knl of the functions that have these values of R at `r_nx`, and these l."""
        m = block.m
        value_knx = np.array(radial_knx) * partial_waves(m, max(l_k), self.cos_nx)[np.array(l_k) - m]
        return from_nodes(block, value_knx, self.angles)
