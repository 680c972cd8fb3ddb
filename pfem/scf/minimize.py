"""Direct minimisation by preconditioned L-BFGS. It never goes uphill, so it takes over where DIIS stalls."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfem.scf.tangent import Tangent
from pfem.terms.fock import Fock
from pfem.terms.hamiltonian import Hamiltonian

DEPTH = 16
LONGEST_STEP = 0.5


def energy_noise(fock: Fock) -> float:
    """The round-off in an energy."""
    return 4e-15 * sum(abs(part) for part in fock.parts.values()) + 1e-13


def minimize(hamiltonian: Hamiltonian, fock: Fock) -> Iterator[Fock]:
    """Ever lower determinants. It ends if no step goes down."""
    decide = hamiltonian.comm.decide
    here = Tangent(hamiltonian, fock)
    memory: list[tuple[np.ndarray, np.ndarray, float]] = []  # step, change of the gradient, their product
    while True:
        gradient, shares = here.gradient, []
        for step, change, product in reversed(memory):
            shares.append(step @ gradient / product)
            gradient = gradient - shares[-1] * change
        direction = here.precondition(here.project(gradient, dual=True))
        for (step, change, product), share in zip(memory, reversed(shares), strict=True):
            direction += (share - change @ direction / product) * step
        direction = -here.project(direction)
        direction *= LONGEST_STEP / max(here.length(direction), LONGEST_STEP)
        found = _line_search(hamiltonian, here, direction)
        if found is None:
            if not memory:
                return
            memory = []
            continue
        there, step = found
        change = there.gradient - here.gradient
        product, slope = decide(lambda: (float(step @ change), float(step @ here.gradient)))  # noqa: B023
        if product > -1e-3 * slope:
            memory = [*memory[1 - DEPTH :], (step, change, product)]
        here = there
        yield here.fock


def _line_search(hamiltonian: Hamiltonian, here: Tangent, step: np.ndarray) -> tuple[Tangent, np.ndarray] | None:
    """Shorten a step until it goes down, or lengthen it while the slope stays steep."""
    decide, energy, best = hamiltonian.comm.decide, here.fock.energy, None
    if decide(lambda: not step @ here.gradient < 0):
        return None
    for _ in range(6):
        there = Tangent(hamiltonian, hamiltonian.evaluate(here.move(step)))
        rise, slope, end_slope = decide(
            lambda: (there.fock.energy - energy, step @ here.gradient, step @ there.gradient)
        )
        if abs(rise) < 10 * energy_noise(here.fock):  # the energies cannot tell, but the slopes still can
            rise = (slope + end_slope) / 2
        if rise < 1e-4 * slope and (best is None or there.fock.energy < best[0].fock.energy):
            best = there, step
            if end_slope > 0.9 * slope or decide(lambda length=here.length(step): length > LONGEST_STEP / 3):  # type: ignore[misc]
                break
            step = 3 * step
        elif best:
            break
        else:
            step = step * (np.clip(-slope / (2 * (rise - slope)), 0.1, 0.5) if np.isfinite(rise) else 0.1)
    return best
