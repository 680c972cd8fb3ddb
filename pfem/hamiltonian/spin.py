"""The total spin of a determinant."""

from __future__ import annotations

from collections.abc import Sequence

from pfem.basis.algebra import dots
from pfem.data.wavefunction import OrbitalSet
from pfem.parallel.deal import Rows


def paired_overlap(sets: Sequence[OrbitalSet], sc_knl: Rows) -> float:
    """This rank's part of sum |<alpha_i | beta_j>|^2 over unrestricted orbitals, from S c of its own."""
    beta = {(s.m, s.parity): s for s in sets if s.spin == "beta"}
    total = 0.0
    for index, own_knl in sc_knl.items():
        s = sets[index]
        if s.spin == "alpha" and (partner := beta.get((s.m, s.parity))):
            total += s.copies * float((dots(own_knl, partner.c_knl) ** 2).sum())
    return total


def s_squared(sets: Sequence[OrbitalSet], overlap: float) -> float:
    """<S^2> = S_z (S_z + 1) + N_beta - `paired_overlap`. The last two cancel if restricted."""
    s_z = sum(s.copies * (s.alpha - s.beta) for s in sets) / 2
    return float(s_z * (s_z + 1) + sum(s.copies * s.beta for s in sets if s.spin == "beta") - overlap)
