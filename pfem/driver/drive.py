"""One job from its request to its files and its summary. Every front door comes through here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite

from pfem.data.checkpoint import Checkpoint
from pfem.data.solution import Solution
from pfem.data.start import Start
from pfem.driver.monitor import RunMonitor
from pfem.driver.request import Request
from pfem.errors import STOPPED, Interrupted
from pfem.input import Parsed
from pfem.parallel.comm import Comm
from pfem.report.console import Console
from pfem.report.summary import summary
from pfem.runtime.signals import Watch
from pfem.session.journal import Journal
from pfem.session.session import Session
from pfem.storage.store import Store
from pfem.storage.stored import Stored
from pfem.workflows.whole_job import run_job


@dataclass(frozen=True)
class Outcome:
    """What a job found, and why any of its files could not be written."""

    stored: Stored
    write_failures: list[str]


def open_session(
    parsed: Parsed,
    comm: Comm,
    watch: Watch,
    log: Console,
    warn: Callable[[str], None],
    store: Store | None = None,
    earlier: Checkpoint | None = None,
) -> Session:
    """A session that logs, stops in time, and writes its checkpoints to `store`."""
    monitor = RunMonitor(log, warn, watch, parsed.job.time_limit, store, parsed.text)
    return Session(comm, Journal(parsed.job, earlier), monitor, leader=comm.rank == 0)


def _worth_keeping(outcome: Stored, journal: Journal) -> Stored:
    """A run that ended in NaN leaves its last good state to restart from."""
    solution = outcome.solution
    if isfinite(solution.energy) or solution.scan or not journal.has_state:
        return outcome
    good = Stored.of(journal.checkpoint(), outcome.input_text)
    explained = replace(good.solution, notes=solution.notes, ranks=solution.ranks, timings=solution.timings)
    return replace(good, solution=explained)


def _run(request: Request, session: Session, start: Start | None) -> Solution:
    """The job's solution, with rank 0's timings on every rank."""
    try:
        solution = run_job(request.parsed.job, session, start)
    except Interrupted as stop:
        raise Interrupted(f"{STOPPED} its first iteration had ended: {stop}.") from None
    return replace(solution, timings=session.comm.broadcast(solution.timings))


def drive(request: Request, comm: Comm, watch: Watch, log: Console, warn: Callable[[str], None]) -> Outcome:
    """On all ranks. Raises InputError before any long work, and Interrupted if stopped with nothing to show."""
    with comm.clock.phase("input"):
        earlier, destination = comm.decide(request.open)
    if comm.rank == 0:
        log.line(request.preamble(comm.size))
    store = Store(destination, watch) if destination else None
    checkpoint = earlier.checkpoint if earlier else None
    session = open_session(request.parsed, comm, watch, log, warn, store, checkpoint)
    watch.begin_steps()
    start = Start.of(earlier.solution) if earlier else None
    solution = _run(request, session, start)
    side_runs = {} if solution.finished else session.journal.checkpoint().side_runs
    stored = Stored(solution, request.parsed.text, side_runs)
    failures = store.finish(_worth_keeping(stored, session.journal), comm) if store else []
    if comm.rank == 0:
        log.line("\n" + summary(solution))
    return Outcome(stored, failures)
