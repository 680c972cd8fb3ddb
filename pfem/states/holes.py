"""A state with a hole, converged in the cheap basis, where the empty orbitals below its occupied ones are known."""

from __future__ import annotations

from dataclasses import replace
from math import nan

import numpy as np

from pfem.data.job import Basis, Job
from pfem.data.ladder import rungs
from pfem.data.shells import Shells, without_parity
from pfem.data.solution import Solution
from pfem.data.wavefunction import OrbitalSet, Wavefunction
from pfem.scf.guess import Spectrum
from pfem.scf.run import lost_state
from pfem.scf.saddle_step import Holes
from pfem.scf.start import layout, start_orbitals
from pfem.session.session import Session
from pfem.states.finalists import FINE, Finalists
from pfem.states.ladders import Electrons, ladders


def _electrons(shells: Shells) -> Electrons:
    found = {}
    for m, parity in dict.fromkeys((abs(s.m), s.parity) for s in shells):
        own = [each for s in shells if (abs(s.m), s.parity) == (m, parity) for each in (s.alpha_k, s.beta_k)]
        found[m, parity] = [sum(rung) for rung in rungs(*own)]
    return found


def _holes(orbitals: OrbitalSet, spectrum: Spectrum) -> Holes:
    """The rungs below the set's highest orbital that it lacks."""
    level_i, c_inl = spectrum[abs(orbitals.m), orbitals.parity]
    places = np.array(orbitals.places)
    empty = [place for place in range(places[-1]) if place not in places]
    return Holes(c_inl[empty], np.abs(level_i[empty] - level_i[places, None]) * np.sign(empty - places[:, None]))


def with_holes(job: Job, shells: Shells, session: Session, basis: Basis, start: Wavefunction | None) -> Solution:
    """Its orbitals keep a parity only if all shells give one."""
    has_parity = job.has_inversion and all(s.parity for s in shells)
    shells = shells if has_parity else without_parity(shells, job.is_restricted(job.multiplicity))
    finalists = Finalists(job, session, basis)
    guess = finalists.scout.guess(session.comm, has_parity)
    spectrum = ladders(guess, shells, _electrons(shells), session, start)
    sets = [replace(s, c_knl=spectrum[abs(s.m), s.parity][1][s.places]) for s in layout(job, shells)]
    first = guess.hamiltonian.wavefunction(
        start_orbitals(guess.hamiltonian, sets, guess.hamiltonian.wavefunction(sets))
    )
    # The start of one electron on one nucleus is exact, and a rough run would mix the l of its level.
    if job.is_hydrogenic and not job.method.components:
        return Solution(job, first, nan)
    holes = [_holes(s, spectrum) for s in sets]
    (relaxed,) = finalists.run("frozen", {"holes frozen": finalists.scout.frozen(first.sets, holes)})
    (solution,) = finalists.run(
        "released", {"holes free": finalists.scout.saddle(relaxed.wavefunction.sets, holes, FINE)}
    )
    if session.comm.decide(lambda: lost_state(solution, relaxed.wavefunction)):
        solution = relaxed  # from which the run in the working basis has its own try, and its own verdict
    return replace(solution, history=(), notes=())
