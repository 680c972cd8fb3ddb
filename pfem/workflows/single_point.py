"""One geometry with all its properties and their errors, those that take further SCF runs included."""

from __future__ import annotations

from importlib import import_module

from pfem.data.job import Job
from pfem.data.response_keys import LINEAR
from pfem.data.solution import Solution
from pfem.data.start import Start
from pfem.properties.radial_moments import with_nuclear_errors
from pfem.session.session import Session
from pfem.workflows.error_bars import with_error_bars
from pfem.workflows.finer_run import Complete
from pfem.workflows.solve import solve
from pfem.workflows.variants import failed


def _workflow(name: str) -> Complete:
    """`with_NAME` of the module NAME, which a job that does not need it never loads."""
    return lambda solution, session: getattr(import_module(f"pfem.workflows.{name}"), f"with_{name}")(solution, session)


# By the name in `properties`: what adds its value, or its own error, to a converged solution. Each runs once.
FURTHER_WORK: dict[str, Complete] = {
    **dict.fromkeys(("moments", "hyperfine"), lambda solution, _: with_nuclear_errors(solution)),
    **dict.fromkeys(LINEAR, _workflow("response")),
    "hyperpolarizability": _workflow("hyperpolarizability"),
    "atomization": _workflow("atomization"),
}
NEED_CONVERGENCE = (*LINEAR, "hyperpolarizability", "atomization")


def completed(solution: Solution, session: Session) -> Solution:
    """The solution with the job's further properties, as far as their runs converge."""
    for extend in dict.fromkeys(work for name, work in FURTHER_WORK.items() if name in solution.job.properties):
        if solution.converged:
            solution = extend(solution, session)
    return solution


def single_point(job: Job, session: Session, start: Start | None = None, follow: bool = False) -> Solution:
    """With `follow` the state of `start` is kept without a search."""
    solution = solve(job, session, start, follow)
    skipped = [name for name in NEED_CONVERGENCE if name in job.properties]
    if skipped and not solution.converged:
        return failed(solution, f"Without a converged result, there is no {' and no '.join(skipped)}.")
    return with_error_bars(solution, session, completed)
