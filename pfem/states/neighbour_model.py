"""The occupations near a state, ranked by a model of their energy.

A move changes the occupations of the frontier's orbitals by dn_i = -1, 0 or +1. With levels e_i, Coulomb integrals J_ij
and a share a of exact exchange, the model is

    dE = sum_i dn_i e_i + 1/2 sum_ij dn_i W_ij dn_j,    W_ij = (1 - RELAXATION) J_ij - a J_ii delta_ij

Without RELAXATION, this is Hartree-Fock with frozen orbitals, less the exchange between different moved electrons.
Axes: n move; i and j the flattened (s, b, j) of the frontier, or its (b, j) for one spin.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pfem.data.job import SHELL_NAMES, Job, Shell
from pfem.data.shells import Shells, sort_shells
from pfem.states.frontier import REACH, Frontier
from pfem.states.occupations import allowed
from pfem.states.species import Species, mirror_imbalance, total_m_of_counts

# The model only chooses and orders the trials. Too hopeful, it wastes runs; too gloomy, it misses the lowest state.
# These values are empirical, with no derivation. `python -m validation.states` checks them on d and f shells.
RELAXATION = 0.55  # the share of a charge transfer's Coulomb energy that the other orbitals win back
MOST_DOUBT = 0.15  # hartree by which relaxation may gain more than that
CROWDING = 0.02  # hartree of handicap for each earlier move of the same kind
KIND_WIDTH = 0.1  # hartree; moves are of one kind if their sums of dn_i J_ii round to the same multiple of this

# Limits that trade the reach of the search for the size of its arrays. Round values.
MOST_ORBITALS = 16  # of one spin that may be emptied, and as many filled: 137 choices each
LEAST_INNER_ORBITALS = 4  # that take part besides each species' nearest, even beyond that limit
MOVES_PER_SPIN = 300  # for each change in the number of its electrons
MOST_NEIGHBOURS = 2000

# The order of degenerate moves. Each step only has to be well above the one before, and all far below a real gap.
DEGENERATE_DECIMALS = 7
NEGATIVE_M_HANDICAP = 1e-6
IMBALANCE_HANDICAP = 1e-4


class Neighbour(NamedTuple):
    shells: Shells
    change_sbj: np.ndarray  # in the occupations of the frontier's orbitals
    energy: float  # above the state, in the model
    hope: float  # the same, if the orbitals relax as far as they can, and with a handicap if its kind is crowded


class _Moves(NamedTuple):
    """Move n of one spin empties the orbitals of a row of `emptied_ci`, and fills those of a row of `filled_ci`."""

    emptied_ci: np.ndarray
    filled_ci: np.ndarray
    emptied_n: np.ndarray
    filled_n: np.ndarray
    energy_n: np.ndarray  # dE

    def chosen(self, n: np.ndarray) -> _Moves:
        return _Moves(self.emptied_ci, self.filled_ci, self.emptied_n[n], self.filled_n[n], self.energy_n[n])

    def summed(self, width: int) -> np.ndarray:
        """dn, with each `width` orbitals summed. It is in small integers, since there may be very many moves."""
        emptied, filled = (rows.reshape(len(rows), -1, width).sum(axis=2, dtype=np.int8) for rows in self[:2])
        return filled[self.filled_n] - emptied[self.emptied_n]

    @property
    def change_ni(self) -> np.ndarray:
        return self.summed(1).astype(float)

    @property
    def gain_n(self) -> np.ndarray:
        return self.summed(self.filled_ci.shape[1])[:, 0]


def _up_to_two(cost_i: np.ndarray, members_i: np.ndarray) -> np.ndarray:
    """Rows of 0 and 1 that choose none, one or two of the cheapest members. Each species' nearest always takes part."""
    usable = np.flatnonzero(members_i & np.isfinite(cost_i))
    is_nearest = np.isin(usable % (2 * REACH), (REACH - 1, REACH))
    ordered = usable[np.argsort(np.where(is_nearest, -np.inf, cost_i[usable]), kind="stable")]
    count = max(MOST_ORBITALS, is_nearest.sum() + LEAST_INNER_ORBITALS)
    singles_ni = np.eye(len(cost_i), dtype=np.int8)[ordered[:count]]
    first, second = np.triu_indices(len(singles_ni), 1)
    none_1i = np.zeros((1, len(cost_i)), np.int8)
    return np.concatenate([none_1i, singles_ni, singles_ni[first] + singles_ni[second]])


def _moves_of_one_spin(job: Job, species: list[Species], levels_i: np.ndarray, coupling_ij: np.ndarray) -> _Moves:
    """The ways to empty up to two high orbitals and to fill up to two low ones, with dE = dn . e + dn W dn / 2."""
    is_empty_i = np.arange(len(levels_i)) % (2 * REACH) >= REACH
    emptied_ci = _up_to_two(-levels_i, ~is_empty_i)
    filled_ci = _up_to_two(levels_i, is_empty_i)
    possible_cc = (emptied_ci.sum(axis=1)[:, None] == filled_ci.sum(axis=1)) | (job.multiplicity is None)
    if job.occupations is not None:
        # Electrons have to keep their m. Each m is a digit of a number in base 5, so equal sums mean equal counts.
        digit_b = np.array([m for m, _ in species]) + len(SHELL_NAMES)
        code_i = np.repeat(5**digit_b, 2 * REACH)
        possible_cc &= (emptied_ci @ code_i)[:, None] == filled_ci @ code_i
    emptying_c, filling_c = (
        rows @ np.nan_to_num(levels_i) + np.vecdot(rows @ coupling_ij, rows) / 2 for rows in (-emptied_ci, filled_ci)
    )
    energy_cc = emptying_c[:, None] + filling_c - emptied_ci @ (coupling_ij + coupling_ij.T) @ filled_ci.T / 2
    emptied_n, filled_n = np.nonzero(possible_cc)
    return _Moves(emptied_ci, filled_ci, emptied_n, filled_n, energy_cc[possible_cc])


def _lowest(energy_n: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` lowest, in order. Ties keep theirs."""
    highest = np.partition(energy_n, count)[count] if len(energy_n) > count else np.inf
    low = np.flatnonzero(energy_n <= highest)
    return low[np.argsort(energy_n[low], kind="stable")[:count]]


def _lowest_per_gain(moves: _Moves) -> _Moves:
    """The MOVES_PER_SPIN lowest for each number of electrons that the spin gains."""
    gain_n = moves.gain_n
    alike = [np.flatnonzero(gain_n == gain) for gain in range(gain_n.min(), gain_n.max() + 1)]
    return moves.chosen(np.concatenate([n[_lowest(moves.energy_n[n], MOVES_PER_SPIN)] for n in alike]))


def _joined(alpha: _Moves, beta: _Moves, gain: int, coupling_sisi: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pairs (a, b) in which alpha gains this many electrons and beta loses them, and their dE."""
    a, b = np.flatnonzero(alpha.gain_n == gain), np.flatnonzero(beta.gain_n == -gain)
    cross_ab = alpha.chosen(a).change_ni @ coupling_sisi[0, :, 1] @ beta.chosen(b).change_ni.T
    return np.repeat(a, len(b)), np.tile(b, len(a)), (alpha.energy_n[a, None] + beta.energy_n[b] + cross_ab).ravel()


def _moves(job: Job, state: Frontier, coupling_ij: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """dn_ni and dE_n of the lowest moves of both spins that the job admits.

    dE = dE_alpha + dE_beta + dn_alpha W dn_beta. Move n joins move a[n] of alpha and move b[n] of beta.
    """
    levels_si = state.levels_sbj.reshape(2, -1)
    coupling_sisi = coupling_ij.reshape(2 * levels_si.shape)
    if job.multiplicity == 1 and job.is_restricted(1):  # both spins move alike
        alpha = beta = _moves_of_one_spin(job, state.species, levels_si.sum(axis=0), coupling_sisi.sum(axis=(0, 2)))
        a = b = np.arange(len(alpha.energy_n))
        energy_n = alpha.energy_n
    else:
        alpha, beta = (
            _lowest_per_gain(_moves_of_one_spin(job, state.species, levels_si[s], coupling_sisi[s, :, s]))
            for s in (0, 1)
        )
        excess = state.counts_sb[0].sum() - state.counts_sb[1].sum()
        gains = [gain for gain in range(-2, 3) if excess + 2 * gain >= 0]  # beta never has more
        a, b, energy_n = map(np.concatenate, zip(*(_joined(alpha, beta, g, coupling_sisi) for g in gains), strict=True))
    alpha_nb, beta_nb = (state.counts_sb[s] + moves.summed(2 * REACH) for s, moves in enumerate((alpha, beta)))
    for count in (2 * MOST_NEIGHBOURS, 8 * MOST_NEIGHBOURS, len(energy_n)):  # mostly, the first few have enough
        best = _lowest(energy_n, count)
        best = best[allowed(job, state.species, alpha_nb[a[best]], beta_nb[b[best]])][:MOST_NEIGHBOURS]
        if len(best) == MOST_NEIGHBOURS or count >= len(energy_n):
            break
    return np.hstack([alpha.chosen(a[best]).change_ni, beta.chosen(b[best]).change_ni]), energy_n[best]


def _priorities(species: list[Species], counts_nsb: np.ndarray, energy_n: np.ndarray) -> np.ndarray:
    """dE, with ties broken: equal numbers of +m and -m come first, and then a positive total m."""
    imbalance_n = mirror_imbalance(species, counts_nsb)
    is_negative_n = total_m_of_counts(species, counts_nsb.sum(axis=1)) < 0
    rounded_n = np.round(energy_n, DEGENERATE_DECIMALS)
    return rounded_n + IMBALANCE_HANDICAP * imbalance_n + NEGATIVE_M_HANDICAP * is_negative_n


def _crowding(change_ni: np.ndarray, coulomb_ij: np.ndarray, priority_n: np.ndarray) -> np.ndarray:
    """CROWDING times the number of moves of the same kind that come before each move.

    An open d or f subshell has very many arrangements, which would crowd out the moves to other subshells. J_ii tells
    an orbital's subshell, so the kind of a move is sum_i dn_i J_ii of each spin, rounded.
    """
    moves, orbitals = change_ni.shape
    sum_ns = (change_ni * np.diag(coulomb_ij)).reshape(moves, 2, orbitals // 2).sum(axis=2)
    kind_ns = np.round(sum_ns / KIND_WIDTH)
    order = np.lexsort((priority_n, *kind_ns.T))
    is_first = np.append(True, np.diff(kind_ns[order], axis=0).any(axis=1))[:moves]
    position = np.arange(moves)
    handicap_n = np.zeros(moves)
    handicap_n[order] = CROWDING * (position - np.maximum.accumulate(position * is_first))
    return handicap_n


def neighbours(job: Job, state: Frontier) -> Iterator[Neighbour]:
    """The occupations within reach that the job admits, in the order of dE - doubt / 2 + crowding.

    doubt = a min((1 - RELAXATION) dn J dn / 2, MOST_DOUBT), and hope = dE - doubt + crowding.
    The guess's frontier has no J, and so neither doubt nor crowding.
    """
    coulomb_ij = np.zeros((state.levels_sbj.size,) * 2) if state.coulomb is None else state.coulomb
    exact = job.method.valence_exchange
    coupling_ij = (1 - RELAXATION) * coulomb_ij - exact * np.diag(np.diag(coulomb_ij))
    change_ni, energy_n = _moves(job, state, coupling_ij)
    unrelaxed_n = (1 - RELAXATION) * np.vecdot(change_ni @ coulomb_ij, change_ni) / 2
    hope_n = energy_n - np.minimum(unrelaxed_n, MOST_DOUBT) * exact
    change_nsbj = change_ni.reshape(len(change_ni), *state.levels_sbj.shape).astype(np.int8)
    counts_nsb = state.counts_sb + change_nsbj.sum(axis=3)
    priority_n = _priorities(state.species, counts_nsb, energy_n)
    if state.coulomb is not None:
        crowding_n = _crowding(change_ni, coulomb_ij, priority_n)
        priority_n += (hope_n - energy_n) / 2 + crowding_n
        hope_n += crowding_n
    for n in np.argsort(priority_n, kind="stable"):
        counts = zip(state.species, *counts_nsb[n].tolist(), strict=True)
        shells = sort_shells([Shell.of(m, parity, alpha, beta) for (m, parity), alpha, beta in counts])
        yield Neighbour(shells, change_nsbj[n], float(energy_n[n]), float(hope_n[n]))
