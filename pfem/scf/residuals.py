"""How far a determinant is from a stationary point."""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import mix
from pfem.hamiltonian.fock import Fock, FockSet
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.parallel.deal import Rows


def mean_image(s: FockSet, own: slice, fc_ksnl: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F_k c_k for the orbitals `own`, and <c_j| F_k |c_k> for all k. F_k = sum_s f_sk F_s / f_k."""
    if len(s.rows) == 1:
        return fc_ksnl[:, 0], s.fock_skk[0]
    share_sk = s.occupation_sk / s.occupation_sk.sum(axis=0)
    return np.einsum("sk,ksnl->knl", share_sk[:, own], fc_ksnl), np.einsum("sk,skj->kj", share_sk, s.fock_skk)


class Residuals:
    """r_k = F c_k - sum_j <c_j|F|c_k> S c_j for this rank's orbitals, with the F of `restricted_open_shell.py`.

    j runs over the orbitals that are occupied as k is: rotations among those do not change the energy.
    The error is sqrt(sum_k <r_k| (T + S)^-1 |r_k>).
    """

    def __init__(self, hamiltonian: Hamiltonian, fock: Fock) -> None:
        self.fock = fock
        self.r_knl: Rows = {}
        self.smooth_knl: Rows = {}  # (T + S)^-1 r
        square = np.zeros(1)
        for index, own in fock.deal.rows.items():
            s = fock.sets[index]
            image_knl, inside_kk = mean_image(s, own, fock.fc_ksnl[index])
            if s.is_mixed:
                inside_kk = inside_kk - s.unlike_kk * s.fock_skk[1]
            r_knl = self.r_knl[index] = image_knl - mix(inside_kk[own], fock.sc_knl[index])
            self.smooth_knl[index] = hamiltonian.preconditioner.solve(hamiltonian.space[s.orbitals], r_knl, 1.0)
            square += np.vdot(r_knl, self.smooth_knl[index])
        self.error = float(np.sqrt(abs(hamiltonian.comm.sum(square)[0])))
