"""The work of growing the basis for a sharp functional. It is counted and never timed, so all rank counts agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pfem.adapt.cost import starting_basis
from pfem.adapt.duration import iteration_seconds
from pfem.adapt.growth import MARGIN, History
from pfem.data.job import Basis, Job

# Growth may take this many projected seconds, or this many builds in the first basis if that is more. More reaches the
# accuracy in more jobs, and takes longer to give up in the others.
BUDGET_SECONDS = 15.0
BUDGET_BUILDS = 400
ESTIMATE_BUILDS = 4  # what the estimates in a basis typically cost
# The forecast is hopeful, since the error falls ever faster once the basis begins to resolve the features: by 2, 3.5
# and 7 times in the steps of Be with SCAN. Each step is to gain this many times the factor of the one before.
ACCELERATION = 2.0
LEAST_FACTOR = 1.5  # that the last step is taken to have gained
STEP_COST = 2.0  # of a step over the one before: the elements double


def _steps_left(job: Job, path: History) -> int:
    """The least n >= 1 with error / prod_(i = 1..n) (f ACCELERATION^i) <= MARGIN accuracy. The last step gained f."""
    (_, before), (_, now) = path[-2:]
    error = now.removable
    factor = max(before.removable / error, LEAST_FACTOR)
    steps = 0
    while not steps or error > MARGIN * job.accuracy:
        steps += 1
        factor *= ACCELERATION
        error /= factor
    return steps


def is_too_dear(job: Job, path: History, iterations: Sequence[int], larger: Basis) -> bool:
    """Whether the work so far, and that of the steps which are left from `larger` on, exceed the budget.

    `iterations` are those in each basis of `path`. The steps to come are to take as many as the last.
    """
    if len(path) < 2 or path[-1][1].binding <= 0:
        return False
    builds = [count + ESTIMATE_BUILDS for count in iterations]
    spent = sum(count * iteration_seconds(job, basis) for count, (basis, _) in zip(builds, path, strict=True))
    to_come = builds[-1] * iteration_seconds(job, larger) * sum(STEP_COST**i for i in range(_steps_left(job, path)))
    first = replace(starting_basis(job, len(larger.lmax)), m_step=larger.m_step)
    return spent + to_come > max(BUDGET_SECONDS, BUDGET_BUILDS * iteration_seconds(job, first))
