"""Work laid on a line by its cost, and cut into one stretch for each rank."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np


class Line:
    """Groups of equal items, end to end. Items are numbered through all groups.

    Item k, of cost n_k, goes to the rank r for which cuts[r] <= (sum_(j < k) n_j + n_k / 2) / sum_j n_j < cuts[r + 1].
    """

    def __init__(self, counts: Sequence[int], item_costs: Sequence[float], cuts: np.ndarray) -> None:
        firsts = np.cumsum([0, *counts])
        positions = np.cumsum([0, *np.multiply(counts, item_costs)])
        self.firsts: list[int] = firsts.tolist()  # of each group, and the end
        self.bounds: list[int] = np.rint(np.interp(cuts * positions[-1], positions, firsts)).astype(int).tolist()

    def stretch(self, rank: int) -> dict[int, slice]:
        """The groups in which a rank has any item, and its items within each."""
        return _overlaps(self.firsts, *self.bounds[rank : rank + 2])

    def holders(self, first: int, last: int) -> dict[int, slice]:
        """The ranks that have any item of the groups first..last, and their items, counted from the first."""
        start, stop = self.firsts[first], self.firsts[last + 1]
        shifts = {rank: self.bounds[rank] - start for rank in _overlaps(self.bounds, start, stop)}
        return {rank: slice(max(shift, 0), min(self.bounds[rank + 1], stop) - start) for rank, shift in shifts.items()}


def _overlaps(edges: Sequence[int], start: int, stop: int) -> dict[int, slice]:
    """The intervals between the edges that meet start..stop, and that part of each."""
    found = {}
    for index in range(bisect_right(edges, start) - 1, bisect_left(edges, stop)):
        low, high = max(start, edges[index]), min(stop, edges[index + 1])
        if high > low:
            found[index] = slice(low - edges[index], high - edges[index])
    return found
