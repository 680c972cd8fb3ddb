"""Partial waves: associated Legendre functions of x = cos(nu), with unit norm on [-1, 1]."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise
from math import prod, sqrt

import numpy as np

from pfem.basis.quadrature import gauss
from pfem.data.job import Parity

CACHED_TABLES = 256  # of waves on a rule; trades memory for recurrences run again. A round value, not tuned.


def wave_numbers(m: int, lmax: int, parity: Parity) -> np.ndarray:
    """The l of a block. Inversion multiplies a partial wave by (-1)^l."""
    if parity is None:
        return np.arange(m, lmax + 1)
    return np.arange(m + (m + (parity == "u")) % 2, lmax + 1, 2)


def partial_waves(m: int, lmax: int, x: np.ndarray) -> np.ndarray:
    """Theta_l^m(x) for l = m..lmax, on a new first axis. There is no Condon-Shortley phase.

    Theta_m = sqrt(1/2 prod_(k=1..m) (1 + 1 / (2 k))) (1 - x^2)^(m/2)
    x Theta_l = a_(l+1) Theta_(l+1) + a_l Theta_(l-1), with the a_l of `_ladder`
    """
    if lmax < m:
        return np.empty((0, *x.shape))
    # Theta_l = scale_l y_l, with y_(l+1) = factor_l x y_l - y_(l-1): two calls per step.
    ladder = _ladder(m, lmax)
    scale = np.ones(lmax - m + 1)
    for first in (2, 3):
        scale[first::2] = np.cumprod(ladder[first - 2 : -1 : 2] / ladder[first - 1 :: 2])
    waves = np.multiply.outer(np.append(0, scale[:-1] / (ladder * scale[1:])), np.atleast_1d(x))
    waves[0] = sqrt(0.5 * prod(1 + 0.5 / k for k in range(1, m + 1))) * ((1 - x) * (1 + x)) ** (m / 2)
    below = 0.0
    for y, above in pairwise(waves):
        above *= y
        above -= below
        below = y
    return (scale * waves.T).T.reshape(-1, *x.shape)


def partial_wave_slopes(m: int, lmax: int, x: np.ndarray) -> np.ndarray:
    """d Theta_l / d nu = (l x Theta_l - (2 l + 1) a_l Theta_(l-1)) / sin nu, for l = m..lmax and |x| < 1."""
    waves = partial_waves(m, lmax, x)
    slopes = np.arange(m, lmax + 1)[:, None] * x * waves
    lowering = (2 * np.arange(m + 1, lmax + 1) + 1) * _ladder(m, lmax)
    slopes[1:] -= lowering[:, None] * waves[:-1]
    return slopes / np.sqrt((1 - x) * (1 + x))


def _ladder(m: int, lmax: int) -> np.ndarray:
    """a_l = <l - 1| x |l> = sqrt((l^2 - m^2) / (4 l^2 - 1)), for l = m + 1..lmax."""
    l = np.arange(m + 1, lmax + 1)
    return np.sqrt((l * l - m * m) / (4 * l * l - 1))


def cosine_coupling(m: int, l: np.ndarray, power: int) -> np.ndarray:
    """<l| x^power |l'>: a power of the tridiagonal matrix of the a_l, taken far enough in l to be exact."""
    steps = np.diag(_ladder(m, int(l.max(initial=m)) + power), 1)
    return np.linalg.matrix_power(steps + steps.T, power)[np.ix_(l - m, l - m)]


def angular_rule(points: int, half: bool) -> tuple[np.ndarray, np.ndarray]:
    """At least `points` Gauss points in x. With `half`, the positive ones only, for even integrands."""
    x, weights = gauss(points + points % 2)
    return (x[len(x) // 2 :], 2 * weights[len(x) // 2 :]) if half else (x, weights)


@lru_cache(maxsize=CACHED_TABLES)
def waves_on_rule(m: int, lmax: int, points: int, half: bool) -> np.ndarray:
    """Theta_l^m on `angular_rule`, with axes (l, x). The table is shared, and must not be changed."""
    return partial_waves(m, lmax, angular_rule(points, half)[0])


@lru_cache(maxsize=CACHED_TABLES)
def slopes_on_rule(m: int, lmax: int, points: int, half: bool) -> np.ndarray:
    """d Theta_l^m / d nu, as `waves_on_rule`."""
    return partial_wave_slopes(m, lmax, angular_rule(points, half)[0])
