"""The Laplacian of the density, as a linear map of its components on the grid.

Elements are only continuous, so d rho / d mu jumps at their edges, and the true Laplacian has a delta function
there. Leaving it out would let a functional gain energy from kinks. Half of each jump is given to each neighbour,
as the polynomial that acts like the delta function under its quadrature. So the Laplacian integrates by parts exactly.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from pfem.basis.grid import Grid
from pfem.basis.quadrature import gauss
from pfem.basis.waves import wave_numbers, waves_on_rule


class Laplacian:
    """h_mu^2 laplacian = (d/dmu + coth mu) d/dmu + d/dx (1 - x^2) d/dx."""

    def __init__(self, grid: Grid, lmax: int) -> None:
        self.grid, mesh = grid, grid.mesh
        t, weights = gauss(mesh.points)
        to_series = (np.arange(mesh.points)[:, None] + 0.5) * legendre.legvander(t, mesh.points - 1).T * weights
        left, right = legendre.legvander([-1, 1], mesh.points - 1) @ to_series
        slope_qq = legendre.legvander(t, mesh.points - 2) @ legendre.legder(to_series)
        self.derivative_uu = np.kron(np.diag(1 / mesh.half_e), slope_qq)
        for e in range(1, mesh.elements):
            both = slice(grid.rows(e - 1).start, grid.rows(e).stop)
            lift = np.concatenate([right / mesh.weight_eq[e - 1], left / mesh.weight_eq[e]])
            self.derivative_uu[both, both] += np.outer(lift, np.concatenate([-right, left])) / 2
        self.radial_uu = self.derivative_uu + np.diag(1 / np.tanh(mesh.mu_eq.ravel()))
        l = wave_numbers(0, 2 * lmax, "g" if grid.inversion else None)
        waves = waves_on_rule(0, 2 * lmax, grid.angles, grid.inversion)[l]
        self.angular_xx = -(waves * grid.weight_x).T @ ((l * (l + 1.0))[:, None] * waves)

    def apply(self, density_csux: np.ndarray, rows: slice) -> np.ndarray:
        """The Laplacian on some rows of the grid, with axes (s, u, x)."""
        scaled = self.radial_uu[rows] @ density_csux[1] + density_csux[0, :, rows] @ self.angular_xx
        return scaled / self.grid.metric_ux[rows]

    def add_transpose(self, weighted_sux: np.ndarray, rows: slice, potential_csux: np.ndarray) -> None:
        scaled = weighted_sux / self.grid.metric_ux[rows]
        potential_csux[0, :, rows] += scaled @ self.angular_xx.T
        potential_csux[1] += self.radial_uu[rows].T @ scaled
