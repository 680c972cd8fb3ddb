"""alpha_zz = d dipole / dF, by the four-point stencil."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from pfem.solution import Solution
from pfem.workflows.session import Session
from pfem.workflows.solve import solve
from pfem.workflows.variants import in_basis, tightened, with_values

STEP = 1e-3
THRESHOLD = 1e-9  # the dipoles' errors are divided by the step
STENCIL = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}


def with_polarizability(solution: Solution, session: Session) -> Solution:
    job, basis = solution.job, solution.wavefunction.basis
    if not job.basis.fixed:  # the response reaches one or two waves, and further out, than the orbitals do
        basis = replace(basis, elements=basis.elements + 1, lmax=tuple(l + 2 for l in basis.lmax))
    # The field must not pull the potential at the wall down to the highest level.
    highest = max(float(s.energies.max()) for s in solution.wavefunction.sets if s.energies is not None)
    step = min(STEP, max(0.15 * abs(highest) / basis.rmax, STEP / 100))
    base = tightened(in_basis(replace(job, properties=()), basis), THRESHOLD)
    odd = solution.wavefunction.has_parity  # then the dipole is odd in the field, and two runs do
    jobs = {
        n: replace(base, field=replace(job.field, electric=job.field.electric + n * step))
        for n in STENCIL
        if n > 0 or not odd
    }
    runs = session.map(
        "field points", {f"field {n}": partial(solve, jobs[n], start=solution, follow=True) for n in jobs}
    )
    dipoles = {
        n: run.properties["dipole"] - solution.properties["dipole"] for n, run in zip(jobs, runs.values(), strict=True)
    }
    slope = sum(STENCIL[n] * dipole for n, dipole in dipoles.items()) * (1 + odd) / step
    return with_values(solution, runs.values(), "polarizability", polarizability=slope)
