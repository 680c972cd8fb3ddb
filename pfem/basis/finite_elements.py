"""Lobatto finite elements in mu, with a Gauss rule in each."""

from __future__ import annotations

from functools import cache

import numpy as np

from pfem.basis.quadrature import gauss, lagrange, lobatto
from pfem.data.job import Basis

INNER = slice(1, -1)  # the nodes inside an element
ENDS = [0, -1]  # and those at its edges


def element_edges(basis: Basis, bond: complex) -> np.ndarray:
    """mu_i = mu_max t^z, or (1 + mu_max)^(t^z) - 1 on the exponential grid, for t = i / elements.

    cosh mu_max = 2 rmax / R. z is 1 on the linear grid, 2 on the quadratic one, and else `grid_exponent`.
    The force differentiates this by a complex step in R, so it has to stay analytic.
    """
    mu_max = np.arccosh(2 * basis.rmax / bond)
    power = {"linear": 1.0, "quadratic": 2.0}.get(basis.grid, basis.grid_exponent)
    t = np.linspace(0, 1, basis.elements + 1) ** power
    return np.expm1(t * np.log1p(mu_max)) if basis.grid == "exponential" else mu_max * t


@cache
def shape_functions(nodes: int, points: int, derivative: int) -> np.ndarray:
    """The shape functions, or a derivative, at the Gauss points of [-1, 1]."""
    return lagrange(nodes, gauss(points)[0], derivative)


class Mesh:
    """The radial functions B_n(mu): on each element, the Lagrange polynomial that is 1 at node n and 0 at the others.

    Neighbours share the node at their edge. A radial operator is kept by element, with axes (e, a, a).
    """

    def __init__(self, edges: np.ndarray, nodes: int, points: int) -> None:
        self.edges = edges
        self.nodes = nodes
        self.points = points
        self.elements = len(edges) - 1
        self.size = self.elements * (nodes - 1) + 1
        self.half_e = np.diff(edges) / 2
        t, weights = gauss(points)
        self.mu_eq = self.place(t)
        self.weight_eq = self.half_e[:, None] * weights
        self.sinh_eq = np.sinh(self.mu_eq)
        self.cosh_eq = np.cosh(self.mu_eq)
        self.value_qa = shape_functions(nodes, points, 0)
        self.slope_eqa = shape_functions(nodes, points, 1) / self.half_e[:, None, None]

    def place(self, t: np.ndarray) -> np.ndarray:
        """mu = edge + (1 + t) width / 2, at the reference points t of every element."""
        return self.edges[:-1, None] + self.half_e[:, None] * (1 + t)

    @property
    def mu_n(self) -> np.ndarray:
        """The positions of the nodes."""
        return np.append(self.place(lobatto(self.nodes).astype(float))[:, :-1], self.edges[-1])

    def span(self, element: int) -> slice:
        """The radial functions that live on an element."""
        return slice(element * (self.nodes - 1), (element + 1) * (self.nodes - 1) + 1)

    def mass(self, f_eq: np.ndarray) -> np.ndarray:
        """int f B_a B_b dmu on each element."""
        return self.value_qa.T @ ((f_eq * self.weight_eq)[..., None] * self.value_qa)

    def stiffness(self, f_eq: np.ndarray) -> np.ndarray:
        """int f (dB_a / dmu) (dB_b / dmu) dmu on each element."""
        return self.slope_eqa.mT @ ((f_eq * self.weight_eq)[..., None] * self.slope_eqa)

    def dense(self, operator_eaa: np.ndarray) -> np.ndarray:
        """The matrix (n, n) of an operator that is kept by element."""
        matrix = np.zeros((self.size, self.size))
        for e, operator_aa in enumerate(operator_eaa):
            matrix[self.span(e), self.span(e)] += operator_aa
        return matrix

    def split(self, c_knl: np.ndarray) -> np.ndarray:
        """A view of the coefficients by element, with axes (k, e, a, l)."""
        c_knl = np.ascontiguousarray(c_knl)
        count, _, waves = c_knl.shape
        row = waves * c_knl.itemsize
        strides = (row * self.size, row * (self.nodes - 1), row, c_knl.itemsize)
        return np.ndarray((count, self.elements, self.nodes, waves), c_knl.dtype, c_knl, 0, strides)

    def assemble(self, y_keal: np.ndarray) -> np.ndarray:
        """The transpose of `split`: the two elements at an edge add up."""
        count = len(y_keal)
        waves = y_keal.shape[3]
        y_knl = np.empty((count, self.size, waves))
        y_knl[:, :-1].reshape(count, self.elements, self.nodes - 1, waves)[...] = y_keal[:, :, :-1]
        y_knl[:, -1] = 0
        y_knl[:, self.nodes - 1 :: self.nodes - 1] += y_keal[:, :, -1]
        return y_knl

    def edge_inverse(self, condensed_je22: np.ndarray, free: slice) -> np.ndarray:
        """Assemble matrices over each element's two edges, and invert them on the `free` edges. Axes (j, e, e)."""
        matrix_jee = np.zeros((len(condensed_je22), self.elements + 1, self.elements + 1), condensed_je22.dtype)
        e = np.arange(self.elements)
        for row in (0, 1):
            for column in (0, 1):
                matrix_jee[:, e + row, e + column] += condensed_je22[..., row, column]
        inverse_jee = np.zeros_like(matrix_jee)
        inverse_jee[:, free, free] = np.linalg.inv(matrix_jee[:, free, free])
        return inverse_jee

    def locate(self, mu_p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The element of each point, and its reference coordinate there. Points past the end are moved onto it."""
        element = np.clip(np.searchsorted(self.edges, mu_p, "right") - 1, 0, self.elements - 1)
        t = (mu_p - self.edges[element]) / self.half_e[element] - 1
        return element, np.minimum(t, 1.0)

    def values(self, mu_p: np.ndarray, derivative: int = 0) -> np.ndarray:
        """B_n, or a derivative, at any points, with axes (p, n). It is zero beyond the last edge."""
        element, t = self.locate(mu_p)
        half = self.half_e[element]
        factor = np.where(mu_p <= self.edges[-1], 1 / half**derivative, 0.0)
        shapes = lagrange(self.nodes, t, derivative) * factor[:, None]
        values = np.zeros((len(mu_p), self.size))
        np.put_along_axis(values, element[:, None] * (self.nodes - 1) + np.arange(self.nodes), shapes, axis=1)
        return values
