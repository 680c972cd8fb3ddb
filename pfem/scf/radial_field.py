"""The mean field of a spherical configuration in a well, from the radial equation.

A configuration is followed by undamped Newton steps, and in a well these need a start near the solution: the
electrons' repulsion there can be many times the gaps between their levels.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.atoms.radial import RadialBasis
from pfem.data.job import Subshell
from pfem.data.well import Well
from pfem.scf.oscillator import cloud_potential

# More steps cost a small eigenproblem for each l, and give a better start. Round values, not tuned.
MOST_STEPS = 100
SETTLED = 3e-3  # int |change of the density| per electron
MIXING = 0.5  # at first. It is halved whenever the change grows, and recovers by RECOVERY
RECOVERY = 1.1


def radial_mean_field(
    radial: RadialBasis, external_p: np.ndarray, well: Well, subshells: Sequence[Subshell], exact_exchange: float
) -> np.ndarray:
    """v = (1 - a / N) v_Hartree - (1 - a) (3 rho / pi)^(1/3), for the share a of exact exchange, by damped steps."""
    electrons = sum(each.alpha + each.beta for each in subshells)
    over_r_pn = radial.over_r(radial.r_p)

    def charge(field_p: np.ndarray) -> np.ndarray:
        """4 pi r^2 rho."""
        orbitals = {l: radial.states(l, external_p + field_p)[1] for l in {each.l for each in subshells}}
        return np.sum(
            [(s.alpha + s.beta) * (radial.value_pn @ orbitals[s.l][s.n - s.l - 1]) ** 2 for s in subshells], 0
        )

    field_p = cloud_potential(well, radial.r_p)
    charge_p = charge(field_p)
    mixing = MIXING
    before = np.inf
    for _ in range(MOST_STEPS):
        field_p = (1 - exact_exchange / max(electrons, 1)) * radial.hartree(charge_p, over_r_pn)
        field_p -= (1 - exact_exchange) * np.cbrt(3 * charge_p / (2 * np.pi * radial.r_p) ** 2)
        change_p = charge(field_p) - charge_p
        change = radial.weight_p @ abs(change_p) / electrons
        if change < SETTLED:
            break
        mixing = mixing / 2 if change > before else min(RECOVERY * mixing, MIXING)
        charge_p = charge_p + mixing * change_p
        before = change
    return field_p
