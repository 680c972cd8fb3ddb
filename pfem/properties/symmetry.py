"""The term symbol and the total spin of a determinant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pfem.basis.algebra import dots
from pfem.job import SHELL_NAMES, Shell
from pfem.terms.fock import Fock


def term_symbol(shells: Sequence[Shell], reflects: bool = True) -> str:
    """Such as 3Sigma_g-. Sigma has a sign only if each spin fills +m and -m alike, with orbitals that are too."""
    total = abs(sum(s.m * (s.alpha + s.beta) for s in shells))
    name = SHELL_NAMES[total].capitalize() if total < len(SHELL_NAMES) else f"Lambda{total}"
    symbol = f"{1 + sum(s.alpha - s.beta for s in shells)}{name}"
    if all(s.parity for s in shells):
        symbol += "_" + "gu"[sum(s.alpha + s.beta for s in shells if s.parity == "u") % 2]
    if reflects and set(shells) == {replace(s, m=-s.m) for s in shells}:
        symbol += "+-"[sum(s.alpha + s.beta for s in shells if s.m > 0) % 2]  # a reflection swaps each pair
    return symbol


def s_squared(fock: Fock) -> float:
    """<S^2> = S_z (S_z + 1) + N_beta - sum |<alpha_i | beta_j>|^2."""
    s_z = sum(s.orbitals.copies * (s.orbitals.alpha - s.orbitals.beta) for s in fock.sets) / 2
    total = s_z * (s_z + 1)
    alpha = {(s.orbitals.m, s.orbitals.parity): s for s in fock.sets if s.orbitals.spin == "alpha"}
    for s in fock.sets:
        if s.orbitals.spin == "beta":
            partner = alpha.get((s.orbitals.m, s.orbitals.parity))
            overlap = float((dots(s.c_knl, partner.sc_knl) ** 2).sum()) if partner else 0.0
            total += s.orbitals.copies * (s.orbitals.beta - overlap)
    return total
