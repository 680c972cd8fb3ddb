"""What the validation commands share: the reference tables, and a runner that uses every core."""

from __future__ import annotations

import csv
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Verdict = tuple[bool | None, str]  # None: it differs from a reference that docs/validation.md shows to be at fault
Row = dict[str, str]


def reference(name: str) -> list[Row]:
    with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def integers(text: str) -> list[int]:
    return [int(word) for word in text.split()]


def geometry(row: Row) -> dict[str, Any]:
    """The molecule of a row of hf_limits.csv, as keys of the input."""
    return {
        "atoms": [row["atom_a"], row["atom_b"]],
        "bond": f"{row['bond']} {row['unit']}",
        "charge": int(row["charge"]),
    }


def call(check: Callable[[], Verdict]) -> Verdict:
    return check()


def check_all(check: Callable[[T], Verdict], cases: Iterable[T]) -> int:
    """Print a line per case, and return the exit status."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    began, verdicts = time.perf_counter(), []
    with ProcessPoolExecutor(int(os.environ.get("PFEM_VALIDATION_WORKERS", os.cpu_count() or 1))) as pool:
        for passed, text in pool.map(check, cases):
            print(f"{'ok     ' if passed else 'DIFFERS' if passed is None else 'FAIL   '} {text}", flush=True)
            verdicts.append(passed)
    good, disputed = sum(map(bool, verdicts)), verdicts.count(None)
    failed, seconds = len(verdicts) - good - disputed, time.perf_counter() - began
    print(f"{good} passed, {disputed} differ from a disputed reference, {failed} failed, in {seconds:.0f} s")
    return 0 if good and not failed else 1
