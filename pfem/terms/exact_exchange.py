"""Exact exchange, E = -1/2 sum over pairs of one spin of (ij | ji), with the interactions of a method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.space import Space
from pfem.coulomb.exchange import Exchange
from pfem.coulomb.interaction import Interaction, coulomb, short_range
from pfem.coulomb.screening import cutoffs
from pfem.job import Method
from pfem.parallel.comm import Comm
from pfem.solution import OrbitalSet


def interactions(method: Method) -> list[Interaction]:
    found = [coulomb(method.exact_exchange)] if method.exact_exchange else []
    if method.short_range:
        found.append(short_range(method.screening, method.omega, method.short_range))
    return found


def has_open_shells(sets: Sequence[OrbitalSet]) -> bool:
    """Whether these are restricted orbitals on which alpha and beta operators differ."""
    return any(s.spin == "both" and s.alpha != s.beta for s in sets)


class ExactExchange:
    """The cutoffs stay as they are until `screen` is called, so that solvers see one smooth functional."""

    def __init__(self, terms: Sequence[Interaction], space: Space, comm: Comm) -> None:
        self.terms, self.space, self.comm = terms, space, comm
        self.cutoffs: tuple[int, ...] = ()
        self.parts: list[Exchange] = []

    def screen(self, sets: Sequence[OrbitalSet], tolerance: float, shrink: bool) -> bool:
        """Make the cutoffs good to `tolerance` for these orbitals, and tell whether any had to rise."""
        needed = self.comm.decide(lambda: cutoffs(self.space, sets, tolerance))
        rose = not self.cutoffs or any(new > old for new, old in zip(needed, self.cutoffs, strict=True))
        if rose or shrink:
            self.use(needed if shrink or not self.cutoffs else tuple(map(max, needed, self.cutoffs)))
        return rose

    def use(self, chosen: tuple[int, ...]) -> None:
        if chosen != self.cutoffs:
            self.cutoffs = chosen
            self.parts = [Exchange(self.space, term, chosen, self.comm) for term in self.terms]

    def by_element(self, sets: Sequence[OrbitalSet], only_virtual: bool = False) -> list[np.ndarray]:
        """This rank's part of K psi before assembly: per set (spin, k, e, a, l), with two spins for open shells."""
        mesh, spins = self.space.mesh, 1 + has_open_shells(sets)
        images = [np.zeros((spins, len(s.c_knl), mesh.elements, mesh.nodes, s.c_knl.shape[2])) for s in sets]
        for part in self.parts:
            part.add(sets, images, only_virtual)
        if spins == 2:  # the closed orbitals generate K_beta, and all of them K_alpha
            for image in images:
                image[1] += image[0]
        return [image[::-1] for image in images]

    def apply(self, sets: Sequence[OrbitalSet], only_virtual: bool = False) -> list[np.ndarray]:
        """K psi on every rank: per set (spin, k, n, l)."""
        assemble = self.space.mesh.assemble
        return self.comm.sum_each([np.array([assemble(y) for y in image]) for image in self.by_element(sets, only_virtual)])
