"""The highest occupied and lowest empty orbitals of each block, under the true Fock operator.

The SCF applies exchange to occupied orbitals only, so it cannot see an empty one that should be filled. The empty
orbitals here are the guess's, made orthogonal to the occupied ones: they are compact like the orbitals that would
result from filling them, and their levels are upper bounds.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pfem.basis.algebra import dots, row_dots
from pfem.data.wavefunction import OrbitalSet, Spin, is_split, operator_rows
from pfem.hamiltonian.fock import Fock
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.terms.exact_exchange import ExactExchange
from pfem.hamiltonian.terms.hartree import Hartree
from pfem.hamiltonian.terms.zeeman import zeeman_level
from pfem.parallel.deal import Deal
from pfem.scf.guess import Guess
from pfem.scf.start import needed, orthonormal
from pfem.states.species import Species, all_species

# Orbitals of each species on each side of the Fermi level. More reach further states, and cost a Coulomb potential
# each. Moving two electrons needs two; the third lets a move skip an orbital.
REACH = 3
SPIN_NAMES: tuple[Spin, Spin] = ("alpha", "beta")

Orbital = tuple[int, int]  # the index of a set, and k within it


@dataclass(frozen=True)
class Frontier:
    """Axes: s spin, b species, j orbital from REACH below the Fermi level to REACH above. NaN marks a missing one."""

    species: list[Species]
    counts_sb: np.ndarray
    levels_sbj: np.ndarray
    coulomb: np.ndarray | None = None  # J_ij = (ii | jj), with both axes the flattened (s, b, j)

    @property
    def lowest_empty_sb(self) -> np.ndarray:
        """Infinite for a species that has no empty level."""
        return np.nan_to_num(self.levels_sbj[..., REACH:], nan=np.inf).min(axis=2)

    def gaps(self) -> np.ndarray:
        """gap_sab = (lowest empty level of species b) - (highest occupied level of species a), for spin s."""
        filled_sb = np.nan_to_num(self.levels_sbj[..., :REACH], nan=-np.inf).max(axis=2)
        return self.lowest_empty_sb[:, None, :] - filled_sb[:, :, None]


def with_zeeman(levels_k: np.ndarray, magnetic: float, m: int, spin: int) -> np.ndarray:
    """e_k + B (m / 2 - s), with s = +1/2 for spin 0 and -1/2 for spin 1. The Fock operator lacks this constant."""
    return levels_k + zeeman_level(magnetic, m, 0.5 - spin)


def _within_reach(count: int, total: int) -> dict[int, int]:
    """j -> k = count - REACH + j, for the k that exist among `total` orbitals of which `count` are filled."""
    first = count - REACH
    return {k - first: k for k in range(max(first, 0), min(count + REACH, total))}


def frontier_levels(ladders: Mapping[tuple[int, int], np.ndarray], counts_sb: np.ndarray) -> np.ndarray:
    """levels_sbj, from all the levels of each (s, b) and the numbers of them that are filled."""
    levels_sbj = np.full((*counts_sb.shape, 2 * REACH), np.nan)
    for (spin, b), levels_k in ladders.items():
        for j, k in _within_reach(counts_sb[spin, b], len(levels_k)).items():
            levels_sbj[spin, b, j] = levels_k[k]
    return levels_sbj


def _with_empty_orbitals(hamiltonian: Hamiltonian, occupied: list[OrbitalSet], guess: Guess) -> list[OrbitalSet]:
    """The sets with up to REACH more orbitals each, and a set for each species that has no electron."""
    split = is_split(occupied)
    sets = {(s.spin, s.m, s.parity): s for s in occupied}
    spins: tuple[Spin, ...] = ("both",) if occupied[0].spin == "both" else SPIN_NAMES
    for spin in spins:
        for m, parity in all_species(hamiltonian.space):
            if m >= 0 or split:
                nothing = np.zeros((0, *hamiltonian.space.block(m, parity).shape))
                sets.setdefault((spin, m, parity), OrbitalSet(spin, m, parity, m > 0 and not split, (), (), nothing))
    found = list(sets.values())
    # Beyond the atoms' valence shells, only sigma and pi have orbitals low enough to matter.
    wanted = {(m, parity): count + 1 if m < 2 else max(count, 1) for (m, parity), count in needed(found).items()}
    spectrum = guess(wanted)
    stacks = [np.concatenate([s.c_knl, spectrum[abs(s.m), s.parity][1]]) for s in found]
    candidates = [replace(s, c_knl=c) for s, c in zip(found, stacks, strict=True)]
    return orthonormal(hamiltonian, candidates, [len(s.c_knl) + REACH for s in found])


def _empty_levels(hamiltonian: Hamiltonian, fock: Fock, sets: list[OrbitalSet]) -> list[np.ndarray]:
    """e_ks = <psi_k | h + V_s - K_s | psi_k> for the empty orbitals of each set, with exchange not compressed."""
    rows = operator_rows(sets)
    filled = [len(s.places) for s in sets]
    exchange = hamiltonian.term(ExactExchange)
    deal = Deal(hamiltonian.comm, [s.c_knl.shape for s in sets])
    kc_ksnl = exchange.apply(sets, deal, only_virtual=True) if exchange else {}
    found = {}
    for index, own in deal.rows.items():
        s = sets[index]
        empty = slice(max(filled[index] - own.start, 0), None)
        c_knl = s.c_knl[own][empty]
        levels_ks = found[index] = np.zeros((own.stop - own.start, len(rows[index])))
        for spin, (row, _) in enumerate(rows[index]):
            image_knl = hamiltonian.operator(hamiltonian.space[s], fock.potential_csux[:, row]).apply(c_knl)
            if exchange:
                image_knl = image_knl - kc_ksnl[index][empty, spin]
            levels_ks[empty, spin] = row_dots(c_knl, image_knl)
    levels = deal.join(found, [(count, len(rows[0])) for count in deal.counts])
    return [levels_ks[count:] for levels_ks, count in zip(levels, filled, strict=True)]


def _sets_and_levels(hamiltonian: Hamiltonian, fock: Fock, guess: Guess) -> tuple[list[OrbitalSet], list[np.ndarray]]:
    """The canonical orbitals, followed by empty ones, and their levels e_ks. Occupied ones have (U F_s U^T)_kk."""
    frames = fock.frames()
    sets = _with_empty_orbitals(hamiltonian, fock.canonical(frames), guess)
    levels = _empty_levels(hamiltonian, fock, sets)
    for index, (_, rotation) in enumerate(frames):
        filled_ks = np.einsum("ka,sab,kb->ks", rotation, fock.sets[index].fock_skk, rotation)
        levels[index] = np.concatenate([filled_ks, levels[index]])
    return sets, levels


def _coulomb_matrix(hamiltonian: Hamiltonian, orbitals: list[tuple[OrbitalSet, int]]) -> np.ndarray:
    """J_ij = int int |psi_i(1)|^2 |psi_j(2)|^2 / r_12, for orbitals given as a set and k."""
    space = hamiltonian.space
    hartree = hamiltonian.term(Hartree)
    assert hartree is not None
    density_kux = np.zeros((len(orbitals), *space.grid.shape))
    for tile in hartree.poisson.tiles:
        span = space.mesh.span(tile.element)
        rows = space.grid.rows(tile.element)
        for density_ux, (s, k) in zip(density_kux, orbitals, strict=True):
            density_ux[rows] = (space.mesh.value_qa @ s.c_knl[k, span] @ space[s].theta_lx) ** 2
    return hamiltonian.comm.sum(dots(density_kux, hartree.poisson.potentials(density_kux)))


def frontier(hamiltonian: Hamiltonian, fock: Fock, guess: Guess) -> Frontier:
    """The frontier of a determinant, with the Coulomb integrals of its orbitals."""
    sets, levels = _sets_and_levels(hamiltonian, fock, guess)
    species = all_species(hamiltonian.space)
    counts_sb = np.zeros((2, len(species)), int)
    ladders: dict[tuple[int, int], np.ndarray] = {}
    # One orbital may serve both spins and both signs of m. Each gets a number, and its integrals are made once.
    numbers: dict[Orbital, int] = {}
    numbers_sbj = np.zeros((*counts_sb.shape, 2 * REACH), int)
    for index, (s, levels_ks) in enumerate(zip(sets, levels, strict=True)):
        for spin in {"both": (0, 1), "alpha": (0,), "beta": (1,)}[s.spin]:
            count = len(s.beta_k if spin else s.alpha_k)
            levels_k = levels_ks[:, -1 if spin else 0]  # only restricted open shells have two columns
            for m in s.signed_m:
                b = species.index((m, s.parity))
                counts_sb[spin, b] = count
                ladders[spin, b] = with_zeeman(levels_k, hamiltonian.job.field.magnetic, m, spin)
                for j, k in _within_reach(count, len(levels_k)).items():
                    numbers_sbj[spin, b, j] = numbers.setdefault((index, k), len(numbers))
    distinct = _coulomb_matrix(hamiltonian, [(sets[index], k) for index, k in numbers])
    coulomb = distinct[np.ix_(numbers_sbj.ravel(), numbers_sbj.ravel())]
    return Frontier(species, counts_sb, frontier_levels(ladders, counts_sb), coulomb)
