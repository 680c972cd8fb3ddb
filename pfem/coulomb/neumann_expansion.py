"""The Neumann expansion of 1 / r12 in channels, cut into tiles of one element and one |M|.

    1 / r12 = (2 / h) sum_M sum_(L >= |M|) G_LM(mu_1, mu_2) Theta_L^M(x_1) Theta_L^M(x_2) exp(i M (phi_1 - phi_2))
    G_LM = (-1)^M (L - |M|)! / (L + |M|)! P_L^|M|(cosh mu_<) Q_L^|M|(cosh mu_>)

with h = R / 2, as in S. Lehtola, Int. J. Quantum Chem. 119, e25944 (2019). `green_function.py` builds G.
exp(-kappa r12) / r12 has the same form, with spheroidal waves for Theta and their eigenvalues for L (L + 1).

So the pair density n(mu, x) exp(i M phi) / (2 pi) has the potential V(mu, x) exp(i M phi), where

    V(mu, x) = (2 / h) sum_j Theta_j(x) sum_u'x' G_j(mu, mu_u') Theta_j(x') n(mu_u', x') volume_u'x'
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfem.basis.finite_elements import Mesh
from pfem.basis.partial_waves import cosine_coupling, wave_numbers, waves_on_rule
from pfem.coulomb.green_function import Green, diagonalize, outer_boundary
from pfem.coulomb.interaction import Interaction
from pfem.data.job import Parity

PairSymmetry = tuple[int, Parity]  # |M| and parity of a pair density

# An attenuated potential reaches this far in L beyond its source. Each L costs channels. A safe value, not tuned: for
# N2 in 3 elements with lmax = [14, 10] and wB97M-V, 0 and 12 give the same exchange to 1e-13 hartree.
SPHEROIDAL_MARGIN = 6
# The elements of a potential have this many nodes fewer than Gauss points. More nodes resolve it better, but the points
# must still integrate their products. For the same N2 in Hartree-Fock, 1 moves the energy by 7e-14 hartree, and 8 by
# 2e-10.
SPARE_POINTS = 3
CACHED_GREENS = 64  # enough for an erfc kernel of d orbitals, in a basis and in that of its error estimate


@dataclass(frozen=True)
class Tile:
    """The channels j of one symmetry on one element. Charges and potentials have the axes (p, (q, x))."""

    element: int
    waves_jx: np.ndarray  # sqrt(2 / h) Theta_j(x)
    factors_jfq: np.ndarray  # `Green.factors`
    factors_jqf: np.ndarray  # the same again: small products take twice as long with a transposed factor
    between_j2e: np.ndarray  # the rows of `Green.between` for this element's two edges

    @property
    def nbytes(self) -> int:
        return self.waves_jx.nbytes + 2 * self.factors_jfq.nbytes + self.between_j2e.nbytes

    def project(self, charge_px: np.ndarray, moments_jep: np.ndarray) -> np.ndarray:
        """out[j, p, f] = sum_qx factors[j, f, q] waves[j, x] charge[p, q, x], for pair densities times the volume.

        The last two f are the moments, and are added to `moments_jep` at this element's edges.
        """
        channels, angles = self.waves_jx.shape
        charge_jpq = (self.waves_jx @ charge_px.reshape(-1, angles).T).reshape(channels, len(charge_px), -1)
        out_jpf = charge_jpq @ self.factors_jqf
        moments_jep[:channels, self.element : self.element + 2] += out_jpf[..., -2:].mT
        return out_jpf

    def potential(self, projected_jpf: np.ndarray, moments_jep: np.ndarray) -> np.ndarray:
        """V[p, q, x] = Re sum_jf waves[j, x] factors[j, f, q] projected[j, p, f].

        First the last two f of `projected_jpf` are overwritten by between @ moments, the potential at the edges.
        """
        channels, pairs, _ = projected_jpf.shape
        projected_jpf[..., -2:].mT[...] = self.between_j2e @ moments_jep[:channels]
        potential_jpq = (projected_jpf @ self.factors_jfq).reshape(channels, -1)
        return (potential_jpq.T @ self.waves_jx).real.reshape(pairs, -1)


class _Channels(NamedTuple):
    """All channels of one symmetry. The lists run over the Yukawa kernels."""

    greens: list[Green]
    eigenvalues: list[np.ndarray]  # lambda_j
    vectors: list[np.ndarray]  # the spheroidal waves in Legendre functions, with axes (L, j); none for Coulomb
    between_jee: np.ndarray


class Kernel:
    """Builds tiles on demand, so that a rank holds only those that it works on.

    The channels of the Coulomb kernel are the Legendre functions up to `lmax`. Those of an attenuated kernel are the
    spheroidal combinations of them, once for each of its Yukawa kernels.
    """

    def __init__(self, interaction: Interaction, quadrature: Mesh, nodes: int, bond: float, lmax: int) -> None:
        self.interaction = interaction
        self.half_bond = bond / 2
        self.elements = quadrature.elements
        self.lmax = lmax + SPHEROIDAL_MARGIN if interaction.attenuated else lmax
        self.dtype = np.result_type(float, *(kappa2 for _, kappa2 in interaction.yukawas))
        edges = quadrature.edges
        if interaction.attenuated:  # more elements, at most 1 wide, out to h cosh mu = rmax + reach
            wall = np.arccosh(np.cosh(edges[-1]) + interaction.reach / self.half_bond)
            edges = np.append(edges, np.linspace(edges[-1], wall, ceil(wall - edges[-1]) + 1)[1:])
        self.mesh = Mesh(edges, nodes, quadrature.points)
        self._channels: dict[PairSymmetry, _Channels] = {}

    def channels(self, symmetry: PairSymmetry, cutoff: ArrayLike) -> np.ndarray:
        """The number of channels in a tile that keeps L up to `cutoff`, which is at most `lmax`."""
        l = wave_numbers(symmetry[0], self.lmax, symmetry[1])
        count = l.searchsorted(cutoff, "right")
        return (count > 0) * len(self.interaction.yukawas) * len(l) if self.interaction.attenuated else count

    def _expand(self, symmetry: PairSymmetry) -> _Channels:
        """The channels up to `lmax`: lambda = L (L + 1) for Coulomb, else `_spheroidal` with c^2 = kappa^2 h^2."""
        m, parity = symmetry
        l = wave_numbers(m, self.lmax, parity)
        c2s = [kappa2 * self.half_bond * self.half_bond for _, kappa2 in self.interaction.yukawas]
        mesh = (tuple(self.mesh.edges), self.mesh.nodes, self.mesh.points)
        greens = [_green(mesh, m, c2) for c2 in c2s]
        if self.interaction.attenuated:
            eigenpairs = [_spheroidal(m, l, c2) for c2 in c2s]
            eigenvalues = [lambda_j for lambda_j, _ in eigenpairs]
            vectors = [vectors_lj for _, vectors_lj in eigenpairs]
            boundary_j = None
        else:
            eigenvalues = [l * (l + 1.0)]
            vectors = []
            boundary_j = outer_boundary(m, l, self.mesh.edges[-1])
        between = [g.between(lambda_j, boundary_j) for g, lambda_j in zip(greens, eigenvalues, strict=True)]
        inside = slice(self.elements + 1)  # no charge lies past rmax
        return _Channels(greens, eigenvalues, vectors, np.concatenate(between)[:, inside, inside])

    def tile(self, symmetry: PairSymmetry, element: int, cutoff: int, angles: int) -> Tile:
        """The tile for densities with L up to `cutoff`, given on the rule of `angles` points.

        The kernel's weight is left to the caller if it is real, since it may be negative. Complex weights go into the
        waves, as their square roots.
        """
        m, parity = symmetry
        if symmetry not in self._channels:
            self._channels[symmetry] = self._expand(symmetry)
        greens, values, vectors, between = self._channels[symmetry]
        waves = waves_on_rule(m, cutoff, angles, parity is not None)[wave_numbers(m, cutoff, parity) - m]
        if self.interaction.attenuated:
            weights = [1.0 if self.dtype == float else np.sqrt(weight) for weight, _ in self.interaction.yukawas]
            waves = np.concatenate([w * v[: len(waves)].T @ waves for w, v in zip(weights, vectors, strict=True)])
        factors = [g.factors(element, v[: len(waves)]) for g, v in zip(greens, values, strict=True)]
        coupling = between[: len(waves), element : element + 2].copy()
        factors_jfq = np.concatenate(factors)
        return Tile(element, np.sqrt(2 / self.half_bond) * waves, factors_jfq, factors_jfq.mT.copy(), coupling)

    @property
    def weight(self) -> float:
        """The factor that the tiles leave out."""
        return self.interaction.yukawas[0][0].real if self.dtype == float else 1.0


@lru_cache(maxsize=CACHED_GREENS, typed=True)
def _green(mesh: tuple[tuple[float, ...], int, int], m: int, c2: complex) -> Green:
    """On the mesh of these edges, nodes and points. It does not depend on the cutoffs, nor on `lmax`."""
    edges, nodes, points = mesh
    return Green(Mesh(np.array(edges), nodes, points), m, c2)


def _spheroidal(m: int, l: np.ndarray, c2: complex) -> tuple[np.ndarray, np.ndarray]:
    """The eigenpairs of L (L + 1) + c^2 (1 - x^2). Even and odd waves do not mix, and may be degenerate."""
    matrix = np.diag(l * (l + 1.0)) + c2 * (np.eye(len(l)) - cosine_coupling(m, l, 2))
    values = np.zeros(len(l), matrix.dtype)
    vectors = np.zeros_like(matrix)
    for own in (np.flatnonzero(l % 2 == 0), np.flatnonzero(l % 2 == 1)):
        values[own], vectors[np.ix_(own, own)] = diagonalize(matrix[np.ix_(own, own)])
    return values, vectors
