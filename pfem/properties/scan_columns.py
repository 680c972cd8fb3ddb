"""The potential curve of a scan: its columns of numbers, and where its state changes."""

from __future__ import annotations

from collections.abc import Sequence
from math import nan

from pfem.data.job import Shell
from pfem.data.shells import Shells, reflected, spin_flipped
from pfem.data.solution import Solution


def _occupations(point: Solution) -> Shells:
    """Optimal ones change smoothly along the curve, so all that are partly filled count as half filled."""
    shells = point.wavefunction.shells
    if point.job.ensemble != "optimal":
        return shells
    return tuple(
        Shell(s.m, s.parity, *(tuple(0.5 if f % 1 else f for f in each) for each in (s.alpha_k, s.beta_k)))
        for s in shells
    )


def _images(point: Solution) -> list[Shells]:
    """The point's occupations, and those that m -> -m and a flip of all spins give at the same energy."""
    shells = _occupations(point)
    if point.job.field.magnetic:
        return [shells]
    return [shells, reflected(shells), spin_flipped(shells), reflected(spin_flipped(shells))]


def _differs(point: Solution, other: Solution) -> bool:
    return point.term_symbol != other.term_symbol or _occupations(other) not in _images(point)


def state_changes(points: Sequence[Solution]) -> list[bool]:
    """For each point, whether its term symbol or occupations differ from those of the converged point before it."""
    changes = []
    before = None
    for point in points:
        changes.append(point.converged and before is not None and _differs(point, before))
        before = point if point.converged else before
    return changes


def numeric_columns(points: Sequence[Solution]) -> dict[str, list[float]]:
    """Bond, energy, error estimate and every property, with NaN where a point has no value."""
    names = dict.fromkeys(name for point in points for name in point.properties)
    return {
        "bond": [point.job.bond for point in points],
        "energy": [point.energy for point in points],
        "error_estimate": [nan if point.error_estimate is None else point.error_estimate for point in points],
        **{name: [point.properties.get(name, nan) for point in points] for name in names},
    }


def error_columns(points: Sequence[Solution]) -> dict[str, list[float]]:
    """The error of every property that has one at any point, with NaN where a point has none."""
    names = dict.fromkeys(name for point in points for name in point.properties if name in point.errors)
    return {name: [point.errors.get(name, nan) for point in points] for name in names}


def search_columns(points: Sequence[Solution]) -> dict[str, list[int | None]]:
    """How sure the state search is, with None where a point was not searched."""
    outcomes = [point.search for point in points]
    return {
        "settled": [outcome.settled if outcome else None for outcome in outcomes],
        "search_starts": [outcome.starts if outcome else None for outcome in outcomes],
        "search_hits": [outcome.hits if outcome else None for outcome in outcomes],
    }
