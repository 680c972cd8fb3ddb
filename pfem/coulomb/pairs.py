"""The pairs of orbitals that exchange needs, sorted by the symmetry of their density."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pfem.coulomb.neumann_expansion import PairSymmetry
from pfem.data.job import Parity
from pfem.data.wavefunction import OrbitalSet, Spin

VIRTUAL = -1


@dataclass(frozen=True)
class Group:
    """Consecutive orbitals of one set that generate the same operator.

    `source` is 0 for closed orbitals and for all of an unrestricted set, 1 for open restricted ones, or VIRTUAL.
    """

    spin: Spin
    m: int
    parity: Parity
    paired: bool
    source: int
    start: int  # orbitals are numbered through all sets
    stop: int


class PairBlock(NamedTuple):
    """All pairs of the orbitals i with the orbitals j, row by row, and how often each generates exchange on the other.

    Within one group a block has one i, and its j end with it.
    """

    i: slice
    j: slice
    shape: tuple[int, int]
    size: int
    source_i: int
    source_j: int
    onto_i: int
    onto_j: int

    @classmethod
    def of(cls, i: slice, j: slice, *roles: int) -> PairBlock:
        shape = (i.stop - i.start, j.stop - j.start)
        return cls(i, j, shape, shape[0] * shape[1], *roles)

    def cut(self, start: int, stop: int) -> list[PairBlock]:
        """Its pairs start..stop: the end of a row, whole rows, and the beginning of one."""
        width = self.shape[1]
        found = []
        while start < stop:
            row, column = divmod(start, width)
            rows = 1 if column else max((stop - start) // width, 1)
            columns = min(width - column, stop - start)
            i, j = self.i.start + row, self.j.start + column
            found.append(PairBlock.of(slice(i, i + rows), slice(j, j + columns), *self[4:]))
            start += rows * columns
        return found


def groups(sets: Sequence[OrbitalSet]) -> tuple[Group, ...]:
    """The closed, the open and the virtual orbitals of each set, as far as it has any."""
    found = []
    first = 0
    for s in sets:
        occupied = max(s.alpha, s.beta)
        bounds = [0, s.beta if s.spin == "both" else occupied, occupied, len(s.c_knl)]
        for source, start, stop in zip((0, 1, VIRTUAL), bounds, bounds[1:], strict=False):
            if stop > start:
                found.append(Group(s.spin, s.m, s.parity, s.paired, source, first + start, first + stop))
        first += len(s.c_knl)
    return tuple(found)


def _couplings(target: Group, source: Group) -> list[int]:
    """|M| = |m_target - m| for each signed m that the source stands for. A virtual orbital generates nothing."""
    if source.source == VIRTUAL:
        return []
    signed = (source.m, -source.m) if source.paired else (source.m,)
    return [abs(target.m - m) for m in signed]


def _product_parity(a: Parity, b: Parity) -> Parity:
    """g g = u u = g, and g u = u."""
    if a is None:
        return None
    return "g" if a == b else "u"


def pair_blocks(orbitals: Sequence[Group], only_virtual: bool = False) -> dict[PairSymmetry, list[PairBlock]]:
    """Every pair of one spin once per |M|. With `only_virtual`, just those that act on a virtual orbital."""
    found: dict[PairSymmetry, list[PairBlock]] = defaultdict(list)
    for index, a in enumerate(orbitals):
        for b in orbitals[: index + 1]:
            if a.spin != b.spin or (only_virtual and VIRTUAL not in (a.source, b.source)):
                continue
            spans = [(slice(a.start, a.stop), slice(b.start, b.stop))]
            if a is b:
                spans = [(slice(i, i + 1), slice(a.start, i + 1)) for i in range(a.start, a.stop)]
            onto_a = _couplings(a, b)
            onto_b = _couplings(b, a)
            for m in sorted({*onto_a, *onto_b}):
                roles = (a.source, b.source, onto_a.count(m), onto_b.count(m))
                found[m, _product_parity(a.parity, b.parity)] += [PairBlock.of(i, j, *roles) for i, j in spans]
    return dict(found)


def pair_count(blocks: Sequence[PairBlock]) -> int:
    return sum(block.size for block in blocks)


def between(blocks: Sequence[PairBlock], start: int, stop: int) -> list[PairBlock]:
    """The pairs start..stop, counted through all the blocks."""
    found = []
    for block in blocks:
        if start <= 0 and block.size <= stop:
            found.append(block)
        elif start < block.size and stop > 0:
            found += block.cut(max(start, 0), min(stop, block.size))
        start -= block.size
        stop -= block.size
    return found
