"""Corrections to orbitals that lie above an empty level, by MINRES (Paige and Saunders, SINUM 12, 617, 1975).

Conjugate gradients would slide into the empty level. This takes the Newton step, uphill if the curvature is negative.
"""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import dots, mix, row_dots
from pfem.hamiltonian.operator import Operator
from pfem.hamiltonian.preconditioner import Preconditioner
from pfem.scf.eigensolver import Span

STEPS_FACTOR = 2  # on those of conjugate gradients, since the spectrum has two sides
TINY = 1e-150  # in place of a norm of zero


def indefinite_corrections(
    operator: Operator,
    preconditioner: Preconditioner,
    span: Span,
    source_knl: np.ndarray,
    levels: np.ndarray,
    steps: int,
    reduction: float,
    floor: float,
) -> np.ndarray:
    """The x of `eigensolver.corrections`, for an operator of any sign.

    Lanczos vectors v, with z = P v, make it tridiagonal, with the diagonal delta and the band gamma. Givens rotations
    make that triangular, and `residual` is the size of what is left.
    """
    c, sc = span
    inverse = preconditioner.inverse(operator.block, levels)

    def normalised(r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        r = r - mix(dots(r, c), sc)
        z = inverse(r)
        z -= mix(dots(z, sc), c)
        size = np.maximum(np.sqrt(np.abs(row_dots(r, z))), TINY)[:, None, None]
        return r / size, z / size, size

    v, z, residual = normalised(source_knl)
    target = np.maximum(reduction * residual, max(floor, TINY))
    x, v_before, w, w_before = np.zeros((4, *source_knl.shape))
    gamma = sine = sine_before = np.zeros(residual.shape)
    cosine = cosine_before = np.ones(residual.shape)
    for _ in range(STEPS_FACTOR * steps):
        image = operator.shifted(z, levels)
        delta = row_dots(z, image)[:, None, None]
        v_next, z_next, gamma_next = normalised(image - delta * v - gamma * v_before)
        pivot = cosine * delta - cosine_before * sine * gamma
        diagonal = np.hypot(pivot, gamma_next)
        w_next = (z - (sine * delta + cosine_before * cosine * gamma) * w - sine_before * gamma * w_before) / diagonal
        cosine_before, cosine = cosine, pivot / diagonal
        sine_before, sine = sine, gamma_next / diagonal
        x += cosine * residual * w_next
        residual = np.where(np.abs(sine * residual) > target, -sine * residual, 0.0)
        if not residual.any():
            break
        v_before, v, z, gamma, w_before, w = v, v_next, z_next, gamma_next, w, w_next
    return x
