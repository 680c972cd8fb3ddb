"""The determinants of real orbitals that an axial state leads to."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

from pfem.basis.real_form import Ladder, as_real
from pfem.data.job import Job
from pfem.data.real_species import real_name
from pfem.data.shells import is_ensemble, is_symmetric, shell_of
from pfem.data.wavefunction import Wavefunction

MOST_FORMS = 8  # of one axial state, which is all that four open ladders have


AXIAL_NOTE = (
    "The open {} shell has complex orbitals, and an axial density. Gaussian programs use real orbitals, and converge "
    'to another energy, often millihartrees away. Set orbitals = "real" to get their limit.'
)
LEFT_STATE = (
    "Real orbitals mix m, and have fallen out of the state that was asked for. Remove state, or use axial orbitals."
)


def axial_notes(job: Job, wavefunction: Wavefunction) -> list[str]:
    """That Gaussian programs will differ, if +m and -m are not filled alike. One electron alone has one energy."""
    is_exact = job.electrons <= 1 and not job.method.components
    if wavefunction.is_real or job.field.magnetic or is_exact or is_ensemble(wavefunction.shells):
        return []
    shells = wavefunction.shells
    uneven = [abs(s.m) for s in shells if replace(s, m=-s.m) not in shells]
    return [AXIAL_NOTE.format(real_name(uneven[0]).partition("_")[0])] if uneven else []


def is_its_own_real_form(axial: Wavefunction) -> bool:
    """Whether +m and -m have the same orbitals and occupations, so that cos and sin give the same determinant."""
    return is_symmetric(axial.shells) and not axial.is_split


def is_in_state(job: Job, wavefunction: Wavefunction) -> bool:
    """Whether the leading m of real orbitals, each with either sign, can add up to the job's `state`, if it has one."""
    if job.state is None or not wavefunction.is_real:
        return True
    shells = wavefunction.shells
    totals = {0.0}
    for m, parity in {(abs(s.m), s.parity) for s in shells}:
        cosine, sine = shell_of(shells, m, parity), shell_of(shells, -m, parity)
        for uneven in (cosine.alpha - sine.alpha, cosine.beta - sine.beta):
            totals = {total + sign * m * uneven for total in totals for sign in (1, -1)}
    return job.state in totals


def _open_ladders(axial: Wavefunction) -> list[Ladder]:
    """Those in which +m and -m are not filled alike, odd |m| first."""
    found = set()
    for s in axial.sets:
        own = [shell for other in axial.sets if other.spin == s.spin for shell in other.shells]
        plus, minus = (shell_of(own, m, s.parity) for m in (s.m, -s.m))
        if plus.counts != minus.counts:
            found.add((s.spin, abs(s.m), s.parity))
    return sorted(found, key=lambda ladder: (ladder[1] % 2 == 0, ladder[1], ladder[0], ladder[2] or ""))


def real_forms(axial: Wavefunction) -> list[Wavefunction]:
    """Each open ladder may put its extra electron in cos or in sin. A turn about the bond fixes the choice of one.

    With an even |m| both choices are tried all the same: only one of them cannot fall into a sigma orbital.
    """
    ladders = _open_ladders(axial)
    others = ladders[1:] if ladders and ladders[0][1] % 2 else ladders
    choices = [chosen for count in range(len(others) + 1) for chosen in combinations(others, count)]
    return [as_real(axial, chosen) for chosen in choices[:MOST_FORMS]]
