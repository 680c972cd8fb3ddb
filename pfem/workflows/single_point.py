"""One geometry with all its properties and their errors, those that take further SCF runs included."""

from __future__ import annotations

from pfem.data.job import Job
from pfem.data.solution import Solution
from pfem.data.start import Start
from pfem.properties.radial_moments import with_nuclear_errors
from pfem.session.session import Session
from pfem.workflows.atomization import with_atomization
from pfem.workflows.error_bars import with_error_bars
from pfem.workflows.finer_run import Complete
from pfem.workflows.polarizability import with_polarizability
from pfem.workflows.solve import solve
from pfem.workflows.variants import failed

# By the name in `properties`: what adds its value, or its own error, to a converged solution.
FURTHER_WORK: dict[str, Complete] = {
    "moments": lambda solution, _: with_nuclear_errors(solution),
    "hyperfine": lambda solution, _: with_nuclear_errors(solution),
    "polarizability": with_polarizability,
    "atomization": with_atomization,
}


def completed(solution: Solution, session: Session) -> Solution:
    """The solution with the job's further properties, as far as their runs converge."""
    for name, extend in FURTHER_WORK.items():
        if name in solution.job.properties and solution.converged:
            solution = extend(solution, session)
    return solution


def single_point(job: Job, session: Session, start: Start | None = None, follow: bool = False) -> Solution:
    """With `follow` the state of `start` is kept without a search."""
    solution = solve(job, session, start, follow)
    skipped = [name for name in ("polarizability", "atomization") if name in job.properties]
    if skipped and not solution.converged:
        return failed(solution, f"Without a converged result, there is no {' and no '.join(skipped)}.")
    return with_error_bars(solution, session, completed)
