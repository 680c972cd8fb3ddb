"""Which listed properties miss `property_accuracy`, and what the user is told."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from math import inf, isfinite

from pfem.data.solution import Solution
from pfem.properties.values import listed, relative, values
from pfem.scf.stalls import decade, setting

MOST_NAMES = 4  # in one note; the JSON has all errors
LOOSEST_ADVICE = 0.1  # the most that the input accepts

FIXED = "Use a larger basis, or leave it to pfem."


def excesses(solution: Solution) -> dict[str, float]:
    """For each listed value, its error over what property_accuracy allows. It is infinite without an estimate."""
    errors = {key: solution.errors.get(key, inf) for key in listed(solution)}
    numbers = {key: value if isfinite(value) else 0.0 for key, value in values(solution).items()}
    return {key: error / solution.job.property_target for key, error in relative(errors, numbers).items()}


def _described(solution: Solution, key: str) -> str:
    """Such as "polarizability (error 2.1e-03)" or "r^3_first of alpha 2 sigma (no estimate)"."""
    name = key if key in solution.properties else " of ".join(reversed(key.split(".")[1:])).replace(" both ", " ")
    return f"{name} (error {solution.errors[key]:.1e})" if key in solution.errors else f"{name} (no estimate)"


def missed(solution: Solution, keys: Collection[str], reason: str) -> Solution:
    """The solution with a note, if any of these listed values misses. That fails it if the input has set the key."""
    job = solution.job
    excess = {key: value for key, value in excesses(solution).items() if value > 1 and key in keys}
    if not excess or not job.basis.error_estimate:
        return solution
    worst = sorted(excess, key=lambda key: (key not in solution.properties, -excess[key]))
    names = ", ".join(_described(solution, key) for key in worst[:MOST_NAMES])
    more = f" and {len(worst) - MOST_NAMES} more" if len(worst) > MOST_NAMES else ""
    reached = max(excess.values()) * job.property_target
    if reached < LOOSEST_ADVICE:
        reason += f" This result would meet {setting('property_accuracy', decade(reached))}."
    note = f"property_accuracy = {job.property_target:g} is not met by {names}{more}. {reason}"
    converged = solution.converged and job.property_accuracy is None
    return replace(solution, converged=converged, notes=(*solution.notes, note))
