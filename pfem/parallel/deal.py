"""Orbitals dealt out to the ranks, for work that is done orbital by orbital."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import prod

import numpy as np

from pfem.parallel.comm import Comm, carve
from pfem.parallel.line import Line

Shape = tuple[int, ...]
Rows = dict[int, np.ndarray]  # an array for each stack in which this rank has orbitals, by the stack's number
STACK_COST = 7000  # the calls for one stack take as long as this many coefficients, as measured on Au2
CACHED_LINES = 16  # every iteration of a run has the same few


def packed(rows: Rows) -> np.ndarray:
    """The arrays as one flat vector. It may share their memory."""
    flat = [array.ravel() for array in rows.values()]
    return flat[0] if len(flat) == 1 else np.concatenate([np.zeros(0), *flat])


@lru_cache(maxsize=CACHED_LINES)
def _line(shapes: tuple[Shape, ...], cuts: tuple[float, ...]) -> Line:
    return Line(
        [shape[0] for shape in shapes],
        [prod(shape[1:]) + STACK_COST / max(shape[0], 1) for shape in shapes],
        np.array(cuts),
    )


@lru_cache(maxsize=CACHED_LINES)
def _sizes(line: Line, shapes: tuple[Shape, ...]) -> list[int]:
    """How many numbers each rank has of stacks with these shapes."""
    ends = np.cumsum([0, *map(prod, shapes)])
    return np.diff(np.rint(np.interp(line.bounds, line.firsts, ends)).astype(int)).tolist()


class Deal:
    """Each rank gets consecutive orbitals of some stacks, of about the same cost in all.

    Among many ranks, each so works on one stack and never touches the others.
    """

    def __init__(self, comm: Comm, shapes: Iterable[Shape]) -> None:
        self.comm = comm
        self.shapes = tuple(shapes)
        self.counts = [shape[0] for shape in self.shapes]
        self._line = _line(self.shapes, tuple(comm.cuts.tolist()))
        self.rows = self._line.stretch(comm.rank)

    def own(self, stacks: Sequence[np.ndarray] | Rows) -> Rows:
        """This rank's rows of whole stacks."""
        return {index: stacks[index][own] for index, own in self.rows.items()}

    def unpack(self, vector: np.ndarray) -> Rows:
        """This rank's orbitals, from their `packed` form."""
        shapes = [(own.stop - own.start, *self.shapes[index][1:]) for index, own in self.rows.items()]
        return dict(zip(self.rows, carve(vector, shapes), strict=True))

    def join(self, rows: Rows, shapes: Sequence[Shape] | None = None) -> list[np.ndarray]:
        """All stacks on all ranks, in one Allgather. Their `shapes` have to be given if they hold no orbitals."""
        shapes = self.shapes if shapes is None else shapes
        if self.comm.size == 1:
            return [rows[index] if shape[0] else np.zeros(shape) for index, shape in enumerate(shapes)]
        return carve(self.comm.join(packed(rows), _sizes(self._line, tuple(shapes))), shapes)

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
        return dict(
            zip(self.rows, carve(self.comm.sum_part(flat, _sizes(self._line, tuple(shapes))), mine), strict=True)
        )

    def combine(self, matrices: Sequence[np.ndarray], stacks: Sequence[np.ndarray] | Rows) -> list[np.ndarray]:
        """b_k = sum_j matrix[k, j] a_j for all stacks, on all ranks. No matrix has more rows than its stack."""
        rows = {}
        for index, own in self.rows.items():
            square = np.zeros((self.counts[index],) * 2)
            square[: len(matrices[index])] = matrices[index]
            stack = stacks[index]
            rows[index] = (square[own] @ stack.reshape(len(stack), -1)).reshape(-1, *stack.shape[1:])
        return [stack[: len(matrix)] for stack, matrix in zip(self.join(rows), matrices, strict=True)]
