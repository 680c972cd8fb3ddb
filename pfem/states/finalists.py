"""The states that the search has converged in the finite elements: their ranking, stability, and the last word."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from math import inf, isfinite, sqrt

from pfem.data.job import Basis, Job
from pfem.data.shells import Shells, is_symmetric, without_parity
from pfem.data.solution import Solution
from pfem.data.wavefunction import Wavefunction
from pfem.errors import ConvergenceError
from pfem.scf.electron_binding import binding_energy
from pfem.session.session import Session
from pfem.states.reduced.landscape import preference
from pfem.states.scout import Scout, Task

PREFIX = "state "  # of the names of the search's runs

# SCF thresholds. The energy's error goes as their square, and each factor of 10 costs about two iterations.
ROUGH = 1e-3  # to rank states
FINE = 2e-5  # to test their stability

TIE = 1e-3  # hartree; differences that the cheap basis may get wrong. A round value.
SAME = 2e-5  # hartree; differences within the noise of a run: twice what its screening may drop
UNBOUND_HANDICAP = 0.1  # hartree; the most by which a bound state may lie above an unbound one and win. A round value.

# Limits on the work. Round values.
MOST_DESCENTS = 8  # from one saddle point to the next
CONTENDERS = 3  # the best states that may be compared in the working basis

# Curvatures relative to the model Hessian, and gains. Round values.
UNSTABLE = -1e-4  # nearer to zero, a flat direction would be followed in vain
DOUBTFUL = 0.02  # below it, the working basis may change the sign, so the test is repeated there
LEAST_GAIN = 1e-7  # hartree; a descent that gains less has come back to where it began

# Contenders have to be told apart well within the accuracy, at the cost of iterations. Round values.
FINAL_THRESHOLD_DIVISOR = 30  # threshold = sqrt(accuracy) / this, as the energy's error goes as its square
FINAL_TIE_DIVISOR = 10  # energies within accuracy / this are equal

Rule = Callable[[Solution], tuple[float, ...]]
IsRepeat = Callable[[Solution, Solution], bool]


def label(shells: Shells) -> str:
    """Such as 0g:3,3 1u:1,1, for the name of a run."""
    return " ".join(f"{s.m}{s.parity or ''}:{s.alpha:g},{s.beta:g}" for s in shells)


def log_runs(session: Session, title: str, solutions: Iterable[Solution]) -> None:
    """A line for each, under `title`."""
    for solution in solutions:
        remark = "" if solution.converged else "  (given up)"
        session.note(f"  {title:<10} {solution.term_symbol:<11} {solution.energy:16.6f}{remark}")


def merit(solution: Solution) -> float:
    """E, plus UNBOUND_HANDICAP if the highest level is not bound.

    Many Hartree-Fock anions lie above the neutral molecule although their levels are bound. Such a state is what
    the user means, and not the neutral molecule with an electron that only the wall holds.
    """
    return solution.energy + (UNBOUND_HANDICAP if binding_energy(solution) <= 0 else 0.0)


def _order_in_a_tie(solution: Solution) -> tuple[float, ...]:
    """The lowest spin and total m, and then the most symmetry."""
    wavefunction = solution.wavefunction
    parted = wavefunction.is_split and is_symmetric(wavefunction.shells)
    return *preference(wavefunction.shells), parted + (not wavefunction.has_parity)


def is_same_state(first: Solution, second: Solution, same: float = SAME) -> bool:
    """Whether two runs have one energy and, but for their parities, the same occupations."""
    shells = {without_parity(solution.wavefunction.shells) for solution in (first, second)}
    return len(shells) == 1 and abs(first.energy - second.energy) <= same


def in_order(
    solutions: Iterable[Solution], same: float, rule: Rule, is_repeat: IsRepeat = operator.is_
) -> list[Solution]:
    """Lowest merit first, without repeats. Within `same`, the `rule` sets the order, and then the earlier counts."""
    rest = {s: merit(s) for s in solutions if isfinite(s.energy)}
    if not rest:
        raise ConvergenceError("the energy is not a number in any state that was tried")
    ranked: list[Solution] = []
    while rest:
        lowest = min(rest.values())
        ranked.append(min((s for s, value in rest.items() if value <= lowest + same), key=rule))
        rest = {s: value for s, value in rest.items() if not is_repeat(s, ranked[-1])}
    return ranked


def ranking(solutions: Iterable[Solution], same: float = SAME) -> list[Solution]:
    """One run of each axial state."""
    return in_order(solutions, same, _order_in_a_tie, partial(is_same_state, same=same))


class Finalists:
    """The runs in the search's cheap basis."""

    def __init__(self, job: Job, session: Session, basis: Basis) -> None:
        self.job = job
        self.session = session
        self.scout = Scout(job, basis)
        self.solutions: list[Solution] = []  # that have not been superseded
        self._names: dict[Solution, str] = {}
        self._curvatures: dict[Solution, float] = {}  # the least |curvature| of each run that has been tested

    @property
    def best(self) -> Solution:
        return ranking(self.solutions)[0]

    def run(self, title: str, tasks: Mapping[str, Task]) -> list[Solution]:
        """Run the tasks side by side, and log each result under `title`."""
        found = list(self.session.map(None, {PREFIX + name: task for name, task in tasks.items()}).values())
        self._names.update(zip(found, tasks, strict=True))
        log_runs(self.session, title, found)
        return found

    def _descend(self, scout: Scout, solution: Solution, split: bool, threshold: float, gain: float) -> Solution:
        """Follow instabilities, both ways, for as long as they lead down."""
        for _ in range(MOST_DESCENTS):
            mode = scout.mode(self.session, solution, split)
            self._curvatures[solution] = abs(mode.curvature)
            if mode.curvature > UNSTABLE:
                break
            self.session.note(f"  {solution.term_symbol} at {solution.energy:.6f} is unstable")
            name = f"{self._names[solution]} {'apart' if split else 'down'}"
            tasks = {f"{name} {sign}": scout.descent(mode.depart(sign), threshold) for sign in (1, -1)}
            lower = ranking(self.run("downhill", tasks), gain)[0]
            if not merit(lower) < merit(solution) - gain:
                break
            solution = lower
        return solution

    def _stable(self, scout: Scout, solution: Solution, threshold: float, gain: float) -> Solution:
        """The minimum below a stationary point. +m and -m part only if that is lower than keeping them together."""
        wavefunction = solution.wavefunction
        may_part = not (wavefunction.restricted or self.job.ties_m) and any(s.paired for s in wavefunction.sets)
        lowest = self._descend(scout, solution, may_part, threshold, gain)
        if lowest is solution or not may_part:
            return lowest
        together = self._descend(scout, solution, False, threshold, gain)
        return lowest if merit(lowest) < merit(together) - gain else together

    def stabilize(self, solution: Solution | None = None) -> Solution | None:
        """Test a state, by default the best, unless it has been. Returns the lower state that this finds, if any."""
        solution = solution or self.best
        if solution in self._curvatures:
            return None
        task = self.scout.run(solution.wavefunction.shells, solution.wavefunction, FINE)
        (fine,) = self.run("stability", {f"{self._names[solution]} fine": task})
        stable = self._stable(self.scout, fine, FINE, LEAST_GAIN) if isfinite(fine.energy) else solution
        self._curvatures.setdefault(stable, 0.0)
        others = [s for s in self.solutions if not is_same_state(s, solution)]
        self.solutions = [stable, *others]
        return None if is_same_state(stable, solution) else stable

    def finish(self, working: Callable[[Wavefunction], Basis]) -> tuple[Solution, Solution]:
        """Decide, in the working basis, what the cheap one leaves in doubt: the winner, and what it came from."""
        ranked = ranking(self.solutions)
        close = [s for s in ranked[:CONTENDERS] if merit(s) < merit(ranked[0]) + TIE]
        doubtful = [self._curvatures.get(s, inf) < DOUBTFUL and not s.wavefunction.restricted for s in close]
        if doubtful == [False]:
            return close[0], close[0]
        widest = max((s.wavefunction for s in close), key=lambda wavefunction: wavefunction.m_count)
        scout = Scout(self.job, working(widest), rough=False)
        threshold = min(FINE, sqrt(self.job.accuracy) / FINAL_THRESHOLD_DIVISOR)
        same = self.job.accuracy / FINAL_TIE_DIVISOR
        tasks = {
            f"contender {self._names[s]}": scout.run(s.wavefunction.shells, s.wavefunction, threshold) for s in close
        }
        contenders = self.run("contender", tasks)
        index = contenders.index(ranking(contenders, same)[0])
        if doubtful[index]:
            return self._stable(scout, contenders[index], threshold, same), close[index]
        return contenders[index], close[index]
