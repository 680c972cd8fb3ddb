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
    """One set of orbitals. The axis s runs over `rows`: two operators for restricted open shells, else one."""

    orbitals: OrbitalSet
    rows: tuple[int, ...]
    occupation_sk: np.ndarray
    fock_skk: np.ndarray  # C^T F C

    @property
    def c_knl(self) -> np.ndarray:
        return self.orbitals.c_knl

    @property
    def closed(self) -> int:
        """The orbitals before this one are occupied alike, and so are those from it on."""
        return self.orbitals.beta if len(self.rows) == 2 else len(self.c_knl)

    @property
    def is_mixed(self) -> bool:
        """Whether the set has both closed and open orbitals."""
        return 0 < self.closed < len(self.c_knl)

    @property
    def unlike_kk(self) -> np.ndarray:
        """Where one orbital is closed and the other open."""
        is_closed = np.arange(len(self.c_knl)) < self.closed
        return is_closed[:, None] != is_closed

    @cached_property
    def level_matrix(self) -> np.ndarray:
        """Its eigenvalues are the levels: C^T (F_alpha + F_beta) C / 2 on closed orbitals, C^T F_alpha C on open."""
        matrix = self.fock_skk[0]
        if len(self.rows) == 2:
            n = self.closed
            matrix = matrix * ~self.unlike_kk
            matrix[:n, :n] = self.fock_skk.mean(axis=0)[:n, :n]
        return (matrix + matrix.T) / 2

    def canonical_frame(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenpairs of `level_matrix`: the levels, and the rotation to the canonical orbitals, one per row."""
        matrix = self.level_matrix
        levels = np.zeros(len(matrix))
        rotation = np.zeros_like(matrix)
        for span in (slice(0, self.closed), slice(self.closed, None)):
            if levels[span].size:
                levels[span], rotation[span, span] = np.linalg.eigh(matrix[span, span])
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
