"""The first orbitals of a state with a hole: those of a state without it, and above them those of the guess.

An atom takes those of its central field, which have a definite n and l.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pfem.basis.algebra import dots, mix, row_dots
from pfem.basis.space import Space
from pfem.data.job import Basis, Job, Shell
from pfem.data.ladder import Ladder, filled, rungs
from pfem.data.shells import Shells, m_averaged, spin_averaged, without_parity
from pfem.data.wavefunction import OrbitalSet, Wavefunction
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.scf.guess import Guess, guess_potential
from pfem.scf.start import NOTHING, layout, start_orbitals
from pfem.session.session import Session
from pfem.states.central_field import CentralField
from pfem.states.finalists import ROUGH, Finalists
from pfem.states.parities import with_parities

# Two orbitals are the g and u of one core orbital on each atom if they lie this deep and this near, in hartree.
# N2's 1s pair is 0.003 apart, and the 2s pair of Be2, which bonds, 0.15. Round values.
CORE_LEVEL = -0.9
CORE_SPLITTING = 0.05


def _closed_up(job: Job, shells: Shells) -> Shells:
    """With the holes filled, unless that makes an anion; then with the electrons moved down."""

    def apply(change: Callable[[Ladder], Ladder]) -> Shells:
        return tuple(Shell(s.m, s.parity, change(s.alpha_k), change(s.beta_k)) for s in shells)

    full = apply(lambda occupations: tuple(max(occupations[k:]) for k in range(len(occupations))))
    if sum(s.alpha + s.beta for s in full) <= max(job.electrons, sum(job.charges)):
        return full
    return apply(lambda occupations: filled(sum(occupations)))


def _parent(job: Job, session: Session, basis: Basis, shells: Shells, start: Wavefunction | None) -> Wavefunction:
    """The state without the holes, with one orbital for both spins and both signs of m."""
    shells = m_averaged(spin_averaged(_closed_up(job, shells)))
    charge = sum(job.charges) - sum(s.alpha + s.beta for s in shells)
    parent = replace(job, occupations=shells, charge=charge, multiplicity=1, spin="averaged")
    finalists = Finalists(parent, session, basis)
    shells = with_parities(finalists.scout.guess(session.comm, job.has_inversion), shells)
    (solution,) = finalists.run("no hole", {"without the holes": finalists.scout.run(shells, start, ROUGH)})
    return solution.wavefunction


def _localised(hamiltonian: Hamiltonian, orbitals: OrbitalSet, electrons_k: list[float]) -> np.ndarray:
    """The orbitals, with each pair of cores that is filled unequally as one on each atom, the emptier on the first."""
    grid = hamiltonian.space.grid
    block = hamiltonian.space[orbitals]
    c_knl = orbitals.c_knl.copy()
    level_k = row_dots(c_knl, hamiltonian.operator(block, guess_potential(hamiltonian.job, grid)).apply(c_knl))
    for k in range(len(c_knl) - 1):
        is_pair = level_k[k + 1] < CORE_LEVEL and abs(level_k[k + 1] - level_k[k]) < CORE_SPLITTING
        if is_pair and electrons_k[k] != electrons_k[k + 1]:
            value_kux = block.to_grid(c_knl[k : k + 2])
            _, by_z = np.linalg.eigh(dots(value_kux, value_kux * (grid.z_ux * grid.volume_ux)))
            c_knl[k : k + 2] = mix(by_z.T[:: 1 if electrons_k[k] < electrons_k[k + 1] else -1], c_knl[k : k + 2])
    return c_knl


def _of_one_nucleus(job: Job, shells: Shells, basis: Basis) -> Wavefunction:
    field = CentralField(job, Space(job.charges, job.bond, basis, False))
    sets = [replace(s, c_knl=field.orbitals(s.m, s.places)) for s in layout(job, shells)]
    return Wavefunction(job.charges, job.bond, basis, tuple(sets))


def hole_start(job: Job, shells: Shells, session: Session, basis: Basis, start: Wavefunction | None) -> Wavefunction:
    """Orbitals are counted by their levels in the state without the holes. They keep a parity only if it is given."""
    has_parity = job.has_inversion and all(s.parity for s in shells)
    shells = shells if has_parity else without_parity(shells, job.is_restricted(job.multiplicity))
    if (job.atom or job.charges.count(0) == 1) and not job.field.magnetic:
        return session.comm.decide(lambda: _of_one_nucleus(job, shells, basis))
    parent = _parent(job, session, basis, shells, start)
    hamiltonian = Hamiltonian(job, basis, has_parity, session.comm, rough=True)
    rows = {}  # by |m| and parity: the electrons on each rung
    for m, parity in dict.fromkeys((abs(s.m), s.parity) for s in shells):
        own = [each for s in shells if (abs(s.m), s.parity) == (m, parity) for each in (s.alpha_k, s.beta_k)]
        rows[m, parity] = [sum(rung) for rung in rungs(*own)]
    full = [OrbitalSet("alpha", m, p, m > 0, filled(len(row)), (), NOTHING) for (m, p), row in rows.items()]
    full = start_orbitals(hamiltonian, full, parent, Guess(hamiltonian, excited=True))
    stacks = {(s.m, s.parity): s.c_knl for s in full}
    if job.charges[0] == job.charges[1] and not has_parity:
        stacks = session.comm.decide(
            lambda: {key: _localised(hamiltonian, s, rows[key]) for key, s in zip(rows, full, strict=True)}
        )
    sets = [replace(s, c_knl=stacks[abs(s.m), s.parity][s.places]) for s in layout(job, shells)]
    return hamiltonian.wavefunction(sets)
