"""The density on rings about the axis: a grid of its own, coarser than the functional's, for a smooth kernel.

One point stands for a ring of an axial density. With real orbitals, a ring has one at each of some azimuths.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from pfem.basis.azimuth import Azimuths
from pfem.basis.coordinate_grid import Grid
from pfem.basis.finite_elements import Mesh
from pfem.basis.interpolation import angular_series, from_gauss_points
from pfem.basis.partial_waves import slopes_on_rule, waves_on_rule
from pfem.basis.quadrature import gauss
from pfem.basis.space import Space


def images(m_step: int, turns: int, inversion: bool = False) -> np.ndarray:
    """The 3 x 3 matrices that carry the points of a grid over all space, in equal shares.

    They are the mirrors of real orbitals, or else rotations by this many angles of half a turn, whose mirror images
    are as far from the plane y = 0.
    """
    if m_step:
        found = [np.diag([x, y, 1.0]) for x, y in product((1, -1)[:m_step], (1, -1))]
    else:
        phi = np.pi * (np.arange(turns) + 0.5) / turns
        found = [np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]) for c, s in zip(np.cos(phi), np.sin(phi), strict=True)]
    return np.array([sign * each for sign in (1, -1)[: 1 + inversion] for each in found])


def _interpolation(fine: Grid, coarse: Grid, lmax: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs (A, B), for which A f B is f, df/dmu, df/dnu and any df/dphi on the coarse grid. f has L <= `lmax`."""
    mesh = coarse.mesh
    value, slope = (from_gauss_points(fine.mesh.points, gauss(mesh.points)[0], order) for order in (0, 1))
    radial = np.kron(np.eye(mesh.elements), value)
    by_mu = np.kron(np.diag(1 / mesh.half_e), slope)
    m_l, l, series_xl = angular_series(fine, lmax)
    theta_lx, dtheta_lx = (
        np.concatenate([table(m, lmax, coarse.angles, coarse.inversion)[l[m_l == m] - m] for m in sorted(set(m_l))])
        for table in (waves_on_rule, slopes_on_rule)
    )
    waves = [theta_lx, dtheta_lx]
    if turning := coarse.azimuths:
        waves = [*(turning.product(m_l, each) for each in waves), turning.product(m_l, theta_lx, slope=True)]
    angular, *by_angles = (series_xl @ each for each in waves)
    return [(radial, angular), (by_mu, angular), *((radial, each) for each in by_angles)]


class RingGrid:
    """With this many `points` in each element of the space, this many `angles`, and any `azimuths`."""

    def __init__(self, space: Space, points: int, angles: int, azimuths: Azimuths | None) -> None:
        mesh = Mesh(space.mesh.edges, space.basis.nodes, points)
        grid = self.grid = Grid(mesh, space.bond, angles, space.inversion, azimuths)
        self._maps = _interpolation(space.grid, grid, 2 * max(space.basis.lmax))
        self._length_dux = np.sqrt([grid.metric_ux, grid.metric_ux, grid.axial2_ux][: grid.slopes])
        axial_ux = np.sqrt(grid.axial2_ux)
        self.place_3ux = np.array([axial_ux * np.cos(grid.phi_x), axial_ux * np.sin(grid.phi_x), grid.z_ux])

    def density(self, rho_ux: np.ndarray) -> np.ndarray:
        """rho and its gradient along mu, nu and any phi, per length, from rho on the space's grid."""
        d = np.array([radial @ rho_ux @ angular for radial, angular in self._maps])
        d[1:] /= self._length_dux
        return d

    def potential(self, by_density: np.ndarray) -> np.ndarray:
        """The transpose of `density`: dE / d rho on the space's grid, from the derivatives of E by those."""
        by = [by_density[0], *(by_density[1:] / self._length_dux)]
        return sum(
            (radial.T @ (v @ angular.T) for (radial, angular), v in zip(self._maps, by, strict=True)), np.zeros(())
        )
