"""The two forms that a term of the energy takes, exchange aside."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from pfem.basis.block import Block
from pfem.basis.motion import Motion


class LocalTerm(Protocol):
    """A functional of the density on the grid."""

    name: str
    components: int  # how many of the density's components it reads; see GridBlock

    def add(self, density_csux: np.ndarray, potential_csux: np.ndarray) -> float:
        """Add this rank's part of the derivative to the potential, and return its part of the energy.

        The density is whole on every rank. It has one spin row, the total, when alpha and beta agree.
        """

    def bond_derivative(self, density_csux: np.ndarray, change_csux: np.ndarray, motion: Motion) -> float:
        """This rank's part of dE/dR at fixed coefficients, given all four components and their derivatives by R."""


class OrbitalTerm(Protocol):
    """A one-electron operator that is neither separable nor on the grid."""

    name: str

    def apply(self, block: Block, c_knl: np.ndarray) -> np.ndarray:
        """The image of the orbitals."""

    def bond_derivative(self, block: Block, c_knl: np.ndarray, motion: Motion) -> np.ndarray:
        """The derivative by R of each orbital's expectation value, at fixed coefficients."""
