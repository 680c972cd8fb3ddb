"""One SCF run with fixed occupations, as a generator: the caller logs, checkpoints and may stop it."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from math import inf, isfinite

from pfem.data.solution import Step
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.fock import Fock
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.terms.exact_exchange import SCREENING_TOLERANCE, ExactExchange
from pfem.scf.diis_weights import DEPTH, DIIS_BELOW, UPHILL
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.lbfgs import minimize
from pfem.scf.operator_diis import OperatorDiis
from pfem.scf.orbital_diis import OrbitalDiis
from pfem.scf.residuals import Residuals
from pfem.scf.saddle_step import Holes
from pfem.scf.stalls import SETTLING, harmless_error, has_settled, may_settle, stall_cure, with_other_functional
from pfem.xc.sharpness import is_sharp

# All of these are round values, not tuned.

# Until the error is below ROUGH_ERROR, exchange may drop ROUGH_SCREENING hartree: cheaper builds, but a little off.
ROUGH_ERROR = 1e-2
ROUGH_SCREENING = 1e-5
HEADROOM = 10  # screening is fitted this far below its tolerance: dearer builds, but the orbitals have room to change

# Iterations in which the error has to halve. More waste builds on a stalled run, and fewer give up on a slow one.
DIIS_PATIENCE = 7
LBFGS_PATIENCE = 25
LBFGS_STALLS_BELOW = 1e-6  # above this error, L-BFGS goes on for as long as it goes down
STRAYED = 1.5  # the rise of the error, to above DIIS_BELOW, at which the orbitals are no longer extrapolated
NOISE_REGION = 1e-9  # an error that stalls below this has met round-off, and no other solver is tried

# When DIIS counts as having settled above an earlier energy. Too eager a test hands sound runs to the slower L-BFGS.
SETTLED_ERROR = 1e-4
RELATIVE_NOISE = 1e-12  # of the energy
ENERGY_PER_ERROR2 = 10  # how far the energy may still fall, over the square of the error

# A sharp functional's operator has false levels in the tails, and DIIS does not recover from a step into one. It shows
# as a rise of the energy by this many hartree, and by this many times the square of the least error so far.
THROWN = 0.02
THROWN_PER_ERROR2 = 300


@dataclass(frozen=True)
class Iterate:
    """One iteration, with the verdict on it."""

    step: Step
    fock: Fock
    converged: bool = False
    failure: str | None = None  # why the run ends here without having converged

    @property
    def last(self) -> bool:
        return self.converged or self.failure is not None


def _stalled(errors: Sequence[float], patience: int) -> bool:
    """Whether the last `patience` iterations have failed to halve the lowest error."""
    return len(errors) > patience and min(errors[-patience:]) > min(errors[:-patience]) / 2


class _Loop:
    """The solvers of a run. Energies and errors are rank 0's, so every rank takes the same turns."""

    def __init__(self, hamiltonian: Hamiltonian, threshold: float, max_iterations: int, screening: float) -> None:
        self.hamiltonian = hamiltonian
        self.comm = hamiltonian.comm
        self.threshold = threshold
        self.max_iterations = max_iterations
        self.screening = screening
        self.iteration = 0
        self.sharp_functional = self.comm.decide(lambda: is_sharp(hamiltonian.job.method))

    def measure(self, fock: Fock, solver: str) -> tuple[Step, Residuals]:
        """Count an iteration, and find its error."""
        self.iteration += 1
        with self.comm.clock.phase("diis"):
            residuals = Residuals(self.hamiltonian, fock)
            return self.comm.broadcast(Step(self.iteration, fock.energy, residuals.error, solver)), residuals

    def judge(self, step: Step, fock: Fock, trusted: bool, stuck: bool, settled: bool = False) -> Iterate:
        """Only a `trusted` iteration can converge, by its error or as `settled`. Else a `stuck` one is the end."""
        if not isfinite(step.energy + step.error):
            return Iterate(step, fock, failure="the energy or its gradient is not a number")
        if trusted and (step.error < self.threshold or settled):
            return Iterate(step, fock, converged=True)
        if stuck:
            noise = "the threshold is below the noise floor, so raise it; the error has stopped falling"
            cause = noise if step.error < NOISE_REGION else "it has stalled"
            cure: str | None = stall_cure(self.hamiltonian.job, step.error)
        elif self.iteration >= self.max_iterations:
            cause = f"it has used its {self.max_iterations} iterations"
            cure = with_other_functional(self.hamiltonian.job, "Raise [scf] max_iterations")
        else:
            return Iterate(step, fock)
        failure = f"{cause}, at {step.error:.1e} against a threshold of {self.threshold:.1e}. {cure}"
        return Iterate(step, fock, failure=failure)

    def rescreened(self, step: Step, fock: Fock, settled: bool = False) -> bool:
        """Whether these orbitals would converge, but the screening drops too much of them. If so, it is mended."""
        would_converge = settled or step.error < self.threshold
        return would_converge and self.hamiltonian.screen(fock.orbitals, self.screening, shrink=False)

    def too_high(self, step: Step, lowest_energy: float, slack: float) -> bool:
        """Whether DIIS, which finds any stationary point, has settled above an energy that it has already seen.

        That is E > E_lowest + slack + RELATIVE_NOISE |E| + ENERGY_PER_ERROR2 error^2, with the `slack` of screening.
        """
        margin = slack + RELATIVE_NOISE * abs(step.energy) + ENERGY_PER_ERROR2 * step.error**2
        return step.error < max(self.threshold, SETTLED_ERROR) and step.energy > lowest_energy + margin

    def thrown(self, step: Step, lowest_energy: float, lowest_error: float) -> bool:
        """Whether DIIS has fallen into a false level of a sharp functional."""
        rise = max(THROWN, THROWN_PER_ERROR2 * lowest_error**2)
        return self.sharp_functional and step.energy > lowest_energy + rise

    def extrapolate(
        self, sets: Sequence[OrbitalSet], rough: bool, near: bool, once: bool
    ) -> Generator[Iterate, None, Sequence[OrbitalSet] | None]:
        """ADIIS and DIIS. If they do not reach an end, returns the lowest orbitals that they have met.

        They extrapolate the operator until a solution is `near`, and then the orbitals. If the energy or the error
        then rises, it was not near enough, and the operator takes over for good. Only plain occupations have one.
        """
        hamiltonian = self.hamiltonian
        slack = self.screening + ROUGH_SCREENING if rough else self.screening
        tolerance = ROUGH_SCREENING if rough else self.screening / HEADROOM
        hamiltonian.screen(sets, tolerance, shrink=self.screening < ROUGH_SCREENING)
        trusts_orbitals = not self.sharp_functional
        has_operator = all(s.is_plain for s in sets)
        once = once or not (has_operator or (near and trusts_orbitals))
        diis = OrbitalDiis(hamiltonian) if near and trusts_orbitals else OperatorDiis(hamiltonian)
        solver = "start"
        errors = []
        lowest, lowest_energy = sets, inf
        while True:
            fock = hamiltonian.evaluate(sets)
            step, residuals = self.measure(fock, solver)
            errors.append(step.error)
            if step.energy < lowest_energy:
                lowest, lowest_energy = sets, step.energy
            too_high = self.too_high(step, lowest_energy, slack)
            mended = not rough and not too_high and self.rescreened(step, fock)
            stalled = _stalled(errors, DIIS_PATIENCE) and not mended
            trusted = not (rough or too_high or mended)
            now = self.judge(step, fock, trusted, stuck=stalled and min(errors) < NOISE_REGION)
            yield now
            if now.last:
                return None
            astray = step.energy > lowest_energy + UPHILL or step.error > max(DIIS_BELOW, STRAYED * min(errors))
            is_lost = (astray and not has_operator) or self.thrown(step, lowest_energy, min(errors))
            if once or too_high or stalled or is_lost:
                return lowest
            if astray and isinstance(diis, OrbitalDiis):
                trusts_orbitals = False
                diis = OperatorDiis(hamiltonian)
                sets = lowest
                continue
            if mended:
                diis = type(diis)(hamiltonian)
                errors = []
                continue
            if trusts_orbitals and step.error < DIIS_BELOW and isinstance(diis, OperatorDiis):
                diis = OrbitalDiis(hamiltonian)
            sets, solver = diis.step(residuals)
            if rough and step.error < ROUGH_ERROR:
                rough = False
                hamiltonian.screen(sets, self.screening / HEADROOM)

    def follow(self, sets: Sequence[OrbitalSet], holes: Sequence[Holes]) -> Iterator[Iterate]:
        """Newton steps and DIIS to the nearest stationary point, whatever the energy does. A stall begins them anew."""
        hamiltonian = self.hamiltonian
        hamiltonian.screen(sets, self.screening / HEADROOM)
        diis = OrbitalDiis(hamiltonian, holes)
        solver = "start"
        errors = []
        while True:
            fock = hamiltonian.evaluate(sets)
            step, residuals = self.measure(fock, solver)
            errors.append(step.error)
            mended = self.rescreened(step, fock)
            stalled = _stalled(errors, DEPTH) and not mended
            now = self.judge(step, fock, not mended, stuck=stalled and min(errors) < NOISE_REGION)
            yield now
            if now.last:
                return
            if mended or stalled:
                diis = OrbitalDiis(hamiltonian, holes)
                errors = []
            if not mended:
                sets, solver = diis.step(residuals)

    def descend(self, sets: Sequence[OrbitalSet], after_stall: bool) -> Iterator[Iterate]:
        """L-BFGS. It begins anew whenever the screening is mended, since that changes the energy.

        A job that `may_settle` ends once its error no longer halves and its energy is at rest. With a sharp functional,
        `after_stall` of DIIS, a harmless error serves in place of the latter.
        """
        hamiltonian = self.hamiltonian
        job = hamiltonian.job
        errors = []
        energies = []
        harmless = harmless_error(job.accuracy) if self.sharp_functional and after_stall else 0.0
        hamiltonian.screen(sets, self.screening / HEADROOM, shrink=False)
        while True:
            for fock, moved in minimize(Tangent(hamiltonian, hamiltonian.evaluate(sets)), self.sharp_functional):
                step, _ = self.measure(fock, "lbfgs")
                errors.append(step.error)
                energies.append(step.energy)
                slow = _stalled(errors, SETTLING) and (has_settled(job, energies) or step.error < harmless)
                at_rest = may_settle(job) and (slow or not moved)
                settled = at_rest and step.error**2 < job.accuracy
                mended = self.rescreened(step, fock, settled)
                stuck = not moved or (min(errors) < LBFGS_STALLS_BELOW and _stalled(errors, LBFGS_PATIENCE))
                now = self.judge(step, fock, not mended, (stuck or at_rest) and not mended, settled)
                yield now
                if now.last:
                    return
                if mended:
                    sets = fock.orbitals
                    break


def iterate(
    hamiltonian: Hamiltonian,
    sets: Sequence[OrbitalSet],
    threshold: float,
    max_iterations: int,
    screening: float = SCREENING_TOLERANCE,
    rough_start: bool = False,
    near: bool = False,
    downhill: bool = False,
    holes: Sequence[Holes] = (),
) -> Iterator[Iterate]:
    """Iterations, until one has converged or failed.

    `rough_start` screens loosely while the orbitals are far off. They are `near` if they are this very state's, from
    another basis or a slightly different Hamiltonian. With `downhill` the energy never rises. `holes`, for each
    set, steer a followed state that is still far off.
    """
    loop = _Loop(hamiltonian, threshold, max_iterations, screening)
    if hamiltonian.job.is_followed:
        yield from loop.follow(sets, holes)
        return
    rough = rough_start and screening < ROUGH_SCREENING and hamiltonian.term(ExactExchange) is not None
    lowest = yield from loop.extrapolate(sets, rough, near, once=downhill)
    if lowest:
        yield from loop.descend(lowest, after_stall=not downhill)
