"""One geometry, from a job to its lowest state at the accuracy asked for."""

from __future__ import annotations

from dataclasses import replace
from math import isfinite, sqrt

import numpy as np

from pfem.basis.transfer import mirrored
from pfem.job import SHELL_NAMES, Basis, Job
from pfem.properties.binding import binding_energy
from pfem.properties.force import force
from pfem.properties.multipoles import multipoles
from pfem.properties.radial_moments import radial_moments
from pfem.properties.symmetry import s_squared
from pfem.scf.frontier import Frontier, frontier
from pfem.scf.guess import Guess
from pfem.scf.loop import iterate
from pfem.scf.occupations import Shells, multiplicity_of, neighbours, without_parity
from pfem.scf.start import layout, start_orbitals
from pfem.solution import Refinement, Solution, Wavefunction
from pfem.terms.hamiltonian import Hamiltonian
from pfem.workflows.estimate import Estimate, estimate_error
from pfem.workflows.plan import fixed_basis, memory_shortage, require_room, starting_basis
from pfem.workflows.refine import calibrated, grow, is_accurate, unbound_note
from pfem.workflows.search import PREFIX, find_state, first_occupations
from pfem.workflows.session import Session
from pfem.workflows.single import Run, converge
from pfem.workflows.sizing import scout_basis, valence_channels

PROPERTY_THRESHOLD = 1e-8  # properties converge as the SCF error, the energy as its square
SUSPICION = 0.03  # hartree; with given occupations, another filling this near calls for the search


def _problem(job: Job) -> tuple[object, ...]:
    """What decides which state is the lowest."""
    method = (job.method.components, job.method.exact_exchange, job.method.omega)
    electrons = (job.charge, job.multiplicity, job.is_restricted(job.multiplicity or 2), job.state, job.occupations)
    return job.charges, job.bond, method, electrons, job.field, job.nucleus, job.scf.stability


def _threshold(job: Job) -> float:
    threshold = min(job.scf.threshold, PROPERTY_THRESHOLD) if job.properties else job.scf.threshold
    return threshold if job.basis.fixed else min(threshold, sqrt(job.accuracy) / 30)


def _run(guess: Guess, shells: Shells, source: Wavefunction | None, session: Session, earlier: Solution | None) -> Run:
    hamiltonian = guess.hamiltonian
    job, basis = hamiltonian.job, hamiltonian.space.basis
    session.note(
        f"Basis: {basis.elements} elements of {basis.nodes} nodes, lmax {list(basis.lmax)}, rmax {basis.rmax:g} bohr"
    )
    sets = layout(shells, job.is_restricted(multiplicity_of(shells)), bool(job.field.magnetic))
    sets = start_orbitals(hamiltonian, sets, source, guess)
    rough = source is None or (source.basis, source.bond) != (basis, job.bond)
    iterations = iterate(hamiltonian, sets, _threshold(job), job.scf.max_iterations, rough_start=rough)
    return converge(hamiltonian, iterations, session, earlier)


def _rerun(job: Job, basis: Basis, session: Session, earlier: Solution) -> Run:
    """The state of `earlier` in another basis, or for another job."""
    source = earlier.wavefunction
    shells = source.shells if job.has_inversion else without_parity(source.shells)
    guess = Guess(Hamiltonian(job, basis, shells[0].parity is not None, session.comm))
    return _run(guess, shells, source, session, earlier)


def _suspicious(job: Job, state: Frontier) -> bool:
    """Whether the given occupations might be filled better: with other orbitals, or with another g/u split."""
    others = (energy for energy, _ in neighbours(job, state) if abs(energy) > 1e-9)
    return bool(np.diagonal(state.gaps(), axis1=1, axis2=2).min() < SUSPICION or next(others, np.inf) < SUSPICION)


def _aufbau_notes(state: Frontier) -> tuple[str, ...]:
    gaps = state.gaps()
    spin, filled, empty = np.unravel_index(np.argmin(gaps), gaps.shape)
    if gaps.min() > -1e-4:
        return ()
    names = [SHELL_NAMES[abs(m)] + (f"_{p}" if p else "") for m, p in (state.channels[filled], state.channels[empty])]
    return (
        f"The given occupations break Aufbau: an empty {('alpha', 'beta')[spin]} {names[1]} level lies "
        f"{-gaps.min():.4f} hartree below an occupied {names[0]} level.",
    )


class _Solver:
    def __init__(self, job: Job, session: Session) -> None:
        self.job, self.session, self.comm = job, session, session.comm
        with self.comm.clock.phase("setup"):
            self.fixed = self.comm.decide(lambda: fixed_basis(job)) if job.basis.proxy else fixed_basis(job)
            require_room(job, self.comm, self.fixed)

    def basis_for(self, wavefunction: Wavefunction) -> Basis:
        return self.fixed or starting_basis(self.job, 1 + max(abs(s.m) for s in wavefunction.sets))

    def searched(self, start: Wavefunction | None) -> Solution:
        found = find_state(self.job, self.session, scout_basis(self.job, self.fixed), self.basis_for, start)
        return replace(found, settled=True)

    def check_aufbau(self, run: Run, guess: Guess | None = None) -> Frontier:
        with self.comm.clock.phase("aufbau", absorb=True):
            return frontier(run.hamiltonian, run.fock, guess or Guess(run.hamiltonian))

    def closed_shells(self, start: Wavefunction | None) -> tuple[Run, Frontier | None]:
        """Given closed shells need no search, unless the true exchange operator casts doubt on the result."""
        job = self.job
        basis = self.fixed or starting_basis(job, valence_channels(job))
        guess = Guess(Hamiltonian(job, basis, job.has_inversion, self.comm))
        shells = first_occupations(job, guess)[0]
        run = _run(guess, shells, start, self.session, None)
        if not run.solution.converged:
            return run, None
        state = self.check_aufbau(run, guess)
        if self.comm.decide(lambda: _suspicious(job, state)):
            other = _rerun(job, basis, self.session, self.searched(run.solution.wavefunction))
            if other.solution.energy < run.solution.energy - 1e-9:
                return other, None
        return replace(run, solution=replace(run.solution, settled=True)), state

    def first_run(self, start: Solution | None, follow: bool) -> tuple[Run, Frontier | None]:
        job = self.job
        source = start.wavefunction if start else None
        if start and source:
            fits = not self.fixed or all(abs(s.m) < len(self.fixed.lmax) for s in source.sets)
            if fits and (follow or (start.settled and _problem(start.job) == _problem(job))):
                same_basis = (start.job.basis, start.job.accuracy) == (job.basis, job.accuracy) and not self.fixed
                known = Solution(job, source, start.energy, settled=True, candidates=start.candidates)
                return _rerun(job, source.basis if same_basis else self.basis_for(source), self.session, known), None
        if job.occupations is not None and job.multiplicity == 1 and job.is_restricted(1):
            return self.closed_shells(source)
        if any(name.startswith(f"{self.session.name}/{PREFIX}") for name in self.session.journal.runs):
            source = None  # the search is resumed from its own runs
        found = self.searched(source)
        return _rerun(job, self.basis_for(found.wavefunction), self.session, found), None

    def refine(self, run: Run) -> Run:
        """Estimate the error, and grow an automatic basis until it is small enough."""
        job = self.job
        path: list[tuple[Basis, Estimate]] = []
        before: Estimate | None = None
        while True:
            basis, solution = run.hamiltonian.space.basis, run.solution
            if not solution.converged or not job.basis.error_estimate:
                binding = binding_energy(solution) if isfinite(solution.energy) else 1.0
                return _noted(run, unbound_note(binding)) if binding <= 0 else run
            raw = estimate = estimate_error(run)
            if before:
                estimate = calibrated(before, raw, solution.refinements[-1].energy - solution.energy)
            before = raw
            path.append((basis, estimate))
            self.session.note(f"Estimated distance from the basis-set limit: {estimate.total:.1e} hartree")
            refinements = (*solution.refinements, Refinement(basis, solution.energy, estimate.total))
            run = replace(run, solution=replace(solution, error_estimate=estimate.total, refinements=refinements))
            if self.fixed:
                return _noted(run, unbound_note(estimate.binding)) if estimate.binding <= 0 else run
            if is_accurate(job, estimate):
                return run
            larger = grow(job, path) if isfinite(estimate.total) else "The error estimate is not a number."
            if isinstance(larger, Basis) and (shortage := memory_shortage(job, larger, self.comm)):
                larger = f"The next basis does not fit in memory: {shortage}."
            if isinstance(larger, str):
                run = _noted(run, f"The accuracy of {job.accuracy:g} hartree was not reached. {larger}")
                return replace(run, solution=replace(run.solution, converged=False))
            earlier = run.solution
            del run, solution
            run = _rerun(job, larger, self.session, earlier)


def _noted(run: Run, *notes: str) -> Run:
    return replace(run, solution=replace(run.solution, notes=(*run.solution.notes, *notes)))


def _with_properties(run: Run) -> Solution:
    job, solution, grid = run.hamiltonian.job, run.solution, run.hamiltonian.space.grid
    density, kinetic = run.fock.density_csux[0].sum(axis=0), solution.parts["kinetic"]
    properties = multipoles(job, grid, density)
    properties |= {"virial_ratio": (kinetic - solution.energy) / kinetic, "s_squared": s_squared(run.fock)}
    if job.method.components:
        properties["electron_count"] = float((density * grid.volume_ux).sum())
    if "force" in job.properties and solution.converged:
        properties["force"] = force(run.hamiltonian, run.fock)
    per_orbital: dict[str, tuple[float, ...]] = {}
    if "moments" in job.properties:
        totals, per_orbital = radial_moments(solution.wavefunction, job.atom)
        properties |= totals
    return replace(solution, properties=properties, orbital_properties=per_orbital)


def solve(job: Job, session: Session, start: Solution | None = None, follow: bool = False) -> Solution:
    """`start` gives start orbitals. With `follow`, its state is kept without a search, as for a small change of field."""
    resumed = session.resumed
    if resumed and (resumed.settled or not follow):
        start = resumed
    if start and start.wavefunction.charges != job.charges:
        swapped = replace(
            start.job,
            charges=job.charges,
            nucleus=replace(start.job.nucleus, radii=start.job.nucleus.radii[::-1]),
            field=replace(start.job.field, electric=-start.job.field.electric),
        )
        start = replace(start, job=swapped, wavefunction=mirrored(start.wavefunction))
    solver = _Solver(job, session)
    run, state = solver.first_run(start, follow)
    session.forget(PREFIX)
    if job.occupations is not None and run.solution.converged and not follow:
        state = state or solver.check_aufbau(run)
        run = _noted(run, *_aufbau_notes(state))
    run = solver.refine(run)
    with session.comm.clock.phase("properties"):
        solution = _with_properties(run)
    if isfinite(solution.energy):
        session.save(solution)
    return solution
