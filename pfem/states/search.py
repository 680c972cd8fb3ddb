"""The search for the lowest state that a job admits.

Hundreds of trials in a reduced basis find the minima of the energy. Those that could be the lowest are converged in the
finite elements, and a winner that the reduced basis describes poorly enters a new one. The search goes on until the
winner has been reached by independent routes, and has stood for long enough.
"""

from __future__ import annotations

from math import inf, isfinite

from pfem.data.job import Basis, Job
from pfem.data.shells import Shells, without_parity
from pfem.data.solution import SearchOutcome, Solution
from pfem.data.wavefunction import Wavefunction
from pfem.errors import ConvergenceError
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.scf.electron_binding import binding_energy
from pfem.scf.start import holds
from pfem.session.session import Session
from pfem.states.aufbau import first_occupations
from pfem.states.effort import FEWEST_HITS, WANTED_HITS, Effort, round_size
from pfem.states.finalists import PREFIX, ROUGH, SAME, TIE, UNBOUND_HANDICAP, Finalists, label, merit, ranking
from pfem.states.occupations import admits
from pfem.states.reduced.basis import reduced_basis
from pfem.states.reduced.determinant import required_ties
from pfem.states.reduced.landscape import WINDOW, Landscape, Minimum
from pfem.states.reduced.library import library
from pfem.states.reduced.model import Model, without_functional
from pfem.states.reduced.symmetry import tidied
from pfem.states.reduced.transfer import expanded, projected
from pfem.states.reduced.yardstick import Yardstick
from pfem.states.scout import likely_energy

FROM_START = "from the start"  # the name of its run

# Round values, with no derivation.
FIRST_THRESHOLD = 0.05  # of the first run, which only has to supply a core and the shapes of valence orbitals
LIBRARY_STATES = 3  # whose orbitals enter a reduced basis; each adds a few functions
POOR_FIT = 2e-3  # hartree; a winner that lies this much too high in the reduced basis gets a new one
PER_WAVE = 2  # finalists run side by side; more keep more ranks busy, but cannot learn from each other
FAVOURITES_PER_ROUND = 3  # whose neighbours are tried before the lowest minima are looked at again
LOOKED_AT = 60  # the lowest minima that may become finalists
RUNNERS_UP = 3  # neighbours that are tried even if hopeless, for the user's list of candidates


def _usable(job: Job, basis: Basis, start: Wavefunction) -> Shells | None:
    """The occupations of an earlier state, if this job admits them."""
    shells = start.shells if job.has_inversion else without_parity(start.shells)
    lacks_parity = required_ties(job, shells).parity and not start.has_parity
    is_plain = all(shell.is_plain(start.restricted) for shell in start.shells)
    return shells if is_plain and holds(basis, shells) and not lacks_parity and admits(job, shells) else None


class Search:
    """The state of one search. Whatever rests on round-off is decided by rank 0."""

    def __init__(self, job: Job, session: Session, basis: Basis, start: Wavefunction | None) -> None:
        self.job = job
        self.session = session
        self.comm = session.comm
        self.finalists = Finalists(job, session, basis)
        guess = self.finalists.scout.guess(self.comm, job.has_inversion)
        with self.comm.clock.phase("aufbau"):
            self.likely = first_occupations(job, guess)
        self.start: Wavefunction | None = None  # that the first run came from
        first = self._first_run(start)
        self.first = first
        with self.comm.clock.phase("search", absorb=True):
            self.hamiltonian = Hamiltonian(without_functional(job), basis, False, self.comm)
            self.shelves = library(self.hamiltonian, guess, [first.wavefunction.shells, *self.likely])
            self.landscape = Landscape(job, self._model([first]), self.comm)
            self.yardstick = Yardstick(self.landscape.model)
            self._register(first, is_new=True)
        with self.comm.clock.phase("stability"):  # in an easy case, the levels' gap is the whole test
            self.effort = self.comm.decide(lambda: Effort.of(self.landscape))
        self.runs = 0  # of finalists
        self.runs_left_out = False

    def _first_run(self, start: Wavefunction | None) -> Solution:
        """The start's state, or a few iterations of the occupations of Aufbau. A resumed search keeps to its choice."""
        scout = self.finalists.scout
        if self.session.begun(PREFIX):
            earlier = self.session.journal.runs.get(f"{self.session.name}/{PREFIX}{FROM_START}")
            start = earlier.wavefunction if earlier else None
        if start and (shells := _usable(self.job, scout.basis, start)):
            self.start = start
            self.finalists.solutions += self.finalists.run("start", {FROM_START: scout.run(shells, start, ROUGH)})
            return self.finalists.best
        task = scout.run(self.likely[0], None, FIRST_THRESHOLD)
        return ranking(self.finalists.run("guess", {label(self.likely[0]): task}))[0]

    def _model(self, solutions: list[Solution]) -> Model:
        """In a reduced basis that holds the orbitals of these runs, the best one first."""
        states = [solution.wavefunction for solution in solutions]
        basis = reduced_basis(self.hamiltonian.space, self.shelves, states, self.job.has_inversion, self.comm)
        model = Model(self.job, self.hamiltonian, basis)
        if not isfinite(self.comm.broadcast(model.core_energy)):
            raise ConvergenceError("the energy of the core is not a number")
        return model

    def _register(self, solution: Solution, is_new: bool) -> float:
        """Tell the yardstick of a run, and the landscape too if it `is_new` there. Returns its misfit.

        That is how much more it lies too high in the reduced basis than the state that the basis was made from.
        """
        model = self.landscape.model
        state = self.comm.decide(lambda: projected(model, solution.wavefunction))
        if state is None:
            return inf
        energy = self.comm.broadcast(model.energy(state.densities))
        is_final = solution in self.finalists.solutions
        self.yardstick.add(state, energy - solution.energy, likely_energy(solution) if is_final else None)
        if is_new:
            self.landscape.add(state, energy)
        return energy - solution.energy - self.yardstick.offset

    def _rebuild(self) -> None:
        """A reduced basis in which the best state is exact, but for its core."""
        ranked = ranking(self.finalists.solutions)
        self.landscape.move_to(self._model(ranked[:LIBRARY_STATES]))
        self.yardstick = Yardstick(self.landscape.model)
        for solution in ranked:
            self._register(solution, is_new=not self.landscape.minima)

    def _learn(self, solutions: list[Solution], is_new: bool) -> None:
        """Take in finished runs. An unbound one widens the window, since a bound state far above it would win."""
        with self.comm.clock.phase("search", absorb=True):
            misfits = {s: self._register(s, is_new) for s in solutions if isfinite(s.energy)}
            if any(binding_energy(s) <= 0 for s in misfits):
                self.landscape.window = WINDOW * self.landscape.model.scale + UNBOUND_HANDICAP
            if misfits.get(self.finalists.best, 0.0) > POOR_FIT:
                self._rebuild()

    def _winners(self) -> list[Minimum]:
        """The minima that are the best state, or that led to it."""
        minima = self.landscape.minima[:LOOKED_AT]
        best = likely_energy(self.finalists.best)

        def choose() -> list[int]:
            energies = [self.yardstick.known_energy(m.state) for m in minima]
            return [n for n, energy in enumerate(energies) if energy is not None and abs(energy - best) < 2 * SAME]

        return [minima[n] for n in self.comm.decide(choose)]

    def _round(self, favourites: list[Minimum], size: int) -> None:
        """The neighbours of those `favourites` that have not had theirs, and `size` random trials."""
        landscape = self.landscape
        fewest = RUNNERS_UP if not (landscape.trials or self.session.name) else 0
        with self.comm.clock.phase("search", absorb=True):
            trials = [t for m in favourites if not m.expanded for t in landscape.neighbour_trials(m, fewest=fewest)]
            trials += landscape.random_trials(size, self.likely)
            landscape.run(trials[: self.effort.most_trials - landscape.trials])
        self.session.check_stop()

    def _explore(self) -> bool:
        """Rounds of trials, until the lowest minima have stood for long enough. Tells whether the budget sufficed."""
        landscape = self.landscape
        while True:
            favourites = self.effort.favourites(landscape)
            missing = self.effort.missing_trials(landscape)
            if not favourites and not missing:
                return True
            if landscape.trials >= self.effort.most_trials:
                return False
            self._round(favourites[:FAVOURITES_PER_ROUND], round_size(landscape, missing))

    def promising(self, landscape: Landscape, to_beat: float) -> list[Minimum]:
        """The minima that are not known in the finite elements, and could fall below `to_beat` there."""
        minima = landscape.minima[:LOOKED_AT]
        with self.comm.clock.phase("search", absorb=True):
            return [minima[n] for n in self.comm.decide(lambda: self.yardstick.promising(minima, to_beat))]

    def converge(self, job: Job, minima: list[Minimum], name: str, to_beat: float) -> list[Solution]:
        """These minima in the finite elements, each given up once it cannot get below `to_beat`."""
        model = self.landscape.model
        sources = self.comm.decide(lambda: [expanded(model, tidied(job, model.basis, m.state)) for m in minima])
        scout = self.finalists.scout
        tasks = {
            f"{name} {minimum.number} {label(source.shells)}": scout.run(source.shells, source, ROUGH, to_beat)
            for minimum, source in zip(minima, sources, strict=True)
        }
        solutions = self.finalists.run(name.split()[0], tasks)
        for minimum, solution in zip(minima, solutions, strict=True):
            energy = likely_energy(solution) if isfinite(solution.energy) else minimum.energy - self.yardstick.offset
            self.yardstick.add(minimum.state, minimum.energy - energy, energy)
        return solutions

    def _is_first_state(self, solution: Solution) -> bool:
        return solution.wavefunction.shells == self.first.wavefunction.shells

    def _confirm(self) -> bool:
        """A wave of finalists, or else the winner's test of stability. Tells whether that may have changed anything."""
        finalists = self.finalists
        to_beat = merit(finalists.best) + TIE if finalists.solutions else inf
        minima = self.promising(self.landscape, to_beat)[: PER_WAVE if finalists.solutions else 1]
        self.runs_left_out = bool(minima) and self.runs >= self.effort.most_finalists
        if minima and not self.runs_left_out:
            solutions = self.converge(self.job, minima, f"finalist {self.runs}", to_beat)
            self.runs += len(minima)
            finalists.solutions += solutions
            self._learn(solutions, is_new=False)
            return True
        needs_test = self.job.scf.stability and not (self.effort.is_easy and self._is_first_state(finalists.best))
        if needs_test and (lower := finalists.stabilize()):
            self._learn([lower], is_new=True)
            return True
        return False

    def run(self) -> SearchOutcome:
        """Explore and confirm in turn, until the winner has its hits and its neighbours, or the budget has ended."""
        landscape = self.landscape
        while True:
            explored = self._explore()
            if self._confirm():
                continue
            winners = self._winners()
            hits = len(set().union(*(minimum.routes for minimum in winners)))
            unexpanded = [] if any(m.expanded for m in winners) else winners[:1]
            if (hits >= WANTED_HITS and not unexpanded) or landscape.trials >= self.effort.most_trials:
                settled = hits >= FEWEST_HITS and explored and not self.runs_left_out
                return SearchOutcome(landscape.trials, hits, settled)
            self._round(unexpanded, round_size(landscape, landscape.trials) if hits < WANTED_HITS else 0)
