"""A product grid in the prolate spheroidal coordinates, for Gaussians of all widths and for the limit's orbitals.

Only what has the symmetry of the state is integrated on it, so one value of phi serves an axial state, and half a turn
any other.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import acosh, ceil, inf, pi, sqrt
from typing import Any

import numpy as np

from pfem.basis.quadrature import gauss
from pfem.data.wavefunction import Wavefunction

POINTS_PER_DECAY = 3.0  # along mu and nu, at fineness 1, for each factor e in the distance from a nucleus
SPARE_TURNS = 4.0  # values of phi at fineness 1, beyond those that a product of two Gaussians needs
TAIL = 16.0  # the grid ends where the widest Gaussian has fallen to exp(-TAIL), if the limit's wall is nearer
BISECTIONS = 60  # reach round-off
CHUNK = 2048  # points at a time: more leave the cache, and fewer take calls


@dataclass(frozen=True)
class Grid:
    points: np.ndarray
    weight_p: np.ndarray

    def chunks(self) -> Iterator[slice]:
        return (slice(start, start + CHUNK) for start in range(0, len(self.weight_p), CHUNK))


def _graded(length: float, near: float, far: float, density: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule on [0, length] in t = x + 2 asinh(x / near) - 2 asinh((length - x) / far).

    r goes as x^2 at a nucleus and as exp(mu) far from it, so t is ln r down to the scales `near` and `far`.
    """

    def mapped(x: Any) -> Any:
        return x + 2 * np.arcsinh(x / near) - 2 * np.arcsinh((length - x) / far)

    extent = mapped(length) - mapped(0.0)
    t, weights = gauss(ceil(density * extent))
    x = np.full(len(t), length / 2)
    for step in range(2, BISECTIONS):
        x -= np.sign(mapped(x) - mapped(0.0) - extent * (t + 1) / 2) * length / 2**step
    slope = 1 + 2 / np.hypot(x, near) + 2 / np.hypot(length - x, far)
    return x, weights * extent / (2 * slope)


def build_grid(molecule: Any, wavefunction: Wavefunction, fineness: float, least_turns: int = 0) -> Grid:
    """dV = (R / 2)^3 (cosh^2 mu - cos^2 nu) sinh mu sin nu dmu dnu dphi, with the first atom at nu = pi.

    Near a nucleus r = R (mu^2 + nu^2) / 4, which gives the scale of its tightest Gaussian, or of its 1s orbital.
    Real orbitals get at least `least_turns` values of phi on half a turn.
    """
    bond = wavefunction.bond
    tightest = [max(1.0, charge) ** 2 for charge in wavefunction.charges]
    widest = inf
    for shell in range(molecule.nbas):
        side = int(molecule.bas_coord(shell)[2] > 0)
        tightest[side] = max(tightest[side], molecule.bas_exp(shell).max())
        widest = min(widest, molecule.bas_exp(shell).min())
    first, second = (sqrt(4 / (bond * sqrt(exponent))) for exponent in tightest)
    reach = max(wavefunction.basis.rmax, bond / 2 + sqrt(TAIL / widest))
    density = POINTS_PER_DECAY * fineness
    mu, mu_weights = _graded(acosh(2 * reach / bond), min(first, second), inf, 1.5 * density)
    nu, nu_weights = _graded(pi, second, first, density)
    phi = np.zeros(1)
    if step := wavefunction.basis.m_step:
        highest = max(map(molecule.bas_angular, range(molecule.nbas)))
        count = ceil(max(highest + 1 + SPARE_TURNS * fineness, least_turns) / step)
        phi = pi * (np.arange(count) + 0.5) / (count * step)  # a step of 2 has a second mirror
    mu, nu, phi = np.meshgrid(mu, nu, phi, indexing="ij")
    axial = bond / 2 * np.sinh(mu) * np.sin(nu)
    points = np.stack([axial * np.cos(phi), axial * np.sin(phi), bond / 2 * np.cosh(mu) * np.cos(nu)], -1)
    volume = (bond / 2) ** 2 * (np.sinh(mu) ** 2 + np.sin(nu) ** 2) * axial * 2 * pi / phi.shape[2]
    return Grid(points.reshape(-1, 3), (volume * np.outer(mu_weights, nu_weights)[..., None]).ravel())
