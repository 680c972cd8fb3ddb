"""What is kept of the last iterations of a run, to tell how far its numbers were still moving."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfem.hamiltonian.fock import Fock, FockSet
from pfem.runtime.clock import Clock
from pfem.scf.loop import Iterate

# Iterations, the last included. More are less likely to miss a number that moves, and older ones say less about the
# modes that are left. A round value, not tuned.
LENGTH = 4


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One iteration without its orbitals."""

    error: float
    parts: dict[str, float]
    density_ux: np.ndarray
    s_squared: float
    sets: list[FockSet]

    @classmethod
    def of(cls, fock: Fock, error: float) -> Snapshot:
        bare = [replace(s, orbitals=replace(s.orbitals, c_knl=np.empty((len(s.c_knl), 0, 0)))) for s in fock.sets]
        return cls(error, fock.parts, fock.density_csux[0].sum(axis=0), fock.s_squared, bare)

    @property
    def shape(self) -> list[tuple[object, ...]]:
        """Which orbitals it has. That changes only if the occupations are optimised."""
        return [(s.orbitals.spin, s.orbitals.m, s.orbitals.parity, len(s.c_knl)) for s in self.sets]

    @cached_property
    def levels(self) -> list[np.ndarray]:
        """Per set, without the Zeeman energy."""
        return [s.canonical_frame()[0] for s in self.sets]


def recorded(iterations: Iterator[Iterate], trail: list[Snapshot], clock: Clock) -> Iterator[Iterate]:
    """The same iterations. `trail` holds the last LENGTH finite ones so far."""
    for now in iterations:
        if np.isfinite(now.step.energy + now.step.error):
            with clock.phase("bounds"):
                new = Snapshot.of(now.fock, now.step.error)
                trail[:] = [*(old for old in trail[1 - LENGTH :] if old.shape == new.shape), new]
        yield now
