"""A method's functional in a Gaussian basis. The sum over libxc is the one that the limit has, omega included.

The matrices hold only between functions of one symmetry: see `grid.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyscf.dft import numint

from pfem.data.job import Method
from pfem.data.wavefunction import Wavefunction
from pfem.gaussian.grid import Grid, build_grid
from pfem.hamiltonian.rings import images
from pfem.hamiltonian.terms.vv10 import vv10_beta
from pfem.xc.functional import Functional
from pfem.xc.shares import vv10_weight

# VV10 costs the product of the points of two grids, and is smooth. One has this share of the fineness, and the other
# stays as at fineness 1. They have this many values of phi on half a turn.
VV10_FINENESS = 0.5
VV10_TURNS = 8
LAPLACIAN = [4, 7, 9]  # xx, yy and zz among PySCF's derivatives


class _Points(NamedTuple):
    """A grid of VV10, with the Gaussians, and the density and its gradient."""

    grid: Grid
    value_dpi: np.ndarray
    rho_4p: np.ndarray

    @property
    def electrons_p(self) -> np.ndarray:
        return self.grid.weight_p * self.rho_4p[0]


def _ingredients(value_dpi: np.ndarray, orbitals_ik: np.ndarray) -> dict[str, np.ndarray]:
    """rho = sum phi^2, its gradient, tau = sum |grad phi|^2 / 2 and the Laplacian, as far as the derivatives go."""
    phi_dpk = value_dpi @ orbitals_ik
    found = {"rho": np.vecdot(phi_dpk[0], phi_dpk[0])}
    if len(phi_dpk) > 1:
        found["gradient"] = 2 * np.vecdot(phi_dpk[0], phi_dpk[1:4])
        found["tau"] = np.vecdot(phi_dpk[1:4], phi_dpk[1:4]).sum(axis=0) / 2
    if len(phi_dpk) > 4:
        found["laplacian"] = 2 * np.vecdot(phi_dpk[0], phi_dpk[LAPLACIAN].sum(axis=0)) + 4 * found["tau"]
    return found


def _matrix(
    value_dpi: np.ndarray,
    by_rho_p: np.ndarray,
    by_gradient_3p: np.ndarray | None = None,
    by_tau_p: np.ndarray | None = None,
    by_laplacian_p: np.ndarray | None = None,
) -> np.ndarray:
    """sum_p [v_rho i j + v_gradient . grad(i j) + v_tau grad i . grad j / 2 + v_laplacian lap(i j)]."""
    half_pi = by_rho_p[:, None] / 2 * value_dpi[0]
    if by_gradient_3p is not None:
        half_pi += np.einsum("dp,dpi->pi", by_gradient_3p, value_dpi[1:4])
    kinetic_p = None if by_tau_p is None else by_tau_p / 4
    if by_laplacian_p is not None:
        half_pi += by_laplacian_p[:, None] * value_dpi[LAPLACIAN].sum(axis=0)
        kinetic_p = by_laplacian_p + (0 if kinetic_p is None else kinetic_p)
    half_ij = value_dpi[0].T @ half_pi
    if kinetic_p is not None:
        half_ij += sum(slope_pi.T @ (kinetic_p[:, None] * slope_pi) for slope_pi in value_dpi[1:4])
    return half_ij + half_ij.T


class GridFunctional:
    """On the grids of one fineness. A spin's density is sum_k phi_k^2, of real phi that include sqrt(f)."""

    def __init__(self, method: Method, molecule: Any, wavefunction: Wavefunction, fineness: float) -> None:
        self.method = method
        self.molecule = molecule
        self.functional = Functional(method)
        self.wavefunction = wavefunction
        self.fineness = fineness

    @cached_property
    def grid(self) -> Grid:
        return build_grid(self.molecule, self.wavefunction, self.fineness)

    def _values(self, points: np.ndarray, order: int) -> np.ndarray:
        return numint.eval_ao(self.molecule, points, deriv=order).reshape(-1, len(points), self.molecule.nao)

    def evaluate(self, orbitals: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
        """E_xc and its matrices, from the orbitals of each spin. One entry stands for either spin."""
        method = self.method
        if len(orbitals) == 1:
            orbitals = [np.sqrt(2) * orbitals[0]]
        energy = 0.0
        matrix_sij = np.zeros((len(orbitals), self.molecule.nao, self.molecule.nao))
        for chunk in self.grid.chunks():
            weight_p = self.grid.weight_p[chunk]
            value_dpi = self._values(
                self.grid.points[chunk], 2 if method.needs_laplacian else int(method.needs_gradient)
            )
            spins = [_ingredients(value_dpi, each) for each in orbitals]
            given = {name: np.array([spin[name] for spin in spins]) for name in spins[0]}
            gradient_s3p = given.get("gradient", np.zeros((len(spins), 3, len(weight_p))))
            left, right = np.triu_indices(len(spins))
            sigma_sp = (gradient_s3p[left] * gradient_s3p[right]).sum(axis=1)
            by = self.functional.evaluate(given["rho"], sigma_sp, given.get("tau"), given.get("laplacian"))
            energy += weight_p @ by.energy_p
            by_gradient_s3p = None
            if by.sigma_sp is not None:
                by_gradient_s3p = 2 * by.sigma_sp[::2, None] * gradient_s3p
                if len(spins) == 2:
                    by_gradient_s3p += by.sigma_sp[1] * gradient_s3p[::-1]
            for s, matrix_ij in enumerate(matrix_sij):
                parts = (by_gradient_s3p, by.tau_sp, by.laplacian_sp)
                others = (None if part is None else weight_p * part[s] for part in parts)
                matrix_ij += _matrix(value_dpi, weight_p * by.rho_sp[s], *others)
        vv10_energy, vv10_ij = self._vv10(np.hstack(orbitals))
        return float(energy + vv10_energy), matrix_sij + vv10_ij

    def _vv10_points(self, orbitals_ik: np.ndarray, fineness: float) -> _Points:
        grid = build_grid(self.molecule, self.wavefunction, VV10_FINENESS * fineness, VV10_TURNS)
        value_dpi = self._values(grid.points, 1)
        density = _ingredients(value_dpi, orbitals_ik)
        return _Points(grid, value_dpi, np.vstack([density["rho"], density["gradient"]]))

    def _vv10_sum(self, first: _Points, second: _Points) -> tuple[float, np.ndarray]:
        """beta N + <first|Phi|second> / 2 and its derivatives by rho and sigma, from all the images of `second`."""
        image_g33 = images(self.wavefunction.basis.m_step, VV10_TURNS)
        count = len(image_g33)
        everywhere = (second.grid.points @ image_g33.mT).reshape(-1, 3)
        others = np.tile(second.rho_4p, count), np.tile(second.grid.weight_p / count, count), everywhere
        per_electron_p, by_2p = numint._vv10nlc(first.rho_4p, first.grid.points, *others, self.method.vv10)
        return first.electrons_p @ per_electron_p, by_2p

    def _vv10(self, orbitals_ik: np.ndarray) -> tuple[float, np.ndarray | float]:
        """PySCF's kernel on fine points F and coarse ones C, as in `hamiltonian/terms/vv10.py`.

        E = beta N_F + <F|Phi|C> - <C|Phi|C> / 2. The matrix is that of C's potential on F.
        """
        if not self.method.vv10:
            return 0.0, 0.0
        coarse = self._vv10_points(orbitals_ik, 1.0)
        fine = coarse if self.fineness == 1 else self._vv10_points(orbitals_ik, self.fineness)
        energy, (by_rho_p, by_sigma_p) = self._vv10_sum(fine, coarse)
        if fine is not coarse:
            surplus = fine.electrons_p.sum() - coarse.electrons_p.sum()
            energy = 2 * energy - self._vv10_sum(coarse, coarse)[0] - vv10_beta(self.method.vv10[0]) * surplus
        weight = vv10_weight(self.method)
        weight_p = weight * fine.grid.weight_p
        matrix_ij = _matrix(fine.value_dpi, weight_p * by_rho_p, 2 * weight_p * by_sigma_p * fine.rho_4p[1:])
        return weight * energy, matrix_ij
