"""How much the state search does: its budget, and when it has looked for long enough. All of it counts trials."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

from pfem.data.job import EFFORTS
from pfem.states.reduced.excitations import Excitations
from pfem.states.reduced.landscape import Landscape, Minimum

# Each trades time for certainty. They were set at other bonds than the survey's. In Ni2 and Co2, which have dozens of
# low minima, the lowest came after 70 to 270 trials; in O2 and FeO, which have a handful, within 10.
# The first five are multiplied by the factor of the job's effort.
MOST_TRIALS = 2000
MOST_FINALISTS = 40
MOST_FAVOURITES = 16  # minima whose neighbours are tried, which finds more low minima per trial than any random start
PATIENCE = 20  # random trials that the lowest minimum has to survive
PATIENCE_PER_MINIMUM = 12  # more of them, for each other low minimum
EASY_PATIENCE = 5  # in place of PATIENCE, for an easy case

FEWEST_HITS = 2  # for the search to count as settled
WANTED_HITS = 3  # for it to end before its budget does
LOW = 0.025  # hartree above the lowest minimum: as far as the reduced basis may get the order wrong
IMPROVEMENT = 1e-4  # hartree; a smaller one does not start the patience anew
ROUND = 48  # random trials between two looks at the landscape; fewer run less efficiently, and more learn later

# Hartree between the highest occupied and the lowest empty level, without exact exchange and more with all of it.
# Narrower ones would save the stability test on more molecules, at a risk.
WIDE_GAP = 0.05
WIDE_EXCHANGE_GAP = 0.15


def _is_easy(landscape: Landscape) -> bool:
    """Whether the first state needs no test of stability, and few trials.

    That is one electron, whose equation is linear, or a restricted singlet whose empty levels all lie far above its
    occupied ones.
    """
    job = landscape.job
    if job.electrons == 1 and not job.method.components and job.method.exact_exchange == 1:
        return True
    if job.multiplicity != 1 or not job.is_restricted(1):
        return False
    gap = Excitations(landscape.model, landscape.minima[0].state).frontier.gaps().min()
    return bool(gap > WIDE_GAP + WIDE_EXCHANGE_GAP * job.method.exact_exchange)


@dataclass(frozen=True)
class Effort:
    factor: float
    is_easy: bool

    @classmethod
    def of(cls, landscape: Landscape) -> Effort:
        """For a landscape that holds the first state only."""
        return cls(EFFORTS[landscape.job.search.effort], _is_easy(landscape))

    @property
    def most_trials(self) -> int:
        return ceil(self.factor * MOST_TRIALS)

    @property
    def most_finalists(self) -> int:
        return ceil(self.factor * MOST_FINALISTS)

    def favourites(self, landscape: Landscape) -> list[Minimum]:
        """The low minima whose neighbours are still to be tried."""
        return [m for m in landscape.within(LOW)[: ceil(self.factor * MOST_FAVOURITES)] if not m.expanded]

    def missing_trials(self, landscape: Landscape) -> int:
        """factor (PATIENCE + PATIENCE_PER_MINIMUM (low minima - 1)), less the random trials since the last gain."""
        improved = min(m.number for m in landscape.minima if m.energy < landscape.floor + IMPROVEMENT)
        others = max(sum(m.number >= 0 for m in landscape.within(LOW)) - 1, 0)
        patience = (EASY_PATIENCE if self.is_easy else PATIENCE) + PATIENCE_PER_MINIMUM * others
        return max(ceil(self.factor * patience) - landscape.random_trials_since(improved), 0)


def round_size(landscape: Landscape, wanted: int) -> int:
    """Rounds grow with the search, so that a long one keeps many ranks busy."""
    return min(wanted, max(ROUND, landscape.trials // 4))
