"""The occupations near a state, ranked by a model of their energy."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from pfem.job import SHELL_NAMES, Job, Shell
from pfem.scf.frontier import REACH, Channel, Frontier
from pfem.scf.occupations import Shells, allowed, representative
from pfem.solution import sort_shells

RELAXATION = 0.55  # the share of a charge transfer's Coulomb energy that the other orbitals win back
MOVES_PER_SPIN = 300


def _moves(job: Job, channels: list[Channel], levels_bj: np.ndarray) -> np.ndarray:
    """Every way to take up to REACH electrons of one spin from the top and to add up to REACH, with axes (n, b, j)."""
    size = len(levels_bj)
    sets = [c for count in range(REACH + 1) for c in combinations_with_replacement(range(size), count)]
    counts = np.array([np.bincount(c, minlength=size) if c else np.zeros(size, int) for c in sets])
    available = np.isfinite(levels_bj)
    out = counts[(counts <= available[:, :REACH].sum(axis=1)).all(axis=1)]
    into = counts[(counts <= available[:, REACH:].sum(axis=1)).all(axis=1)]
    possible = (out @ into.T == 0) & ((job.multiplicity is None) | (out.sum(axis=1)[:, None] == into.sum(axis=1)))
    if job.occupations is not None:  # electrons may only change their parity
        codes = (2 * REACH + 1) ** (np.array([m for m, _ in channels]) + len(SHELL_NAMES))
        possible &= (out @ codes)[:, None] == into @ codes
    a, b = np.nonzero(possible)
    net, j = (into[b] - out[a])[..., None], np.arange(-REACH, REACH)
    return ((j >= 0) & (j < net)) * 1.0 - ((net <= j) & (j < 0))


def neighbours(job: Job, state: Frontier) -> Iterator[tuple[float, Shells]]:
    """The occupations within reach that the job admits, with their model energy above this state's, lowest first.

    The model is the energy with frozen orbitals, less the exchange between different moved electrons, less relaxation:
    sum dn level + (1 - RELAXATION) dn J dn / 2 - (exact exchange) sum dn^2 J_ii / 2.
    """
    size = state.levels_sbj[0].size
    coulomb = np.zeros((2 * size, 2 * size)) if state.coulomb is None else state.coulomb
    exact = job.method.exact_exchange + 0.7 * job.method.short_range
    screened = (1 - RELAXATION) * coulomb
    closed = job.multiplicity == 1 and job.is_restricted(1)
    moves, energies = [], []
    for spin, own in enumerate((slice(0, size), slice(size, None))):
        dn = _moves(job, state.channels, state.levels_sbj[spin]).reshape(-1, size)
        energy = dn @ np.nan_to_num(state.levels_sbj[spin].ravel()) + np.vecdot(dn @ screened[own, own], dn) / 2
        energy -= exact * dn**2 @ np.diag(coulomb)[own] / 2
        order, gain = np.argsort(energy, kind="stable"), dn.sum(axis=1)
        best = np.concatenate([order[gain[order] == g][:MOVES_PER_SPIN] for g in np.unique(gain)])
        moves.append(dn if closed else dn[best])
        energies.append(energy if closed else energy[best])
    cross = moves[0] @ screened[:size, size:]
    if closed:
        a = b = np.arange(len(cross))
    else:
        a, b = np.nonzero(moves[0].sum(axis=1)[:, None] == -moves[1].sum(axis=1))
    counts = [
        n + dn.reshape(len(dn), -1, 2 * REACH).sum(axis=2).astype(int)
        for n, dn in zip(state.counts_sb, moves, strict=True)
    ]
    keep = allowed(job, state.channels, counts[0][a], counts[1][b])
    a, b = a[keep], b[keep]
    total = (
        energies[0][a] + energies[1][b] + (np.vecdot(cross[a], moves[1][b]) if closed else (cross @ moves[1].T)[a, b])
    )
    # Among degenerate levels, try equal numbers of +m and -m first, and parallel spins on different m before pairs.
    mirror = [state.channels.index((-m, parity)) for m, parity in state.channels]
    uneven = [np.abs(n - n[:, mirror]).sum(axis=1) for n in counts]
    seen = set()
    for n in np.argsort(np.round(total, 7) + 1e-4 * (uneven[0][a] + uneven[1][b]), kind="stable"):
        pairs = zip(state.channels, counts[0][a[n]].tolist(), counts[1][b[n]].tolist(), strict=True)
        shells = representative(job, sort_shells([Shell(*channel, x, y) for channel, x, y in pairs]))
        if shells not in seen:
            seen.add(shells)
            yield float(total[n]), shells
