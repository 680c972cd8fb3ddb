"""The weights of earlier iterations in the next operator: DIIS near convergence, ADIIS far from it."""

from __future__ import annotations

import numpy as np

from pfem.scf.adiis_ediis import adiis_weights

# Iterations kept, at two copies of the orbitals each. The three molecules take 40, 36 and 36 builds with 4, 8 and 12.
# A small gap needs more: LiH with only FT97's correlation takes 40, 34 and 31 with 8, 12 and 16.
DEPTH = 12
ADIIS_DEPTH = 8  # of those, the last that ADIIS mixes. Each doubles the faces that it tries
# An orbital's correction is done when its residual has fallen to this times the error, so cores get little work once
# they have converged. The three molecules take 57 builds with 0.5, 39 with 0.02, and 36 with 0.005 or 0.
FLOOR = 0.005

# The errors between which the weights are blended. ADIIS is safe far from the solution, and DIIS is fast near it.
# Round values: from the core guess, the three molecules take 45 to 50 builds with ADIIS_ABOVE from 0.03 to 3, or with
# DIIS_BELOW from 1e-4 to 0.1.
ADIIS_ABOVE = 0.3
DIIS_BELOW = 0.01
UPHILL = 1e-3  # hartree above the lowest energy that end the blend in favour of ADIIS. A round value, not tuned
DEPENDENT = 1e-12  # smaller singular values are dropped, lest the weights amplify round-off. A round value, not tuned


def bordered(matrix: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """A matrix over the iterations with a new last row and column, and without what is older than DEPTH."""
    larger = np.empty((len(row), len(row)))
    larger[:-1, :-1] = matrix[1 - DEPTH :, 1 - DEPTH :]
    larger[-1] = row
    larger[:, -1] = column
    return larger


def diis_weights(errors: np.ndarray) -> np.ndarray:
    """w = B^-1 1 / (1^T B^-1 1) minimises w^T B w with sum w = 1 (Pulay, Chem. Phys. Lett. 73, 393, 1980).

    B, the products of the errors, is scaled to a unit diagonal for the solve.
    """
    scale = np.maximum(np.diag(errors), 1e-300) ** -0.5
    weights = scale * np.linalg.lstsq(errors * scale * scale[:, None], scale, rcond=DEPENDENT)[0]
    return weights / weights.sum()


def blended_weights(energies: np.ndarray, errors: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, str]:
    """w = (1 - a) w_DIIS + a w_ADIIS, and the name of the method that has the larger weight.

    a = ln(error / DIIS_BELOW) / ln(ADIIS_ABOVE / DIIS_BELOW), clipped to [0, 1]. After a step uphill, any a > 0 is 1.
    """
    error = max(np.sqrt(errors[-1, -1]), 1e-300)
    blend = float(np.clip(np.log(error / DIIS_BELOW) / np.log(ADIIS_ABOVE / DIIS_BELOW), 0, 1))
    if blend and energies[-1] > energies.min() + UPHILL:
        blend = 1.0
    weights = (1 - blend) * diis_weights(errors)
    if blend:
        last = slice(-ADIIS_DEPTH, None)
        weights[last] += blend * adiis_weights(energies[last], traces[last, last])
    return weights, "adiis" if blend > 0.5 else "diis"
