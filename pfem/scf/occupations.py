"""Occupations worth trying: by Aufbau, and the neighbours of a converged state ranked by a model of their energy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from pfem.job import Job, Shell
from pfem.scf.frontier import REACH, Channel, Frontier
from pfem.scf.guess import Spectrum
from pfem.solution import sort_shells
from pfem.terms.field import zeeman_level

Shells = tuple[Shell, ...]
RELAXATION = 0.55  # the share of a charge transfer's Coulomb energy that the other orbitals win back
MOVES_PER_SPIN = 300


def multiplicity_of(shells: Sequence[Shell]) -> int:
    return 1 + sum(s.alpha - s.beta for s in shells)


def without_parity(shells: Sequence[Shell]) -> Shells:
    totals = [[s for s in shells if s.m == m] for m in {s.m for s in shells}]
    return sort_shells([Shell(t[0].m, None, sum(s.alpha for s in t), sum(s.beta for s in t)) for t in totals])


def representative(job: Job, shells: Shells) -> Shells:
    """One of the occupations that are the same state but for a reflection, or for swapping the spins of a singlet."""
    if job.occupations is not None:
        return shells
    images = [shells]
    if multiplicity_of(shells) == 1:
        images.append(tuple(replace(s, alpha=s.beta, beta=s.alpha) for s in shells))
    if not job.field.magnetic:
        images += [sort_shells([replace(s, m=-s.m) for s in image]) for image in images]

    def preference(image: Shells) -> tuple[int, list[tuple[int, int, int]]]:
        return sum(s.m * (s.alpha + s.beta) for s in image), [(s.m, s.alpha, s.beta) for s in image]

    return max(images, key=preference)


def _allowed(job: Job, channels: Sequence[Channel], alpha_nb: np.ndarray, beta_nb: np.ndarray) -> np.ndarray:
    """Which of these occupations the job admits."""
    multiplicity = 1 + (alpha_nb - beta_nb).sum(axis=1)
    allowed = (multiplicity >= 1) & ((alpha_nb + beta_nb).sum(axis=1) == job.electrons)
    if job.multiplicity is not None:
        allowed &= multiplicity == job.multiplicity
    restricted = np.where(multiplicity == 1, job.is_restricted(1), job.is_restricted(2))
    allowed &= ~restricted | (alpha_nb >= beta_nb).all(axis=1)
    if job.state is not None:
        allowed &= np.abs((alpha_nb + beta_nb) @ [m for m, _ in channels]) == job.state
    for shell in job.occupations or ():
        # Once inversion is broken, only the sum of a shell's g and u counts has a meaning.
        wanted = shell if channels[0][1] else next(s for s in without_parity(job.occupations or ()) if s.m == shell.m)
        members = [m == wanted.m and wanted.parity in (None, parity) for m, parity in channels]
        allowed &= (alpha_nb[:, members].sum(axis=1) == wanted.alpha) & (beta_nb[:, members].sum(axis=1) == wanted.beta)
    return allowed


def admits(job: Job, shells: Shells) -> bool:
    counts = np.array([[[s.alpha for s in shells]], [[s.beta for s in shells]]])
    return bool(_allowed(job, [(s.m, s.parity) for s in shells], *counts)[0])


def aufbau(job: Job, channels: list[Channel], spectrum: Spectrum, multiplicity: int) -> Frontier:
    """The guess's levels filled from below, within any occupations that the job gives."""
    counts, levels = np.zeros((2, len(channels)), int), np.full((2, len(channels), 2 * REACH), np.nan)
    for spin in (0, 1):
        ladders = [spectrum[abs(m), p][0] + zeeman_level(job.field.magnetic, m, 0.5 - spin) for m, p in channels]
        order = [b for _, b in sorted((level, b) for b, ladder in enumerate(ladders) for level in ladder)]
        groups = [(order, (job.electrons + (1 - 2 * spin) * (multiplicity - 1)) // 2)]
        if job.occupations is not None:
            given = job.occupations if channels[0][1] else without_parity(job.occupations)
            groups = [
                (
                    [b for b in order if channels[b][0] == s.m and s.parity in (None, channels[b][1])],
                    (s.alpha, s.beta)[spin],
                )
                for s in given
            ]
        for members, electrons in groups:
            np.add.at(counts[spin], members[:electrons], 1)
        for b, ladder in enumerate(ladders):
            padded = np.pad(ladder, REACH, constant_values=np.nan)
            levels[spin, b] = padded[counts[spin, b] : counts[spin, b] + 2 * REACH]
    return Frontier(channels, counts, levels)


def _moves(levels_bj: np.ndarray, spin_flips: bool) -> np.ndarray:
    """Every way to take up to REACH electrons of one spin from the top and to add up to REACH, with axes (n, b, j)."""
    size = len(levels_bj)
    sets = [c for count in range(REACH + 1) for c in combinations_with_replacement(range(size), count)]
    counts = np.array([np.bincount(c, minlength=size) if c else np.zeros(size, int) for c in sets])
    available = np.isfinite(levels_bj)
    out = counts[(counts <= available[:, :REACH].sum(axis=1)).all(axis=1)]
    into = counts[(counts <= available[:, REACH:].sum(axis=1)).all(axis=1)]
    possible = (out @ into.T == 0) & (spin_flips | (out.sum(axis=1)[:, None] == into.sum(axis=1)))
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
        dn = _moves(state.levels_sbj[spin], job.multiplicity is None).reshape(-1, size)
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
    keep = _allowed(job, state.channels, counts[0][a], counts[1][b])
    a, b = a[keep], b[keep]
    total = (
        energies[0][a] + energies[1][b] + (np.vecdot(cross[a], moves[1][b]) if closed else (cross @ moves[1].T)[a, b])
    )
    # Among degenerate levels, try equal numbers of +m and -m first, and parallel spins on different m before pairs.
    mirror = [state.channels.index((-m, parity)) for m, parity in state.channels]
    uneven = [np.abs(n - n[:, mirror]).sum(axis=1) for n in counts]
    for n in np.argsort(np.round(total, 7) + 1e-4 * (uneven[0][a] + uneven[1][b]), kind="stable"):
        pairs = zip(state.channels, counts[0][a[n]].tolist(), counts[1][b[n]].tolist(), strict=True)
        yield float(total[n]), representative(job, sort_shells([Shell(*channel, x, y) for channel, x, y in pairs]))
