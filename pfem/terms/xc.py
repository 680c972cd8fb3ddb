"""The semilocal exchange-correlation energy, the integral of e(rho, sigma, tau, laplacian rho), from libxc."""

from __future__ import annotations

import numpy as np

from pfem.basis.space import Space
from pfem.job import Method
from pfem.parallel.comm import Comm
from pfem.terms.laplacian import Laplacian
from pfem.xc import Functional


class ExchangeCorrelation:
    """Ranks take the rows of the grid in turn, since the rows in the density's tail cost nothing."""

    name = "xc"

    def __init__(self, method: Method, space: Space, comm: Comm) -> None:
        self.functional, self.grid = Functional(method), space.grid
        self.components = 4 if method.needs_tau else 3 if method.needs_gradient or method.needs_laplacian else 1
        self.laplacian = Laplacian(space.grid, max(space.basis.lmax)) if method.needs_laplacian else None
        self.rows = slice(comm.rank, None, comm.size)

    def add(self, density_csux: np.ndarray, potential_csux: np.ndarray) -> float:
        rows, spins = self.rows, density_csux.shape[1]
        volume, metric = self.grid.volume_ux[rows], self.grid.metric_ux[rows]
        d = density_csux[: self.components, :, rows] / (2 * np.pi)
        sigma = tau = laplacian = None
        if self.components > 1:
            pairs = [(0, 0), (0, 1), (1, 1)][: 2 * spins - 1]
            sigma = np.array([d[1, a] * d[1, b] + d[2, a] * d[2, b] for a, b in pairs]) / metric
        if self.components > 3:
            tau = d[3] / (2 * metric)
        if self.laplacian:
            laplacian = self.laplacian.apply(density_csux, rows) / (2 * np.pi)
        inputs = [None if a is None else a.reshape(len(a), volume.size) for a in (d[0], sigma, tau, laplacian)]
        by = self.functional.evaluate(d[0].reshape(spins, volume.size), *inputs[1:])

        def weighted(derivative_sp: np.ndarray) -> np.ndarray:
            return derivative_sp.reshape(len(derivative_sp), *volume.shape) * volume

        potential_csux[0, :, rows] += weighted(by.rho_sp)
        if by.sigma_sp is not None:
            by_sigma = weighted(by.sigma_sp) / metric
            potential_csux[1:3, :, rows] += 2 * by_sigma[::2] * d[1:3]
            if spins == 2:
                potential_csux[1:3, :, rows] += by_sigma[1] * d[1:3, ::-1]
        if by.tau_sp is not None and tau is not None:
            potential_csux[3, :, rows] += weighted(by.tau_sp) / (2 * metric)
        if by.laplacian_sp is not None and self.laplacian:
            self.laplacian.add_transpose(weighted(by.laplacian_sp), rows, potential_csux)
        return 2 * np.pi * float((by.energy_p * volume.ravel()).sum())
