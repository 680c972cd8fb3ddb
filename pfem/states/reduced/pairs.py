"""Symmetric matrices of all |m| as one vector over the pairs a <= b."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


class Pairs:
    """v_p = w_p A_ab, with w = 1 on the diagonal and sqrt(2) off it, so that u . v = tr(A B)."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.indices = [np.triu_indices(size) for size in sizes]
        self.weights = [np.where(a == b, 1.0, np.sqrt(2)) for a, b in self.indices]
        ends = np.cumsum([0, *map(len, self.weights)]).tolist()
        self.spans = [slice(*ends[m : m + 2]) for m in range(len(sizes))]
        self.count = ends[-1]
        self.positions = [np.zeros((size, size), int) for size in sizes]  # of (a, b) within its span
        for position_ab, (a, b) in zip(self.positions, self.indices, strict=True):
            position_ab[a, b] = position_ab[b, a] = np.arange(len(a))

    def pack(self, m: int, matrix_ab: np.ndarray) -> np.ndarray:
        """The span of one |m|, from matrices on the last two axes."""
        return matrix_ab[(..., *self.indices[m])] * self.weights[m]

    def unpack(self, m: int, span_p: np.ndarray) -> np.ndarray:
        """The inverse of `pack`."""
        return (span_p / self.weights[m]).take(self.positions[m], axis=-1)

    def products(self, left: Sequence[np.ndarray], right: Sequence[np.ndarray]) -> np.ndarray:
        """w_p (f_a g_b + g_a f_b) / 2 for functions f and g on their first axis, through all |m|."""
        found = np.empty((self.count, *left[0].shape[1:]))
        p = 0
        for f, g in zip(left, right, strict=True):
            for a in range(len(f)):
                row = found[p : p + len(f) - a]
                p += len(row)
                if f is g:
                    np.multiply(np.sqrt(2) * f[a], f[a:], out=row)
                else:
                    np.add(f[a] / np.sqrt(2) * g[a:], g[a] / np.sqrt(2) * f[a:], out=row)
                row[0] /= np.sqrt(2)
        return found
