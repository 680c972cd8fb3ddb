"""What orbitals = "real" cannot be combined with."""

from __future__ import annotations

from pfem.data.job import Job
from pfem.data.response_keys import LINEAR
from pfem.input.keys import Table


def obstacle_to_real(job: Job) -> str | None:
    """Why a job cannot have real orbitals, if it cannot."""
    if job.field.magnetic:
        return "a magnetic field makes the orbitals complex"
    if job.configuration or job.ensemble != "none" or job.spin == "averaged" or job.electrons % 1:
        return "real orbitals are for one determinant, and this is an ensemble"
    if not job.has_plain_occupations:
        return "real orbitals are relaxed to a minimum with whole electrons, which would undo these occupations"
    if names := [name for name in job.properties if name in LINEAR and name != "polarizability"]:
        return f"{names[0]} is solved for one m at a time, and so needs axial orbitals"
    return None


def check_real_orbitals(job: Job, top: Table) -> None:
    """For a complete job."""
    if job.orbitals == "real" and (obstacle := obstacle_to_real(job)):
        raise top["orbitals"].error(f"{obstacle}. Remove one of them.")
