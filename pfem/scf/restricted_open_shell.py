"""The one operator per set whose lowest eigenvectors are its orbitals at convergence, restricted open shells too.

With F_a and F_b for the two spins, and F_c = (F_a + F_b) / 2, it is

               closed        open    empty
    closed     F_c - shift   F_b     F_c
    open       F_b           F_a     F_a
    empty      F_c           F_a     F_a

The blocks off the diagonal are the gradient of the energy, up to factors. Those on it are a free choice: F_a keeps the
open levels of anions bound, and the shift keeps the closed levels below them.
"""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import mix
from pfem.hamiltonian.fock import Fock
from pfem.hamiltonian.operator import LowRank

# Hartree. Too little lets closed and open orbitals swap, and too much damps the rotation between them.
# CN takes 27, 22, 17, 15 and 16 builds with 0, 0.1, 0.3, 1 and 3.
CLOSED_SHIFT = 0.3


def open_shell_corrections(fock: Fock) -> dict[int, LowRank]:
    """The operator above less F_a, for this rank's sets in which they differ: sum_i (|h_i><S c_i| + |S c_i><h_i|).

    h_i = d c_i + sum_o d_io S c_o - 1/2 sum_j (d_ij + shift delta_ij) S c_j, with d = (F_b - F_a) / 2.
    i and j are closed, and o is open. A set without open orbitals has no shift.
    """
    with_beta = [i for i, fc in fock.fc_ksnl.items() if fc.shape[1] == 2 and fock.sets[i].orbitals.beta_k]
    own = {i: (fock.fc_ksnl[i][:, 1] - fock.fc_ksnl[i][:, 0]) / 2 for i in with_beta}
    found = {}
    for index, dc_knl in fock.deal.whole(own).items():
        s = fock.sets[index]
        sc_knl = fock.sc_knl[index]
        closed = len(s.orbitals.beta_k)
        shift = CLOSED_SHIFT if s.is_mixed else 0.0
        inside_kk = (s.fock_skk[1] - s.fock_skk[0])[:closed] / 2
        inside_kk[:, :closed] = -(inside_kk[:, :closed] + shift * np.eye(closed)) / 2
        h_knl = dc_knl[:closed] + mix(inside_kk, sc_knl)
        swap = np.kron([[0.0, 1.0], [1.0, 0.0]], np.eye(closed))
        found[index] = LowRank(np.concatenate([h_knl, sc_knl[:closed]]), swap)
    return found
