"""One job from its parsed input to its files: what the command line and `pfem.run` have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite
from pathlib import Path

from pfem.io.console import Console
from pfem.io.destination import Destination, prepare
from pfem.io.input import Parsed
from pfem.io.monitor import RunMonitor
from pfem.io.preamble import preamble
from pfem.io.restart import load_start, resumed_runs
from pfem.io.store import Store
from pfem.io.summary import summary
from pfem.parallel.comm import Comm
from pfem.parallel.signals import Watch
from pfem.solution import Solution
from pfem.workflows.run import run_job
from pfem.workflows.session import Journal, Session


@dataclass(frozen=True)
class Request:
    """A job and its files. Only rank 0 looks at the files."""

    parsed: Parsed
    source: Path | None = None  # the input file
    output: Path | None = None
    restart: Path | Solution | None = None

    def open(self) -> tuple[Solution | None, Destination | None]:
        """The start and the destination, or InputError."""
        job, sources = self.parsed.job, [self.source] if self.source else []
        start = None if self.restart is None else load_start(self.restart, job)
        return start, None if self.output is None else prepare(self.output, sources, scan=bool(job.scan))

    def preamble(self, ranks: int) -> str:
        files = {"Input file": self.source, "Restart file": self.restart, "Output file": self.output}
        rows = [(name, str(path)) for name, path in files.items() if isinstance(path, Path)]
        return "\n".join(preamble(self.parsed.job, self.parsed.echoes, ranks, rows))


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    write_failures: list[str]


def _worth_keeping(solution: Solution, journal: Journal) -> Solution:
    """A run that ended in NaN leaves its last good state to restart from."""
    if isfinite(solution.energy) or solution.scan or not journal.has_state:
        return solution
    return replace(journal.snapshot(), notes=solution.notes, ranks=solution.ranks, timings=solution.timings)


def drive(request: Request, comm: Comm, watch: Watch, log: Console, warn: Callable[[str], None]) -> Outcome:
    """On all ranks. Raises InputError before any long work, and Interrupted if stopped with nothing to show."""
    job = request.parsed.job
    with comm.clock.phase("input"):
        start, destination = comm.decide(request.open)
    if comm.rank == 0:
        log.line(request.preamble(comm.size))
    store = Store(destination, request.parsed.text, watch) if destination else None
    journal = Journal(job, resumed_runs(start, job))
    monitor = RunMonitor(log, warn, store, watch, job.time_limit)
    watch.begin_steps()
    solution = run_job(job, Session(comm, journal, monitor, leader=comm.rank == 0), start)
    solution = replace(solution, timings=comm.broadcast(solution.timings))
    failures = store.finish(_worth_keeping(solution, journal), comm) if store else []
    if comm.rank == 0:
        log.line("\n" + summary(solution))
    return Outcome(solution, failures)
