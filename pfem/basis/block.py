"""The basis B_n(mu) Y_l^m of one |m| and parity. Operators act on orbitals; no matrix is ever formed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfem.basis.algebra import right
from pfem.basis.grid import Grid
from pfem.basis.mesh import Mesh
from pfem.basis.waves import cosine_coupling, partial_wave_slopes, wave_numbers, waves_on_rule
from pfem.job import Parity

CACHE_DOUBLES = 40_000  # the size of grid array that stays in a core's cache along with its neighbours


@dataclass(frozen=True)
class Separable:
    """The operator radial (x) 1 + I^10 (x) angular. Overlap, kinetic energy and nuclear attraction have this form."""

    radial_eaa: np.ndarray
    angular_ll: np.ndarray

    def __add__(self, other: Separable) -> Separable:
        return Separable(self.radial_eaa + other.radial_eaa, self.angular_ll + other.angular_ll)

    def __rmul__(self, factor: float) -> Separable:
        return Separable(factor * self.radial_eaa, factor * self.angular_ll)


class Block:
    """Orbitals have axes (k, n, l). In the image of an operator, the rows outside `free` mean nothing."""

    def __init__(self, mesh: Mesh, bond: float, m: int, lmax: int, parity: Parity) -> None:
        self.mesh, self.half_bond, self.m, self.lmax, self.parity = mesh, bond / 2, m, lmax, parity
        self.l = wave_numbers(m, lmax, parity)
        self.shape = (mesh.size, len(self.l))
        self.free = slice(min(m, 1), mesh.size - 1)  # orbitals vanish at rmax, and on the bond unless m = 0
        self.functions = (mesh.size - 1 - min(m, 1)) * len(self.l)
        h, sinh = self.half_bond, mesh.sinh_eq
        self.i10_eaa = mesh.mass(sinh)
        # cosh^2 - x^2 is written as sinh^2 + (1 - x^2), which does not cancel at the nuclei.
        sin2_ll = np.eye(len(self.l)) - cosine_coupling(m, self.l, 2)
        self.overlap = h**3 * Separable(mesh.mass(sinh**3), sin2_ll)
        stiffness = mesh.stiffness(sinh) + m * m * mesh.mass(1 / sinh)
        self.kinetic = h / 2 * Separable(stiffness, np.diag(self.l * (self.l + 1.0)))

    def attraction(self, charges: tuple[float, float]) -> Separable:
        """-Z_A / r_A - Z_B / r_B, whose singularities the volume element cancels."""
        radial = sum(charges) * self.mesh.mass(self.mesh.sinh_eq * self.mesh.cosh_eq)
        angular = (charges[1] - charges[0]) * cosine_coupling(self.m, self.l, 1)
        return -(self.half_bond**2) * Separable(radial, angular)

    def by_element(self, operator: Separable, c_knl: np.ndarray) -> np.ndarray:
        """The image of the orbitals before assembly, with axes (k, e, a, l)."""
        y_keal = operator.radial_eaa @ self.mesh.split(c_knl)
        y_keal += self.i10_eaa @ self.mesh.split(c_knl @ operator.angular_ll)
        return y_keal

    def apply(self, operator: Separable, c_knl: np.ndarray) -> np.ndarray:
        return self.mesh.assemble(self.by_element(operator, c_knl))

    def s(self, c_knl: np.ndarray) -> np.ndarray:
        """The overlap operator's image."""
        return self.apply(self.overlap, c_knl)


class GridBlock(Block):
    """A block with its values on a grid.

    A density has up to four components, axis c: the sum of psi^2, its derivatives by mu and by nu, and the sum of
    h_mu^2 |grad psi|^2. A potential is the derivative of an energy by those numbers, so it includes the weights.
    """

    def __init__(self, grid: Grid, m: int, lmax: int, parity: Parity) -> None:
        super().__init__(grid.mesh, 2 * grid.half_bond, m, lmax, parity)
        self.grid = grid
        self.theta_lx = waves_on_rule(m, lmax, grid.angles, grid.inversion)[self.l - m]

    @cached_property
    def dtheta_lx(self) -> np.ndarray:
        return partial_wave_slopes(self.m, self.lmax, self.grid.x)[self.l - self.m]

    def to_grid(self, c_knl: np.ndarray) -> np.ndarray:
        values = right(self.mesh.value_qa @ self.mesh.split(c_knl), self.theta_lx)
        return values.reshape(len(c_knl), *self.grid.shape)

    def from_grid(self, f_kux: np.ndarray) -> np.ndarray:
        f_keqx = f_kux.reshape(len(f_kux), self.mesh.elements, self.mesh.points, self.grid.shape[1])
        return self.mesh.assemble(self.mesh.value_qa.T @ right(f_keqx, self.theta_lx.T))

    def densities(self, c_knl: np.ndarray, weights_sk: np.ndarray, element: int, q: slice, size: int) -> np.ndarray:
        """The first `size` density components on the points `q` of an element, with axes (c, s, q, x)."""
        mesh, c_kal = self.mesh, c_knl[:, self.mesh.span(element)]
        radial = mesh.value_qa[q] @ c_kal
        value = right(radial, self.theta_lx)
        products = [value * value]
        if size > 1:
            by_mu, by_nu = right(mesh.slope_eqa[element, q] @ c_kal, self.theta_lx), right(radial, self.dtheta_lx)
            value *= 2
            products += [value * by_mu, value * by_nu]
            if size > 3:
                centrifugal = self.m**2 * (1 / mesh.sinh_eq[element, q, None] ** 2 + 1 / self.grid.sin2_x)
                products.append(by_mu * by_mu + by_nu * by_nu + centrifugal * products[0])
        return np.array([np.tensordot(weights_sk, product, 1) for product in products])

    def add_potential(self, potential_cux: np.ndarray, c_knl: np.ndarray, y_keal: np.ndarray) -> None:
        """Add the image under a local potential to `y_keal`."""
        mesh, theta, size = self.mesh, self.theta_lx, len(potential_cux)
        v = potential_cux.reshape(size, mesh.elements, mesh.points, -1)
        scalar = v[0] + self.m**2 * self.grid.centrifugal_ux.reshape(v[0].shape) * v[3] if size > 3 else v[0]
        step = max(1, CACHE_DOUBLES // (scalar.size * size))
        for start in range(0, len(c_knl), step):
            c_keal, y = mesh.split(c_knl[start : start + step]), y_keal[start : start + step]
            radial = mesh.value_qa @ c_keal
            value = right(radial, theta)
            if size == 1:
                value *= scalar
                y += mesh.value_qa.T @ right(value, theta.T)
                continue
            by_mu, by_nu = right(mesh.slope_eqa @ c_keal, theta), right(radial, self.dtheta_lx)
            on_value, on_mu, on_nu = scalar * value + v[1] * by_mu + v[2] * by_nu, v[1] * value, v[2] * value
            if size > 3:
                on_mu += v[3] * by_mu
                on_nu += v[3] * by_nu
            y += mesh.value_qa.T @ (right(on_value, theta.T) + right(on_nu, self.dtheta_lx.T))
            y += mesh.slope_eqa.mT @ right(on_mu, theta.T)
