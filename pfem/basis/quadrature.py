"""Gauss quadrature, and the Lagrange polynomials on Lobatto nodes, on [-1, 1].

Both are computed in extended precision: a heavy atom's energy of 1e4 hartree sits on the outermost points,
where double-precision weights lose three digits.
"""

from __future__ import annotations

from functools import cache

import numpy as np


def _legendre(n: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P_n and its derivative, inside (-1, 1)."""
    previous, value = np.ones_like(x), x
    for k in range(2, n + 1):
        previous, value = value, ((2 * k - 1) * x * value - (k - 1) * previous) / k
    return value, n * (previous - x * value) / ((1 - x) * (1 + x))


@cache
def gauss(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The points and weights of the n-point Gauss-Legendre rule."""
    x = -(1 - (n - 1) / (8 * n**3)) * np.cos(np.pi * (np.arange(n, dtype=np.longdouble) + 0.75) / (n + 0.5))
    for _ in range(4):
        value, slope = _legendre(n, x)
        x = x - value / slope
    return x.astype(float), (2 / ((1 - x) * (1 + x) * slope**2)).astype(float)


@cache
def lobatto(nodes: int) -> np.ndarray:
    """The Gauss-Lobatto nodes, in extended precision: the ends, and the extrema of P_(nodes - 1)."""
    n = nodes - 1
    x = -np.cos(np.pi * (np.arange(1, n, dtype=np.longdouble) + 0.25) / (n + 0.5))
    for _ in range(5):
        value, slope = _legendre(n, x)
        x = x - slope * (1 - x * x) / (2 * x * slope - n * (n + 1) * value)
    return np.concatenate([[-1], x, [1]])


def lagrange(nodes: int, points: np.ndarray, derivative: int = 0) -> np.ndarray:
    """The shape functions of an element, or a derivative of them, with axes (point, node)."""
    t = lobatto(nodes)
    gaps = t[:, None] - t + np.eye(nodes)
    weights = 1 / gaps.prod(axis=1)
    offsets = np.asarray(points, np.longdouble)[:, None] - t
    values = weights / np.where(offsets == 0, 1e-100, offsets)
    values /= values.sum(axis=1, keepdims=True)
    slopes = weights / weights[:, None] / gaps
    slopes -= np.diag(slopes.sum(axis=1))
    for _ in range(derivative):
        values = values @ slopes
    return values.astype(float)
