"""The lowest state that a job admits.

In a cheap basis, the search climbs down: it converges the occupations that a model puts near the best state so far,
and moves on from any that turns out lower. Unrestricted states are also started with their spins pulled apart. The
best states are then tested for stability, and near ties are settled in the working basis.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import islice
from math import isfinite, sqrt

from pfem.errors import ConvergenceError, InputError
from pfem.job import Basis, Job
from pfem.properties.binding import binding_energy
from pfem.scf.frontier import all_channels, frontier
from pfem.scf.guess import Guess
from pfem.scf.occupations import Shells, admits, aufbau, neighbours, representative, without_parity
from pfem.solution import Candidate, Solution, Wavefunction
from pfem.workflows.scout import FINE, Scout, Task
from pfem.workflows.session import Session

PREFIX = "state "
WINDOW = 0.15  # hartree: occupations that the model puts this near the best state are tried
SPIN_WINDOW = 0.2  # states this near the best are also started with polarised spins
STABILITY_WINDOW = 0.01
TIE = 1e-3  # differences that the cheap basis may get wrong
UNBOUND_HANDICAP = 0.1
SAME = 2e-5  # differences within the noise of a trial run
PER_ROUND, MOST_TRIALS, RUNNERS_UP = 8, 64, 2
UNSTABLE, DOUBTFUL = -1e-4, 0.02  # curvatures relative to the model Hessian


def label(shells: Shells) -> str:
    return " ".join(f"{s.m}{s.parity or ''}:{s.alpha},{s.beta}" for s in shells)


def first_occupations(job: Job, guess: Guess) -> list[Shells]:
    """The occupations that Aufbau in the guess suggests, best first."""
    channels = all_channels(guess.hamiltonian)
    multiplicity = job.multiplicity or 1 + job.electrons % 2
    keys = {(abs(m), parity) for m, parity in channels}
    counts = {
        key: max(
            [
                1,
                *(
                    max(s.alpha, s.beta)
                    for s in job.occupations or ()
                    if abs(s.m) == key[0] and (s.parity or not key[1])
                ),
            ]
        )
        for key in sorted(keys)
    }
    for extra in (0, 2, job.electrons):
        state = aufbau(job, channels, guess({key: n + extra for key, n in counts.items()}), multiplicity)
        found = list(islice(neighbours(job, state), 12))
        if found:
            return list(dict.fromkeys(shells for energy, shells in found if energy < found[0][0] + 0.05))[:3]
    raise InputError(
        f"no state of {job.electrons} electrons with this multiplicity and state is within reach of the basis; "
        "give [occupations], or a basis with more entries in lmax"
    )


def _merit(solution: Solution) -> float:
    """The energy, with a handicap for losing an electron.

    Many Hartree-Fock anions lie above the neutral molecule although their levels are bound. Such a state is what
    the user means, and not the neutral molecule with an electron that only the wall holds.
    """
    return solution.energy + UNBOUND_HANDICAP * (binding_energy(solution) <= 0)


class Search:
    def __init__(self, job: Job, session: Session, basis: Basis) -> None:
        self.job, self.session, self.scout = job, session, Scout(job, basis)
        self.results: dict[str, Solution] = {}
        self.tried: set[Shells] = set()
        self.polarized: set[Shells] = set()
        self.curvatures: dict[Solution, float] = {}

    def run(self, title: str, tasks: Mapping[str, Task]) -> list[Solution]:
        found = self.session.map(None, {f"{PREFIX}{name}": task for name, task in tasks.items()}) if tasks else {}
        self.results |= found
        for solution in found.values():
            self.session.note(
                f"  {title:<12} {solution.term:<11} {solution.energy:16.6f}{'' if solution.converged else '  (not converged)'}"
            )
        return list(found.values())

    def ranking(self, solutions: Iterable[Solution] | None = None, same: float = SAME) -> list[Solution]:
        """The best run of each occupation, lowest first. Of equal runs the earlier counts, which has more symmetry."""
        rest = [s for s in (self.results.values() if solutions is None else solutions) if isfinite(s.energy)]
        if not rest:
            raise ConvergenceError("the energy is not a number in any state that was tried")
        ranked: list[Solution] = []
        while rest:
            lowest = min(map(_merit, rest))
            ranked.append(next(s for s in rest if _merit(s) <= lowest + same))
            shells = ranked[-1].wavefunction.shells
            rest = [s for s in rest if s.wavefunction.shells not in (shells, without_parity(shells))]
        return ranked

    def begin(self, start: Wavefunction | None) -> None:
        tasks = {}
        if start and len(self.scout.basis.lmax) > max(abs(s.m) for s in start.sets):
            shells = start.shells if self.job.has_inversion else without_parity(start.shells)
            keeps_parity = start.has_parity or not (
                self.job.has_inversion and self.job.is_restricted(start.multiplicity)
            )
            if keeps_parity and admits(self.job, shells):
                self.tried.add(representative(self.job, shells))
                tasks["from the start"] = self.scout.trial(shells, start)
        for shells in first_occupations(self.job, self.scout.guess(self.session.comm, self.job.has_inversion)):
            if shells not in self.tried or (start and not start.has_parity and self.job.has_inversion):
                self.tried.add(shells)
                tasks[label(shells)] = self.scout.trial(shells, None)
        self.run("trial", tasks)

    def climb(self) -> None:
        """Try the neighbours of the best state until none is left in the window."""
        centre, nearby = None, []
        while len(self.tried) < MOST_TRIALS:
            best = self.ranking()[0]
            if best is not centre:
                hamiltonian, fock = self.scout.fock(self.session.comm, best.wavefunction.shells, best.wavefunction)
                state = frontier(hamiltonian, fock, self.scout.guess(self.session.comm, best.wavefunction.has_parity))
                centre, nearby = best, self.session.comm.decide(lambda: list(islice(neighbours(self.job, state), 200)))  # noqa: B023
            tasks: dict[str, Task] = {}
            for energy, shells in nearby:
                few = len(self.tried) <= RUNNERS_UP and self.job.occupations is None and not self.session.name
                if len(tasks) < PER_ROUND and shells not in self.tried and (energy < WINDOW or few):
                    if not self._is_known(shells):
                        tasks[label(shells)] = self.scout.trial(
                            shells,
                            best.wavefunction,
                            to_beat=float("inf")
                            if few
                            else best.energy + SPIN_WINDOW * (not best.wavefunction.restricted),
                        )
                    self.tried.add(shells)
            if not tasks:
                return
            self.run("trial", tasks)

    def _is_known(self, shells: Shells) -> bool:
        return any(representative(self.job, s.wavefunction.shells) == shells for s in self.results.values())

    def polarize(self) -> bool:
        """Start the best unrestricted occupations with localised spins. Tells whether there were any left."""
        ranked, tasks = self.ranking(), {}
        for solution in ranked[:3]:
            wavefunction = solution.wavefunction
            shells = representative(self.job, without_parity(wavefunction.shells))
            possible = not wavefunction.restricted and all(self.job.charges) and self.job.electrons > 1
            if possible and shells not in self.polarized and solution.energy < ranked[0].energy + SPIN_WINDOW:
                self.polarized.add(shells)
                for sign in (1,) if self.job.has_inversion else (1, -1):
                    tasks[f"{label(shells)} polarised {sign}"] = self.scout.polarized(shells, sign, ranked[0].energy)
        return bool(self.run("polarised", tasks))

    def stabilize(
        self, scout: Scout, solution: Solution, name: str, threshold: float = FINE, gain: float = 1e-7
    ) -> Solution:
        """Follow instabilities down to a minimum."""
        for depth in range(8):
            mode = scout.mode(self.session, solution)
            self.curvatures[solution] = mode.curvature
            if mode.curvature > UNSTABLE:
                break
            self.session.note(f"{solution.term} at {solution.energy:.6f} is unstable; following the instability")
            tasks = {f"{name} down {depth} {sign}": scout.descent(mode.depart(sign), threshold) for sign in (1, -1)}
            lower = self.ranking(self.run("downhill", tasks), gain)[0]
            if not _merit(lower) < _merit(solution) - gain:
                break
            solution = lower
            self.curvatures[solution] = 0.0
        return solution

    def settle(self) -> bool:
        """Test the best states for stability. Tells whether there were any left to test."""
        ranked = self.ranking()
        names = {solution: name.removeprefix(PREFIX) for name, solution in self.results.items()}
        left = [s for s in ranked[:3] if _merit(s) < _merit(ranked[0]) + STABILITY_WINDOW and s not in self.curvatures]
        tasks = {f"{names[s]} fine": self.scout.trial(s.wavefunction.shells, s.wavefunction, FINE) for s in left}
        for rough, fine in zip(left, self.run("stability", tasks), strict=True):
            del self.results[PREFIX + names[rough]]
            stable = self.stabilize(self.scout, fine, names[rough])
            if stable is not fine:  # it counts as lower, however slightly
                del self.results[f"{PREFIX}{names[rough]} fine"]
        return bool(left)

    def finish(self, working: Callable[[Wavefunction], Basis]) -> Solution:
        """Decide, in the working basis, what the cheap one leaves in doubt."""
        ranked, accuracy = self.ranking(), self.job.accuracy
        close = [s for s in ranked[:3] if _merit(s) < _merit(ranked[0]) + TIE]
        best = close[0]
        doubtful = abs(self.curvatures.get(best, 1.0)) < DOUBTFUL and not best.wavefunction.restricted
        if len(close) == 1 and not doubtful:
            return best
        widest = max((s.wavefunction for s in close), key=lambda w: max(abs(s.m) for s in w.sets))
        scout, threshold = Scout(self.job, working(widest), rough=False), min(FINE, sqrt(accuracy) / 30)
        kept = dict(self.results)
        tasks = {
            f"finalist {i}": scout.trial(s.wavefunction.shells, s.wavefunction, threshold) for i, s in enumerate(close)
        }
        best = self.ranking(self.run("finalist", tasks), accuracy / 10)[0]
        if doubtful:
            best = self.stabilize(scout, best, "finalist", threshold, accuracy / 10)
        self.results = kept
        return best


def find_state(
    job: Job, session: Session, basis: Basis, working: Callable[[Wavefunction], Basis], start: Wavefunction | None
) -> Solution:
    """The best state, with the list of candidates. `working` gives the basis in which a state is to be refined."""
    session.note(f"Searching for the lowest state with {basis.elements} elements and lmax {list(basis.lmax)}")
    search = Search(job, session, basis)
    search.begin(start)
    for _ in range(12):
        search.climb()
        if not job.scf.stability or not (search.polarize() or search.settle()):
            break
    best = search.finish(working)
    candidates = [Candidate(s.term, s.wavefunction.shells, s.energy, s.converged) for s in search.ranking()]
    notes = []
    gap = candidates[0].energy - min(
        s.energy for s in search.results.values() if binding_energy(s) <= 0 or s.energy == candidates[0].energy
    )
    if gap > SAME and binding_energy(best) > 0:
        notes.append(
            f"This is the lowest bound state. Giving up an electron would lower the energy by {gap:.4f} hartree or more."
        )
    if len(search.tried) >= MOST_TRIALS:
        notes.append(f"The state search stopped after {MOST_TRIALS} occupations; a lower state may exist.")
    return replace(best, candidates=tuple(candidates), notes=tuple(notes), history=())
