"""The terms of one job in one basis, and the Fock build that sums them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import fsum

import numpy as np

from pfem.basis.algebra import dots, row_dots
from pfem.basis.block import Block, GridBlock, Separable
from pfem.basis.resolvent import Resolvent
from pfem.basis.space import Space
from pfem.job import Basis, Field, Job, Method
from pfem.parallel.comm import Comm
from pfem.parallel.deal import Deal
from pfem.solution import OrbitalSet, Wavefunction, shells_of
from pfem.terms.exact_exchange import ExactExchange
from pfem.terms.field import FieldTerm, nuclei_in_field, zeeman_energy
from pfem.terms.fock import Fock, FockSet, spin_rows, spin_weights
from pfem.terms.hartree import Hartree
from pfem.terms.nucleus import FiniteNuclei
from pfem.terms.operator import LowRank, Operator, compressed_exchange
from pfem.terms.term import LocalTerm, OrbitalTerm
from pfem.terms.vv10 import NonlocalCorrelation
from pfem.terms.xc import ExchangeCorrelation

SCREENING_TOLERANCE = 1e-10  # hartree; no run ends with more exchange energy dropped than this


def functional_quadrature(method: Method, rough: bool = False) -> tuple[tuple[float, float], int]:
    """Factors on the radial and angular point counts of Hartree-Fock, and the least number of angles."""
    if not method.components:
        return (1.0, 1.0), 0
    if rough:  # enough to rank states
        return (1.2, 1.0), 24
    if method.needs_tau or method.needs_laplacian:
        return (3.0, 1.3), 64
    return (1.7, 1.0), 40


class Hamiltonian:
    def __init__(self, job: Job, basis: Basis, inversion: bool, comm: Comm, rough: bool = False) -> None:
        self.job, self.comm = job, comm
        self.space = Space(job.charges, job.bond, basis, inversion, *functional_quadrature(job.method, rough))
        self.resolvent = Resolvent(confinement=job.field.magnetic**2 / 12)
        exact = job.method.exact_exchange or job.method.short_range
        self.exchange = ExactExchange(job.method, self.space, comm) if exact else None
        self.finite_nuclei = FiniteNuclei(job.nucleus, self.space) if any(job.nucleus.radii) else None
        self.orbital_terms: list[OrbitalTerm] = [self.finite_nuclei] if self.finite_nuclei else []
        self._attraction: dict[Block, Separable] = {}

    @cached_property
    def hartree(self) -> Hartree:
        return Hartree(self.space, self.comm)

    @cached_property
    def local_terms(self) -> list[LocalTerm]:
        job, space, comm = self.job, self.space, self.comm
        terms: list[LocalTerm] = [self.hartree]
        if job.method.components:
            terms.append(ExchangeCorrelation(job.method, space, comm))
        if job.method.vv10:
            terms.append(NonlocalCorrelation(job.method.vv10, job.method.revised_vv10, space, comm))
        if job.field != Field():
            terms.append(FieldTerm(job, space.grid, comm))
        return terms

    def wavefunction(self, sets: Sequence[OrbitalSet]) -> Wavefunction:
        return Wavefunction(self.job.charges, self.job.bond, self.space.basis, tuple(sets))

    def attraction(self, block: Block) -> Separable:
        if block not in self._attraction:
            self._attraction[block] = block.attraction(self.job.charges)
        return self._attraction[block]

    def operator(self, block: GridBlock, potential_cux: np.ndarray, low_rank: Sequence[LowRank] = ()) -> Operator:
        return Operator(block, block.kinetic + self.attraction(block), self.orbital_terms, potential_cux, low_rank)

    def screen(self, sets: Sequence[OrbitalSet], tolerance: float = SCREENING_TOLERANCE, shrink: bool = True) -> bool:
        """Fit the screening of exchange to these orbitals. Tells whether it was too coarse for them."""
        with self.comm.clock.phase("setup"):
            return bool(self.exchange and self.exchange.screen(sets, tolerance * self.job.basis.screening, shrink))

    def density(self, sets: Sequence[OrbitalSet], components: int) -> np.ndarray:
        """The density's components on the whole grid, with axes (c, s, u, x). Each rank computes some rows."""
        grid, rows = self.space.grid, spin_rows(sets)
        spins = 1 if all(s.spin == "both" and len(r) == 1 for s, r in zip(sets, rows, strict=True)) else 2
        density = np.zeros((components, spins, *grid.shape))
        mine, points = self.comm.share(grid.shape[0]), grid.mesh.points
        for s, own in zip(sets, rows, strict=True):
            block, weights = self.space[s], spin_weights(s, own)
            for e in range(mine.start // points, -(-mine.stop // points)):
                q = slice(max(mine.start - e * points, 0), min(mine.stop - e * points, points))
                part = block.densities(s.c_knl, weights, e, q, components)
                density[:, own[0] : own[-1] + 1, e * points + q.start : e * points + q.stop] += part
        return self.comm.sum(density)

    def _local(self, sets: Sequence[OrbitalSet]) -> tuple[dict[str, float], np.ndarray, np.ndarray]:
        clock = self.comm.clock
        with clock.phase("setup"):
            terms = self.local_terms
        with clock.phase("density"):
            density = self.density(sets, max(term.components for term in terms))
        potential, energies = np.zeros_like(density), np.zeros(len(terms))
        for index, term in enumerate(terms):
            with clock.phase(term.name):
                energies[index] = term.add(density, potential)
        with clock.phase(terms[-1].name):
            potential, energies = self.comm.sum_each([potential, energies])
        return {term.name: float(e) for term, e in zip(terms, energies, strict=True)}, density, potential

    def evaluate(self, sets: Sequence[OrbitalSet]) -> Fock:
        """The energy of these orthonormal orbitals, and the Fock operators' images of them."""
        local_parts, density, potential = self._local(sets)
        if self.exchange and not self.exchange.cutoffs:
            self.screen(sets)
        images = []
        if self.exchange:
            with self.comm.clock.phase("exchange"):
                images = self.exchange.apply(sets)
        rows = spin_rows(sets)

        def work(index: int, own: slice) -> list[np.ndarray]:
            s = sets[index]
            block, c = self.space[s], s.c_knl[own]
            linear = [block.apply(block.kinetic, c), block.apply(self.attraction(block), c)]
            linear += [term.apply(block, c) for term in self.orbital_terms]
            fc = np.empty((len(c), len(rows[index]), *block.shape))
            exchange = np.zeros((len(c), len(rows[index]), len(s.c_knl)))
            for spin, row in enumerate(rows[index]):
                y_keal = np.zeros(block.mesh.split(c).shape)
                block.add_potential(potential[:, row], c, y_keal)
                fc[:, spin] = sum(linear, block.mesh.assemble(y_keal))
                if images:
                    fc[:, spin] -= images[index][spin, own]
                    exchange[:, spin] = dots(images[index][spin, own], s.c_knl)
            fock = np.stack([dots(fc[:, spin], s.c_knl) for spin in range(fc.shape[1])], axis=1)
            return [block.s(c), fc, fock, exchange, np.stack([row_dots(c, y) for y in linear], axis=1)]

        with self.comm.clock.phase("fock"):
            results = Deal(self.comm, [s.c_knl for s in sets]).map(work)
            names = ["kinetic", "nuclear_attraction", *(term.name for term in self.orbital_terms)]
            linear_parts, exchange_energy, found = np.zeros(len(names)), 0.0, []
            for index, (s, (sc, fc, fock, exchange, linear)) in enumerate(zip(sets, results, strict=True)):
                weights = spin_weights(s, rows[index])
                linear_parts += s.occupations @ linear
                exchange_energy -= np.einsum("sk,ksk->", weights, exchange) / 2
                if not np.isfinite(exchange).all():
                    exchange = np.zeros_like(exchange)
                compressed = [
                    compressed_exchange(w, exchange[:, i]) for i, w in enumerate(images[index] if images else ())
                ]
                found.append(FockSet(s, rows[index], weights, sc, fc.swapaxes(0, 1), fock.swapaxes(0, 1), compressed))
        parts = dict(zip(names, linear_parts.tolist(), strict=True)) | local_parts
        if images:
            parts["exchange"] = float(exchange_energy)
        parts["nuclear_repulsion"] = self.job.charges[0] * self.job.charges[1] / self.job.bond
        if "field" in parts:
            parts["field"] += nuclei_in_field(self.job) + zeeman_energy(self.job.field.magnetic, shells_of(sets))
        energy = (
            fsum(parts.values()) if np.isfinite(list(parts.values())).all() and np.isfinite(potential).all() else np.nan
        )
        return Fock(parts, energy, density, potential, found)
