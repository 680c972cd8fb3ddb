"""Whether a fixed basis has a determinant with the electrons, the spin and the total m that the job asks for."""

from __future__ import annotations

from math import ceil

from pfem.data.job import Job
from pfem.errors import InputError
from pfem.input.basis import block_sizes
from pfem.input.keys import Table


def check_capacity(job: Job, top: Table) -> None:
    """Given occupations and configurations are checked as they are read. A fraction counts as an electron."""
    if job.basis.lmax is None or job.occupations or job.configuration:
        return
    sizes = block_sizes(job.basis)
    lmax = f"basis.lmax = {list(job.basis.lmax)}"
    electrons = ceil(job.electrons)
    lowest = ceil(job.multiplicity or 1 + electrons % 2)
    alpha = ceil((job.electrons + (job.multiplicity or lowest) - 1) / 2)
    if alpha > sum(sizes.values()):
        raise InputError(
            f"{lmax}: the basis has {sum(sizes.values())} functions, too few for {alpha} alpha electrons. "
            "Raise elements, nodes or lmax."
        )
    multiplicities = [lowest] if job.multiplicity else range(lowest, min(lowest + 2, electrons + 1) + 1, 2)
    if job.state and not any(_reaches(job, job.state, multiplicity, sizes) for multiplicity in multiplicities):
        raise top["state"].error(
            f"with {lmax}, no determinant of this spin has a total |m| of {job.state}. "
            "Add an entry to lmax for the next |m|, or change state."
        )


def _reaches(job: Job, total: int, multiplicity: int, sizes: dict[int, int]) -> bool:
    """Whether some M_alpha + M_beta = `total`. In a restricted singlet, M_alpha = M_beta."""
    electrons = int(job.electrons)
    beta = (electrons - multiplicity + 1) // 2
    beta_totals = _totals(beta, sizes)
    if multiplicity == 1 and job.is_restricted(1):
        return total % 2 == 0 and total // 2 in beta_totals
    return any(total - alpha_total in beta_totals for alpha_total in _totals(electrons - beta, sizes))


def _totals(electrons: int, sizes: dict[int, int]) -> range:
    """The totals of m that electrons of one spin can have: all from filling the highest m first to the lowest."""
    highest = 0
    for m in sorted(sizes, reverse=True):
        count = min(electrons, sizes[m])
        highest += m * count
        electrons -= count
    return range(0) if electrons else range(-highest, highest + 1)
