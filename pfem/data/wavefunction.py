"""One determinant or ensemble: its orbitals, in sets of one spin, m and parity."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from pfem.data.job import Basis, Parity, Shell
from pfem.data.ladder import Ladder, filled, rungs
from pfem.data.shells import Shells, multiplicity_of, sort_shells

Spin = Literal["both", "alpha", "beta"]


@lru_cache(maxsize=1024)
def _filling(ladders: tuple[Ladder, ...], count: int) -> np.ndarray:
    """The occupied rungs as columns, and then zeros up to `count` of them."""
    columns = [rung for rung in rungs(*ladders) if any(rung)]
    columns += [(0,) * len(ladders)] * (count - len(columns))
    filling_gsk = np.array(columns, float).T.reshape(len(ladders) // 2, 2, len(columns))
    filling_gsk.flags.writeable = False
    return filling_gsk


@dataclass(frozen=True, eq=False)
class OrbitalSet:
    """The occupied orbitals of one spin, m and parity: psi_k = sum c[k, n, l] B_n(mu) Y_l^m(nu, phi).

    n runs over all elements * (nodes - 1) + 1 nodes; coefficients that a boundary condition removes are zero.
    l runs from |m| to lmax[|m|], over the even values only if the parity is g, and the odd ones if it is u.
    A rung of the ladders without any electron has no k. Any orbitals after the occupied ones are empty.
    Real orbitals have their species for m (`real_species.py`), and the waves of `basis/real_waves.py`.
    """

    spin: Spin  # "both" in a restricted run
    m: int
    parity: Parity
    paired: bool  # the set stands for +m and -m
    alpha_k: Ladder
    beta_k: Ladder
    c_knl: np.ndarray
    energies: np.ndarray | None = None
    mirror: Shell | None = None  # the occupations of -m, if it is paired and they differ
    leading_k: tuple[int, ...] = ()  # of real orbitals: the signed m that each has most of

    @property
    def copies(self) -> int:
        return 2 if self.paired else 1

    @property
    def signed_m(self) -> tuple[int, ...]:
        """The values of m that the set stands for."""
        return (self.m, -self.m) if self.paired else (self.m,)

    @property
    def _ladders(self) -> tuple[Ladder, ...]:
        own = (self.alpha_k, self.beta_k)
        return (*own, self.mirror.alpha_k, self.mirror.beta_k) if self.mirror else own * self.copies

    @property
    def shells(self) -> list[Shell]:
        """One for each of `signed_m`, or for each m that leads in a real orbital."""
        if self.leading_k:
            return [self._led_by(m) for m in dict.fromkeys(self.leading_k)]
        ladders = self._ladders
        return [Shell(m, self.parity, ladders[2 * g], ladders[2 * g + 1]) for g, m in enumerate(self.signed_m)]

    def _led_by(self, m: int) -> Shell:
        alpha, beta = self.filling_gsk[0][:, np.equal(self.leading_k, m)].sum(axis=1).tolist()
        return Shell(m, self.parity, filled(alpha), filled(beta), is_real=True)

    @property
    def places(self) -> list[int]:
        """The rung of each occupied orbital."""
        if self.leading_k:
            return [self.leading_k[:k].count(m) for k, m in enumerate(self.leading_k)]
        return [place for place, rung in enumerate(rungs(*self._ladders)) if any(rung)]

    @property
    def filling_gsk(self) -> np.ndarray:
        """The electrons, from 0 to 1, by each of `signed_m`, by spin and by orbital."""
        return _filling(self._ladders, len(self.c_knl))

    @property
    def occupations(self) -> np.ndarray:
        """f_k, of both spins and of both signs of m."""
        return self.filling_gsk.sum(axis=(0, 1))

    @property
    def is_plain(self) -> bool:
        """Whether its orbitals are the lowest of one operator, with whole electrons."""
        return self.mirror is None and self.shells[0].is_plain(self.spin == "both")

    def runs(self) -> list[slice]:
        """The stretches of orbitals that are occupied alike."""
        filling_gsk = self.filling_gsk
        edges = [0, *(np.flatnonzero(np.diff(filling_gsk).any(axis=(0, 1))) + 1).tolist(), filling_gsk.shape[2]]
        return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]


@dataclass(frozen=True, eq=False)
class Wavefunction:
    """One determinant or ensemble, with all that is needed to evaluate it."""

    charges: tuple[float, float]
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
    def is_real(self) -> bool:
        """Whether its orbitals are cosines and sines that mix m."""
        return self.basis.m_step > 0

    @property
    def is_split(self) -> bool:
        return is_split(self.sets)

    @property
    def multiplicity(self) -> float:
        return multiplicity_of(self.shells)

    @property
    def m_count(self) -> int:
        """The number of |m| values that a basis needs for these orbitals, or for the leading parts of real ones."""
        return 1 + max(abs(m) for s in self.sets for m in s.leading_k or (s.m,))

    @property
    def shells(self) -> Shells:
        return shells_of(self.sets)


def is_split(sets: Iterable[OrbitalSet]) -> bool:
    """Whether +m and -m have orbitals of their own."""
    return any(s.m and not s.paired for s in sets)


def shells_of(sets: Iterable[OrbitalSet]) -> Shells:
    """The occupations, with both signs of m listed."""
    found: dict[tuple[int, Parity], Shell] = {}
    for shell in (shell for s in sets for shell in s.shells):
        other = found.get((shell.m, shell.parity), shell)
        found[shell.m, shell.parity] = shell.holding(other.alpha_k or shell.alpha_k, other.beta_k or shell.beta_k)
    return sort_shells(found.values())


class OperatorRow(NamedTuple):
    """One of the Fock operators that act on a set."""

    spin: int  # its row of the density. There is one, the total, if alpha and beta are alike throughout
    sign: int  # it acts on the orbitals with this times the set's m


def operator_rows(sets: Sequence[OrbitalSet]) -> list[tuple[OperatorRow, ...]]:
    """Per set. Restricted open shells have one for each spin, and any `mirror` doubles them all."""
    is_open = any(s.spin == "both" and each.alpha_k != each.beta_k for s in sets for each in (s, s.mirror or s))
    spins = {"both": (0, 1) if is_open else (0,), "alpha": (0,), "beta": (1,)}
    signs = (1, -1) if any(s.mirror for s in sets) else (1,)
    return [tuple(OperatorRow(spin, sign) for sign in signs for spin in spins[s.spin]) for s in sets]


def row_occupations(orbitals: OrbitalSet, rows: Sequence[OperatorRow]) -> np.ndarray:
    """f_sk: the electrons of each orbital that feel each of the operators."""
    if len(rows) == 1:
        return orbitals.occupations[None]
    filling_gsk = orbitals.filling_gsk
    occupation_sk = np.array([filling_gsk[0 if sign > 0 else -1, spin] for spin, sign in rows])
    spins, signs = (len(set(each)) for each in zip(*rows, strict=True))
    return occupation_sk * (2 / spins if orbitals.spin == "both" else 1) * orbitals.copies / signs
