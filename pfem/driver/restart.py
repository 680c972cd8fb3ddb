"""What a new run may take over from an earlier one."""

from __future__ import annotations

from pathlib import Path

from pfem.data.job import Job
from pfem.errors import InputError
from pfem.report.text import molecule
from pfem.storage.read import has_finite_orbitals, read
from pfem.storage.stored import Stored


def open_restart(source: Path | Stored, job: Job) -> Stored:
    """What to restart from. It may differ from the job in anything but its nuclear charges."""
    stored = source if isinstance(source, Stored) else read(source, "restart")
    start = stored.solution
    name = "restart" if isinstance(source, Stored) else f"restart = {str(source)!r}"
    if sorted(start.job.charges) != sorted(job.charges):
        alike = (
            "elements" if (start.job.charges, job.charges) == (start.job.elements, job.elements) else "nuclear charges"
        )
        raise InputError(
            f"{name}: it holds {molecule(start.job)}, and the job is {molecule(job)}; "
            f"restart from a run of the same {alike}, or start afresh"
        )
    if not has_finite_orbitals(start):
        raise InputError(f"{name}: its orbitals are not finite; start afresh")
    return stored
