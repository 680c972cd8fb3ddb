"""One SCF run, logged and checkpointed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pfem.properties.binding import zeeman_levels
from pfem.properties.symmetry import term_symbol
from pfem.scf.loop import Iterate
from pfem.solution import Solution, Step
from pfem.terms.fock import Fock
from pfem.terms.hamiltonian import Hamiltonian
from pfem.workflows.session import Session


@dataclass(frozen=True)
class Run:
    hamiltonian: Hamiltonian
    fock: Fock
    solution: Solution


def converge(
    hamiltonian: Hamiltonian,
    iterations: Iterator[Iterate],
    session: Session,
    earlier: Solution | None = None,
    hopeless: Callable[[Step], bool] = lambda step: False,
) -> Run:
    """Drive the iterations to their end. `earlier` is what the workflow knew before: its history and candidates."""
    job, solution = hamiltonian.job, earlier
    for now in iterations:
        wavefunction = hamiltonian.wavefunction(now.fock.orbitals)
        solution = solution or Solution(job, wavefunction, now.step.energy)
        solution = replace(
            solution,
            job=job,
            wavefunction=wavefunction,
            energy=now.step.energy,
            parts=now.fock.parts,
            iterations=now.step.iteration,
            history=(*solution.history, now.step),
            term=term_symbol(wavefunction.shells),
            finished=False,
            converged=False,
            error_estimate=None,
        )
        if np.isfinite(now.step.energy):
            session.iteration(now.step, solution)
        if hopeless(now.step):
            break
    assert solution is not None
    if now.failure:
        solution = replace(solution, notes=(*solution.notes, f"The SCF has not converged: {now.failure}."))
    if np.isfinite(now.step.energy):
        sets = now.fock.canonical(hamiltonian.comm.decide(lambda: [s.canonical_frame() for s in now.fock.sets]))
        sets = [replace(s, energies=s.energies + zeeman_levels(job.field.magnetic, s)) for s in sets]
        solution = replace(solution, wavefunction=hamiltonian.wavefunction(sets))
    return Run(hamiltonian, now.fock, replace(solution, converged=now.converged))
