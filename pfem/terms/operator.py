"""A Fock operator on one block that is cheap to apply: exchange, if it has any, is of low rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfem.basis.algebra import dots, mix
from pfem.basis.block import GridBlock, Separable
from pfem.terms.term import OrbitalTerm


@dataclass(frozen=True)
class LowRank:
    """The operator V^T A V."""

    vectors_knl: np.ndarray
    matrix: np.ndarray

    def __rmul__(self, factor: float) -> LowRank:
        return LowRank(self.vectors_knl, factor * self.matrix)

    def copy(self) -> LowRank:
        """With vectors of its own, so that it does not keep a whole message alive."""
        return LowRank(self.vectors_knl.copy(), self.matrix)

    def apply(self, c_knl: np.ndarray) -> np.ndarray:
        return mix(dots(c_knl, self.vectors_knl) @ self.matrix, self.vectors_knl)

    def expectations(self, c_knl: np.ndarray) -> np.ndarray:
        overlaps = dots(c_knl, self.vectors_knl)
        return np.vecdot(overlaps @ self.matrix, overlaps)


def compressed_exchange(image_knl: np.ndarray, matrix: np.ndarray) -> LowRank:
    """-W (C^T W)^-1 W^T for W = K C. It equals -K on the orbitals C, and is far weaker on all else."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    inverse = np.divide(-1, values, out=np.zeros(len(values)), where=np.abs(values) > 1e-13)
    return LowRank(image_knl[: len(matrix)], (vectors * inverse) @ vectors.T)


@dataclass(frozen=True)
class Operator:
    block: GridBlock
    core: Separable
    orbital_terms: Sequence[OrbitalTerm]
    potential_cux: np.ndarray
    low_rank: Sequence[LowRank] = ()

    def apply(self, c_knl: np.ndarray, levels: np.ndarray | None = None) -> np.ndarray:
        """F c, or (F - level S) c with a level for each orbital."""
        block, core = self.block, self.core
        if not len(c_knl):
            return c_knl
        if levels is not None:
            shifts = levels[:, None, None]
            radial = core.radial_eaa - shifts[..., None] * block.overlap.radial_eaa
            core = Separable(radial, core.angular_ll - shifts * block.overlap.angular_ll)
        y_keal = block.by_element(core, c_knl)
        block.add_potential(self.potential_cux, c_knl, y_keal)
        y_knl = block.mesh.assemble(y_keal)
        for term in self.orbital_terms:
            y_knl += term.apply(block, c_knl)
        for part in self.low_rank:
            y_knl += part.apply(c_knl)
        return y_knl
