"""The radial kernels of one |M|, as finite element Green's functions.

A channel with the angular eigenvalue lambda has the kernel G(mu, mu') that solves

    -d/dmu (sinh mu dG/dmu) + (lambda sinh mu + M^2 / sinh mu + c^2 sinh^3 mu) G = delta(mu - mu')

with c = kappa h. For the Coulomb kernel, c = 0 and lambda = L (L + 1), and G is the product of P_L^M and Q_L^M in
`neumann_expansion.py`, without the overflow of those functions.
"""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import whitener
from pfem.basis.block import CACHE_DOUBLES
from pfem.basis.finite_elements import ENDS, INNER, Mesh

# The recurrence for Q starts LEAD_STEPS + LEAD_MU / mu above the highest L. Its error falls as exp(-2 mu steps), so
# LEAD_MU leaves exp(-40) = 4e-18, below round-off. LEAD_STEPS is a round margin, not tuned.
LEAD_MU = 20
LEAD_STEPS = 10


def diagonalize(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and V with V^T V = 1, of symmetric matrices that are real or complex."""
    if np.isrealobj(matrix):
        return np.linalg.eigh(matrix)
    values, vectors = np.linalg.eig(matrix)
    return values, vectors / np.sqrt((vectors * vectors).sum(axis=-2, keepdims=True))


def outer_boundary(m: int, l: np.ndarray, mu: float) -> np.ndarray:
    """b_L = -sinh(mu) d ln Q_L^M / d mu, which makes the Coulomb potential exact at any rmax.

    With xi = cosh mu and r_L = Q_(L+1) / Q_L, whose recurrence is stable downwards:

        b_L = (L + 1) xi - (L - M + 1) r_L
        r_(L-1) = (L + M) / ((2 L + 1) xi - (L - M + 1) r_L)
    """
    xi = float(np.cosh(mu))
    ratio = 0.0
    top = int(l.max())
    slopes = np.zeros(top + 1)
    for k in range(top + LEAD_STEPS + int(LEAD_MU / mu), m - 1, -1):
        if k <= top:
            slopes[k] = (k + 1) * xi - (k - m + 1) * ratio
        ratio = (k + m) / ((2 * k + 1) * xi - (k - m + 1) * ratio)
    return slopes[l]


class Green:
    """G = B^T (fixed + lambda mass)^-1 B, by static condensation. With B' = dB / dmu:

        fixed = int [B' B' sinh mu + B B (M^2 / sinh mu + c^2 sinh^3 mu)] dmu,    mass = int B B sinh mu dmu

    Each element has interior modes u_f that make both diagonal. They do not depend on lambda, so one small
    eigenproblem per element serves every channel. The edge function H_i is 1 at edge i and 0 at the other edges,
    and solves the equation without a source in between. Then

        G(mu, mu') = sum_f u_f(mu) u_f(mu') / (fixed_f + lambda mass_f) + sum_ij H_i(mu) between_ij H_j(mu')
    """

    def __init__(self, mesh: Mesh, m: int, c2: complex) -> None:
        self.mesh = mesh
        self.m = m
        self.potential_eq = m * m / mesh.sinh_eq + c2 * mesh.sinh_eq**3
        fixed = mesh.stiffness(mesh.sinh_eq) + mesh.mass(self.potential_eq)
        mass = mesh.mass(mesh.sinh_eq)
        if np.isrealobj(fixed):
            # Diagonalising the inverse keeps the smooth modes, which carry the energy, to full precision.
            white = whitener(fixed[:, INNER, INNER])
            self.mass_ef, vectors = np.linalg.eigh(white @ mass[:, INNER, INNER] @ white.mT)
            self.fixed_ef = np.ones_like(self.mass_ef)
        else:
            white = whitener(mass[:, INNER, INNER])
            self.fixed_ef, vectors = diagonalize(white @ fixed[:, INNER, INNER] @ white.mT)
            self.mass_ef = np.ones(self.fixed_ef.shape)
        modes = white.mT @ vectors
        self.couplings = [(modes.mT @ a[:, INNER][..., ENDS]).mT for a in (fixed, mass)]
        self.value_efq = (mesh.value_qa[:, INNER] @ modes).mT
        self.slope_efq = (mesh.slope_eqa[..., INNER] @ modes).mT

    def _extend(self, e: int | slice, lambda_j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """d_f = 1 / (fixed_f + lambda mass_f) with axes (..., j, f), and the part of u_f in H_i with (..., 2, j, f).

        That part is -d_f <B_i| fixed + lambda mass |u_f>, where B_i is the shape function of edge i.
        """
        lambda_j1 = lambda_j[:, None]
        inverse_jf = 1 / (self.fixed_ef[e, None] + lambda_j1 * self.mass_ef[e, None])
        fixed_21f, mass_21f = (coupling[e, :, None] for coupling in self.couplings)
        return inverse_jf, -inverse_jf[..., None, :, :] * (fixed_21f + lambda_j1 * mass_21f)

    def factors(self, e: int, lambda_j: np.ndarray) -> np.ndarray:
        """sqrt(d_f) u_f and then the element's two H_i, with axes (j, f, q). A charge's moments are int H_i charge."""
        inverse_jf, inner_2jf = self._extend(e, lambda_j)
        edge_j2q = self.mesh.value_qa.T[ENDS] + (inner_2jf @ self.value_efq[e]).swapaxes(0, 1)
        return np.concatenate([np.sqrt(inverse_jf)[..., None] * self.value_efq[e], edge_j2q], axis=1)

    def _condensed(self, e: slice, lambda_j: np.ndarray) -> np.ndarray:
        """<H_i| fixed + lambda mass |H_i'> with axes (e, j, 2, 2). As a sum over the points, it does not cancel."""
        mesh = self.mesh
        _, inner_e2jf = self._extend(e, lambda_j)
        value_e2jq = mesh.value_qa.T[ENDS, None] + inner_e2jf @ self.value_efq[e, None]
        slope_e2jq = mesh.slope_eqa[e].mT[:, ENDS, None] + inner_e2jf @ self.slope_efq[e, None]
        measure_e1q = (mesh.weight_eq * mesh.sinh_eq)[e, None]
        potential_ejq = (mesh.weight_eq * self.potential_eq)[e, None] + lambda_j[:, None] * measure_e1q
        pairs = ((slope_e2jq, measure_e1q), (value_e2jq, potential_ejq))
        return np.add(*(np.einsum("eajq,ebjq->ejab", f * weight[:, None], f) for f, weight in pairs))

    def between(self, lambda_j: np.ndarray, boundary_j: np.ndarray | None) -> np.ndarray:
        """The matrices from the moments to the potential at the edges: the inverse of <H_i| fixed + lambda mass |H_j>.

        `boundary_j` is added at the last edge; without it, the end is a wall. For M > 0 the potential is 0 at mu = 0.
        """
        mesh = self.mesh
        condensed_je22 = np.empty((len(lambda_j), mesh.elements, 2, 2), np.result_type(self.fixed_ef, lambda_j))
        step = max(1, CACHE_DOUBLES // (2 * len(lambda_j) * mesh.points))
        for start in range(0, mesh.elements, step):
            e = slice(start, start + step)
            condensed_je22[:, e] = self._condensed(e, lambda_j).swapaxes(0, 1)
        if boundary_j is not None:
            condensed_je22[:, -1, 1, 1] += boundary_j
        return mesh.edge_inverse(condensed_je22, slice(min(self.m, 1), -1 if boundary_j is None else None))
