"""The minima of the reduced energy that have been found, and the rounds of trials that look for more."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from pfem.data.job import Job
from pfem.data.shells import Shells, multiplicity_of, total_m
from pfem.parallel.comm import Comm
from pfem.states.neighbour_model import MOST_DOUBT, Neighbour, neighbours
from pfem.states.reduced.determinant import Matrices, ReducedState
from pfem.states.reduced.excitations import Excitations
from pfem.states.reduced.model import Model
from pfem.states.reduced.relax import Relaxed, relax
from pfem.states.reduced.starts import Starts
from pfem.states.reduced.symmetry import family
from pfem.states.reduced.transfer import carried, overlaps

# Hartree within which two minima are one. Trials converge to about a tenth of the first.
DEGENERATE = 2e-7  # whatever their occupations, as when two delta holes are turned against each other
SAME = 2e-6  # with the same occupations, where a flat direction may stop a trial early
MIRROR_DECIMALS = 4  # to which the model energies of mirror images agree, since their parent is no better converged

# Hartree above the lowest minimum. Wider ones cost trials, and narrower ones may miss a state.
WINDOW = 0.06  # a trial is given up; well above what the reduced basis was seen to get wrong (`yardstick.py`)
HOPE = 0.15  # a neighbour is tried; a round value, since the model of `neighbour_model.py` is that crude

# Limits on the work. Round values.
NEIGHBOURS = 16  # tried of each minimum
NEIGHBOURS_SEEN = 320
PARENTS = 30  # the lowest minima, which are changed at random, the lower ones more often
CARRIED = 40  # minima that go on to the next reduced basis

Draw = Callable[[Starts], ReducedState | None]


@dataclass(eq=False)
class Minimum:
    state: ReducedState
    energy: float
    converged: bool  # else its trial was given up, and the energy is an upper bound
    family: Shells
    number: int  # of the trial that found it; negative if it came from the finite elements
    lineage: frozenset[int]  # that number, and those of the minima that it descends from
    routes: set[int] = field(default_factory=set)  # the fresh starts, and the parents not of its line, that led here
    expanded: bool = False  # its neighbours have been tried


class Trial(NamedTuple):
    draw: Draw
    parent: Minimum | None = None
    is_random: bool = True


def preference(shells: Shells) -> tuple[float, float]:
    """Of degenerate states, the one with the least of this is reported: the lowest spin, then the lowest |L_z|."""
    return multiplicity_of(shells), abs(total_m(shells))


def _hopeful(
    job: Job, others: Iterable[Neighbour], wanted: Callable[[Shells], bool], room: float, fewest: int
) -> list[Neighbour]:
    """The first NEIGHBOURS with a hope below `room`, without the mirror images that a symmetric parent has of each."""
    chosen: dict[tuple[Shells, float], Neighbour] = {}
    for other in others:
        has_enough = len(chosen) >= fewest
        # Neighbours come in the order of hope + doubt / 2, so none after this one could qualify.
        if len(chosen) == NEIGHBOURS or (has_enough and other.hope > room + MOST_DOUBT / 2):
            break
        if (other.hope < room or not has_enough) and wanted(other.shells):
            chosen.setdefault((family(job, other.shells), round(other.energy, MIRROR_DECIMALS)), other)
    return list(chosen.values())


class Landscape:
    """All ranks hold the same one. Each relaxes its share of the trials, and all choose from the gathered energies."""

    def __init__(self, job: Job, model: Model, comm: Comm, ceiling: float = inf) -> None:
        self.job = job
        self.model = model
        self.comm = comm
        self.ceiling = ceiling  # a state is of no interest far above it, nor far above the lowest minimum
        self.window = WINDOW * model.scale
        self.minima: list[Minimum] = []  # lowest first
        self.trials = 0
        self._random_numbers: list[int] = []  # of the trials that were drawn at random

    @property
    def floor(self) -> float:
        """The energy that windows are counted from."""
        return min(self.minima[0].energy if self.minima else inf, self.ceiling)

    def within(self, width: float) -> list[Minimum]:
        """The converged minima that lie no more than this above the floor."""
        return [m for m in self.minima if m.converged and m.energy < self.floor + width]

    def random_trials_since(self, number: int) -> int:
        return sum(each > number for each in self._random_numbers)

    def _minimum(self, found: Relaxed, number: int, lineage: frozenset[int] = frozenset()) -> Minimum:
        """The known minimum that a trial has ended in, or a new one."""
        kin = family(self.job, found.state.shells)
        for minimum in self.minima:
            if abs(minimum.energy - found.energy) < (SAME if minimum.family == kin else DEGENERATE):
                if preference(kin) < preference(minimum.family):
                    minimum.state = found.state
                    minimum.family = kin
                return minimum
        minimum = Minimum(found.state, found.energy, found.converged, kin, number, lineage | {number})
        self.minima.append(minimum)
        self.minima.sort(key=lambda each: each.energy)
        return minimum

    def _relaxed(self, count: int, start: Callable[[int], ReducedState | None], bar: float) -> list[Relaxed | None]:
        """Each rank makes and relaxes its share of `count` starts. None stands for one that came to nothing."""
        turns = self.comm.turns(count)
        starts = [start(n) for n in turns]
        found = iter(relax(self.model, [state for state in starts if state], bar))
        ordered = self.comm.gather_turns([next(found) if state else None for state in starts])
        return [each if each and isfinite(each.energy) else None for each in ordered]

    def add(self, state: ReducedState, energy: float) -> Minimum:
        """A state from the finite elements, as it is."""
        number = min((min(m.lineage) for m in self.minima), default=0)
        return self._minimum(Relaxed(state, energy, True), min(number, 0) - 1)

    def run(self, trials: Sequence[Trial]) -> None:
        """One round. A trial is a hit on its minimum unless its parent is that minimum, or descends from it."""
        first = self.trials

        def start(n: int) -> ReducedState | None:
            random = np.random.default_rng([self.job.search.seed, first + n])
            return trials[n].draw(Starts(self.job, self.model, random))

        outcomes = self._relaxed(len(trials), start, self.floor + self.window)
        for number, (trial, found) in enumerate(zip(trials, outcomes, strict=True), start=first):
            if trial.is_random:
                self._random_numbers.append(number)
            if found:
                lineage = trial.parent.lineage if trial.parent else frozenset()
                minimum = self._minimum(found, number, lineage)
                if minimum.number not in lineage:
                    minimum.routes.add(trial.parent.number if trial.parent else number)
        self.trials += len(trials)

    def neighbour_trials(
        self, parent: Minimum, wanted: Callable[[Shells], bool] = bool, fewest: int = 0
    ) -> list[Trial]:
        """The most promising of the `wanted` occupations near a minimum, with its orbitals; `fewest` in any case."""
        parent.expanded = True
        room = HOPE * self.model.scale - max(parent.energy - self.floor, 0)

        def choose() -> list[tuple[Shells, Matrices]]:
            moves = Excitations(self.model, parent.state)
            others = (n for n in neighbours(self.job, moves.frontier) if n.change_sbj.any())
            chosen = _hopeful(self.job, islice(others, NEIGHBOURS_SEEN), wanted, room, fewest)
            return [(n.shells, moves.densities(n.change_sbj)) for n in chosen]

        return [
            Trial(partial(Starts.near, shells=shells, densities=densities), parent, is_random=False)
            for shells, densities in self.comm.decide(choose)
        ]

    def random_trials(self, count: int, likely: Sequence[Shells]) -> list[Trial]:
        """Two fresh starts to each three changes of a low minimum. `likely` are occupations for the fresh ones."""
        low = [m for m in self.minima[:PARENTS] if m.energy < self.floor + self.window]
        good = list(dict.fromkeys([*(m.family for m in low), *likely]))
        fresh = partial(Starts.fresh, good=good)
        changes = (Starts.redrawn, partial(Starts.crossed, others=[m.state for m in low]), Starts.rearranged)
        random = np.random.default_rng([self.job.search.seed, self.trials, 1])
        trials = []
        for n in range(count):
            if n % 5 < 2:
                trials.append(Trial(fresh))
            else:
                parent = low[int(len(low) * random.random() ** 2)]
                trials.append(Trial(partial(changes[n % 5 - 2], parent=parent.state), parent))
        return trials

    def move_to(self, model: Model) -> None:
        """Carry the lowest minima into another reduced basis."""
        between = overlaps(self.model, model)
        minima = self.minima[:CARRIED]
        self.model = model
        self.minima = []
        outcomes = self._relaxed(len(minima), lambda n: carried(model, between, minima[n].state), inf)
        for before, found in zip(minima, outcomes, strict=True):
            if found:
                minimum = self._minimum(found, before.number)
                minimum.lineage |= before.lineage
                minimum.routes |= before.routes
                minimum.expanded |= before.expanded
