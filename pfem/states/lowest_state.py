"""The state search from end to end: its winner, its runners-up and its notes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pfem.data.job import Basis, Job
from pfem.data.solution import Solution
from pfem.data.wavefunction import Wavefunction
from pfem.session.session import Session
from pfem.states.finalists import is_same_state
from pfem.states.remarks import candidates, remarks
from pfem.states.rivals import rival_notes
from pfem.states.search import Search


def _continues(best: Solution, first: Solution, start: Wavefunction) -> bool:
    """Whether the best state is that of the start, whose run is `first`, at its bond and with its symmetries."""
    forms = {(w.bond, w.shells, w.is_split, w.restricted) for w in (best.wavefunction, start)}
    return len(forms) == 1 and is_same_state(best, first)


def find_state(
    job: Job,
    session: Session,
    basis: Basis,
    working: Callable[[Wavefunction], Basis],
    start: Wavefunction | None,
    rivals: bool = True,
) -> Solution:
    """The best state. `basis` is the cheap one, and `working` gives that in which a state is to be refined.

    With `rivals`, a note tells of any lower state of another multiplicity.
    """
    session.note(f"Searching for the lowest state with {basis.elements} elements and lmax {list(basis.lmax)}")
    search = Search(job, session, basis, start)
    outcome = search.run()
    session.note(f"  {outcome.starts} trials, and {outcome.hits} independent hits on the best state")
    best, winner = search.finalists.finish(working)
    notes = (*remarks(search.finalists, winner, outcome), *(rival_notes(search, winner) if rivals else ()))
    found = candidates(search.finalists, winner, search.landscape, search.yardstick.offset)
    if search.start and best is winner and _continues(best, search.first, search.start):
        best = replace(best, wavefunction=search.start)  # whose orbitals are better than those of the cheap basis
    return replace(best, search=replace(outcome, notes=notes), candidates=found, notes=notes, history=())
