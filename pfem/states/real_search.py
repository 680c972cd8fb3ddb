"""From the lowest axial state to the lowest determinant of real orbitals.

1. The axial winner and its near rivals are converged in their real forms, with two mirror planes, in a cheap basis.
2. The best are tested for stability: within their symmetry, and towards each way of keeping less of it.
3. What the cheap basis leaves in doubt is decided in the working one.

A state that is its own real form stays axial unless it is unstable, and so costs no more from then on.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import inf, isfinite

from pfem.adapt.real_basis import LEAST_EXTRA_M, cheap_real_basis
from pfem.basis.real_form import turned
from pfem.data.job import Basis, Job, Shell
from pfem.data.solution import Candidate, Solution
from pfem.data.wavefunction import Wavefunction
from pfem.scf.start import holds
from pfem.session.session import Session
from pfem.states.finalists import (
    CONTENDERS,
    DOUBTFUL,
    PREFIX,
    ROUGH,
    SAME,
    TIE,
    in_order,
    label,
    merit,
)
from pfem.states.real_stage import Stage, lost_symmetry, parity_probes
from pfem.states.real_starts import is_in_state, is_its_own_real_form, real_forms
from pfem.states.scout import Scout

# Hartree that real orbitals may gain over axial ones: by their form, and then by an instability. More costs runs, and
# less may miss a state. OH gains 0.014 by its form with TPSS, and singlet O2 at 3.2 bohr 0.029 by an instability.
FORM_GAIN = 0.03
MIXING_GAIN = 0.03
MOST_RIVALS = 4

STAYS_AXIAL = "This state is stable towards mixing m, so its real orbitals are the axial ones."
NARROW = (
    "This state stays axial, but the basis ends at |m| = {}. Give lmax more entries to let it mix with higher ones."
)
SADDLE = "With real orbitals this state is a saddle point: mixing m leads down to another one. The key state keeps it."
PARITY_SADDLE = (
    "Restricted orbitals keep g and u, and this state is a minimum only among those. One without them lies about "
    "{:.1e} hartree lower, and a Gaussian program's stability analysis may find it. [scf] parity = false looks for it."
)
OTHER_OCCUPATIONS = "The given occupations were only the start: mixing m has led down to others."
UNTESTED = "With [scf] stability = false, no state that breaks the axial symmetry was looked for."


def _rivals(axial: Solution, forms: Sequence[Solution], cheap: Basis, session: Session) -> list[Wavefunction]:
    """The axial states that real orbitals could bring below the winner, or below its real `forms` if those are higher.

    They are higher where both spins share an open shell, as in a restricted 1Delta: by 0.04 hartree in an oxygen atom.
    """
    if axial.job.occupations is not None or not axial.candidates:
        return []
    winner, *others = axial.candidates
    to_beat = max(winner.energy, min((s.energy for s in forms if isfinite(s.energy)), default=inf))
    near = [c.shells for c in others if c.energy < to_beat + FORM_GAIN and holds(cheap, c.shells)]
    scout = Scout(axial.job, cheap)
    tasks = {f"{PREFIX}rival {label(s)}": scout.run(s, axial.wavefunction, ROUGH) for s in near[:MOST_RIVALS]}
    return [s.wavefunction for s in session.map(None, tasks).values() if isfinite(s.energy)]


def _starts(job: Job, states: Sequence[Wavefunction]) -> list[Wavefunction]:
    """One for each occupation. Where the input names cos and sin, they are as it says."""
    is_given = any(shell.is_real for shell in job.occupations or ())
    found = {}
    for axial in states:
        forms = [axial] if is_its_own_real_form(axial) else real_forms(axial)
        for form in forms[: 1 if is_given else None]:
            images = [w.shells for w in ((form, turned(form)) if form.is_real else (form,))]
            if not any(shells in found for shells in images):
                found[form.shells] = form
    return list(found.values())


def _distinct(solutions: Sequence[Solution]) -> list[Solution]:
    """Without those that repeat the energy of a better one, in a lesser symmetry or turned."""
    found: list[Solution] = []
    for s in in_order(solutions, SAME, lost_symmetry):
        if not any(abs(s.energy - other.energy) < SAME / 10 for other in found):
            found.append(s)
    return found


def _cheap_basis(job: Job, axial: Basis, wavefunction: Wavefunction) -> Basis:
    m_step = wavefunction.basis.m_step
    return cheap_real_basis(job, axial, wavefunction.m_count, m_step) if m_step else axial


def _by_m(shells: Sequence[Shell]) -> dict[int, float]:
    """The electrons of each |m|."""
    return {abs(s.m): sum(t.alpha + t.beta for t in shells if abs(t.m) == abs(s.m)) for s in shells}


def _notes(job: Job, best: Solution, first: Solution) -> tuple[str, ...]:
    """`first` is the best state before any descent, in the same basis."""
    if not job.scf.stability:
        return (UNTESTED,)
    if not best.wavefunction.is_real:
        m_count = len(job.basis.lmax or best.wavefunction.basis.lmax)
        is_narrow = job.basis.fixed and m_count < best.wavefunction.m_count + LEAST_EXTRA_M
        return (NARROW.format(m_count - 1) if is_narrow else STAYS_AXIAL,)
    if lost_symmetry(best)[0] <= lost_symmetry(first)[0]:
        return ()
    what = "a mirror plane" if first.wavefunction.is_real else "the axial symmetry"
    return (
        f"This state breaks {what}, which gains about {first.energy - best.energy:.1e} hartree. A Gaussian program "
        "may reach it only by a stability analysis. [scf] stability = false keeps the symmetry.",
    )


def find_real_state(
    job: Job, session: Session, axial: Solution, cheap: Basis, working: Callable[[Wavefunction], Basis]
) -> Solution:
    """The best state, from the `axial` one. `working` gives the basis in which a state is to be refined."""
    session.note(f"Searching for the lowest real orbitals, from {axial.term_symbol} at {axial.energy:.6f}")
    rough = Stage(job, session, partial(_cheap_basis, job, cheap), is_cheap=True)
    converged = rough.converge("real", _starts(job, [axial.wavefunction]))
    starts = _starts(job, [axial.wavefunction, *_rivals(axial, converged, cheap, session)])
    converged += rough.converge("real", starts[len(converged) :])
    forms = _distinct([s for s in converged if is_in_state(job, s.wavefunction)] or converged)
    near = [s for s in forms[:CONTENDERS] if merit(s) < merit(forms[0]) + MIXING_GAIN]
    ranked = _distinct([*(s for form in near for s in rough.descents(form)), *forms])
    close = [s for s in ranked[: CONTENDERS + 1] if merit(s) < merit(ranked[0]) + TIE]
    best = origin = close[0]
    notes = _notes(job, best, forms[0])
    if len(close) > 1 or rough.curvatures.get(best, inf) < DOUBTFUL:
        final = Stage(job, session, working, is_cheap=False)
        contenders = final.converge("contender", [s.wavefunction for s in close])
        best = first = in_order(contenders, final.same, lost_symmetry)[0]
        origin = close[contenders.index(best)]
        if rough.curvatures.get(origin, 0.0) < DOUBTFUL:
            best = final.descents(best)[-1]
        notes = _notes(job, origin, forms[0]) if best is first else _notes(job, best, first)
    if origin in rough.saddles:
        notes = (*(note for note in notes if note != STAYS_AXIAL), SADDLE)
    if job.scf.stability and (lower := rough.lower(origin, parity_probes(job, origin.wavefunction))):
        notes = (*(note for note in notes if note != STAYS_AXIAL), PARITY_SADDLE.format(origin.energy - lower.energy))
    if job.occupations and _by_m(best.wavefunction.shells) != _by_m(job.occupations):
        notes = (*notes, OTHER_OCCUPATIONS)
    is_the_axial_one = not best.wavefunction.is_real and origin is converged[0]
    notes = (*(note if is_the_axial_one else f"Of the axial state: {note}" for note in axial.notes), *notes)
    search = axial.search and replace(axial.search, notes=notes)
    if is_the_axial_one:
        return replace(axial, search=search, notes=notes, history=())
    others = [s for s in ranked if s is not origin]
    found = tuple(Candidate(s.term_symbol, s.wavefunction.shells, s.energy, s.converged) for s in (origin, *others))
    return replace(best, search=search, candidates=found, notes=notes, history=())
