"""Exact exchange, E = -1/2 sum over pairs of one spin of (ij | ji), with the interactions of a method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.motion import Motion
from pfem.basis.quadrature import lagrange, lobatto
from pfem.basis.space import Space
from pfem.coulomb.exchange import Exchange
from pfem.coulomb.interaction import Interaction, coulomb, short_range
from pfem.coulomb.screening import cutoffs
from pfem.job import Method
from pfem.parallel.comm import Comm, carve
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

    def __init__(self, method: Method, space: Space, comm: Comm) -> None:
        self.method, self.space, self.comm = method, space, comm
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
            self.parts = [Exchange(self.space, term, chosen, self.comm) for term in interactions(self.method)]

    def apply(self, sets: Sequence[OrbitalSet], only_virtual: bool = False) -> list[np.ndarray]:
        """K psi on every rank: per set (spin, k, n, l), with two spins for restricted open shells."""
        spins, span = 1 + has_open_shells(sets), self.space.mesh.span
        message = np.zeros(spins * sum(s.c_knl.size for s in sets))
        images = carve(message, [(spins, *s.c_knl.shape) for s in sets])
        for part in self.parts:
            for index, e, image in part.images(sets, spins, only_virtual):
                images[index][:, :, span(e), : image.shape[-1]] += image
        self.comm.sum(message)
        return images

    def bond_derivative(self, sets: Sequence[OrbitalSet], weights: Sequence[np.ndarray], motion: Motion) -> float:
        """This rank's part of dE/dR at fixed coefficients. `weights` are the occupations (spin, k) of each set.

        Scaling gives R^5, and acts like a change of omega. Stretching the mesh adds -d mu (d psi / d mu) to each
        orbital: a polynomial on each element, though not continuous, so it meets K psi before assembly.
        """
        mesh, method = self.space.mesh, self.method
        nodes = lobatto(mesh.nodes).astype(float)
        shift_eaa = (
            motion.stretch * (mesh.place(nodes) / mesh.half_e[:, None])[..., None] * lagrange(mesh.nodes, nodes, 1)
        )
        scaling_eaa = np.broadcast_to(motion.scale * np.eye(mesh.nodes), shift_eaa.shape)
        tests = [(self.parts, 2 * shift_eaa - 2.5 * scaling_eaa)]
        if method.short_range:
            by_omega = short_range(method.screening, method.omega, method.short_range, derivative=True)
            tests.append(([Exchange(self.space, by_omega, self.cutoffs, self.comm)], -scaling_eaa / 2))
        total = 0.0
        for parts, matrix_eaa in tests:
            for index, e, image in (found for part in parts for found in part.images(sets, len(weights[0]))):
                test = matrix_eaa[e] @ sets[index].c_knl[:, mesh.span(e), : image.shape[-1]]
                total += np.einsum("sk,skal,kal->", weights[index], image, test)
        return float(total)
