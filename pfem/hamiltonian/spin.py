"""The total spin of a determinant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.algebra import dots
from pfem.data.wavefunction import OrbitalSet
from pfem.parallel.deal import Deal, Rows


def paired_overlap(sets: Sequence[OrbitalSet], deal: Deal, sc_knl: Rows) -> float:
    """This rank's part of sum f_i f_j |<alpha_i | beta_j>|^2 over unrestricted orbitals, from S c of its own."""
    beta = {(s.m, s.parity): s for s in sets if s.spin == "beta"}
    total = 0.0
    for index, own_knl in sc_knl.items():
        s = sets[index]
        if s.spin == "alpha" and (partner := beta.get((s.m, s.parity))):
            weight_kk = s.filling_gsk[:, 0, deal.rows[index]].T @ partner.filling_gsk[:, 1]
            total += float((weight_kk * dots(own_knl, partner.c_knl) ** 2).sum())
    return total


def s_squared(sets: Sequence[OrbitalSet], overlap: float) -> float:
    """<S^2> = S_z (S_z + 1) + N_beta - `paired_overlap` - the pairs in restricted orbitals, for whole electrons."""
    alpha_k, beta_k = np.concatenate([s.filling_gsk.swapaxes(0, 1).reshape(2, -1) for s in sets], axis=1)
    s_z = (alpha_k - beta_k).sum() / 2
    return float(s_z * (s_z + 1) + beta_k @ (1 - alpha_k) - overlap)
