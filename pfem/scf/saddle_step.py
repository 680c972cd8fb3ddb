"""Corrections to orbitals that lie above an empty level, by Lanczos's method.

Conjugate gradients would slide into the empty level. This takes the Newton step, uphill if the curvature is negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfem.basis.algebra import dots, mix, row_dots, whitener
from pfem.basis.block import Block
from pfem.hamiltonian.operator import Operator
from pfem.hamiltonian.preconditioner import Preconditioner
from pfem.scf.eigensolver import Span

MORE_STEPS = 2  # than conjugate gradients take, since the spectrum has two sides
# Curvatures relative to the preconditioner. The model cannot tell the sign of a smaller one than this, and a long step
# along it would lose the state. So it counts as this much, and DIIS finds the truth.
FLATTEST = 0.25
LEAST_GAP = 0.5  # to a known hole, as a share of the occupied orbital's level. A round value
TINY = 1e-150  # in place of a norm of zero


class Holes(NamedTuple):
    """The empty orbitals j of a set that lie below an occupied one, as far as the start knows them."""

    c_jnl: np.ndarray
    gap_kj: np.ndarray  # e_j - e_k


def outside(block: Block, span: Span, c_jnl: np.ndarray) -> Span:
    """These orbitals made orthonormal, and orthogonal to the span; and S times them."""
    c_jnl = c_jnl - mix(dots(c_jnl, span[1]), span[0])
    sc_jnl = block.s(c_jnl)
    white = whitener(dots(c_jnl, sc_jnl))
    return mix(white, c_jnl), mix(white, sc_jnl)


def step_with_holes(
    operator: Operator,
    preconditioner: Preconditioner,
    span: Span,
    source_knl: np.ndarray,
    levels: np.ndarray,
    steps: int,
    holes: Holes,
) -> np.ndarray:
    """`saddle_corrections` outside the holes h, plus sum_j h_j (h_j . source_k) / gap_kj, whose signs are certain."""
    c, sc = span
    h, sh = outside(operator.block, span, holes.c_jnl)
    span = (np.concatenate([c, h]), np.concatenate([sc, sh]))
    gap_kj = np.copysign(np.maximum(np.abs(holes.gap_kj), LEAST_GAP * np.abs(levels[:, None])), holes.gap_kj)
    x_knl = saddle_corrections(operator, preconditioner, span, source_knl, levels, steps)
    return x_knl + mix(dots(source_knl, h) / gap_kj, h)


def saddle_corrections(
    operator: Operator,
    preconditioner: Preconditioner,
    span: Span,
    source_knl: np.ndarray,
    levels: np.ndarray,
    steps: int,
) -> np.ndarray:
    """The x of `eigensolver.corrections`, for an operator A of any sign.

    Lanczos vectors v_i, with z_i = P v_i and v_0 along the source, make T_ij = z_i A z_j tridiagonal.
    Then x = |source| sum_i z_i (T^-1)_i0.
    """
    c, sc = span
    inverse = preconditioner.inverse(operator.block, levels)

    def normalised(r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        r = r - mix(dots(r, c), sc)
        z = inverse(r)
        z -= mix(dots(z, sc), c)
        size_k = np.maximum(np.sqrt(np.abs(row_dots(r, z))), TINY)
        return r / size_k[:, None, None], z / size_k[:, None, None], size_k

    count = steps + MORE_STEPS
    t_kij = np.zeros((len(levels), count + 1, count + 1))
    v, z, source_k = normalised(source_knl)
    v_before = np.zeros(v.shape)
    z_iknl = []
    for i in range(count):
        z_iknl.append(z)
        image = operator.shifted(z, levels)
        t_kij[:, i, i] = row_dots(z, image)
        image -= t_kij[:, i, i, None, None] * v + t_kij[:, i, i - 1, None, None] * v_before
        v_before, (v, z, t_kij[:, i + 1, i]) = v, normalised(image)
    curvature_kj, modes_kij = np.linalg.eigh(t_kij[:, :count, :count])
    curvature_kj = np.where(curvature_kj < -FLATTEST, curvature_kj, np.maximum(curvature_kj, FLATTEST))
    weight_ki = np.einsum("kij,kj->ki", modes_kij, source_k[:, None] * modes_kij[:, 0] / curvature_kj)
    return sum((weight_k[:, None, None] * z for weight_k, z in zip(weight_ki.T, z_iknl, strict=True)), np.zeros(()))
