"""Which rank works on which tile, and for which pairs of orbitals.

The pairs of each symmetry are cut into parcels. All parcels are laid on one line, each element by element, and the
line is cut into parts of equal cost. A tile at a cut is shared by splitting its pairs. Splitting its range of L instead
would repeat the pointwise work on each rank. Among many ranks, each so gets a few elements of one |M| and a few sets of
orbitals, and sums its moments only with the neighbours that share its parcel.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pfem.coulomb.neumann_expansion import PairSymmetry
from pfem.coulomb.pairs import PairBlock, between, pair_count
from pfem.parallel.line import Line

# What a rank keeps of a parcel between the way to the moments and the way back, and the fewest pairs whatever that
# takes. Smaller parcels stay in the cache, and larger ones need fewer calls. Round values, not tuned.
PARCEL_BYTES = 6e6
LEAST_PARCEL = 32
BATCH_COST = 3e6  # the calls of one batch, in operations of a matrix product. It only evens out the ranks' loads


class Load(NamedTuple):
    """What one pair takes on each element. A cutoff that leaves no channel has no cost."""

    cost_e: np.ndarray  # in operations of a matrix product
    batch_e: np.ndarray  # the most pairs in a batch
    bytes: float  # kept on all elements


class Batch(NamedTuple):
    """The pairs that go through one tile in one matrix product."""

    element: int
    pairs: slice  # within their parcel
    blocks: list[PairBlock]


@dataclass(frozen=True)
class Parcel:
    """This rank's part of some pairs of one symmetry."""

    symmetry: PairSymmetry
    size: int  # pairs, on all ranks
    batches: list[Batch]
    partners: list[int]  # the other ranks that have a part


def _even_parts(start: int, stop: int, limit: int) -> list[tuple[int, int]]:
    """The fewest parts of start..stop that are no longer than `limit`."""
    count = -((start - stop) // limit)  # rounded up
    return list(pairwise(start + (stop - start) * part // count for part in range(count + 1)))


def parcels(
    blocks: Mapping[PairSymmetry, Sequence[PairBlock]],
    load: Callable[[PairSymmetry], Load],
    cuts: np.ndarray,
    rank: int,
) -> list[Parcel]:
    """The parcels in which a rank has a part. `cuts` are those of `Comm`."""
    spans = []
    counts: list[int] = []  # of the pairs, per tile
    costs: list[float] = []  # of one pair
    for symmetry, found in blocks.items():
        cost_e, batch_e, kept = load(symmetry)
        elements = int(np.count_nonzero(cost_e))  # cutoffs fall outwards
        limit = max(LEAST_PARCEL, int(PARCEL_BYTES / max(kept, 1)))
        for start, stop in _even_parts(0, pair_count(found), limit) if elements else ():
            spans.append((symmetry, start, stop, batch_e.tolist(), range(len(counts), len(counts) + elements)))
            counts += [stop - start] * elements
            costs += (cost_e + BATCH_COST / np.minimum(batch_e, stop - start))[:elements].tolist()
    line = Line(counts, costs, cuts)
    mine = line.stretch(rank)
    found_parcels = []
    for symmetry, first, last, limits, tiles in spans:
        own = [(e, mine[tile]) for e, tile in enumerate(tiles) if tile in mine]
        if own:
            parts = [(e, part) for e, pairs in own for part in _even_parts(pairs.start, pairs.stop, limits[e])]
            cut = {(a, b): between(blocks[symmetry], first + a, first + b) for a, b in {part for _, part in parts}}
            batches = [Batch(e, slice(*part), cut[part]) for e, part in parts]
            partners = [other for other in line.holders(tiles[0], tiles[-1]) if other != rank]
            found_parcels.append(Parcel(symmetry, last - first, batches, partners))
    return found_parcels
