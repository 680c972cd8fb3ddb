"""The frontier of a reduced state, and its density matrices after electrons have moved across it."""

from __future__ import annotations

import numpy as np

from pfem.states.frontier import REACH, Frontier
from pfem.states.reduced.basis import SIGNS
from pfem.states.reduced.determinant import Matrices, ReducedState, eigenvectors_by_class
from pfem.states.reduced.model import Model
from pfem.states.species import all_species


def _orbitals(model: Model, state: ReducedState, m: int, fock_sgab: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orbitals of one |m| from the lowest up, and their parities.

    Occupied ones diagonalise F. Empty ones diagonalise the guess's operator, so that they are compact, like the
    orbitals that would result from filling them.
    """
    u_sgai = state.orbitals[m]
    filled_sgi = state.occupations[m]
    if state.ties.shared:
        filled_sgi = np.broadcast_to(filled_sgi.mean(axis=0), filled_sgi.shape)
        fock_sgab = np.broadcast_to(fock_sgab.mean(axis=0), fock_sgab.shape)
    guess_sgij = u_sgai.mT @ (model.basis[m].level_a[:, None] * u_sgai)
    matrix_sgij = np.where(filled_sgi[..., None] > 0, u_sgai.mT @ fock_sgab @ u_sgai, guess_sgij)
    class_sgi = np.rint(4 * (1 - filled_sgi)).astype(int) + (state.parities[m] < 0)
    parity_sgi = np.take_along_axis(state.parities[m], np.argsort(class_sgi, axis=-1, kind="stable"), axis=-1)
    return u_sgai @ eigenvectors_by_class(matrix_sgij, class_sgi)[1], parity_sgi


class Excitations:
    def __init__(self, model: Model, state: ReducedState) -> None:
        self.state = state
        self.species = all_species(model.space, ("g", "u") if state.ties.parity else (None,))
        focks = [fock[0] for fock in model.evaluate([d[None] for d in state.densities])[1]]
        ladders = [_orbitals(model, state, m, fock) for m, fock in enumerate(focks)]
        counts = {(s.m, s.parity): s.counts for s in state.shells}
        counts_sb = np.array([counts.get(each, (0, 0)) for each in self.species]).T
        levels_sbj = np.full((*counts_sb.shape, 2 * REACH), np.nan)
        density_sbjp = np.zeros((*levels_sbj.shape, model.pairs.count))
        self._vectors: dict[tuple[int, int, int], np.ndarray] = {}
        for spin, b in np.ndindex(counts_sb.shape):
            signed_m, parity = self.species[b]
            m = abs(signed_m)
            where = (spin, int(signed_m < 0))
            own_i = ladders[m][1][where] == SIGNS[parity]
            fermi = int(state.occupations[m][where][state.parities[m][where] == SIGNS[parity]].sum())
            for j, vector_a in enumerate(ladders[m][0][where][:, own_i].T, start=REACH - fermi):
                if 0 <= j < 2 * REACH:
                    self._vectors[spin, b, j] = vector_a
                    levels_sbj[spin, b, j] = vector_a @ focks[m][where] @ vector_a
                    density_sbjp[spin, b, j, model.pairs.spans[m]] = model.pairs.pack(m, np.outer(vector_a, vector_a))
        density_kp = density_sbjp.reshape(-1, model.pairs.count)
        coulomb = density_kp @ model.integrals.coulomb_pp @ density_kp.T
        self.frontier = Frontier(self.species, counts_sb, levels_sbj, coulomb)

    def densities(self, change_sbj: np.ndarray) -> Matrices:
        """D + sum dn |psi><psi|."""
        found = [d_sgab.copy() for d_sgab in self.state.densities]
        for spin, b, j in np.argwhere(change_sbj).tolist():
            m = self.species[b][0]
            vector_a = self._vectors[spin, b, j]
            found[abs(m)][spin, int(m < 0)] += change_sbj[spin, b, j] * np.outer(vector_a, vector_a)
        return found
