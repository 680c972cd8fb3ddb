"""VV10 non-local correlation (Vydrov and Van Voorhis, JCP 133, 244103, 2010).

    E = beta N + 1/2 sum_ij q_i q_j Phi_ij      q = rho dV,  beta = (3 / b^2)^(3/4) / 32
    Phi_ij = -3 / (2 g_i g_j (g_i + g_j))       g_i = omega_i r_ij^2 + kappa_i

The points lie on rings (`rings.py`). The first sum takes those that differ by more than a symmetry of the density, and
the second all their images. The rings F grow with the basis. A few coarse ones C serve for one of the two sums:

    1/2 <F|Phi|F> = <F|Phi|C> - 1/2 <C|Phi|C> + 1/2 <F - C|Phi|F - C>

The last term is of second order in the error of C, and is dropped. Each rank takes its share of the first rings.

rVV10 (Sabatini, Gorni and de Gironcoli, PRB 87, 041108, 2013) has the same form with g / kappa for g, and
q / kappa^(3/2) for q. In a weighted sum, E has the weight of the functional that it belongs to.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from pfem.basis.azimuth import Azimuths
from pfem.basis.block import CACHE_DOUBLES
from pfem.basis.bond_motion import Motion
from pfem.basis.space import Space
from pfem.data.job import Basis, Job
from pfem.hamiltonian.rings import RingGrid, images
from pfem.hamiltonian.term import Determinant, FockSum, Term
from pfem.parallel.comm import Comm
from pfem.xc.shares import vv10_weight

# Rings with less density are left out: they cost time, and omega divides by rho. A round value. For N2 in 3 elements
# with lmax = [14, 10] and wB97M-V, 1e-14 moves the energy by 3e-13 hartree.
DENSITY_FLOOR = 1e-11
# The rings: points per element beyond the nodes, points in x beyond lmax, and angles between two rings per point of an
# element. The time goes as their product. Round values. For the same N2, twice as many of all three move it by 1e-7
# hartree.
EXTRA_POINTS = 1
EXTRA_ANGLES = 10
TURNS_PER_POINT = 0.5
# Real orbitals: points on half a ring, beyond half their number of |m|. No orbital then hides between the points. With
# the usual 7 |m|, the energies of OH and SiH are within 1e-8 hartree of those with 16 points.
SPARE_TURNS = 3
# The coarse rings: points per element, and points in x as a + b sqrt(Z R / 2). For CO, LiH, KCl and HeAr the term that
# is dropped is below 1e-9 hartree; with two thirds of the angles it is 2e-8.
COARSE_POINTS = 8
COARSE_ANGLES = (6.0, 2.6)
USUAL_NODES = 15  # both rise as the root of any more nodes, so that the error estimate sees them
LEAST_SAVING = 3  # fine rings per coarse one. With fewer, the fine ones serve for both sums
ARRAYS = 6  # of one batch's size, that are to stay in the cache together


@dataclass(frozen=True)
class _Rings:
    """The rings of one grid that hold any density, with axis p."""

    level: RingGrid
    where: np.ndarray
    rho: np.ndarray
    gradient_dp: np.ndarray  # along mu, nu and any phi, per length
    omega: np.ndarray
    kappa: np.ndarray
    unit: np.ndarray  # that g is divided by
    sums: np.ndarray  # U = dE / dq, dU / d kappa and dU / d omega, as far as this rank has added to them

    @property
    def weight(self) -> np.ndarray:
        return 2 * np.pi * self.level.grid.volume_ux[self.where]

    @property
    def charge(self) -> np.ndarray:
        """q = rho dV / unit^(3/2)."""
        return self.rho * self.weight / self.unit**1.5

    @property
    def place_3p(self) -> np.ndarray:
        return self.level.place_3ux[:, self.where]


class _Batch(NamedTuple):
    """Some rings i of one grid against all rings j of another, in one image. The arrays have axes (i, j)."""

    i: slice
    image: np.ndarray
    r2: np.ndarray
    kernel: np.ndarray  # 1 / (g_i g_j (g_i + g_j))
    fall_i: np.ndarray  # -d kernel / d g_i
    fall_j: np.ndarray


def vv10_beta(b: float) -> float:
    """The energy per electron that makes that of the uniform gas vanish."""
    return (3 / b**2) ** 0.75 / 32


def ring_azimuths(basis: Basis) -> Azimuths | None:
    """The points of a ring, if the orbitals are real."""
    turns = ceil(sqrt(basis.quadrature) * (len(basis.lmax) // 2 + SPARE_TURNS))
    return Azimuths(basis.m_step, turns) if basis.m_step else None


def _levels(job: Job, space: Space, points: int) -> list[RingGrid]:
    """The fine rings, and the coarse ones if they pay."""
    basis = space.basis
    angles = ceil(basis.quadrature * (max(basis.lmax) + EXTRA_ANGLES))
    finer = sqrt(basis.quadrature * max(basis.nodes / USUAL_NODES, 1.0))
    coarse_points = ceil(finer * COARSE_POINTS)
    coarse_angles = min(ceil(finer * np.dot(COARSE_ANGLES, (1, sqrt(max(job.charges) * job.bond / 2)))), angles)
    azimuths = ring_azimuths(basis)
    fine = RingGrid(space, points, angles, azimuths)
    if points * angles < LEAST_SAVING * coarse_points * coarse_angles:
        return [fine]
    return [fine, RingGrid(space, coarse_points, coarse_angles, azimuths)]


class NonlocalCorrelation(Term):
    part = phase = "vv10"

    def __init__(self, job: Job, space: Space, comm: Comm) -> None:
        super().__init__(job, space, comm)
        assert job.method.vv10 is not None
        self.b, self.c = job.method.vv10
        self.revised = job.method.revised_vv10
        self.weight = vv10_weight(job.method)
        self.beta = vv10_beta(self.b)
        points = ceil(space.basis.quadrature * (space.basis.nodes + EXTRA_POINTS))
        self.levels = _levels(job, space, points)
        self.images = images(space.basis.m_step, ceil(TURNS_PER_POINT * points), space.inversion)

    @staticmethod
    def lacks_kernel(job: Job) -> str | None:
        return "VV10 correlation"

    @staticmethod
    def belongs_to(job: Job) -> bool:
        return job.method.vv10 is not None

    def _rings(self, level: RingGrid, determinant: Determinant) -> _Rings:
        """omega = sqrt(C |grad rho|^4 / rho^4 + 4 pi rho / 3) and kappa = b (3 pi / 2) (rho / (9 pi))^(1/6)."""
        d = level.density(determinant.total_ux / (2 * np.pi))
        where = d[0] > DENSITY_FLOOR
        rho = d[0][where]
        gradient = d[1:, where]
        omega = np.sqrt(self.c * ((gradient**2).sum(axis=0) / rho**2) ** 2 + 4 * np.pi * rho / 3)
        kappa = self.b * 1.5 * np.pi * (rho / (9 * np.pi)) ** (1 / 6)
        unit = kappa if self.revised else np.ones_like(kappa)
        return _Rings(level, where, rho, gradient, omega / unit, kappa / unit, unit, np.zeros((3, len(rho))))

    def _couples(self, rings: list[_Rings]) -> list[tuple[_Rings, _Rings, float]]:
        """E = sum factor sum_ij q_i q_j kernel. The factor has the -3/2 of Phi, shared among the images."""
        factor = -1.5 / len(self.images)
        fine, coarse = rings[0], rings[-1]
        if fine is coarse:
            return [(fine, fine, factor / 2)]
        return [(fine, coarse, factor), (coarse, coarse, -factor / 2)]

    def _batches(self, first: _Rings, second: _Rings) -> Iterator[_Batch]:
        """This rank's rings of `first`, against each image G of `second`.

        r_ij^2 = (r_i, r_i^2, 1) . (-2 G r_j, 1, r_j^2), and -d kernel / d g_i = kernel (1 / g_i + 1 / (g_i + g_j)).
        """
        mine = self.comm.share(len(first.rho))
        place_i3, place_3j = first.place_3p.T, second.place_3p
        row_i5 = np.column_stack([place_i3, (place_i3**2).sum(axis=1), np.ones(len(place_i3))])
        rest_2j = np.array([np.ones(len(second.rho)), (place_3j**2).sum(axis=0)])
        step = max(1, 2 * CACHE_DOUBLES // (ARRAYS * len(second.rho) + 1))
        for image in self.images:
            column_5j = np.vstack([-2 * image @ place_3j, rest_2j])
            for start in range(mine.start, mine.stop, step):
                i = slice(start, min(start + step, mine.stop))
                r2 = row_i5[i] @ column_5j
                g_i = first.omega[i, None] * r2
                g_i += first.kappa[i, None]
                g_j = second.omega * r2
                g_j += second.kappa
                both = g_i + g_j
                kernel = 1 / (g_i * g_j * both)
                shared = kernel / both
                fall_i = np.divide(kernel, g_i, out=g_i)
                fall_i += shared
                fall_j = np.divide(kernel, g_j, out=g_j)
                fall_j += shared
                yield _Batch(i, image, r2, kernel, fall_i, fall_j)

    def _summed(self, determinant: Determinant) -> list[_Rings]:
        """The rings of each level, with this rank's part of their sums."""
        rings = [self._rings(level, determinant) for level in self.levels]
        for first, second, factor in self._couples(rings):
            q_i = factor * first.charge
            q_j = factor * second.charge
            for i, _, r2, kernel, fall_i, fall_j in self._batches(first, second):
                first.sums[:, i] += kernel @ q_j, -(fall_i @ q_j), -((fall_i * r2) @ q_j)
                second.sums[:] += q_i[i] @ kernel, -(q_i[i] @ fall_j), -(q_i[i] @ (fall_j * r2))
        return rings

    def _derivatives(self, rings: _Rings) -> tuple[np.ndarray, np.ndarray]:
        """This rank's part of dE per dV, by rho and by the gradient. With sigma = |grad rho|^2, and without beta:

            by rho:       U + (kappa / 6) dU/dkappa + 4 (pi rho / 3 - C sigma^2 / rho^4) dU/d(omega^2)
            by grad rho:  4 C sigma grad rho / rho^3 dU/d(omega^2)

        For rVV10, U / kappa^(3/2) stands for U on the right.
        """
        sums, by_kappa, by_omega = rings.sums
        rho = rings.rho
        sigma = (rings.gradient_dp**2).sum(axis=0)
        by_log_kappa = -1.5 * sums - rings.omega * by_omega if self.revised else rings.kappa * by_kappa
        by_square = by_omega / (2 * rings.omega * rings.unit**2)  # by the square of the omega in g
        by_rho = sums + by_log_kappa / 6 + 4 * (np.pi * rho / 3 - self.c * sigma**2 / rho**4) * by_square
        by_gradient = 4 * self.c * sigma / rho**3 * by_square * rings.gradient_dp
        return by_rho / rings.unit**1.5, by_gradient / rings.unit**1.5

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """E = beta N + 1/2 sum_i q_i U_i, over the rings of both levels."""
        volume_ux = self.space.grid.volume_ux[self.own_u]
        fock.potential_csux[0, :, self.own_u] += self.weight * self.beta * volume_ux
        energy = self.beta * (determinant.total_ux[self.own_u] * volume_ux).sum()
        for rings in self._summed(determinant):
            grid = rings.level.grid
            by = np.zeros((1 + grid.slopes, *grid.shape))
            by[0, rings.where], by[1:, rings.where] = self._derivatives(rings)
            fock.potential_csux[0] += rings.level.potential(self.weight * grid.volume_ux * by)
            energy += rings.charge @ rings.sums[0] / 2
        return self.weight * float(energy)

    def _in_place(self, rings: _Rings) -> float:
        """sum_i q_i U_i d ln volume_i + sum_i (dE / d grad rho_i) . d grad rho_i, with d for d / dR.

        Each component of the gradient falls as 1 / its h, and the one along mu also as 1 / width of its element.
        """
        motion = Motion(rings.level.grid, self.space.basis)
        log_length_ux = motion.log_metric_ux / 2
        rates = np.broadcast_arrays(log_length_ux + motion.stretch_u1, log_length_ux, motion.log_axial_u1)
        shrinking_dp = np.array(rates)[: rings.level.grid.slopes, rings.where]
        _, by_gradient = self._derivatives(rings)
        total = (rings.charge * rings.sums[0]) @ motion.log_volume_ux[rings.where]
        return float(total - (by_gradient * rings.gradient_dp * shrinking_dp).sum(axis=0) @ rings.weight)

    def _velocity(self, rings: _Rings) -> np.ndarray:
        """d r / dR, with axes (3, p)."""
        motion = Motion(rings.level.grid, self.space.basis)
        rate_3u1 = np.array([motion.log_axial_u1, motion.log_axial_u1, motion.log_z_u1])
        return (rate_3u1 * rings.level.place_3ux)[:, rings.where]

    def _apart(self, first: _Rings, second: _Rings) -> float:
        """sum_ij q_i q_j (omega_i d kernel / d g_i + omega_j d kernel / d g_j) d r_ij^2 / dR.

        d r_ij^2 / 2 = r_i . dr_i + r_j . dr_j - r_i . G dr_j - dr_i . G r_j.
        """
        r_i, dr_i, r_j, dr_j = first.place_3p.T, self._velocity(first).T, second.place_3p, self._velocity(second)
        own_i1, own_j = (r_i * dr_i).sum(axis=1)[:, None], (r_j * dr_j).sum(axis=0)
        q_i, q_j = first.charge, second.charge
        total = 0.0
        for i, image, _, _, fall_i, fall_j in self._batches(first, second):
            half = own_i1[i] + own_j - r_i[i] @ image @ dr_j - dr_i[i] @ image @ r_j
            total -= 2 * q_i[i] @ ((first.omega[i, None] * fall_i + second.omega * fall_j) * half) @ q_j
        return float(total)

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """The volumes grow, the gradients flatten, and the rings move apart."""
        rings = self._summed(determinant)
        total = sum(map(self._in_place, rings))
        total += sum(factor * self._apart(first, second) for first, second, factor in self._couples(rings))
        gained = (determinant.total_ux * self.space.grid.volume_ux * motion.log_volume_ux)[self.own_u].sum()
        return self.weight * float(total + self.beta * gained)
