"""What a calculation found, as frozen data in atomic units."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pfem.job import Basis, Job, Parity, Shell

Spin = Literal["both", "alpha", "beta"]


@dataclass(frozen=True, eq=False)
class OrbitalSet:
    """The occupied orbitals of one spin, m and parity: psi_k = sum c[k, n, l] B_n(mu) Y_l^m(nu, phi).

    n runs over all elements * (nodes - 1) + 1 nodes; coefficients that a boundary condition removes are zero.
    l runs from |m| to lmax[|m|], over the even values only if the parity is g, and the odd ones if it is u.
    The first `alpha` orbitals hold an alpha electron, and the first `beta` a beta electron.
    """

    spin: Spin  # "both" in a restricted run
    m: int
    parity: Parity
    paired: bool  # the set stands for +m and -m alike
    alpha: int
    beta: int
    c_knl: np.ndarray
    energies: np.ndarray | None = None

    @property
    def copies(self) -> int:
        return 2 if self.paired else 1

    @property
    def occupations(self) -> np.ndarray:
        """Electrons in each orbital, both signs of m counted if the set is paired."""
        k = np.arange(len(self.c_knl))
        return self.copies * ((k < self.alpha) * 1.0 + (k < self.beta))


@dataclass(frozen=True, eq=False)
class Wavefunction:
    """One determinant, with all that is needed to evaluate it."""

    charges: tuple[int, int]
    bond: float
    basis: Basis
    sets: tuple[OrbitalSet, ...]

    @property
    def restricted(self) -> bool:
        return all(s.spin == "both" for s in self.sets)

    @property
    def has_parity(self) -> bool:
        return any(s.parity for s in self.sets)

    @property
    def is_split(self) -> bool:
        """Whether +m and -m have orbitals of their own."""
        return any(s.m and not s.paired for s in self.sets)

    @property
    def multiplicity(self) -> int:
        return 1 + sum(s.copies * (s.alpha - s.beta) for s in self.sets)

    @property
    def shells(self) -> tuple[Shell, ...]:
        return shells_of(self.sets)


def shells_of(sets: Iterable[OrbitalSet]) -> tuple[Shell, ...]:
    """The occupations, with both signs of m listed."""
    counts: dict[tuple[int, Parity], tuple[int, int]] = {}
    for s in sets:
        for m in (s.m, -s.m)[: s.copies]:
            alpha, beta = counts.get((m, s.parity), (0, 0))
            counts[m, s.parity] = (alpha + s.alpha, beta + s.beta)
    return sort_shells([Shell(*key, *count) for key, count in counts.items()])


def sort_shells(shells: list[Shell]) -> tuple[Shell, ...]:
    """The occupied ones of `shells`, in the order sigma, pi+, pi-, ..., and g before u."""
    return tuple(sorted((s for s in shells if s.alpha or s.beta), key=lambda s: (abs(s.m), -s.m, s.parity or "")))


def without_parity(shells: Sequence[Shell]) -> tuple[Shell, ...]:
    totals = [[s for s in shells if s.m == m] for m in {s.m for s in shells}]
    return sort_shells([Shell(t[0].m, None, sum(s.alpha for s in t), sum(s.beta for s in t)) for t in totals])


@dataclass(frozen=True)
class Step:
    """One SCF iteration."""

    iteration: int
    energy: float
    error: float
    solver: str  # what produced these orbitals: start, adiis, diis or lbfgs


@dataclass(frozen=True)
class Refinement:
    """One basis on the way to the final one."""

    basis: Basis
    energy: float
    error_estimate: float | None


@dataclass(frozen=True)
class Candidate:
    """One state that the search tried, with its energy in the basis of the search."""

    term: str
    shells: tuple[Shell, ...]
    energy: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a job, or a checkpoint on the way to it."""

    job: Job
    wavefunction: Wavefunction
    energy: float
    finished: bool = False  # False in a checkpoint, and after a signal or the time limit
    converged: bool = False  # the SCF converged, and an automatic basis reached the accuracy
    settled: bool = False  # the state search and the stability analysis have ended
    iterations: int = 0  # in the final basis
    term: str = ""  # such as "3Sigma_g-"
    parts: Mapping[str, float] = field(default_factory=dict)  # they sum to `energy`
    error_estimate: float | None = None
    # Scalars by name: dipole, quadrupole, origin, virial_ratio, s_squared, electron_count, force, polarizability, ...
    properties: Mapping[str, float] = field(default_factory=dict)
    # Per orbital, in the order of the wavefunction's sets: the radial moments.
    orbital_properties: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # sentences for the user: why it did not converge, broken Aufbau, ...
    history: tuple[Step, ...] = ()
    refinements: tuple[Refinement, ...] = ()
    candidates: tuple[Candidate, ...] = ()  # lowest first
    scan: tuple[Solution, ...] = ()
    runs: Mapping[str, Solution] = field(default_factory=dict)  # in a checkpoint: a workflow's runs so far
    ranks: int = 1
    timings: Mapping[str, float] = field(default_factory=dict)  # wall seconds per phase, with "total"
