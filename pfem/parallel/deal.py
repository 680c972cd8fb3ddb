"""Orbitals dealt out to the ranks, for work that is done orbital by orbital."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import prod

import numpy as np

from pfem.parallel.comm import Comm, carve
from pfem.parallel.line import Line

Shape = tuple[int, ...]
Rows = dict[int, np.ndarray]  # an array for each stack in which this rank has orbitals, by the stack's number


def packed(rows: Rows) -> np.ndarray:
    """The arrays as one flat vector."""
    return np.concatenate([np.zeros(0), *(array.ravel() for array in rows.values())])


class Deal:
    """Each rank gets consecutive orbitals of some stacks, with about the same number of coefficients in all.

    Among many ranks, each so works on one stack and never touches the others.
    """

    def __init__(self, comm: Comm, shapes: Iterable[Shape]) -> None:
        self.comm = comm
        self.shapes = list(shapes)
        self.counts = [shape[0] for shape in self.shapes]
        self._line = Line(self.counts, [prod(shape[1:]) for shape in self.shapes], comm.cuts)
        self.rows = self._line.stretch(comm.rank)

    def own(self, stacks: Sequence[np.ndarray] | Rows) -> Rows:
        """This rank's rows of whole stacks."""
        return {index: stacks[index][own] for index, own in self.rows.items()}

    def unpack(self, vector: np.ndarray) -> Rows:
        """This rank's orbitals, from their `packed` form."""
        shapes = [(own.stop - own.start, *self.shapes[index][1:]) for index, own in self.rows.items()]
        return dict(zip(self.rows, carve(vector, shapes), strict=True))

    def _sizes(self, shapes: Sequence[Shape]) -> list[int]:
        """How many numbers each rank has of stacks with these shapes."""
        ends = np.cumsum([0, *map(prod, shapes)])
        return np.diff(np.rint(np.interp(self._line.bounds, self._line.firsts, ends)).astype(int)).tolist()

    def join(self, rows: Rows, shapes: Sequence[Shape] | None = None) -> list[np.ndarray]:
        """All stacks on all ranks, in one Allgather. Their `shapes` have to be given if they hold no orbitals."""
        shapes = self.shapes if shapes is None else shapes
        if self.comm.size == 1:
            return [rows[index] if shape[0] else np.zeros(shape) for index, shape in enumerate(shapes)]
        return carve(self.comm.join(packed(rows), self._sizes(shapes)), shapes)

    def join_squares(self, rows: Rows, *between: int) -> list[np.ndarray]:
        """`join` for matrices over the orbitals of each stack, with the axes (k, *between, k)."""
        return self.join(rows, [(count, *between, count) for count in self.counts])

    def whole(self, rows: Rows) -> Rows:
        """All rows of this rank's stacks. Only the ranks that share a stack talk to each other."""
        stacks = dict(rows)
        sends, receives = {}, {}
        for index, array in rows.items():
            if len(array) < self.counts[index]:
                stack = stacks[index] = np.empty((self.counts[index], *array.shape[1:]))
                mine = stack[self.rows[index]]
                mine[...] = array
                for rank, theirs in self._line.holders(index, index).items():
                    if rank != self.comm.rank:
                        sends[rank] = mine
                        receives[rank] = stack[theirs]
        self.comm.swap(sends, receives)
        return stacks

    def sum(self, flat: np.ndarray, shapes: Sequence[Shape]) -> Rows:
        """This rank's rows of a sum over the ranks, by reduce-scatter. `flat` holds stacks of these shapes."""
        mine = [(own.stop - own.start, *shapes[index][1:]) for index, own in self.rows.items()]
        return dict(zip(self.rows, carve(self.comm.sum_part(flat, self._sizes(shapes)), mine), strict=True))

    def combine(self, matrices: Sequence[np.ndarray], stacks: Sequence[np.ndarray] | Rows) -> list[np.ndarray]:
        """b_k = sum_j matrix[k, j] a_j for all stacks, on all ranks. No matrix has more rows than its stack."""
        rows = {}
        for index, own in self.rows.items():
            square = np.zeros((self.counts[index],) * 2)
            square[: len(matrices[index])] = matrices[index]
            stack = stacks[index]
            rows[index] = (square[own] @ stack.reshape(len(stack), -1)).reshape(-1, *stack.shape[1:])
        return [stack[: len(matrix)] for stack, matrix in zip(self.join(rows), matrices, strict=True)]
