"""The electron density of a determinant or an ensemble on the grid.

It has up to four components, axis c. With f_sk the electrons that orbital k adds to the spin row s:

    d_0 = sum_k f_sk psi_k^2                     2 pi rho
    d_1, d_2 = d d_0 / d mu, d d_0 / d nu        the gradient
    d_3 = sum_k f_sk h_mu^2 |grad psi_k|^2       4 pi h_mu^2 tau

There is one spin row, the total, if alpha and beta are alike, and two otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.algebra import right
from pfem.basis.block import CACHE_DOUBLES, GridBlock
from pfem.basis.partial_waves import partial_waves, wave_numbers
from pfem.basis.space import Space
from pfem.data.wavefunction import OrbitalSet, Wavefunction, operator_rows
from pfem.parallel.deal import Deal


def _products(a_keqx: np.ndarray, b_keqx: np.ndarray) -> np.ndarray:
    """sum_k a_k b_k."""
    return np.einsum("keqx,keqx->eqx", a_keqx, b_keqx)


def _add_orbitals(block: GridBlock, c_knl: np.ndarray, occupation_s: np.ndarray, density_cseqx: np.ndarray) -> None:
    """Add the density of orbitals that are occupied alike, a few elements at a time.

    h_mu^2 |grad psi|^2 = (d psi / d mu)^2 + (d psi / d nu)^2 + m^2 (1 / sinh^2 mu + 1 / sin^2 nu) psi^2.
    """
    mesh = block.mesh
    components = len(density_cseqx)
    value_keax = mesh.split(right(c_knl, block.theta_lx))
    by_nu_keax = mesh.split(right(c_knl, block.dtheta_lx)) if components > 1 else value_keax
    step = max(1, CACHE_DOUBLES // (len(c_knl) * mesh.points * block.grid.shape[1]))
    for start in range(0, mesh.elements, step):
        e = slice(start, start + step)
        value = mesh.value_qa @ value_keax[:, e]
        parts = [_products(value, value)]
        if components > 1:
            by_mu = mesh.slope_eqa[e] @ value_keax[:, e]
            by_nu = mesh.value_qa @ by_nu_keax[:, e]
            parts += [_products(value, by_mu), _products(value, by_nu)]
            if components > 3:
                centrifugal = block.m**2 * (1 / mesh.sinh_eq[e, :, None] ** 2 + 1 / block.grid.sin2_x)
                parts.append(_products(by_mu, by_mu) + _products(by_nu, by_nu) + centrifugal * parts[0])
        for density_seqx, part_eqx, factor in zip(density_cseqx, parts, (1, 2, 2, 1), strict=False):
            density_seqx[:, e] += factor * occupation_s[:, None, None, None] * part_eqx


def density(space: Space, sets: Sequence[OrbitalSet], components: int, deal: Deal) -> np.ndarray:
    """d_c on the whole grid and on every rank, with axes (c, s, u, x). Each rank adds the orbitals dealt to it."""
    is_closed = sets[0].spin == "both" and not any(spin for spin, _ in operator_rows(sets)[0])
    density_csux = np.zeros((components, 1 if is_closed else 2, *space.grid.shape))
    density_cseqx = density_csux.reshape(*density_csux.shape[:2], space.mesh.elements, space.mesh.points, -1)
    for index, own in deal.rows.items():
        s = sets[index]
        occupation_sk = s.occupations[None] if is_closed else s.filling_gsk.sum(axis=0)
        rows = {"both": slice(None), "alpha": slice(1), "beta": slice(1, 2)}[s.spin]
        for run in s.runs():
            start, stop = max(run.start, own.start), min(run.stop, own.stop)
            if stop > start and occupation_sk[:, start].any():
                _add_orbitals(space[s], s.c_knl[start:stop], occupation_sk[rows, start], density_cseqx[:, rows])
    return deal.comm.sum(density_csux)


def density_at_nuclei(wavefunction: Wavefunction) -> np.ndarray:
    """rho(nucleus) = sum_k f_k (sum_l c[k, 0, l] Theta_l^0(-+1))^2 / (2 pi), over the sigma orbitals.

    The nuclei are at mu = 0 and x = -1 and +1, where no other radial function or m is left.
    """
    lmax = wavefunction.basis.lmax[0]
    waves = partial_waves(0, lmax, np.array([-1.0, 1.0]))
    total = np.zeros(2)
    for s in wavefunction.sets:
        if s.m == 0:
            total += s.occupations @ (s.c_knl[:, 0] @ waves[wave_numbers(0, lmax, s.parity)]) ** 2 / (2 * np.pi)
    return total
