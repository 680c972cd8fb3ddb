"""One SCF run with fixed occupations, as a generator: the caller logs, checkpoints and may stop it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pfem.scf.diis import Diis
from pfem.scf.minimize import minimize
from pfem.solution import OrbitalSet, Step
from pfem.terms.fock import Fock
from pfem.terms.hamiltonian import SCREENING_TOLERANCE, Hamiltonian

ROUGH_ERROR, ROUGH_SCREENING = 1e-2, 1e-5  # until the error is below the first, exchange is screened to the second
DIIS_PATIENCE, PATIENCE = 7, 25  # iterations in which the error has to halve
NOISE_REGION = 1e-9  # an error that stalls below this has met round-off


@dataclass(frozen=True)
class Iterate:
    step: Step
    fock: Fock
    converged: bool
    failure: str | None = None  # why the run ends here without having converged


def _stalled(errors: Sequence[float], patience: int) -> bool:
    return len(errors) > patience and min(errors[-patience:]) > min(errors[:-patience]) / 2


class _Run:
    """The record of a run. Energies and errors are rank 0's, so every rank takes the same turns."""

    def __init__(self, hamiltonian: Hamiltonian, threshold: float, max_iterations: int, screening: float) -> None:
        self.hamiltonian, self.comm = hamiltonian, hamiltonian.comm
        self.threshold, self.max_iterations, self.screening = threshold, max_iterations, screening
        self.iteration = 0
        self.rough = False

    def judge(self, fock: Fock, diis: Diis, solver: str) -> Iterate:
        self.iteration += 1
        with self.comm.clock.phase("diis"):
            error = diis.add(fock)
            step = self.comm.broadcast(Step(self.iteration, fock.energy, error, solver))
        if not np.isfinite(step.energy + step.error):
            return Iterate(step, fock, False, "the energy or its gradient is not a number")
        converged = step.error < self.threshold and not self.rough
        if not converged and self.iteration >= self.max_iterations:
            return self.fail(Iterate(step, fock, False), f"it has used its {self.max_iterations} iterations")
        return Iterate(step, fock, converged)

    def fail(self, last: Iterate, cause: str) -> Iterate:
        text = f"{cause}, at an error of {last.step.error:.1e} against a threshold of {self.threshold:.1e}"
        return Iterate(last.step, last.fock, False, text)

    def stall(self, last: Iterate) -> Iterate:
        if last.step.error < NOISE_REGION:
            return self.fail(last, "the threshold is below the noise floor; raise it. The error stopped falling")
        return self.fail(last, "it has stalled")

    def too_coarse(self, fock: Fock) -> bool:
        """Whether the screening, fitted to earlier orbitals, drops too much of these. If so, it is mended."""
        return self.hamiltonian.screen(fock.orbitals, self.screening, shrink=False)


def iterate(
    hamiltonian: Hamiltonian,
    sets: Sequence[OrbitalSet],
    threshold: float,
    max_iterations: int,
    screening: float = SCREENING_TOLERANCE,
    rough_start: bool = False,
    downhill: bool = False,
) -> Iterator[Iterate]:
    """Iterations until one has converged or failed. With `downhill` they never raise the energy, so DIIS is left out."""
    run = _Run(hamiltonian, threshold, max_iterations, screening)
    run.rough = rough_start and screening < ROUGH_SCREENING and hamiltonian.exchange is not None
    hamiltonian.screen(sets, ROUGH_SCREENING if run.rough else screening / 10, shrink=screening < ROUGH_SCREENING)
    diis, solver, errors = Diis(hamiltonian), "start", []
    lowest, lowest_energy = sets, np.inf
    while True:
        now = run.judge(hamiltonian.evaluate(sets), diis, solver)
        errors.append(now.step.error)
        if now.step.energy < lowest_energy:
            lowest, lowest_energy = sets, now.step.energy
        # DIIS finds any stationary point. One above an energy already seen is not the answer.
        slack = ROUGH_SCREENING * rough_start + screening + 1e-12 * abs(now.step.energy)
        too_high = (
            now.step.error < max(threshold, 1e-4) and now.step.energy > lowest_energy + slack + 10 * now.step.error**2
        )
        if now.converged and (too_high or run.too_coarse(now.fock)):
            now, diis = Iterate(now.step, now.fock, False), Diis(hamiltonian)
            if not too_high:
                yield now
                continue
        if not now.converged and not now.failure and _stalled(errors, DIIS_PATIENCE) and min(errors) < NOISE_REGION:
            now = run.stall(now)
        yield now
        if now.converged or now.failure:
            return
        if downhill or too_high or _stalled(errors, DIIS_PATIENCE):
            break
        sets, solver = diis.step(now.fock)
        if run.rough and now.step.error < ROUGH_ERROR:
            run.rough = False
            hamiltonian.screen(sets, screening / 10)
    del diis
    run.rough = False
    changed = hamiltonian.screen(lowest, screening / 10, shrink=False)
    yield from _descend(run, now.fock if lowest is sets and not changed else hamiltonian.evaluate(lowest), now)


def _descend(run: _Run, fock: Fock, now: Iterate) -> Iterator[Iterate]:
    hamiltonian, errors = run.hamiltonian, []
    while True:
        for lower in minimize(hamiltonian, fock):
            now = run.judge(lower, Diis(hamiltonian), "lbfgs")
            errors.append(now.step.error)
            if now.converged and run.too_coarse(lower):
                fock = hamiltonian.evaluate(lower.orbitals)
                break
            if not now.converged and not now.failure and min(errors) < 1e-6 and _stalled(errors, PATIENCE):
                now = run.stall(now)
            yield now
            if now.converged or now.failure:
                return
        else:
            last = run.judge(now.fock if errors else fock, Diis(hamiltonian), "lbfgs")
            yield last if last.converged or last.failure else run.stall(last)
            return
