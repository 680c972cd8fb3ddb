"""Which rank works on which tile, and for which pairs of orbitals.

The pairs of each symmetry are cut into parcels. All parcels are laid on one line, each element by element, and the
line is cut into parts of equal cost. A tile at a cut is shared by splitting its pairs. Splitting its range of L instead
would repeat the pointwise work on each rank. Among many ranks, each so gets a few elements of one |M| and a few sets of
orbitals, and sums its moments only with the neighbours that share its parcel.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pfem.coulomb.neumann_expansion import PairSymmetry
from pfem.coulomb.pairs import PairBlock, between, pair_count
from pfem.parallel.line import Line

# What a rank keeps of a parcel between the way to the moments and the way back, and the fewest pairs whatever that
# takes. Smaller parcels stay in the cache, and larger ones need fewer calls. Round values, not tuned.
PARCEL_BYTES = 6e6
LEAST_PARCEL = 32
# In operations of a matrix product, fitted to the parts of Au2 and YbF for 64 ranks. They only even out the loads.
CALL_COST = 8e5  # the calls for one block of pairs, or for one set's values, on one element
POINT_COST = 250  # the products and sums of one pair at one point
VALUE_COST = 400  # the way of one orbital to one point, and back


class Load(NamedTuple):
    """What one pair takes on each element. A cutoff that leaves no channel has no operations."""

    flops_e: np.ndarray  # in matrix products
    points_e: np.ndarray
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
    partners: dict[int, int]  # the other ranks that have a part, each with its first element


def _even_parts(start: int, stop: int, limit: int) -> list[tuple[int, int]]:
    """The fewest parts of start..stop that are no longer than `limit`."""
    count = -((start - stop) // limit)  # rounded up
    return list(pairwise(start + (stop - start) * part // count for part in range(count + 1)))


def _pair_costs(blocks: Sequence[PairBlock], load: Load, set_k: Sequence[int], values_share: float) -> list[float]:
    """Per element with any channel. The orbitals' values count with this share, since a rank's parcels use the same."""
    sets = {set_k[k.start] for block in blocks for k in (block.i, block.j)}
    values_e = CALL_COST * len(sets) + VALUE_COST * sum(map(set_k.count, sets)) * load.points_e
    cost_e = load.flops_e + POINT_COST * load.points_e
    cost_e += (CALL_COST * len(blocks) + values_share * values_e) / pair_count(blocks)
    return list(cost_e[load.flops_e > 0])  # cutoffs fall outwards


def parcels(
    blocks: Mapping[PairSymmetry, Sequence[PairBlock]],
    loads: Mapping[PairSymmetry, Load],
    set_k: Sequence[int],
    cuts: np.ndarray,
    rank: int,
) -> list[Parcel]:
    """The parcels in which a rank has a part. `set_k` is each orbital's set, and `cuts` are those of `Comm`."""
    every = [
        (symmetry, between(found, *part))
        for symmetry, found in blocks.items()
        if loads[symmetry].bytes
        for part in _even_parts(0, pair_count(found), max(LEAST_PARCEL, int(PARCEL_BYTES / loads[symmetry].bytes)))
    ]
    values_share = min(1.0, (len(cuts) - 1) / max(len(every), 1))
    costs = [_pair_costs(found, loads[symmetry], set_k, values_share) for symmetry, found in every]
    counts = [pair_count(found) for (_, found), cost_e in zip(every, costs, strict=True) for _ in cost_e]
    line = Line(counts, [cost for cost_e in costs for cost in cost_e], cuts)
    mine = line.stretch(rank)
    found_parcels = []
    for (symmetry, found), (first, end) in zip(every, pairwise(accumulate(map(len, costs), initial=0)), strict=True):
        if own := [(tile - first, mine[tile]) for tile in range(first, end) if tile in mine]:
            limits = loads[symmetry].batch_e.tolist()
            parts = [(e, part) for e, pairs in own for part in _even_parts(pairs.start, pairs.stop, limits[e])]
            cut = {part: between(found, *part) for part in {part for _, part in parts}}
            batches = [Batch(e, slice(*part), cut[part]) for e, part in parts]
            holders = line.holders(first, end - 1).items()
            partners = {other: items.start // counts[first] for other, items in holders if other != rank}
            found_parcels.append(Parcel(symmetry, counts[first], batches, partners))
    return found_parcels
