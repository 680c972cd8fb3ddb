"""Finite nuclei: the potential of a Gaussian or a uniform sphere, less that of a point.

The difference is confined to 1e-4 bohr, far inside one element, so it has a quadrature of its own around each nucleus.
There mu and nu go as sqrt(r) sin(theta / 2) and sqrt(r) cos(theta / 2), so the rule is in sqrt(r) and theta.
"""

from __future__ import annotations

from math import ceil, erfc, sqrt

import numpy as np

from pfem.basis.algebra import row_dots
from pfem.basis.block import Block
from pfem.basis.motion import Motion
from pfem.basis.quadrature import gauss
from pfem.basis.resolvent import Resolvent
from pfem.basis.space import Space
from pfem.basis.waves import partial_wave_slopes, partial_waves
from pfem.job import Nucleus

EXTENT = {"gaussian": 4.6, "sphere": sqrt(5 / 3)}  # in rms radii


def _excess(model: str, r: np.ndarray, rms: float) -> np.ndarray:
    """The difference per nuclear charge, within the extent."""
    if model == "gaussian":
        return np.vectorize(erfc)(sqrt(1.5) * r / rms) / r
    edge = EXTENT[model] * rms
    return 1 / r - (3 - (r / edge) ** 2) / (2 * edge)


class FiniteNuclei:
    name = "finite_nucleus"

    def __init__(self, nucleus: Nucleus, space: Space) -> None:
        self.nucleus, self.space, bond = nucleus, space, space.bond
        size = ceil(space.basis.quadrature * space.basis.nodes)
        (t, t_weights), (a, a_weights) = gauss(2 * size), gauss(size)
        t, theta = (t[:, None] + 1) / 2, np.pi * (a + 1) / 2  # theta is measured from the other nucleus
        columns = []
        for centre, (z, rms) in enumerate(zip(space.charges, nucleus.radii, strict=True)):
            if z and rms:
                extent = EXTENT[nucleus.model] * rms
                r, cos = np.broadcast_arrays(extent * t**2, np.cos(theta))
                weight = r**2 * extent * t * t_weights[:, None] * np.sin(theta) * a_weights * np.pi / 2
                columns.append([r, cos, np.full(r.shape, 2 * centre - 1), z * _excess(nucleus.model, r, rms) * weight])
        r, cos, self.side_p, self.weighted_p = (np.concatenate([c[i].ravel() for c in columns]) for i in range(4))
        far = np.sqrt(bond**2 + r**2 - 2 * bond * r * cos)
        beyond = (r**2 - 2 * bond * r * cos) / (far + bond)  # far - bond, without cancellation
        above, below = (r + beyond) / bond, (r - beyond) / bond  # cosh(mu) - 1 and 1 - |x|
        self.mu_p, self.x_p = 2 * np.arcsinh(np.sqrt(above / 2)), self.side_p * (1 - below)
        drift = -(r**2) * (1 - cos**2) / (far * (far + bond - r * cos))  # d beyond / dR
        self.dmu_p = (drift - above) / (bond * np.sinh(self.mu_p))
        self.dnu_p = -self.side_p * (drift + below) / (bond * np.sqrt(below * (2 - below)))
        radial = space.mesh.values(self.mu_p)
        self.reach = int(np.flatnonzero(radial.any(axis=0))[-1]) + 1
        self.radial_pn = radial[:, : self.reach]
        self._waves: dict[Block, np.ndarray] = {}

    def waves(self, block: Block) -> np.ndarray:
        if block not in self._waves:
            self._waves[block] = partial_waves(block.m, block.lmax, self.x_p)[block.l - block.m].T.copy()
        return self._waves[block]

    def _integrate(self, block: Block, f_kp: np.ndarray) -> np.ndarray:
        y_knl = np.zeros((len(f_kp), *block.shape))
        y_knl[:, : self.reach] = (self.radial_pn.T * (f_kp * self.weighted_p)[:, None]) @ self.waves(block)
        return y_knl

    def apply(self, block: Block, c_knl: np.ndarray) -> np.ndarray:
        return self._integrate(block, np.vecdot(self.radial_pn @ c_knl[:, : self.reach], self.waves(block)))

    def bond_derivative(self, block: Block, c_knl: np.ndarray, motion: Motion) -> np.ndarray:
        """Per orbital. The points stay with their nucleus, and so move through the basis."""
        c_knl, waves = c_knl[:, : self.reach], self.waves(block)
        slopes_pn = self.space.mesh.values(self.mu_p, 1)[:, : self.reach]
        inside = np.clip(self.x_p, -1 + 1e-14, 1 - 1e-14)
        turning = partial_wave_slopes(block.m, block.lmax, inside)[block.l - block.m].T
        radial = self.radial_pn @ c_knl
        change = np.vecdot(slopes_pn @ c_knl, waves) * (self.dmu_p - motion.stretch * self.mu_p)
        change += np.vecdot(radial, turning) * self.dnu_p
        return 2 * (np.vecdot(radial, waves) * change) @ self.weighted_p

    def unresolved(self, resolvent: Resolvent, densities: np.ndarray) -> float:
        """The second-order energy that is too fine for this basis to see, given the density at each nucleus.

        It is rho <dV| (T + 1)^-1 |dV>, which is known in Fourier space, less the same in the basis.
        """
        total = 0.0
        for centre, (z, rms) in enumerate(zip(self.space.charges, self.nucleus.radii, strict=True)):
            if not (z and rms):
                continue
            log_k, step = np.linspace(np.log(1e-3), np.log(1e3 / rms), 8000, retstep=True)
            k = np.exp(log_k)
            if self.nucleus.model == "gaussian":
                missing = -np.expm1(-((k * rms) ** 2) / 6)
            else:
                y = k * EXTENT["sphere"] * rms
                missing = np.where(y < 0.03, y**2 / 10 - y**4 / 280, 1 - 3 * (np.sin(y) - y * np.cos(y)) / y**3)
            energy = 8 * z**2 * step * (missing**2 / (k * (k**2 / 2 + 1))).sum()
            for parity in self.space.parities:
                block = self.space.block(0, parity)
                source = self._integrate(block, (self.side_p == 2 * centre - 1)[None] * 1.0)
                energy -= 2 * np.pi * row_dots(source, resolvent.solve(block, source, 1.0))[0]
            total += densities[centre] * max(energy, 0.0)
        return total
