"""The occupations that minimise the energy: SCF runs at fixed ones, between steps that move electrons downhill.

At the end all partly filled levels of a spin are equal, the full ones lie below them, and the empty ones above.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, product
from math import hypot

import numpy as np

from pfem.data.ladder import DECIMALS, ladder
from pfem.data.wavefunction import OrbitalSet, Spin
from pfem.hamiltonian.fock import Fock
from pfem.scf.empty_levels import lowest_empty
from pfem.scf.guess import Guess
from pfem.scf.loop import ENERGY_PER_ERROR2, Iterate, iterate
from pfem.scf.occupation_step import OccupationSearch, Point

# Round values, not tuned.
SPARE_RUNGS = 4  # of each block, that may come to be occupied
MOST_STEPS = 60
LOOSEST = 1e-3  # the threshold of the first run
LEVEL_NOISE = 0.02  # that of the next, over the mismatch of the levels; a larger share misleads the steps
FINAL_SHARE = 0.2  # of the threshold that the orbitals may take, since their error is also in the levels


class _Ladders:
    """Every spin, m >= 0 and parity of the basis, with its occupied orbitals and the lowest empty one."""

    def __init__(self, guess: Guess, sets: Sequence[OrbitalSet]) -> None:
        self.hamiltonian = hamiltonian = guess.hamiltonian
        space = hamiltonian.space
        spins: tuple[Spin, ...] = ("both",) if sets[0].spin == "both" else ("alpha", "beta")
        self.blank = [
            OrbitalSet(spin, m, parity, m > 0, (), (), np.zeros((0, *space.block(m, parity).shape)))
            for spin, m, parity in product(spins, range(len(space.basis.lmax)), space.parities)
            if space.block(m, parity).functions
        ]
        self.sets = self._complete(sets)
        counts = {(s.m, s.parity): 1 + max(len(t.c_knl) for t in self.sets if space[t] is space[s]) for s in self.sets}
        self.spectrum = guess(counts)
        self.empty = [s.c_knl for s in self.blank]
        sizes = [len(s.c_knl) + SPARE_RUNGS for s in self.sets]
        self.spans = [slice(end - size, end) for end, size in zip(accumulate(sizes), sizes, strict=True)]
        self.capacity_i = np.repeat([s.copies * 2.0 / len(spins) for s in self.sets], sizes)
        is_spin_fixed = hamiltonian.job.multiplicity is not None
        self.pool_i = np.repeat([is_spin_fixed and s.spin == "beta" for s in self.sets], sizes)

    def _complete(self, sets: Sequence[OrbitalSet]) -> list[OrbitalSet]:
        known = {(s.spin, s.m, s.parity): s for s in sets}
        return [known.get((s.spin, s.m, s.parity), s) for s in self.blank]

    def _lowest_empty(self, fock: Fock, index: int, fermi: float) -> tuple[float, np.ndarray]:
        s = self.sets[index]
        operator = self.hamiltonian.operator(self.hamiltonian.space[s], fock.potential_csux[:, int(s.spin == "beta")])
        trial_knl = np.concatenate([self.empty[index], self.spectrum[s.m, s.parity][1]])
        return lowest_empty(operator, self.hamiltonian.preconditioner, s.c_knl, trial_knl, fermi)

    def point(self, fock: Fock) -> Point:
        """Take in a converged run."""
        comm = self.hamiltonian.comm
        frames = fock.frames()
        self.sets = self._complete(fock.canonical(frames))
        fermi = max(float(levels.max()) for levels, _ in frames)
        with comm.clock.phase("eigensolver"):
            found = comm.spread([partial(self._lowest_empty, fock, i, fermi) for i in range(len(self.sets))])
        self.empty = [c_knl for _, c_knl in found]
        f_i, level_i = np.zeros(len(self.pool_i)), np.full(len(self.pool_i), np.nan)
        for s, span, (level, _) in zip(self.sets, self.spans, found, strict=True):
            f_i[span][: len(s.c_knl)] = s.occupations
            level_k = np.append([] if s.energies is None else s.energies, level)[: span.stop - span.start]
            level_i[span][: len(level_k)] = level_k
        return Point(fock.energy, f_i, level_i)

    def occupied(self, f_i: np.ndarray) -> list[OrbitalSet]:
        """The orbitals with these occupations, fullest first."""
        found = []
        for s, span, empty_knl in zip(self.sets, self.spans, self.empty, strict=True):
            share_k = np.round(f_i[span] / self.capacity_i[span], DECIMALS)
            order = np.argsort(-share_k, kind="stable")[: np.count_nonzero(share_k)]
            if len(order):
                own = ladder(share_k[order])
                alpha_k, beta_k = (() if s.spin == other else own for other in ("beta", "alpha"))
                c_knl = np.concatenate([s.c_knl, empty_knl])[order]
                found.append(replace(s, alpha_k=alpha_k, beta_k=beta_k, c_knl=c_knl, energies=None))
        return found


def optimal_iterations(
    guess: Guess, sets: Sequence[OrbitalSet], threshold: float, max_iterations: int, near: bool
) -> Iterator[Iterate]:
    """As `iterate`, which may take `max_iterations` for each run. The error includes the mismatch of the levels."""
    hamiltonian = guess.hamiltonian
    ladders = _Ladders(guess, sets)
    search = OccupationSearch(ladders.capacity_i, ladders.pool_i)
    count = 0
    inner = mismatch = max(LOOSEST, threshold)
    noise = 0.0
    for steps in range(MOST_STEPS, 0, -1):
        for now in iterate(hamiltonian, sets, inner, max_iterations, near=near):
            count += 1
            if now.converged:
                point = ladders.point(now.fock)
                mismatch = hamiltonian.comm.broadcast(search.mismatch(point))
            step = replace(now.step, iteration=count, error=hypot(now.step.error, mismatch))
            converged = now.converged and step.error < threshold
            failure = now.failure
            if now.converged and not converged and steps == 1:
                failure = f"the partly filled levels still differ by {mismatch:.1e} hartree. Raise [scf] threshold"
            yield Iterate(step, now.fock, converged, failure)
            if converged or failure:
                return
        before, noise = noise, now.fock.noise + ENERGY_PER_ERROR2 * now.step.error**2
        sets = ladders.occupied(hamiltonian.comm.decide(partial(search.step, point, before + noise)))
        inner = min(max(LEVEL_NOISE * mismatch, FINAL_SHARE * threshold), LOOSEST)
        near = True
