"""Estimating the error of a run, and growing an automatic basis until that is small enough."""

from __future__ import annotations

from math import isfinite

from pfem.adapt.correction import Correction
from pfem.adapt.cost import memory_shortage
from pfem.adapt.error_estimate import Estimate, estimate_error
from pfem.adapt.growth import MARGIN, History, calibrated, grow, is_accurate, unbound_note
from pfem.adapt.sharp_steps import energy_only, finished
from pfem.adapt.wide_estimate import error_bar, wide_estimate
from pfem.adapt.work import is_too_dear
from pfem.data.job import Basis, Job
from pfem.data.solution import Refinement
from pfem.data.well import well_of
from pfem.parallel.comm import Comm
from pfem.scf.electron_binding import binding_energy
from pfem.scf.run import Run, rerun
from pfem.scf.stalls import LOOSEST_ACCURACY, decade, setting, with_other_functional
from pfem.session.session import Session
from pfem.xc.sharpness import is_sharp

# When a result gets a note, which trades false alarms against silence. Round values, not tuned.
NEARLY_CONVERGED = 1e-2  # the SCF error below which the sign of a level is believed
ESCAPED = 0.01  # electrons near the wall
LAPLACIAN_ERROR = 1e-3  # hartree; a smaller estimate shows that the energy has a limit

LAPLACIAN_NOTE = (
    "A functional that is non-linear in the Laplacian can lower its energy with ever shorter waves in the density. "
    "Unless the error estimate falls as the basis grows, this energy has no meaning."
)


def _electrons_at_wall(run: Run) -> float:
    """int rho over the last two fifths of the way from a nucleus to the wall: R / 2 cosh mu > (3 rmax + R) / 5."""
    space = run.hamiltonian.space
    outer_u1 = space.bond / 2 * space.grid.cosh_u1 > (3 * space.basis.rmax + space.bond) / 5
    return float((run.fock.density_csux[0] * space.grid.volume_ux * outer_u1).sum())


def _diagnosed(run: Run) -> Run:
    """Say what may lie behind a result that has no limit."""
    solution = run.solution
    field = solution.job.field
    escaped = _electrons_at_wall(run)
    if (field.electric or field.gradient) and escaped > ESCAPED and not well_of(solution.job):
        return run.noted(
            f"The electric field has pulled {escaped:.2f} electrons to the wall, so this is not the molecule's state. "
            "Lower rmax, or leave the basis to pfem."
        )
    if solution.history[-1].error < NEARLY_CONVERGED and (binding := binding_energy(solution)) <= 0:
        return run.noted(unbound_note(binding))
    has_limit = solution.converged and (solution.error_estimate or 0) < LAPLACIAN_ERROR
    if solution.job.method.needs_laplacian and not has_limit:
        return run.noted(LAPLACIAN_NOTE)
    return run


def _settling_noted(run: Run) -> Run:
    """Say so if the SCF has been accepted for its energy alone."""
    job = run.solution.job
    error = run.solution.history[-1].error
    if not run.solution.converged or error < job.scf.threshold:
        return run
    return run.noted(
        f"The SCF error stays at {error:.0e}, above the threshold of {job.scf.threshold:.0e}, as it can with a "
        "meta-GGA. The energy has settled, and its estimate counts what is left. Other values are less exact."
    )


def _deserves_estimate(run: Run) -> bool:
    """Whether the SCF has converged, or that of a meta-GGA nearly so: its energy is then still worth an error bar."""
    solution = run.solution
    nearly = solution.job.method.needs_tau and solution.history[-1].error < NEARLY_CONVERGED
    return solution.job.basis.error_estimate and (solution.converged or nearly)


def _next_basis(job: Job, path: History, comm: Comm) -> Basis | str:
    """The grown basis if there is one and it fits in memory, or else the reason why not."""
    _, estimate = path[-1]
    if not isfinite(estimate.total):
        return "The error estimate is not a number."
    larger = grow(job, path)
    if isinstance(larger, Basis) and (shortage := memory_shortage(job, larger, comm)):
        return f"The next basis does not fit in memory: {shortage}."
    return larger


def _cure(job: Job, estimate: Estimate, error: float) -> str:
    """What to change in the input when growth has ended with this `error`, as a sentence without its full stop."""
    if estimate.binding <= 0:
        return "Set [basis] elements and lmax to get the energy in a fixed box"
    cure = None
    if estimate.total < MARGIN * LOOSEST_ACCURACY and not job.method.needs_laplacian:
        accuracy = min(decade(error / MARGIN), LOOSEST_ACCURACY)
        cure = f"Set {setting('accuracy', accuracy)}" if accuracy > job.accuracy else None
    return with_other_functional(job, cure) or "Set [basis] elements and lmax to get the energy in a fixed basis"


def refine(run: Run, session: Session) -> tuple[Run, Correction | None]:
    """Estimate, grow and run again, until the basis is fixed, accurate enough, or cannot grow.

    Returns the last run, with its corrected orbitals if it has an estimate.
    """
    job = run.hamiltonian.job
    sharp = session.comm.decide(lambda: is_sharp(job.method))
    path: list[tuple[Basis, Estimate]] = []
    iterations = []
    before: Estimate | None = None
    while _deserves_estimate(run):
        basis = run.hamiltonian.space.basis
        energy = run.solution.energy
        refinements = run.solution.refinements
        narrow, correct = estimate_error(run)
        raw = wide_estimate(run, narrow) if sharp else narrow
        estimate = calibrated(before, raw, refinements[-1].energy - energy) if before else raw
        before = raw
        path.append((basis, estimate))
        iterations.append(run.solution.iterations)
        error = error_bar(job.method, estimate, is_wide=sharp)
        session.note(f"Estimated distance from the basis-set limit: {error:.1e} hartree")
        run = run.amended(error_estimate=error, refinements=(*refinements, Refinement(basis, energy, error)))
        is_last = job.basis.fixed or not run.solution.converged
        if is_last or (is_accurate(job, estimate) and error <= job.accuracy):
            run = finished(run, session) if sharp and len(path) > 1 and not is_last else run
            return _diagnosed(_settling_noted(run)), correct().scaled(error / narrow.total)
        larger = _next_basis(job, path, session.comm)
        if sharp and isinstance(larger, Basis) and is_too_dear(job, path, iterations, larger):
            larger = "This functional gives the orbitals sharp features, and the energy converges too slowly."
        if isinstance(larger, str):
            note = f"The accuracy of {job.accuracy:g} hartree was not reached. {larger} {_cure(job, estimate, error)}."
            return run.noted(note).amended(converged=False), correct().scaled(error / narrow.total)
        del correct
        run = energy_only(run, larger, session) if sharp else rerun(job, larger, session, run.solution)
    return _diagnosed(_settling_noted(run)), None
