"""A determinant with its energy, and with the true Fock operators applied to its orbitals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfem.data.wavefunction import OrbitalSet
from pfem.parallel.deal import Deal, Rows

# The round-off of the energy, relative to the size of its parts (18 machine epsilons), and its floor in hartree.
# Lower values take noise for a change of the energy, and higher ones hide true changes. Round values, not tuned.
RELATIVE_NOISE = 4e-15
LEAST_NOISE = 1e-13


@dataclass(frozen=True, eq=False)
class FockSet:
    """One set of orbitals. The axis s runs over its operators (`operator_rows`), and `rows` are their spin rows."""

    orbitals: OrbitalSet
    rows: tuple[int, ...]
    occupation_sk: np.ndarray
    fock_skk: np.ndarray  # C^T F C

    @property
    def c_knl(self) -> np.ndarray:
        return self.orbitals.c_knl

    @cached_property
    def transfer_skk(self) -> np.ndarray:
        """f_sk - f_sj. Turning k into j changes the energy unless this is zero for all s."""
        return self.occupation_sk[:, :, None] - self.occupation_sk[:, None]

    @cached_property
    def unlike_kk(self) -> np.ndarray:
        """Where two orbitals are not occupied alike."""
        return np.asarray(self.transfer_skk.any(axis=0))

    @cached_property
    def is_mixed(self) -> bool:
        """Whether any two orbitals are not occupied alike."""
        return bool(self.unlike_kk.any())

    @cached_property
    def mean_kk(self) -> np.ndarray:
        """<c_j| F_k |c_k>, with the operator that orbital k feels on average: F_k = sum_s f_sk F_s / f_k."""
        if len(self.rows) == 1:
            return self.fock_skk[0]
        return np.einsum("sk,skj->kj", self.occupation_sk / self.occupation_sk.sum(axis=0), self.fock_skk)

    @cached_property
    def level_matrix(self) -> np.ndarray:
        """Its eigenvalues are the levels: `mean_kk` among orbitals that are occupied alike."""
        return (self.mean_kk + self.mean_kk.T) / 2 * ~self.unlike_kk

    def canonical_frame(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenpairs of `level_matrix`: the levels, and the rotation to the canonical orbitals, one per row."""
        matrix = self.level_matrix
        levels = np.zeros(len(matrix))
        rotation = np.zeros_like(matrix)
        first_k = self.unlike_kk.argmin(axis=1)  # the first orbital that is occupied as k is
        for first in set(first_k.tolist()):
            alike = np.flatnonzero(first_k == first)
            levels[alike], rotation[alike[:, None], alike] = np.linalg.eigh(matrix[alike[:, None], alike])
        return levels, rotation.T


@dataclass(frozen=True, eq=False)
class Fock:
    """The energy with its parts, the density d_c, the potential v_c = dE / d d_c, and F c for each orbital.

    Arrays of the size of the orbitals are only with the ranks of `deal`.
    """

    parts: dict[str, float]
    energy: float
    s_squared: float
    density_csux: np.ndarray
    potential_csux: np.ndarray
    stand_in_sux: np.ndarray  # a local potential that acts much as exact exchange does
    sets: Sequence[FockSet]
    deal: Deal
    sc_knl: Rows  # S C, of the whole set
    fc_ksnl: Rows  # F c, of this rank's orbitals
    kc_ksnl: Rows  # likewise K c; empty without exact exchange

    @property
    def noise(self) -> float:
        """The round-off in the energy: RELATIVE_NOISE sum |part| + LEAST_NOISE."""
        return RELATIVE_NOISE * sum(abs(part) for part in self.parts.values()) + LEAST_NOISE

    @cached_property
    def orbitals(self) -> list[OrbitalSet]:
        """The orbitals as they are, with their expectation values as energies."""
        return [replace(s.orbitals, energies=np.diag(s.level_matrix).copy()) for s in self.sets]

    def frames(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each set's `canonical_frame`, from rank 0."""
        return self.deal.comm.decide(lambda: [s.canonical_frame() for s in self.sets])

    def canonical(self, frames: Sequence[tuple[np.ndarray, np.ndarray]]) -> list[OrbitalSet]:
        """c_k <- sum_j rotation[k, j] c_j, with these `frames`."""
        stacks = self.deal.combine([rotation for _, rotation in frames], [s.c_knl for s in self.sets])
        each_set = zip(self.sets, stacks, frames, strict=True)
        return [replace(s.orbitals, c_knl=c_knl, energies=levels) for s, c_knl, (levels, _) in each_set]
