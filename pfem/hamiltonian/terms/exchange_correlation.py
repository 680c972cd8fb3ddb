"""The semilocal exchange-correlation energy, the integral of e(rho, sigma, tau, laplacian rho), from libxc."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.bond_motion import Motion
from pfem.basis.space import Space
from pfem.data.job import Job, Method
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.density_laplacian import Laplacian
from pfem.hamiltonian.kernel import Kernel
from pfem.hamiltonian.term import Determinant, FockSum, Term
from pfem.parallel.comm import Comm
from pfem.xc.chain_rule import Semilocal
from pfem.xc.functional import DENSITY_FLOOR, TAIL_DENSITY_FLOOR, has_second_derivatives

# Factors on the radial and angular point counts of Hartree-Fock, and the least number of angles. The time of the term
# goes as the number of points. They are empirical, from no known fit. For N2 in 3 elements with lmax = [14, 10], the
# error in hartree is 6e-10 with PBE, 3e-11 with TPSS and 5e-7 with r2SCAN; on the rough grid it is 9e-8, 6e-7 and 6e-6.
HARTREE_FOCK_GRID = ((1.0, 1.0), 0)
ROUGH_GRID = ((1.2, 1.0), 24)  # enough to rank states
GGA_GRID = ((1.7, 1.0), 40)  # also for an LDA
META_GGA_GRID = ((3.0, 1.3), 64)
FAR_OUT = {"multipoles", "excitations", "dynamic_polarizability"}  # the properties that weigh the density's far tail


def functional_quadrature(method: Method, rough: bool = False) -> tuple[tuple[float, float], int]:
    """Factors on the radial and angular point counts of Hartree-Fock, and the least number of angles."""
    if not method.components:
        return HARTREE_FOCK_GRID
    if rough:
        return ROUGH_GRID
    if method.needs_tau or method.needs_laplacian:
        return META_GGA_GRID
    return GGA_GRID


class ExchangeCorrelation(Term):
    """Ranks take the rows of the grid in turn, since the rows in the density's tail cost nothing."""

    part = phase = "xc"

    def __init__(self, job: Job, space: Space, comm: Comm) -> None:
        super().__init__(job, space, comm)
        method = job.method
        floor = TAIL_DENSITY_FLOOR if FAR_OUT.intersection(job.properties) else DENSITY_FLOOR
        self.semilocal = Semilocal(method, floor, space.grid.slopes)
        self.own_u = slice(comm.rank, None, comm.size)
        self.components = self.semilocal.components
        self.laplacian = Laplacian(space.grid, max(space.basis.lmax), self.own_u) if method.needs_laplacian else None
        self.volume_ux = space.grid.volume_ux[self.own_u]
        self.metric_ux = space.grid.metric_ux[self.own_u]

    @staticmethod
    def belongs_to(job: Job) -> bool:
        return bool(job.method.components)

    def _evaluate(self, density_csux: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """On this rank's rows: the energy 2 pi volume e, the potential v_c, and volume de / d laplacian."""
        laplacian_sux = self.laplacian.apply(density_csux) if self.laplacian else None
        return self.semilocal.evaluate(density_csux[:, :, self.own_u], self.volume_ux, self.metric_ux, laplacian_sux)

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """E = sum_ux 2 pi volume e, and its potential."""
        energy_ux, potential, by_laplacian = self._evaluate(determinant.density_csux)
        fock.potential_csux[: self.components, :, self.own_u] += potential
        if self.laplacian and by_laplacian is not None:
            self.laplacian.add_transpose(by_laplacian, fock.potential_csux)
        return float(energy_ux.sum())

    @staticmethod
    def lacks_kernel(job: Job) -> str | None:
        if job.method.needs_laplacian:
            return "a functional of the Laplacian"
        return None if has_second_derivatives(job.method) else "a libxc that was built without second derivatives"

    def kernel(self, sets: Sequence[OrbitalSet], density_csux: np.ndarray) -> Kernel:
        from pfem.hamiltonian.semilocal_kernel import SemilocalKernel

        return SemilocalKernel(self.semilocal, self.space.grid, self.own_u, density_csux)

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """With d for d / dR, and the powers p_c = 0, 1/2, 1/2, 1:

        dE = sum_ux [2 pi volume e d ln volume + sum_c v_c (d d_c - p_c d_c d ln h_mu^2)
                     + volume (de / d laplacian) d (laplacian d_0)]
        """
        density_csux = determinant.density_csux
        energy_ux, potential, by_laplacian = self._evaluate(density_csux)
        own = np.s_[: self.components, :, self.own_u]
        # sigma and tau are divided by the metric: each gradient component by its root.
        powers = np.array([0, *[0.5] * self.space.grid.slopes, 1])[: self.components, None, None, None]
        change = change_csux[own] - powers * motion.log_metric_ux[self.own_u] * density_csux[own]
        total = (energy_ux * motion.log_volume_ux[self.own_u]).sum() + (potential * change).sum()
        if self.laplacian and by_laplacian is not None:
            moved = self.laplacian.apply(change_csux) + self.laplacian.bond_derivative(density_csux, motion)
            total += (by_laplacian * moved).sum()
        return float(total)
