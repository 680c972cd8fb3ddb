"""The charge distributions of finite nuclei, each of unit charge and of a given rms radius.

The models are those of Visscher and Dyall, At. Data Nucl. Data Tables 67, 207 (1997).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import lru_cache
from math import comb, erfc, factorial, log, sqrt

import numpy as np

from pfem.data.units import BOHR_IN_FEMTOMETRES

SKIN = 2.3 / BOHR_IN_FEMTOMETRES  # over which a Fermi distribution falls from 90% to 10%
# Where the difference from a point ends. A wider range would spread the points of its quadrature thinner.
GAUSSIAN_EXTENT = 4.6  # rms radii, which leaves erfc = 2e-15 outside
FERMI_EXTENT = 38  # times a, beyond c, which leaves at most 2e-15
SERIES_BELOW = 0.03  # k times the size; here two terms are off by 2e-8 at most, and closed forms lose as much
TERMS = 54  # of an alternating series. Euler's transformation halves the error with each
BISECTIONS = 60  # for c, which reach round-off

_N = np.arange(1.0, TERMS + 1)
# sum_n (-1)^(n-1) t_n is the sum of these times t_n, by Euler's transformation.
_EULER_N = np.array([-((-1) ** n) * sum(comb(TERMS, j) for j in range(n, TERMS + 1)) for n in range(1, TERMS + 1)])
_EULER_N = _EULER_N / 2**TERMS


class Shape(ABC):
    """One nucleus."""

    edges: tuple[float, ...]  # of the ranges of r in which `excess` is smooth. It vanishes past the last

    def __init__(self, rms: float) -> None:
        self.rms = rms

    @abstractmethod
    def excess(self, r: np.ndarray) -> np.ndarray:
        """v(r) = 1 / r - (the potential of the distribution), for r > 0."""

    @abstractmethod
    def missing_charge(self, k: np.ndarray) -> np.ndarray:
        """1 - F(k), where the form factor F is the Fourier transform of the distribution."""


class Gaussian(Shape):
    """rho goes as exp(-3 r^2 / (2 rms^2))."""

    def __init__(self, rms: float) -> None:
        super().__init__(rms)
        self.edges = (0.0, GAUSSIAN_EXTENT * rms)

    def excess(self, r: np.ndarray) -> np.ndarray:
        """erfc(sqrt(3/2) r / rms) / r."""
        return np.vectorize(erfc, otypes=[float])(sqrt(1.5) * r / self.rms) / r

    def missing_charge(self, k: np.ndarray) -> np.ndarray:
        """F = exp(-(k rms)^2 / 6)."""
        return -np.expm1(-((k * self.rms) ** 2) / 6)


class Sphere(Shape):
    """rho is uniform within the radius b = sqrt(5/3) rms."""

    def __init__(self, rms: float) -> None:
        super().__init__(rms)
        self.radius = sqrt(5 / 3) * rms
        self.edges = (0.0, self.radius)

    def excess(self, r: np.ndarray) -> np.ndarray:
        """1 / r - (3 - r^2 / b^2) / (2 b) within b."""
        edge = np.maximum(r, self.radius)
        return 1 / r - (3 - (r / edge) ** 2) / (2 * edge)

    def missing_charge(self, k: np.ndarray) -> np.ndarray:
        """F = 3 (sin y - y cos y) / y^3, at y = k b."""
        y = k * self.radius
        return np.where(y < SERIES_BELOW, y**2 / 10 - y**4 / 280, 1 - 3 * (np.sin(y) - y * np.cos(y)) / y**3)


def _fermi_integral(order: int, x: np.ndarray | float) -> np.ndarray:
    """I_n(x) = int_0^inf t^(n-1) / (1 + exp(t - x)) dt / (n - 1)!, which is sum_j (-1)^(j-1) exp(j x) / j^n for x <= 0.

    Above 0, I_n(x) = x^n / n! + 2 sum_(j = 2, 4, ... <= n) I_j(0) x^(n-j) / (n - j)! - (-1)^n I_n(-x).
    """
    tail = np.polyval([*(_EULER_N / _N**order)[::-1], 0.0], np.exp(-np.abs(x)))
    bulk = x**order / factorial(order)
    for j in range(2, order + 1, 2):
        bulk = bulk + 2 * (_EULER_N @ _N**-j) * x ** (order - j) / factorial(order - j)
    return np.where(np.greater(x, 0), bulk - (-1) ** order * tail, tail)


def _fermi_moment(power: int, x: float) -> float:
    """<(r / a)^p> = (p + 2)! I_(p+3)(x) / (2 I_3(x)), at x = c / a."""
    return float(factorial(power + 2) * _fermi_integral(power + 3, x) / (2 * _fermi_integral(3, x)))


class Fermi(Shape):
    """rho goes as 1 / (1 + exp((r - c) / a)), with a = SKIN / (4 ln 3), and the c that gives the rms radius exactly.

    That c would be negative below 1.88 fm, as for hydrogen. Such a nucleus has c = 0, and a thinner skin.
    """

    def __init__(self, rms: float) -> None:
        super().__init__(rms)
        full = SKIN / (4 * log(3))
        self.a = min(full, rms / sqrt(_fermi_moment(2, 0.0)))
        low = 0.0
        high = sqrt(5 / 3) * rms  # a sphere's radius
        for _ in range(BISECTIONS if self.a == full else 0):
            middle = (low + high) / 2
            is_short = self.a**2 * _fermi_moment(2, middle / self.a) < rms**2
            low, high = (middle, high) if is_short else (low, middle)
        self.c = low
        self.edges = tuple(sorted({0.0, self.c, self.c + FERMI_EXTENT * self.a}))
        self._norm = float(_fermi_integral(3, self.c / self.a))

    def excess(self, r: np.ndarray) -> np.ndarray:
        """[I_3(x) / r + I_2(x) / (2 a)] / I_3(c / a), at x = (c - r) / a."""
        x = (self.c - r) / self.a
        return (_fermi_integral(3, x) / r + _fermi_integral(2, x) / (2 * self.a)) / self._norm

    def missing_charge(self, k: np.ndarray) -> np.ndarray:
        """With x = c / a and y = k a,

        F I_3(x) = pi [pi coth(pi y) sin(x y) - x cos(x y)] / (2 y sinh(pi y))
                   + sum_n (-1)^(n-1) n exp(-n x) / (n^2 + y^2)^2
        """
        x = self.c / self.a
        y = k * self.a
        over_sinh = -2 * np.exp(-np.pi * y) / np.expm1(-2 * np.pi * y)
        waves = np.pi * over_sinh * (np.pi * np.sin(x * y) / np.tanh(np.pi * y) - x * np.cos(x * y)) / (2 * y)
        rest = (_N**2 + y[..., None] ** 2) ** -2 @ (_EULER_N * _N * np.exp(-_N * x))
        series = (k * self.rms) ** 2 / 6 - y**4 * _fermi_moment(4, x) / 120
        return np.where(k * self.rms < SERIES_BELOW, series, 1 - (waves + rest) / self._norm)


_SHAPES: dict[str, type[Gaussian | Sphere | Fermi]] = {"gaussian": Gaussian, "sphere": Sphere, "fermi": Fermi}


@lru_cache(maxsize=16)
def nuclear_shape(model: str, rms: float) -> Shape:
    """For any model but the point, and a radius above zero."""
    return _SHAPES[model](rms)
