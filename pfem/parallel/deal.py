"""Orbitals dealt out to the ranks, for work that is done orbital by orbital."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from pfem.parallel.comm import Comm


class Deal:
    """Each rank gets consecutive orbitals of the stacks, with about the same number of coefficients in all."""

    def __init__(self, comm: Comm, stacks: Sequence[np.ndarray]) -> None:
        self.comm, self.counts = comm, [len(stack) for stack in stacks]
        costs = np.repeat([prod(stack.shape[1:]) for stack in stacks], self.counts)
        self._bounds = np.searchsorted(np.cumsum(costs) - costs / 2, comm.cuts * costs.sum())
        low, high = self._bounds[comm.rank : comm.rank + 2]
        firsts = np.cumsum([0, *self.counts[:-1]])
        self.rows = [
            slice(min(max(low - first, 0), count), min(max(high - first, 0), count))
            for first, count in zip(firsts.tolist(), self.counts, strict=True)
        ]

    def map(self, work: Callable[[int, slice], Sequence[np.ndarray]]) -> list[Sequence[np.ndarray]]:
        """`work(stack, rows)` gives arrays with one entry per row. Returns them for all rows, on all ranks."""
        return self.join([work(index, rows) for index, rows in enumerate(self.rows)])

    def join(self, parts: list[Sequence[np.ndarray]]) -> list[Sequence[np.ndarray]]:
        if self.comm.size == 1:
            return parts
        widths = [[prod(array.shape[1:]) for array in part] for part in parts]
        ends = np.cumsum([0, *np.repeat([sum(w) for w in widths], self.counts)])
        mine = [
            np.concatenate([array.reshape(len(array), width) for array, width in zip(part, w, strict=True)], 1).ravel()
            for part, w in zip(parts, widths, strict=True)
        ]
        whole = self.comm.join(np.concatenate(mine), np.diff(ends[self._bounds]).tolist())
        joined: list[Sequence[np.ndarray]] = []
        position = 0
        for part, w, count in zip(parts, widths, self.counts, strict=True):
            table = whole[position : position + count * sum(w)].reshape(count, sum(w))
            columns = np.split(table, np.cumsum(w[:-1], dtype=int), axis=1)
            joined.append([c.reshape(count, *array.shape[1:]) for c, array in zip(columns, part, strict=True)])
            position += table.size
        return joined
