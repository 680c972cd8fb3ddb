"""The reduced basis: a frozen core, and orthonormal valence functions, each a finite element orbital."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pfem.basis.algebra import dots, mix
from pfem.basis.block import Block
from pfem.basis.space import Space
from pfem.basis.transfer import Transfer
from pfem.data.wavefunction import Wavefunction
from pfem.parallel.comm import Comm
from pfem.states.reduced.library import Shelf

# The squared norm that a function needs outside the basis so far, to be added. An orbital that lacks that much lies
# about as many hartree too high, and each function costs time in every trial. Round values.
BEST_TOLERANCE = 1e-5  # for the orbitals of the best state
TOLERANCE = 2e-4  # for all others
FULL = 0.8  # the squared norm above which a core orbital is full: one hole in four leaves 0.56
SIGNS = {"g": 1, "u": -1, None: 0}  # a parity, as a number


@dataclass(frozen=True)
class Functions:
    """Those of one |m|. A parity is +1 or -1, or 0 if the molecule has no centre of inversion."""

    core_knl: np.ndarray
    core_parity_k: np.ndarray
    valence_anl: np.ndarray  # eigenfunctions of the guess's operator: first the g ones and then the u ones, rising
    parity_a: np.ndarray
    level_a: np.ndarray

    @property
    def size(self) -> int:
        return len(self.level_a)


ReducedBasis = Sequence[Functions]


def _extended(block: Block, basis_knl: np.ndarray, new_knl: np.ndarray, tolerance: float) -> np.ndarray:
    """An orthonormal basis, with the principal components of what `new_knl` has outside it."""
    s_basis_knl = block.s(basis_knl)
    for _ in range(2):  # once leaves round-off that the small components would magnify
        new_knl = new_knl - mix(dots(new_knl, s_basis_knl), basis_knl)
    norms, vectors = np.linalg.eigh(dots(new_knl, block.s(new_knl)))
    keep = norms > tolerance
    return np.concatenate([basis_knl, mix((vectors[:, keep] / np.sqrt(norms[keep])).T, new_knl)])


def _orbitals(space: Space, states: Sequence[Wavefunction], m: int, closed: bool = False) -> np.ndarray:
    """The states' orbitals of this |m|, on all partial waves. With `closed`, without restricted open shells."""
    block = space.block(m, None)
    stacks = [np.zeros((0, *block.shape))]
    for state in states:
        transfer = Transfer(state, space)
        for s in state.sets:
            if abs(s.m) == m:
                stacks.append(transfer(s, block.l)[: len(s.beta_k) if closed and s.spin == "both" else None])
    return np.concatenate(stacks)


def _projected_core(space: Space, block: Block, core_knl: np.ndarray, best: Wavefunction) -> np.ndarray:
    """sum_k |psi_k> <psi_k|core>: the guess's core on the state's orbitals, averaged over the spins and signs of m."""
    occupied_knl = _orbitals(space, [best], block.m, closed=True)
    spins = 1 if best.restricted else 2
    signs = 2 if block.m and best.is_split else 1
    return mix(dots(block.s(core_knl), occupied_knl), occupied_knl) / (spins * signs)


def _diagonalized(shelf: Shelf, valence_anl: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenfunctions of the guess's operator in this span, and their levels."""
    levels, vectors = np.linalg.eigh(dots(valence_anl, shelf.guess_operator.apply(valence_anl)))
    valence_anl = mix(vectors.T, valence_anl)
    # Any function that is not orthogonal to an eigenfunction fixes its sign, which round-off must not decide.
    radial, waves = valence_anl.shape[1:]
    generic_nl = 1 / np.add.outer(np.arange(1.0, radial + 1), np.arange(waves) ** 2)
    return valence_anl * np.copysign(1.0, dots(valence_anl, generic_nl[None]))[..., None], levels


def _functions(space: Space, shelf: Shelf, states: Sequence[Wavefunction], parity: int) -> Functions:
    """The core, then the rest of the best state, then all else, for one |m| and parity."""
    block = shelf.guess_operator.block
    waves_l = (-1.0) ** block.l * parity >= 0

    def own(c_knl: np.ndarray) -> np.ndarray:
        return c_knl[c_knl[..., waves_l].any(axis=(1, 2))] * waves_l

    guessed_knl = own(shelf.core_knl)
    best_knl = own(_orbitals(space, states[:1], block.m))
    rest_knl = np.concatenate([shelf.valence_knl, shelf.responses_knl, _orbitals(space, states[1:], block.m)])
    basis_knl = _extended(block, guessed_knl[:0], _projected_core(space, block, guessed_knl, states[0]) * waves_l, FULL)
    cores = len(basis_knl)
    basis_knl = _extended(block, basis_knl, best_knl, BEST_TOLERANCE)
    basis_knl = _extended(block, basis_knl, own(rest_knl), TOLERANCE)
    if cores < len(guessed_knl):  # the state has a hole in its core, which trials have to be able to fill
        basis_knl = _extended(block, basis_knl, guessed_knl, TOLERANCE)
    valence_anl, levels = _diagonalized(shelf, basis_knl[cores:])
    return Functions(basis_knl[:cores], np.full(cores, parity), valence_anl, np.full(len(levels), parity), levels)


def reduced_basis(
    space: Space, shelves: Sequence[Shelf], states: Sequence[Wavefunction], inversion: bool, comm: Comm
) -> ReducedBasis:
    """From the library and from states in the finite elements, the best one first."""
    parities = (1, -1) if inversion else (0,)
    parts = comm.spread([partial(_functions, space, shelf, states, parity) for shelf in shelves for parity in parities])
    by_m = [[vars(part).values() for part in parts[n : n + len(parities)]] for n in range(0, len(parts), len(parities))]
    return [Functions(*map(np.concatenate, zip(*arrays, strict=True))) for arrays in by_m]
