"""Starts for trials: fresh ones that owe nothing to any state found so far, and changes to a good state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.data.job import Job, Shell
from pfem.data.shells import Shells, multiplicity_of, sort_shells, without_parity
from pfem.states.occupations import admits
from pfem.states.reduced.determinant import Matrices, ReducedState, filled, required_ties, signed
from pfem.states.reduced.model import Model
from pfem.states.reduced.symmetry import inverted

# Wider draws reach more minima, and waste more trials. Round values, not tuned.
# Hartree. Each start draws one of each, since no one size suits both a covalent bond and two loose atoms.
NOISES = (0.02, 0.05, 0.1)  # of the elements of the guess's operator near the Fermi level
PULLS = (0.0, 0.1, 0.3)  # of the potential that draws a spin to one atom
BELOW = 0.35  # the levels that get noise reach this far below the Fermi level
ABOVE = 0.15
KICK = 0.03  # radians by which a start is turned at random, lest it stay on a saddle point by symmetry
MOST_CROSSINGS = 8  # draws, until the two atoms add up to occupations that the job admits
MOVED = 0.6  # the chance that a change moves an electron
REDRAWN = 0.35  # the chance that a change draws the orbitals of one m anew


class Starts:
    """One trial's draws. `random` depends on the seed and the trial's number alone, so no rank count changes them."""

    def __init__(self, job: Job, model: Model, random: np.random.Generator) -> None:
        self.job = job
        self.electrons = int(job.electrons)
        self.model = model
        self.random = random
        self.cores = sum(len(f.core_knl) * len(signed(m)) for m, f in enumerate(model.basis))  # of each spin
        ladder = np.sort(np.concatenate([np.tile(f.level_a, len(signed(m))) for m, f in enumerate(model.basis)]))
        self.fermi = ladder[(self.electrons + 1) // 2 - self.cores - 1]

    def _noise(self, m: int) -> np.ndarray:
        """Symmetric, with elements of about 1 between the functions near the Fermi level; axes (s, g, a, b)."""
        level_a = self.model.basis[m].level_a
        near = np.flatnonzero((self.fermi - BELOW < level_a) & (level_a < self.fermi + ABOVE))
        noise_sgab = np.zeros((2, len(signed(m)), len(level_a), len(level_a)))
        noise_sgab[..., near[:, None], near] = self.random.normal(size=(2, len(signed(m)), len(near), len(near)))
        return (noise_sgab + noise_sgab.mT) / 2

    def _operators(self) -> list[np.ndarray]:
        """The guess's operator, plus noise, plus a pull towards one atom.

        The pulls either part the two spins of each m, or are drawn for each spin alone. Strong ones put every orbital
        on one atom, and so make a pair of atomic states.
        """
        random = self.random
        noise = random.choice(NOISES)
        pull = random.choice(PULLS)
        opposed = random.random() < 0.5
        found = []
        for m, (f, side_ab) in enumerate(zip(self.model.basis, self.model.sides, strict=True)):
            signs_sg = random.choice([-1, 0, 1, 1] if opposed else [-1, 1], size=(2, len(signed(m))))
            if opposed:
                signs_sg[1] = -signs_sg[0]
            found.append(np.diag(f.level_a) + noise * self._noise(m) + pull * signs_sg[..., None, None] * side_ab)
        return found

    def _aufbau(self, operators: Matrices, multiplicity: int) -> Shells:
        """The occupations that fill the levels of these operators from below."""
        beta = (self.electrons + 1 - multiplicity) // 2
        levels = [np.linalg.eigvalsh(h) + self.model.zeeman[m][..., None] for m, h in enumerate(operators)]
        ms = [own for m in range(len(levels)) for own in signed(m)]
        counts = []
        for spin, electrons in enumerate((self.electrons - beta, beta)):
            row = 0 if self.job.is_restricted(multiplicity) else spin
            ladders = [ladder for level_sgi in levels for ladder in level_sgi[row]]
            owners = np.repeat(np.arange(len(ms)), [len(ladder) for ladder in ladders])
            lowest = np.argsort(np.concatenate(ladders), kind="stable")[: max(electrons - self.cores, 0)]
            cores = [len(self.model.basis[abs(m)].core_knl) for m in ms]
            counts.append((cores + np.bincount(owners[lowest], minlength=len(ms))).tolist())
        return sort_shells(Shell.of(m, None, *pair) for m, *pair in zip(ms, *counts, strict=True))

    def _state(self, shells: Shells, matrices: Matrices) -> ReducedState | None:
        """None unless the job admits these occupations. If they have no parities, they get those that it gives."""
        if not (shells and admits(self.job, shells)):
            return None
        if self.job.occupations and shells[0].parity is None:
            shells = self.job.occupations
        return filled(self.model.basis, shells, required_ties(self.job, shells), matrices)

    def near(self, shells: Shells, densities: Matrices) -> ReducedState | None:
        """Close to these density matrices."""
        return self._state(shells, [KICK * self._noise(m) - d_sgab for m, d_sgab in enumerate(densities)])

    def fresh(self, good: Sequence[Shells]) -> ReducedState | None:
        """Random orbitals. They are filled by Aufbau, or with one of the occupations that have done well."""
        job = self.job
        operators = self._operators()
        shells = job.occupations or good[int(len(good) * self.random.random() ** 2)]
        if job.occupations is None and self.random.random() < 0.5:
            multiplicity = job.multiplicity or max(
                multiplicity_of(shells) + 2 * int(self.random.integers(-1, 2)), 1 + self.electrons % 2
            )
            if state := self._state(self._aufbau(operators, min(int(multiplicity), self.electrons + 1)), operators):
                return state
        return self._state(shells, operators)

    def _moved(self, shells: Shells) -> Shells:
        """One electron, or in a restricted singlet one pair, taken to another m."""
        counts = {own: [0, 0] for m in range(len(self.model.basis)) for own in signed(m)}
        counts |= {s.m: list(s.counts) for s in without_parity(shells)}
        source, target = self.random.choice(list(counts), 2).tolist()
        is_closed = multiplicity_of(shells) == 1 and self.job.is_restricted(1)
        for spin in (0, 1) if is_closed else (int(self.random.integers(2)),):
            if counts[source][spin] > len(self.model.basis[abs(source)].core_knl):
                counts[source][spin] -= 1
                counts[target][spin] += 1
        return sort_shells(Shell.of(m, None, *pair) for m, pair in counts.items())

    def redrawn(self, parent: ReducedState) -> ReducedState | None:
        """The parent with random orbitals for some m, and perhaps with an electron moved."""
        shells = parent.shells
        if self.job.occupations is None and self.random.random() < MOVED:
            moved = self._moved(shells)
            shells = moved if admits(self.job, moved) else shells
        before, after = ({s.m: s.counts for s in without_parity(each)} for each in (parent.shells, shells))
        matrices = self._operators()
        for m, (h_sgab, d_sgab) in enumerate(zip(matrices, parent.densities, strict=True)):
            for g, own in enumerate(signed(m)):
                if self.random.random() > REDRAWN:
                    same_s = np.equal(before.get(own, (0, 0)), after.get(own, (0, 0)))
                    h_sgab[same_s, g] = -d_sgab[same_s, g]
        return self._state(shells, matrices)

    def rearranged(self, parent: ReducedState) -> ReducedState | None:
        """The parent with a symmetry applied to a part of it only. That keeps most of its energy."""
        random = self.random
        densities = [d_sgab.copy() for d_sgab in parent.densities]
        mirrored = inverted(self.model.basis, densities)
        for m in random.choice(len(densities), random.integers(1, 3)):
            d_sgab = densities[m]
            spins = [slice(None), 0, 1][random.integers(3)]
            g = random.integers(d_sgab.shape[1])
            kind = random.integers(3 if self.job.has_inversion else 2)
            if kind == 0:
                d_sgab[spins] = d_sgab[spins][..., ::-1, :, :].copy()
            elif kind == 1:
                d_sgab[:, g] = d_sgab[::-1, g].copy()
            else:
                d_sgab[spins, g] = mirrored[m][spins, g]
        return self.near(self._shells_of(densities), densities) or self.redrawn(parent)

    def _shells_of(self, densities: Matrices) -> Shells:
        """The occupations nearest to the traces of these density matrices."""
        shells = []
        for m, (f, d_sgab) in enumerate(zip(self.model.basis, densities, strict=True)):
            counts_gs = len(f.core_knl) + np.rint(np.einsum("sgaa->gs", d_sgab)).astype(int)
            shells += [Shell.of(own, None, *pair) for own, pair in zip(signed(m), counts_gs.tolist(), strict=True)]
        return sort_shells(shells)

    def _half(self, state: ReducedState, side: int) -> Matrices:
        """P D P, where P projects on one side of the midpoint: an atom, with its spin and its m reversed at random."""
        densities: Matrices = state.densities
        spins, signs, swap = self.random.choice([1, -1], 3)
        if swap < 0 and self.job.has_inversion:
            densities = inverted(self.model.basis, densities)
        return [p[side] @ d[::spins, ::signs] @ p[side] for p, d in zip(self.model.halves, densities, strict=True)]

    def crossed(self, parent: ReducedState, others: Sequence[ReducedState]) -> ReducedState | None:
        """One atom as it is in the parent, and the other as in another state: a new pair of atomic states."""
        for _ in range(MOST_CROSSINGS):
            side = int(self.random.integers(2))
            other = others[int(len(others) * self.random.random() ** 2)]
            densities = [a + b for a, b in zip(self._half(parent, side), self._half(other, 1 - side), strict=True)]
            if state := self.near(self._shells_of(densities), densities):
                return state
        return self.redrawn(parent)
