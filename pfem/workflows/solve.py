"""One geometry, from a job to its lowest state at the accuracy asked for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import isfinite, nan

from pfem.adapt.cost import fixed_basis, require_room, starting_basis
from pfem.adapt.first_basis import expected_rmax, lets_electrons_out, scout_basis, valence_m_count
from pfem.adapt.real_basis import real_basis
from pfem.adapt.refine import refine
from pfem.basis.transfer import mirrored
from pfem.data.job import Basis, Job
from pfem.data.solution import Solution
from pfem.data.start import Start
from pfem.data.wavefunction import Wavefunction
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.properties.collect import with_properties
from pfem.properties.first_order_errors import first_order_errors
from pfem.scf.guess import Guess
from pfem.scf.run import Run, rerun, run_state
from pfem.scf.start import holds
from pfem.session.session import Session
from pfem.states.aufbau import aufbau_notes, first_occupations, is_suspicious
from pfem.states.ensembles import find_ensemble
from pfem.states.finalists import PREFIX
from pfem.states.frontier import Frontier, frontier
from pfem.states.lowest_state import find_state
from pfem.states.orientation import oriented
from pfem.states.real_starts import LEFT_STATE, axial_notes, is_in_state

# Hartree that a search has to gain to replace given closed shells; less is the same state again. A round value.
LEAST_GAIN = 1e-9


def _problem(job: Job) -> tuple[object, ...]:
    """What decides which state is the lowest."""
    method = (job.method.components, job.method.exact_exchange, job.method.omega)
    restricted = [job.is_restricted(n) for n in ((job.multiplicity,) if job.multiplicity else (1, 2))]
    electrons = (job.charge, job.multiplicity, job.multiplicity_is_default, restricted, job.state, job.occupations)
    model = (job.configuration, job.ensemble, job.orbitals, job.spin == "averaged", job.scf.parity)
    atoms = (job.charges, job.ecps, job.nucleus)
    return atoms, job.bond, method, electrons, model, job.field, job.scf.stability, job.search


def _has_the_state(start: Start, job: Job, is_resumed: bool) -> bool:
    """Whether the start's state is known to be this job's. One found in another fixed basis is not.

    A checkpoint shows one of the runs that prepare the state until `is_resumed`, and that may be of other electrons.
    """
    trusted = start.job.basis == job.basis or not start.job.basis.fixed
    is_found = start.search is not None or (not job.is_plain and (start.converged or is_resumed))
    return is_found and trusted and _problem(start.job) == _problem(job)


def _swapped(start: Start) -> Start:
    """The start after z -> -z, for a job that names the atoms in the other order."""
    job = start.job
    nucleus = replace(job.nucleus, radii=job.nucleus.radii[::-1])
    field = replace(job.field, electric=-job.field.electric)
    job = replace(job, charges=job.charges[::-1], ecps=job.ecps[::-1], nucleus=nucleus, field=field)
    return replace(start, job=job, wavefunction=mirrored(start.wavefunction))


class _Solver:
    """The ways to the right state in a first basis."""

    def __init__(self, job: Job, session: Session) -> None:
        self.job = job
        self.session = session
        self.comm = session.comm
        with self.comm.clock.phase("setup"):
            self.fixed = self.comm.decide(lambda: fixed_basis(job))
            require_room(job, self.comm, self.fixed)

    def basis_for(self, wavefunction: Wavefunction) -> Basis:
        """Optimal occupations may come to fill any |m| of the valence shell."""
        m_count = valence_m_count(self.job) if self.job.ensemble == "optimal" else 0
        basis = self.fixed or starting_basis(self.job, max(m_count, wavefunction.m_count))
        return real_basis(self.job, basis, wavefunction.basis.m_step) if wavefunction.is_real else basis

    def searched(self, start: Wavefunction | None) -> Run:
        """The winner of the state search, converged in the first basis."""
        find = find_state if self.job.is_plain else find_ensemble
        found = find(self.job, self.session, scout_basis(self.job, self.fixed), self.basis_for, start)
        return rerun(self.job, self.basis_for(found.wavefunction), self.session, oriented(found, self.comm))

    def real(self, start: Start | None) -> Run:
        """The lowest real orbitals. The axial state is a run of its own, so no restart takes it for the result."""
        from pfem.states.real_search import find_real_state

        job = self.job
        shells = job.occupations and tuple(replace(shell, is_real=False) for shell in job.occupations)
        task = partial(_axial_state, replace(job, orbitals="complex", occupations=shells), start)
        self.session.note("Searching for the lowest axial state")
        (axial,) = self.session.map(None, {f"{PREFIX}axial": task}).values()
        found = find_real_state(job, self.session, axial, scout_basis(job, self.fixed), self.basis_for)
        return rerun(job, self.basis_for(found.wavefunction), self.session, found)

    def frontier(self, run: Run, guess: Guess | None = None) -> Frontier:
        with self.comm.clock.phase("aufbau", absorb=True):
            return frontier(run.hamiltonian, run.fock, guess or Guess(run.hamiltonian))

    def closed_shells(self, start: Wavefunction | None) -> tuple[Run, Frontier | None]:
        """Given closed shells need no search, unless the true exchange operator casts doubt on the result."""
        job = self.job
        basis = self.fixed or starting_basis(job, valence_m_count(job))
        guess = Guess(Hamiltonian(job, basis, job.has_inversion, self.comm))
        run = run_state(guess, first_occupations(job, guess)[0], start, self.session)
        if not run.solution.converged:
            return run, None
        state = self.frontier(run, guess)
        if self.comm.decide(lambda: is_suspicious(job, state)):
            other = self.searched(run.solution.wavefunction)
            if other.solution.energy < run.solution.energy - LEAST_GAIN:
                return other, None
        return run, state

    def first_run(self, start: Start | None, follow: bool) -> tuple[Run, Frontier | None]:
        """The right state in the first basis, and its frontier if that has been needed."""
        job = self.job
        source = start.wavefunction if start else None
        is_resumed = self.session.resumed is not None and not self.session.begun(PREFIX)
        has_the_state = start is not None and _has_the_state(start, job, is_resumed)
        if start and (follow or has_the_state) and holds(self.basis_for(start.wavefunction), start.wavefunction.shells):
            grown = (start.job.basis, start.job.accuracy) == (job.basis, job.accuracy) and not self.fixed
            basis = start.wavefunction.basis if grown else self.basis_for(start.wavefunction)
            known = Solution(job, start.wavefunction, nan, candidates=start.candidates)
            if start.search and has_the_state:
                known = replace(known, search=start.search, notes=start.search.notes)
            return rerun(job, basis, self.session, known), None
        if job.orbitals == "real":
            return self.real(start), None
        closed = job.is_plain and job.occupations is not None and job.multiplicity == 1 and job.is_restricted(1)
        if closed and not lets_electrons_out(job, expected_rmax(job)):
            return self.closed_shells(source)
        return self.searched(source), None


def _finished(run: Run, session: Session) -> Solution:
    """Refined to the accuracy, with the properties of its orbitals and their first-order errors, and saved."""
    run, correction = refine(run, session)
    if not is_in_state(run.solution.job, run.solution.wavefunction):
        run = run.amended(converged=False).noted(LEFT_STATE)
    with session.comm.clock.phase("properties"):
        solution = with_properties(run.solution, run.hamiltonian, run.fock)
    if correction:
        with session.comm.clock.phase("bounds"):
            solution = replace(solution, errors=first_order_errors(replace(run, solution=solution), correction))
    if isfinite(solution.energy):
        session.save(solution)
    return solution


def _first_run(job: Job, session: Session, start: Start | None, follow: bool) -> Run:
    """The right state in the first basis. Real orbitals are no start for an axial state."""
    start = session.resumed or start
    if start and start.wavefunction.is_real and job.orbitals != "real":
        start = None
    if start and start.job.nuclear_charges != job.nuclear_charges:
        start = _swapped(start)
    solver = _Solver(job, session)
    run, state = solver.first_run(start, follow)
    session.forget(PREFIX)
    is_axial_job = job.is_plain and job.orbitals != "real"
    if is_axial_job and job.occupations is not None and run.solution.converged and not follow:
        run = run.noted(*aufbau_notes(state or solver.frontier(run)))
    return run


def _axial_state(job: Job, start: Start | None, session: Session) -> Solution:
    return _first_run(job, session, start, follow=False).solution


def solve(job: Job, session: Session, start: Start | None = None, follow: bool = False) -> Solution:
    """`start` gives start orbitals. With `follow` its state is kept without a search, as for a small step."""
    run = _first_run(job, session, start, follow)
    return _finished(run.noted(*axial_notes(job, run.solution.wavefunction)), session)


def solved_again(solution: Solution, job: Job, basis: Basis, session: Session) -> Solution:
    """The same state, for a job that asks for more, or after its automatic basis has grown to this one."""
    again = _finished(rerun(job, basis, session, solution), session)
    return replace(again, notes=tuple(dict.fromkeys(again.notes)))
