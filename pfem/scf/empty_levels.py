"""The lowest empty orbital of each block, under a Fock operator without exact exchange."""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import dots, lowest_combinations, mix
from pfem.hamiltonian.operator import Operator
from pfem.hamiltonian.preconditioner import Preconditioner
from pfem.scf.eigensolver import corrections

# Round values, not tuned. The error of the level is about what the next sweep would gain.
MOST_SWEEPS = 12
STEPS = 8
REDUCTION = 0.03
SETTLED = 0.02  # share of the level's height above the Fermi level that a sweep may still gain
STILL = 1e-9  # hartree, likewise, for a level at the Fermi level


def lowest_empty(
    operator: Operator, preconditioner: Preconditioner, occupied_knl: np.ndarray, trial_knl: np.ndarray, fermi: float
) -> tuple[float, np.ndarray]:
    """Its level and itself, as a stack of one. The level is NaN if the block has no room."""
    overlap = operator.block.s
    s_occupied_knl = overlap(occupied_knl) if len(occupied_knl) else occupied_knl
    level = np.inf
    for _ in range(MOST_SWEEPS):
        for _ in range(2):  # what is left of a trial may be tiny
            trial_knl = trial_knl - mix(dots(trial_knl, s_occupied_knl), occupied_knl)
        image_knl = operator.apply(trial_knl)
        levels, rows = lowest_combinations(dots(trial_knl, image_knl), dots(trial_knl, overlap(trial_knl)), 1)
        if len(occupied_knl) >= operator.block.functions or not len(levels):
            return np.nan, trial_knl[:0]
        gain, level, c_knl = level - levels[0], float(levels[0]), mix(rows, trial_knl)
        if gain < SETTLED * abs(level - fermi) + STILL:
            break
        span = (np.concatenate([occupied_knl, c_knl]), np.concatenate([s_occupied_knl, overlap(c_knl)]))
        source_knl = level * span[1][-1:] - mix(rows, image_knl)
        x_knl, _ = corrections(operator, preconditioner, span, source_knl, levels, STEPS, REDUCTION)
        trial_knl = np.concatenate([c_knl, x_knl])
    return level, c_knl
