"""The electron density of a determinant on the grid.

It has up to four components, axis c. With f_sk the electrons that orbital k adds to the spin row s:

    d_0 = sum_k f_sk psi_k^2                     2 pi rho
    d_1, d_2 = d d_0 / d mu, d d_0 / d nu        the gradient
    d_3 = sum_k f_sk h_mu^2 |grad psi_k|^2       4 pi h_mu^2 tau

There is one spin row, the total, if alpha and beta share all their orbitals, and two otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pfem.basis.algebra import right
from pfem.basis.block import CACHE_DOUBLES, GridBlock
from pfem.basis.partial_waves import partial_waves, wave_numbers
from pfem.basis.space import Space
from pfem.data.wavefunction import OrbitalSet, Wavefunction
from pfem.parallel.deal import Deal


def has_open_shells(sets: Sequence[OrbitalSet]) -> bool:
    """Whether these are restricted orbitals on which the alpha and beta operators differ."""
    return any(s.spin == "both" and s.alpha != s.beta for s in sets)


def spin_rows(sets: Sequence[OrbitalSet]) -> list[tuple[int, ...]]:
    """Per set, the spin rows of the density that it adds to, and so the Fock operators that act on it."""
    both = (0, 1) if has_open_shells(sets) else (0,)
    return [{"both": both, "alpha": (0,), "beta": (1,)}[s.spin] for s in sets]


def spin_occupations(orbitals: OrbitalSet, rows: tuple[int, ...]) -> np.ndarray:
    """f_sk: the electrons that each orbital adds to each of those rows."""
    if len(rows) == 1:
        return orbitals.occupations[None]
    is_filled_sk = np.arange(len(orbitals.c_knl)) < np.array([[orbitals.alpha], [orbitals.beta]])
    return orbitals.copies * is_filled_sk * 1.0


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
    is_closed = all(s.spin == "both" for s in sets) and not has_open_shells(sets)
    density_csux = np.zeros((components, 1 if is_closed else 2, *space.grid.shape))
    density_cseqx = density_csux.reshape(*density_csux.shape[:2], space.mesh.elements, space.mesh.points, -1)
    all_rows = spin_rows(sets)
    for index, own in deal.rows.items():
        s, rows = sets[index], all_rows[index]
        occupation_sk = spin_occupations(s, rows)
        bounds = np.clip([0, min(s.alpha, s.beta), max(s.alpha, s.beta)], own.start, own.stop)
        for start, stop in pairwise(bounds):
            if stop > start:
                target = density_cseqx[:, rows[0] : rows[-1] + 1]
                _add_orbitals(space[s], s.c_knl[start:stop], occupation_sk[:, start], target)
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
