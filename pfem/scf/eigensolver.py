"""The lowest orbitals of cheap operators: a correction for each orbital alone, then Rayleigh-Ritz in each block.

Unlike block Davidson, the corrections need no communication, so a sweep costs two large messages on any rank count.
Rank 0 diagonalises each block.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pfem.basis.algebra import dots, lowest_combinations, mix, row_dots
from pfem.hamiltonian.operator import Operator
from pfem.hamiltonian.preconditioner import Preconditioner
from pfem.parallel.deal import Deal, Rows

# In units of the search direction. Flat or negative curvature gets this step, and ends the solve. A longer one trusts
# a nearly singular operator further. A round value, not tuned.
LONGEST_STEP = 50.0
ROUND_OFF = 1e-28  # <x|S|x> of a correction that is only noise: the square of some 50 machine epsilons

Span = tuple[np.ndarray, np.ndarray]  # C and S C, of a whole set
Operators = Mapping[int, Operator]  # of this rank's stacks


def corrections(
    operator: Operator,
    preconditioner: Preconditioner,
    span: Span,
    source_knl: np.ndarray,
    levels: np.ndarray,
    steps: int,
    reduction: float,
    floor: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Solve Q^T (F - level S) Q x = Q^T source by conjugate gradients, with Q = 1 - C (S C)^T.

    An orbital is done when the size of its residual, sqrt(r^T P r) with the preconditioner P, has fallen by `reduction`
    or below `floor`. Returns x and (F - level S) x.
    """
    c, sc = span
    x, ax = np.zeros((2, *source_knl.shape))
    r = source_knl
    active: np.ndarray = np.arange(len(x))
    inverse = preconditioner.inverse(operator.block, levels)
    direction = x
    previous = np.ones(len(x))
    target = np.full(len(x), 1e-60)  # at first, only a residual of zero is done
    for step in range(steps):
        r = r - mix(dots(r, c), sc)
        z = inverse(r)
        size = row_dots(r, z)
        keep = size > target
        if step == 0:
            target = np.maximum(reduction**2 * size, floor**2)
        if not keep.any():
            break
        if not keep.all():
            active, r, z, direction = (a[keep] for a in (active, r, z, direction))
            size, previous, target = (a[keep] for a in (size, previous, target))
            inverse = inverse[keep]
        z -= mix(dots(z, sc), c)
        if step:
            direction *= (size / previous)[:, None, None]
            z += direction
        direction = z
        image = operator.shifted(direction, levels[active])
        curvature = row_dots(direction, image)
        target[curvature < size / LONGEST_STEP] = np.inf
        length = (size / np.maximum(curvature, size / LONGEST_STEP))[:, None, None]
        image *= length
        rows = active if len(active) < len(x) else slice(None)
        x[rows] += length * direction
        ax[rows] += image
        r -= image
        previous = size
    return x, ax


def rayleigh_ritz(deal: Deal, operators: Operators, stacks: Rows) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Solve (C^T F C) y = level (C^T S C) y in each block. Returns all independent levels, and their orbitals C y."""
    rows = {}
    for index, own_knl in deal.own(stacks).items():
        images = (operators[index].apply(own_knl), operators[index].block.s(own_knl))
        rows[index] = np.stack([dots(image, stacks[index]) for image in images], axis=1)
    matrices = deal.join_squares(rows, 2)
    pairs = deal.comm.decide(lambda: [lowest_combinations(m[:, 0], m[:, 1], len(m)) for m in matrices])
    return [levels for levels, _ in pairs], deal.combine([y for _, y in pairs], stacks)


def _lowest_with_corrections(
    cfc: np.ndarray, csc: np.ndarray, cfx: np.ndarray, xfx: np.ndarray, xsx: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lower half of the solutions of [[cfc, cfx], [cfx^T, xfx]] y = level [[csc, 0], [0, xsx]] y."""
    count = len(cfc)
    old, new = slice(0, count), slice(count, None)
    fock, overlap = np.zeros((2, 2 * count, 2 * count))
    fock[old, old] = cfc
    fock[old, new] = cfx
    fock[new, old] = cfx.T
    fock[new, new] = xfx
    useful = np.diag(xsx) > ROUND_OFF
    overlap[old, old] = csc
    overlap[new, new] = xsx * np.outer(useful, useful)
    return lowest_combinations(fock, overlap, count)


def sweep(
    deal: Deal,
    preconditioner: Preconditioner,
    operators: Operators,
    spans: Mapping[int, Span],
    steps: int,
    reduction: float,
    floor: float = 0.0,
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Better levels and orbitals for each block, from orthonormal ones.

    They are the lowest in the span of C and the corrections X to the residuals F C - S C (C^T F C).
    """
    own_x, known, images = {}, {}, {}
    for index, own in deal.rows.items():
        operator = operators[index]
        c, sc = spans[index]
        fc = operator.apply(c[own])
        cfc = dots(fc, c)
        levels = np.diagonal(cfc, own.start)
        x, ax = corrections(operator, preconditioner, (c, sc), mix(cfc, sc) - fc, levels, steps, reduction, floor)
        sx = operator.block.s(x)
        own_x[index] = x
        known[index] = [cfc, dots(sc[own], c)]
        images[index] = (fc, ax + levels[:, None, None] * sx, sx)
    all_x = deal.whole(own_x)
    rows = {i: np.stack([*known[i], *(dots(image, x) for image in images[i])], axis=1) for i, x in all_x.items()}
    matrices = deal.join_squares(rows, 5)
    pairs = deal.comm.decide(lambda: [_lowest_with_corrections(*each.swapaxes(0, 1)) for each in matrices])
    better = {}
    for index, y in deal.own([y for _, y in pairs]).items():
        c, _ = spans[index]
        better[index] = mix(y[:, : len(c)], c) + mix(y[:, len(c) :], all_x[index])
    return [levels for levels, _ in pairs], deal.join(better)
