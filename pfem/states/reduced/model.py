"""The energy and the Fock matrices in the reduced basis, for many determinants at once.

    E = E_core + sum_s tr D_s (h + (J - K_s) / 2) + E_xc + Zeeman

h holds the one-electron terms and the field of the frozen core. The reduced basis is a subspace of the finite elements,
so a Hartree-Fock energy is an upper bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pfem.basis.algebra import dots, right
from pfem.basis.block import GridBlock
from pfem.basis.partial_waves import wave_numbers
from pfem.data.job import Job
from pfem.data.ladder import filled
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.terms.zeeman import zeeman_level
from pfem.states.reduced.basis import SIGNS, ReducedBasis
from pfem.states.reduced.functional import ReducedFunctional
from pfem.states.reduced.integrals import SCREENING, integrals
from pfem.states.reduced.pairs import Pairs

PULL_STEEPNESS = 2.0  # per bohr: a pull changes sign within half a bohr of the midpoint, well inside any bond


def without_functional(job: Job) -> Job:
    """The job with only the terms that are at most quadratic in the density matrix."""
    return replace(job, method=replace(job.method, components=(), vv10=None))


def _matrix(block: GridBlock, c_anl: np.ndarray, weighted_ux: np.ndarray) -> np.ndarray:
    """<a| v |b>."""
    value_aux = block.to_grid(c_anl)
    return dots(value_aux, value_aux * weighted_ux)


def _halves(side_ab: np.ndarray) -> np.ndarray:
    """The projectors on the negative and on the positive eigenvalues, with axes (side, a, b)."""
    values, vectors = np.linalg.eigh(side_ab)
    first_ab = (vectors * (values < 0)) @ vectors.T
    return np.array([first_ab, np.eye(len(values)) - first_ab])


class Model:
    """`hamiltonian` is that of `without_functional(job)`, without parity."""

    def __init__(self, job: Job, hamiltonian: Hamiltonian, basis: ReducedBasis) -> None:
        space = hamiltonian.space
        self.job = job
        self.space = space
        self.basis = basis
        # On the search's windows. A field deepens all valence levels, and the repulsion in a well goes as k^(1/4).
        self.scale = max(1, job.field.harmonic**0.25) + abs(job.field.magnetic)
        self.pairs = Pairs([f.size for f in basis])
        self._freeze_core(hamiltonian)
        functions = [OrbitalSet("both", m, None, m > 0, (), (), f.valence_anl) for m, f in enumerate(basis)]
        self.integrals = integrals(space, functions, self.pairs, job.method, hamiltonian.comm)
        self.functional = ReducedFunctional(job.method, space, basis, self.pairs) if job.method.components else None
        side_ux = np.tanh(PULL_STEEPNESS * (space.grid.z_ux - job.centre)) * space.grid.volume_ux
        # -1 on the first atom, and +1 on the second
        self.sides = hamiltonian.comm.spread([partial(_matrix, space[s], s.c_knl, side_ux) for s in functions])
        self.halves = [_halves(side_ab) for side_ab in self.sides]
        self.zeeman = [  # per |m|, with axes (s, g)
            np.array(
                [[zeeman_level(job.field.magnetic, m * g, s) for g in (1, -1)[: 1 + (m > 0)]] for s in (0.5, -0.5)]
            )
            for m in range(len(basis))
        ]

    def _freeze_core(self, hamiltonian: Hamiltonian) -> None:
        """E_core and h, from one Fock build in which the valence functions are empty orbitals."""
        space = self.space
        if self.job.has_inversion:  # which takes less than half the time
            hamiltonian = Hamiltonian(hamiltonian.job, space.basis, True, hamiltonian.comm)
        sets = []
        for m, f in enumerate(self.basis):
            for parity in hamiltonian.space.parities:
                core_knl = f.core_knl[f.core_parity_k == SIGNS[parity]]
                c_knl = np.concatenate([core_knl, f.valence_anl[f.parity_a == SIGNS[parity]]])
                c_knl = c_knl.take(wave_numbers(m, space.basis.lmax[m], parity) - m, axis=2)
                sets.append(OrbitalSet("both", m, parity, m > 0, filled(len(core_knl)), filled(len(core_knl)), c_knl))
        hamiltonian.screen(sets, SCREENING, shrink=False)
        fock = hamiltonian.evaluate(sets)
        self.core_energy = fock.energy
        blocks = [np.zeros((f.size, f.size)) for f in self.basis]
        for s, found in zip(sets, fock.sets, strict=True):
            own_a = self.basis[s.m].parity_a == SIGNS[s.parity]
            blocks[s.m][np.ix_(own_a, own_a)] = found.level_matrix[len(s.alpha_k) :, len(s.alpha_k) :]
        self.core_p = np.concatenate([self.pairs.pack(m, h_ab) for m, h_ab in enumerate(blocks)])

    def packed(self, densities: Sequence[np.ndarray]) -> np.ndarray:
        """D+ + D- of each spin, from density matrices with axes (..., s, g, a, b)."""
        return np.concatenate([self.pairs.pack(m, d.sum(axis=-3)) for m, d in enumerate(densities)], axis=-1)

    def energy(self, densities: Sequence[np.ndarray]) -> float:
        """Of one determinant."""
        return float(self.evaluate([d_sgab[None] for d_sgab in densities])[0][0])

    def evaluate(self, densities: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
        """The energies and the Fock matrices, with the Zeeman levels, of density matrices with axes (t, s, g, a, b)."""
        pairs = self.pairs
        stored = self.integrals
        sigma = pairs.spans[0].stop
        even_tsp = self.packed(densities)
        field_tsp = np.repeat(right(even_tsp.sum(axis=1, keepdims=True), stored.coulomb_pp), 2, axis=1)
        splitting_tsp = np.zeros_like(even_tsp)
        energy_t = np.full(len(even_tsp), self.core_energy)
        if stored.even_pp is not None and stored.odd_pp is not None:
            field_tsp -= right(even_tsp, stored.even_pp)
            odd = [pairs.pack(m, d[:, :, 0] - d[:, :, 1]) for m, d in enumerate(densities) if m]
            if odd:
                odd_tsp = np.concatenate(odd, axis=-1)
                splitting_tsp[..., sigma:] = -right(odd_tsp, stored.odd_pp)
                energy_t += np.einsum("tsp,tsp->t", odd_tsp, splitting_tsp[..., sigma:]) / 2
        energy_t += np.einsum("tsp,tsp->t", even_tsp, self.core_p + field_tsp / 2)
        field_tsp += self.core_p
        if self.functional:
            xc_t, potential_tsp = self.functional.evaluate(even_tsp)
            energy_t += xc_t
            field_tsp += potential_tsp
        broken_t = ~np.isfinite(energy_t + field_tsp.sum(axis=(1, 2)))  # a functional may overflow; that trial ends
        energy_t[broken_t] = np.inf
        field_tsp[broken_t] = 0
        focks = []
        for m, span in enumerate(pairs.spans):
            signs_g1 = np.array([[1.0], [-1.0]])[: 1 + (m > 0)]
            fock_tsgab = pairs.unpack(m, field_tsp[:, :, None, span] + signs_g1 * splitting_tsp[:, :, None, span])
            if self.job.field.magnetic:
                fock_tsgab += self.zeeman[m][..., None, None] * np.eye(self.basis[m].size)
                energy_t += np.einsum("tsgaa,sg->t", densities[m], self.zeeman[m])
            focks.append(fock_tsgab)
        return energy_t, focks
