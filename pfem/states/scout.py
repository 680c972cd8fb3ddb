"""The state search's runs in the finite elements: each is a task that a group of ranks can take."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from pfem.data.job import Basis, Job
from pfem.data.shells import Shells, without_parity
from pfem.data.solution import Solution, Step
from pfem.data.wavefunction import OrbitalSet, Wavefunction
from pfem.hamiltonian.fock import Fock
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.terms.exact_exchange import SCREENING_TOLERANCE
from pfem.parallel.comm import Comm
from pfem.scf.frozen_holes import relaxation
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.guess import Guess
from pfem.scf.loop import iterate
from pfem.scf.run import converge
from pfem.scf.saddle_step import Holes
from pfem.scf.stability import Mode, lowest_mode
from pfem.scf.start import is_same_shape, layout, start_orbitals, stays_split
from pfem.session.session import Session

Task = Callable[[Session], Solution]

ROUGH_SCREENING = 1e-5  # hartree of exchange that a rough run may drop: a tenth of what counts as a missed state
MOST_ITERATIONS = 80  # a round value
# What a run has left to gain, over its squared error: at most, which decides when it is given up, and typically.
# The finalists of FeN, TiO and FeH show 0.9 to 14, the higher values at the smaller errors.
MOST_GAIN = 20.0
TYPICAL_GAIN = 3.0
SETTLED_ERROR = 0.1  # above it, the energy is not yet quadratic in the error


def likely_energy(solution: Solution) -> float:
    """E - TYPICAL_GAIN error^2: where a run that was given up would have ended."""
    return solution.energy - TYPICAL_GAIN * min(solution.history[-1].error, SETTLED_ERROR) ** 2


def _is_hopeless(step: Step, to_beat: float) -> bool:
    """Whether E - MOST_GAIN error^2 > to_beat, once the run has settled."""
    return step.error < SETTLED_ERROR and step.energy - MOST_GAIN * step.error**2 > to_beat


class Scout:
    """A `rough` scout saves on screening and on the quadrature of a functional."""

    def __init__(self, job: Job, basis: Basis, rough: bool = True) -> None:
        self.job = job
        self.basis = basis
        self.rough = rough
        self.screening = ROUGH_SCREENING if rough else SCREENING_TOLERANCE
        self._guesses: dict[tuple[Comm, bool], Guess] = {}

    def guess(self, comm: Comm, inversion: bool) -> Guess:
        """A guess, and through it a Hamiltonian. Both are kept for the next task on the same ranks."""
        if (comm, inversion) not in self._guesses:
            self._guesses[comm, inversion] = Guess(Hamiltonian(self.job, self.basis, inversion, comm, self.rough))
        return self._guesses[comm, inversion]

    def start(
        self, comm: Comm, shells: Shells, source: Wavefunction | None, split: bool = False
    ) -> tuple[Hamiltonian, list[OrbitalSet]]:
        """The Hamiltonian and first orbitals for `shells`: from `source` as far as it serves, else from the guess."""
        guess = self.guess(comm, shells[0].parity is not None)
        sets = layout(self.job, shells, split or stays_split(shells, source))
        return guess.hamiltonian, start_orbitals(guess.hamiltonian, sets, source, guess)

    def fock(self, comm: Comm, shells: Shells, source: Wavefunction, split: bool = False) -> tuple[Hamiltonian, Fock]:
        """One Fock build on the orbitals of `source`."""
        hamiltonian, sets = self.start(comm, shells, source, split)
        hamiltonian.screen(sets, self.screening, shrink=False)
        return hamiltonian, hamiltonian.evaluate(sets)

    def _run(
        self,
        session: Session,
        hamiltonian: Hamiltonian,
        sets: Sequence[OrbitalSet],
        threshold: float,
        to_beat: float,
        near: bool = False,
        downhill: bool = False,
        holes: Sequence[Holes] = (),
    ) -> Solution:
        """One SCF run, resumed if the session has begun it, and given up if it cannot get below `to_beat`."""
        if resumed := session.resumed:
            sets = start_orbitals(hamiltonian, sets, resumed.wavefunction)
        iterations = iterate(
            hamiltonian, sets, threshold, MOST_ITERATIONS, self.screening, near=near, downhill=downhill, holes=holes
        )
        return converge(hamiltonian, iterations, session, hopeless=partial(_is_hopeless, to_beat=to_beat)).solution

    def run(self, shells: Shells, source: Wavefunction | None, threshold: float, to_beat: float = inf) -> Task:
        """A run with these occupations."""
        near = is_same_shape(self.job, shells, source)
        return lambda session: self._run(session, *self.start(session.comm, shells, source), threshold, to_beat, near)

    def mode(self, session: Session, solution: Solution, split: bool) -> Mode:
        """The softest way to change a state. With `split`, +m and -m may part.

        It may lose a parity that was not given if it is unrestricted, or if only the guess has chosen that parity.
        """
        wavefunction = solution.wavefunction
        restricted = wavefunction.restricted
        keeps_parity = (restricted and self.job.has_plain_occupations) or self.job.parity_is_given
        shells = wavefunction.shells if keeps_parity else without_parity(wavefunction.shells, restricted)
        with session.comm.clock.phase("stability", absorb=True):
            return lowest_mode(Tangent(*self.fock(session.comm, shells, wavefunction, split)), session.check_stop)

    def frozen(self, sets: Sequence[OrbitalSet], holes: Sequence[Holes]) -> Task:
        """A run from `sets` that relaxes all but the `holes`."""

        def task(session: Session) -> Solution:
            hamiltonian = self.guess(session.comm, sets[0].parity is not None).hamiltonian
            hamiltonian.screen(sets, self.screening)
            return converge(hamiltonian, relaxation(hamiltonian, sets, holes), session).solution

        return task

    def saddle(self, sets: Sequence[OrbitalSet], holes: Sequence[Holes], threshold: float) -> Task:
        """A run from `sets` that goes uphill towards the `holes`."""

        def task(session: Session) -> Solution:
            hamiltonian = self.guess(session.comm, sets[0].parity is not None).hamiltonian
            return self._run(session, hamiltonian, sets, threshold, inf, holes=holes)

        return task

    def descent(self, sets: Sequence[OrbitalSet], threshold: float) -> Task:
        """A run that only goes downhill from `sets`, so that it cannot return to the saddle point."""

        def task(session: Session) -> Solution:
            hamiltonian = self.guess(session.comm, sets[0].parity is not None).hamiltonian
            return self._run(session, hamiltonian, sets, threshold, inf, downhill=True)

        return task
