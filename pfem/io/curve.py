"""The potential curve of a scan, as columns and as a CSV file."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from math import isfinite, nan
from pathlib import Path

from pfem.io.quantities import unit
from pfem.io.text import occupations_text
from pfem.solution import Solution

FIRST_HEADING = b"bond_bohr,"


def is_curve_file(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(FIRST_HEADING)) == FIRST_HEADING


def state_changes(points: Sequence[Solution]) -> list[bool]:
    """For each point, whether its term or occupations differ from those of the converged point before it."""
    changes, before = [], None
    for point in points:
        state = (point.term, point.wavefunction.shells)
        changes.append(point.converged and before is not None and state != before)
        before = state if point.converged else before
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


def inert(text: str) -> str:
    """A text cell that a spreadsheet does not take for a formula."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def curve_csv(points: Sequence[Solution]) -> str:
    """One row per point. The heading of a number ends in its unit, and a missing number is an empty cell."""
    columns = {
        f"{name}_{unit(name).replace(' ', '_')}".rstrip("_"): [repr(float(v)) if isfinite(v) else "" for v in values]
        for name, values in numeric_columns(points).items()
    }
    columns["converged"] = [str(bool(point.converged)).lower() for point in points]
    columns["term"] = [inert(point.term) for point in points]
    columns["occupations"] = [inert(occupations_text(point.wavefunction.shells)) for point in points]
    columns["state_change"] = [str(bool(changed)).lower() for changed in state_changes(points)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(inert, columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()
