"""How far a determinant is from a stationary point."""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import mix
from pfem.hamiltonian.fock import Fock, FockSet
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.parallel.deal import Rows


def mean_image(s: FockSet, own: slice, fc_ksnl: np.ndarray) -> np.ndarray:
    """F_k c_k for the orbitals `own`, with F_k = sum_s f_sk F_s / f_k."""
    if len(s.rows) == 1:
        return fc_ksnl[:, 0]
    return np.einsum("sk,ksnl->knl", (s.occupation_sk / s.occupation_sk.sum(axis=0))[:, own], fc_ksnl)


def _turning_gradient(s: FockSet) -> np.ndarray:
    """G_kj = sum_s (f_sk - f_sj) F_skj / copies for k < j, and symmetric: F_beta between closed and open orbitals."""
    k = np.arange(len(s.c_knl))
    return (s.transfer_skk * s.fock_skk).sum(axis=0) * np.sign(k - k[:, None]) / s.orbitals.copies


class Residuals:
    """r_k = F_k c_k - sum_j (<c_j|F_k|c_k> - G_kj) S c_j for this rank's orbitals.

    G vanishes between orbitals that are occupied alike: rotations among those do not change the energy.
    The error is sqrt(sum_k <r_k| (T + S)^-1 |r_k>).
    """

    def __init__(self, hamiltonian: Hamiltonian, fock: Fock) -> None:
        self.fock = fock
        self.r_knl: Rows = {}
        self.smooth_knl: Rows = {}  # (T + S)^-1 r
        square = np.zeros(1)
        for index, own in fock.deal.rows.items():
            s = fock.sets[index]
            image_knl = mean_image(s, own, fock.fc_ksnl[index])
            inside_kk = s.mean_kk - _turning_gradient(s) if s.is_mixed else s.mean_kk
            r_knl = self.r_knl[index] = image_knl - mix(inside_kk[own], fock.sc_knl[index])
            self.smooth_knl[index] = hamiltonian.preconditioner.solve(hamiltonian.space[s.orbitals], r_knl, 1.0)
            square += np.vdot(r_knl, self.smooth_knl[index])
        self.error = float(np.sqrt(abs(hamiltonian.comm.sum(square)[0])))
