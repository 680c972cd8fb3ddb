"""What a new run may take over from an earlier one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from pfem.errors import InputError
from pfem.io.hdf5.read import has_finite_orbitals, read
from pfem.io.text import molecule
from pfem.job import Job, ScfOptions
from pfem.solution import Solution


def load_start(source: Path | Solution, job: Job) -> Solution:
    """The solution to start from. It may differ from the job in anything but its elements."""
    start = source if isinstance(source, Solution) else read(source, "restart").solution
    name = "restart" if isinstance(source, Solution) else f"restart = {str(source)!r}"
    if sorted(start.job.charges) != sorted(job.charges):
        raise InputError(
            f"{name}: it holds {molecule(start.job)}, and the job is {molecule(job)}; "
            "restart from a run of the same elements, or start afresh"
        )
    if not has_finite_orbitals(start):
        raise InputError(f"{name}: its orbitals are not finite; start afresh")
    return start


def _without_limits(job: Job) -> Job:
    return replace(job, time_limit=None, scf=replace(job.scf, max_iterations=ScfOptions.max_iterations))


def resumed_runs(start: Solution | None, job: Job) -> dict[str, Solution]:
    """The journal to begin with: the earlier one if only the limits on time and iterations have changed."""
    if start is None or _without_limits(start.job) != _without_limits(job):
        return {}
    return {**start.runs, "": replace(start, runs={})}
