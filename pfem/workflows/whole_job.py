"""A whole job: which workflows it needs, and in what order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pfem.data.job import Job
from pfem.data.solution import Solution
from pfem.data.start import Start
from pfem.errors import STOPPED, Interrupted
from pfem.session.session import Session
from pfem.workflows.single_point import single_point


def _workflow(job: Job) -> Callable[[Job, Session, Start | None], Solution]:
    """A short run would notice the import of those that it does not need."""
    if job.scan:
        from pfem.workflows.scan import scan

        return scan
    if job.optimize:
        from pfem.workflows.optimize import optimize

        return optimize
    return single_point


def run_job(job: Job, session: Session, start: Start | None = None) -> Solution:
    """The finished solution; or, after a signal or the time limit, what it has reached."""
    try:
        solution = replace(_workflow(job)(job, session, start), finished=True)
    except Interrupted as stop:
        if not session.journal.has_state:
            raise
        solution = session.journal.checkpoint().reached()
        solution = replace(solution, notes=(*solution.notes, f"{STOPPED} its end: {stop}."))
    return replace(solution, ranks=session.comm.size, timings=session.comm.clock.timings())
