"""Runs of real orbitals in one basis: their order, their tests of stability, and the ways down from a saddle point."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, sqrt

from pfem.basis.real_form import as_real, turned
from pfem.data.job import Basis, Field, Job
from pfem.data.shells import without_parity
from pfem.data.solution import Solution
from pfem.data.wavefunction import Wavefunction
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.stability import lowest_mode
from pfem.session.session import Session
from pfem.states.finalists import (
    FINAL_THRESHOLD_DIVISOR,
    FINAL_TIE_DIVISOR,
    FINE,
    MOST_DESCENTS,
    PREFIX,
    SAME,
    UNSTABLE,
    label,
    log_runs,
    merit,
)
from pfem.states.real_starts import is_in_state
from pfem.states.scout import Scout, Task

# The orientations of a free atom differ by the error of the basis alone: by this share of the accuracy, and with a
# curvature that is above this one. A true instability so weak gains under 1e-6 hartree.
ATOM_TIE = 0.5
ATOM_UNSTABLE = -5e-3


@dataclass(frozen=True)
class Probe:
    """A way to change a real state."""

    name: str
    source: Wavefunction
    m_step: int
    has_parity: bool
    orders: tuple[int, ...]  # the M of the change

    @property
    def signs(self) -> tuple[int, ...]:
        """The two ways down are mirror images if a symmetry is broken."""
        return (1, -1) if 0 in self.orders else (1,)


def probes_of(job: Job, wavefunction: Wavefunction) -> Iterator[Probe]:
    """The most symmetric first. Unrestricted orbitals may lose a parity that was not given."""
    real = wavefunction if wavefunction.is_real else as_real(wavefunction)
    least_parity = real.has_parity and (real.restricted or job.parity_is_given)
    if real.basis.m_step == 1:
        yield Probe("on", real, 1, least_parity, (0, 1, 2))
        return
    even = (0, 2) if wavefunction.is_real else (2,)
    for has_parity in dict.fromkeys((real.has_parity, least_parity)):
        yield Probe(f"even {has_parity}", real, 2, has_parity, even)
    yield Probe("along x", real, 1, least_parity, (1,))
    if wavefunction.is_real:
        yield Probe("along y", turned(real), 1, least_parity, (1,))


def parity_probes(job: Job, wavefunction: Wavefunction) -> Iterator[Probe]:
    """Those that `probes_of` leaves out, where restricted orbitals keep a parity that the input has not asked for."""
    if wavefunction.restricted and wavefunction.has_parity and not job.parity_is_given:
        for probe in probes_of(job, wavefunction):
            orders = (0, 2) if probe.m_step == 2 else probe.orders
            yield replace(probe, name=f"{probe.name} without parity", has_parity=False, orders=orders)


def _is_free_atom(job: Job) -> bool:
    return 0 in job.charges and (job.field == Field() or (job.atom and job.field == Field(harmonic=job.field.harmonic)))


def lost_symmetry(solution: Solution) -> tuple[int, bool]:
    wavefunction = solution.wavefunction
    return (0, 2, 1)[wavefunction.basis.m_step], not wavefunction.has_parity


class Stage:
    """The runs in the cheap basis, or in the working one. `basis_for` gives that of a state."""

    def __init__(self, job: Job, session: Session, basis_for: Callable[[Wavefunction], Basis], is_cheap: bool) -> None:
        self.job = job
        self.session = session.within(f"{PREFIX}{'real' if is_cheap else 'final'}")
        self.basis_for = basis_for
        self.is_cheap = is_cheap
        self.threshold = FINE if is_cheap else min(FINE, sqrt(job.accuracy) / FINAL_THRESHOLD_DIVISOR)
        self.same = SAME if is_cheap else job.accuracy * (ATOM_TIE if _is_free_atom(job) else 1 / FINAL_TIE_DIVISOR)
        self.names: dict[Solution, str] = {}
        self.curvatures: dict[Solution, float] = {}  # the least |curvature| of each that has been tested
        self.saddles: set[Solution] = set()  # that could fall into another state than the job's
        self._scouts: dict[Basis, Scout] = {}

    def scout(self, wavefunction: Wavefunction, m_step: int) -> Scout:
        basis = self.basis_for(replace(wavefunction, basis=replace(wavefunction.basis, m_step=m_step)))
        return self._scouts.setdefault(basis, Scout(self.job, basis, self.is_cheap))

    def run(self, title: str, tasks: Mapping[str, Task]) -> list[Solution]:
        found = list(self.session.map(None, tasks).values())
        self.names.update(zip(found, tasks, strict=True))
        log_runs(self.session, title, found)
        return found

    def converge(self, title: str, starts: Sequence[Wavefunction]) -> list[Solution]:
        tasks = {
            f"{number} {label(w.shells)}": self.scout(w, w.basis.m_step).run(w.shells, w, self.threshold)
            for number, w in enumerate(starts, len(self.names))
        }
        return self.run(title, tasks)

    def lower(self, solution: Solution, probes: Iterable[Probe]) -> Solution | None:
        """The state below the first instability that leads to one."""
        self.curvatures[solution] = inf
        comm = self.session.comm
        for probe in probes:
            scout = self.scout(probe.source, probe.m_step)
            shells = probe.source.shells if probe.has_parity else without_parity(probe.source.shells)
            with comm.clock.phase("stability", absorb=True):
                tangent = Tangent(*scout.fock(comm, shells, probe.source))
                mode = lowest_mode(tangent, self.session.check_stop, probe.orders)
            if _is_free_atom(self.job) and ATOM_UNSTABLE < mode.curvature < -ATOM_UNSTABLE:
                continue
            self.curvatures[solution] = min(self.curvatures[solution], abs(mode.curvature))
            if mode.curvature < UNSTABLE:
                self.session.note(f"  {solution.term_symbol} at {solution.energy:.6f} is unstable")
                name = f"{self.names[solution]} {probe.name}"
                tasks = {f"{name} {sign}": scout.descent(mode.depart(sign), self.threshold) for sign in probe.signs}
                lower = min(self.run("downhill", tasks), key=lambda s: merit(s) if isfinite(s.energy) else inf)
                if merit(lower) < merit(solution) - self.same:
                    if is_in_state(self.job, lower.wavefunction):
                        return lower
                    self.saddles.add(solution)
        return None

    def descents(self, solution: Solution) -> list[Solution]:
        """The state, and ever lower ones down to a minimum."""
        chain = [solution]
        while self.job.scf.stability and len(chain) <= MOST_DESCENTS:
            if not (lower := self.lower(chain[-1], probes_of(self.job, chain[-1].wavefunction))):
                break
            chain.append(lower)
        return chain
