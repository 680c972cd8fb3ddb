"""What a running table has reached. Groups post the ends of their rows, and rank 0 logs them and writes the table."""

from __future__ import annotations

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from pfem.data.job import Job
from pfem.errors import STOPPED
from pfem.input.table import Table
from pfem.report.console import Console
from pfem.report.table_rows import Cells, joined, table_csv, without_result
from pfem.report.text import counted, fixed, molecule
from pfem.storage.replace import write_atomically
from pfem.storage.table_files import TableFiles, identity

PAUSE = 0.5  # seconds between two looks at the folder, which on a cluster is far away
PAUSE_PER_LOOK = 50  # times its cost, if that is longer: a look may write a table of thousands of rows
NOT_RUN = "It has not been run yet: repeat the command."


def post(folder: Path, task: int, cells: Cells, seconds: float, ranks: int) -> None:
    """For the progress only, so a failure costs nothing."""
    with suppress(OSError):
        write_atomically(folder / f"{task}.json", json.dumps([cells, seconds, ranks]).encode())


def is_unfinished(row: Cells) -> bool:
    """Whether the same command would go on with it."""
    return row["message"] == NOT_RUN or STOPPED in str(row["message"])


def rows_of(table: Table, results: Mapping[Job, Cells]) -> list[Cells]:
    """The table, with the results that there are."""
    found = [results.get(identity(row.parsed.job)) or without_result(NOT_RUN) for row in table.rows]
    return joined([column.heading for column in table.columns], [row.cells for row in table.rows], found)


def verdict(cells: Cells) -> str:
    """A row's outcome, for the log."""
    energy = cells.get("energy_hartree")
    if not (cells["converged"] and isinstance(energy, float)):
        return f"NOT CONVERGED: {cells['message']}"
    unsettled = "  SEARCH NOT SETTLED" if cells["settled"] is False else ""
    return f"{cells['term']!s:<11} {fixed(energy, 8):>17}{unsettled}"


class Progress:
    """On rank 0. `jobs` are the tasks, and `results` those of earlier commands."""

    def __init__(
        self, table: Table, jobs: Sequence[Job], results: Mapping[Job, Cells], files: TableFiles, log: Console
    ) -> None:
        self._table = table
        self._jobs = jobs
        self._files = files
        self._log = log
        self._results = dict(results)
        self._numbers = {identity(row.parsed.job): row.number for row in reversed(table.rows)}
        self._seen: set[int] = set()
        self._next_look = 0.0

    def write(self) -> str | None:
        """The CSV file. Returns why that has failed, if it has."""
        try:
            copy = self._files.write(table_csv(rows_of(self._table, self._results)).encode())
        except OSError as error:
            return f"cannot write {str(self._files.csv)!r} ({error.strerror})"
        if copy:
            self._log.line(
                f"The earlier table of results was edited, or lacks its folder of rows. A copy of it is {copy}"
            )
        return None

    def begin(self) -> None:
        """Write the table as it stands, and show an empty bar."""
        self.write()
        if self._log.is_terminal and self._jobs:
            self._log.progress("Rows", 0, len(self._jobs))

    def record(self, task: int, cells: Cells, seconds: float, ranks: int) -> None:
        """Log the end of a task, once. A terminal has a bar, and lines for failures only."""
        job = self._jobs[task]
        self._results[job] = cells
        if task in self._seen:
            return
        self._seen.add(task)
        done, total = len(self._seen), len(self._jobs)
        if not (self._log.is_terminal and cells["converged"]):
            ion = molecule(job) + (f" {job.charge:+g}" if job.charge else "")
            name = f"row {self._numbers[job]:<4} {ion:<8} {job.method.name:<8}"
            cost = f"{seconds:7.1f} s on {counted(ranks, 'rank'):<8}"
            self._log.line(f"  {done:>{len(str(total))}} of {total}  {name} {cost} {verdict(cells)}")
        if self._log.is_terminal:
            self._log.progress("Rows", done, total)

    def look(self) -> None:
        """Take in what has been posted."""
        if (began := time.monotonic()) < self._next_look:
            return
        before = len(self._seen)
        with suppress(OSError, ValueError):
            for path in sorted(self._files.claims.glob("[0-9]*.json")):
                if int(path.stem) not in self._seen:
                    self.record(int(path.stem), *json.loads(path.read_bytes()))
        if len(self._seen) > before:
            self.write()
        self._next_look = began + max(PAUSE, PAUSE_PER_LOOK * (time.monotonic() - began))
