"""Estimating the error of a run, and growing an automatic basis until that is small enough."""

from __future__ import annotations

from math import isfinite

from pfem.job import Basis
from pfem.properties.binding import binding_energy
from pfem.solution import Refinement
from pfem.workflows.estimate import Estimate, estimate_error
from pfem.workflows.growth import calibrated, grow, is_accurate, unbound_note
from pfem.workflows.plan import memory_shortage
from pfem.workflows.session import Session
from pfem.workflows.single import Run, rerun


def _with_binding_note(run: Run) -> Run:
    binding = binding_energy(run.solution) if isfinite(run.solution.energy) else 1.0
    return run if binding > 0 else run.noted(unbound_note(binding))


def refine(run: Run, session: Session) -> Run:
    job = run.hamiltonian.job
    path: list[tuple[Basis, Estimate]] = []
    before: Estimate | None = None
    while run.solution.converged and job.basis.error_estimate:
        basis, energy, refinements = run.hamiltonian.space.basis, run.solution.energy, run.solution.refinements
        raw = estimate_error(run)
        estimate, before = calibrated(before, raw, refinements[-1].energy - energy) if before else raw, raw
        path.append((basis, estimate))
        session.note(f"Estimated distance from the basis-set limit: {estimate.total:.1e} hartree")
        refinements = (*refinements, Refinement(basis, energy, estimate.total))
        run = run.amended(error_estimate=estimate.total, refinements=refinements)
        if job.basis.fixed or is_accurate(job, estimate):
            break
        larger = grow(job, path) if isfinite(estimate.total) else "The error estimate is not a number."
        if isinstance(larger, Basis) and (shortage := memory_shortage(job, larger, session.comm)):
            larger = f"The next basis does not fit in memory: {shortage}."
        if isinstance(larger, str):
            return run.noted(f"The accuracy of {job.accuracy:g} hartree was not reached. {larger}").amended(
                converged=False
            )
        run = rerun(job, larger, session, run.solution)
    return _with_binding_note(run)
