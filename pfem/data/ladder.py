"""A ladder: the electrons of one spin in each orbital of one signed m, lowest orbital first.

Each is from 0 to 1, and the last is not 0. Whole ones are ints, so that sums over a determinant stay whole.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise, zip_longest

Ladder = tuple[float, ...]

DECIMALS = 12  # of an occupation, so that 2.3 electrons end with 0.3
SUM_DECIMALS = 9  # of a sum of them, so that three thirds are one


def tidy(number: float, decimals: int = SUM_DECIMALS) -> float:
    """Rounded, and an int if it is whole."""
    number = round(float(number), decimals)
    return int(number) if number.is_integer() else number


def ladder(occupations: Iterable[float]) -> Ladder:
    """These occupations, without the empty orbitals at their end."""
    found = [tidy(f, DECIMALS) for f in occupations]
    while found and not found[-1]:
        found.pop()
    return tuple(found)


@lru_cache(maxsize=1024)
def filled(electrons: float) -> Ladder:
    """The lowest orbitals full, and any fraction in the next."""
    return ladder([*[1] * int(electrons), electrons % 1])


def is_whole(occupations: Ladder) -> bool:
    """Whether no orbital is partly filled."""
    return all(f in (0, 1) for f in occupations)


def has_hole(occupations: Ladder) -> bool:
    """Whether an orbital has fewer electrons than one above it."""
    return any(lower < upper for lower, upper in pairwise(occupations))


def rungs(*ladders: Ladder) -> list[tuple[float, ...]]:
    """For each orbital, its occupation in each of the ladders."""
    return list(zip_longest(*ladders, fillvalue=0))


def mean(*ladders: Ladder) -> Ladder:
    """Orbital by orbital."""
    return ladder(sum(rung) / len(ladders) for rung in rungs(*ladders))
