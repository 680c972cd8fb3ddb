"""Direct minimisation by preconditioned L-BFGS. It never goes uphill, so it takes over where DIIS stalls."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfem.hamiltonian.fock import Fock
from pfem.scf.gradient_and_model_hessian import Tangent

DEPTH = 16  # steps kept, at two copies of the orbitals each. The three molecules take 43 builds with 4, and 40 from 8
# The norm of the largest change of an orbital. Longer steps leave the quadratic region, and shorter ones need more
# builds far from the minimum. A round value: the three molecules take 39 or 40 builds with 0.1, 0.5 and 1.
LONGEST_STEP = 0.5

# The line search trades Fock builds against the gain of a step. Wolfe's two conditions have their customary values.
DECREASE = 1e-4  # the energy has to fall by this share of what the first slope promises
FLATTENED = 0.9  # a step is long enough once the slope is down to this share
# The rest are round values, not tuned.
MOST_TRIES = 6
LENGTHEN = 3  # the factor on a step that is too short
SHORTEN = (0.1, 0.5)  # the range of the factor on a step that is too long
INFORMATIVE = 0.999  # a slope that stays above this share tells too little about the curvature
NOISE_MARGIN = 10  # energies that differ by less than this times their round-off are not compared
# A step that the line search cuts below this share shows that a sharp functional misleads the model Hessian. For Na
# with SCAN, the kinetic energy in its place gains in 6 builds what the model has not in 36. A round value.
MISLED = 0.5

Memory = list[tuple[np.ndarray, np.ndarray, float]]  # step, change of the gradient, their product


def _direction(here: Tangent, memory: Memory, kinetic: bool) -> np.ndarray:
    """-H g, by the two-loop recursion (Nocedal, Math. Comp. 35, 773, 1980).

    H starts as the inverse of the model Hessian, or of the `kinetic` energy. Each step s, with its change y of the
    gradient, updates it: H <- (1 - s y^T / s.y) H (1 - y s^T / s.y) + s s^T / s.y.
    """
    gradient = here.gradient
    shares = []
    for step, change, product in reversed(memory):
        shares.append(here.dot(step, gradient) / product)
        gradient = gradient - shares[-1] * change
    gradient = here.project(gradient, dual=True)
    direction = here.project(here.kinetic_step(gradient)) if kinetic else here.precondition(gradient)
    for (step, change, product), share in zip(memory, reversed(shares), strict=True):
        direction += (share - here.dot(change, direction) / product) * step
    return -here.project(direction)


def _line_search(here: Tangent, step: np.ndarray) -> tuple[Tangent, np.ndarray, float] | None:
    """Find t with E(t) - E(0) < DECREASE t E'(0) along a step, and lengthen it while the slope stays steep.

    A step that fails is cut to the minimum of the parabola, t <- -t^2 E'(0) / (2 [E(t) - E(0) - t E'(0)]).
    Returns where it leads, the step, and s.y = t [E'(t) - E'(0)], or zero if that is too little to learn from.
    """
    hamiltonian = here.hamiltonian
    broadcast = hamiltonian.comm.broadcast
    slope, length, noise = broadcast((here.dot(step, here.gradient), here.length(step), here.fock.noise))
    if not slope < 0:
        return None
    t = LONGEST_STEP / max(length, LONGEST_STEP)
    best = None
    best_rise = 0.0
    for _ in range(MOST_TRIES):
        there = here.at(hamiltonian.evaluate(here.move(t * step)))
        rise, end_slope = broadcast((there.fock.energy - here.fock.energy, here.dot(step, there.gradient)))
        if abs(rise) < NOISE_MARGIN * noise:  # the energies cannot tell, but the slopes still can
            rise = t * (slope + end_slope) / 2
        if rise < min(DECREASE * t * slope, best_rise):
            product = t * (end_slope - slope) if end_slope > INFORMATIVE * slope else 0.0
            best = (there, t * step, product)
            best_rise = rise
            if end_slope > FLATTENED * slope or t * length > LONGEST_STEP / LENGTHEN:
                break
            t *= LENGTHEN
        elif best:
            break
        elif np.isfinite(rise):
            t *= np.clip(-t * slope / (2 * (rise - t * slope)), *SHORTEN)
        else:
            t *= min(SHORTEN)
    return best


def minimize(here: Tangent, sharp_functional: bool = False) -> Iterator[tuple[Fock, bool]]:
    """Ever lower determinants, each with True. If no step goes down, the last comes again with False."""
    memory = Memory()
    kinetic = False
    while True:
        direction = _direction(here, memory, kinetic)
        found = _line_search(here, direction)
        if sharp_functional and not kinetic:
            taken = here.dot(found[1], found[1]) if found else 0.0
            kinetic = here.comm.broadcast(taken < MISLED**2 * here.dot(direction, direction))
            if kinetic and not found:
                continue
        if found:
            there, step, product = found
            if product > 0:
                memory = [*memory[1 - DEPTH :], (step, there.gradient - here.gradient, product)]
            here = there
            yield here.fock, True
        elif memory:
            memory = []
        else:
            yield here.fock, False
            return
