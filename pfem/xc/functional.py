"""The semilocal energy density of a method and its first derivatives, on arrays with axes (spin, point)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfem.job import Method
from pfem.xc.interface import INPUTS, Handle
from pfem.xc.omega import range_parameter, set_range_parameter
from pfem.xc.routes import load

DENSITY_FLOOR = 1e-13  # per spin: a spin below it counts as empty
NEGLIGIBLE_DENSITY = 1e-9  # below it, a point where libxc overflows is dropped
EMPTY_DENSITY = 1e-18  # what libxc puts in an empty spin's place; its default, up to 1e-12, moves H by 1e-9 hartree


@dataclass(frozen=True)
class Derivatives:
    """The energy per volume, and its derivative with respect to each input that the method needs."""

    energy_p: np.ndarray
    rho_sp: np.ndarray
    sigma_sp: np.ndarray | None = None
    tau_sp: np.ndarray | None = None
    laplacian_sp: np.ndarray | None = None


class Functional:
    """The sum of a method's libxc components, without exact exchange and without VV10."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self._handles: dict[int, list[Handle]] = {}

    def evaluate(
        self,
        rho_sp: np.ndarray,
        sigma_sp: np.ndarray | None = None,
        tau_sp: np.ndarray | None = None,
        laplacian_sp: np.ndarray | None = None,
    ) -> Derivatives:
        """One row is the total density; two are alpha and beta, and sigma then has the rows aa, ab and bb.

        sigma = grad rho . grad rho, and tau = sum |grad psi|^2 / 2. The energy does not depend on a spin whose
        density is below the floor, so its derivatives are zero there. Where libxc fails at a density that
        matters, the results are NaN: this runs on some ranks only, so it cannot raise.
        """
        given = self._needed(rho_sp, sigma_sp, tau_sp, laplacian_sp)
        spins, points = rho_sp.shape
        empty_sp = rho_sp < DENSITY_FLOOR * 2 / spins
        kept = np.flatnonzero(~empty_sp.all(axis=0))
        energy_p, by = np.zeros(points), {name: np.zeros(array.shape) for name, array in given.items()}
        if kept.size:
            inputs = {name: np.ascontiguousarray(array.take(kept, axis=1).T, float) for name, array in given.items()}
            energy_p[kept], derivatives = self._sum_components(inputs, empty_sp.take(kept, axis=1).T)
            for name, derivative_ps in derivatives.items():
                for row, values in zip(by[name], derivative_ps.T, strict=True):
                    row[kept] = values
        return Derivatives(energy_p, by["rho"], by.get("sigma"), by.get("tau"), by.get("lapl"))

    def _needed(self, rho_sp: np.ndarray, *others: np.ndarray | None) -> dict[str, np.ndarray]:
        """The inputs that the method needs, by libxc's names. libxc checks no sizes, so that is done here."""
        if rho_sp.ndim != 2 or len(rho_sp) not in (1, 2):
            raise ValueError(f"rho has the shape {rho_sp.shape}; it needs the axes (spin, point), with 1 or 2 spins")
        method, (spins, points) = self.method, rho_sp.shape
        needs = {"sigma": method.needs_gradient, "tau": method.needs_tau, "lapl": method.needs_laplacian}
        given = {"rho": rho_sp}
        for (name, needed), array in zip(needs.items(), others, strict=True):
            shape = (2 * spins - 1 if name == "sigma" else spins, points)
            if needed:
                if array is None or array.shape != shape:
                    raise ValueError(f"{method.name} needs {name} with the shape {shape}")
                given[name] = array
        return given

    def _sum_components(
        self, inputs: dict[str, np.ndarray], empty_ps: np.ndarray
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The energy per volume and its derivatives, in libxc's layout, on points with an occupied spin."""
        partial = np.flatnonzero(empty_ps[:, 0] | empty_ps[:, -1])
        invalid_p = ~np.isfinite(sum(column for array in inputs.values() for column in array.T))
        _clear_empty_spins(inputs, partial, empty_ps[partial])
        rho_p = sum(inputs["rho"].T)
        energy_p, by = np.zeros(len(rho_p)), {name: np.zeros_like(array) for name, array in inputs.items()}
        with np.errstate(invalid="ignore", over="ignore"):
            for handle in self._open(empty_ps.shape[1]):
                unused = {
                    name: np.zeros_like(inputs["rho"]) for name in INPUTS[str(handle.info.family)] if name not in by
                }
                per_electron_p, derivatives = handle.compute(inputs | unused)
                energy_p += per_electron_p * rho_p
                for name in by.keys() & derivatives.keys():
                    by[name] += derivatives[name]
            _clear_empty_spins(by, partial, empty_ps[partial])
            failed = np.flatnonzero(invalid_p | ~np.isfinite(energy_p + sum(c for a in by.values() for c in a.T)))
        energy_p[failed] = np.where(rho_p[failed] < NEGLIGIBLE_DENSITY, 0.0, np.nan)
        for derivative_ps in by.values():
            derivative_ps[failed] = energy_p[failed, None]
        return energy_p, by

    def _open(self, spins: int) -> list[Handle]:
        if spins not in self._handles:
            method = self.method
            self._handles[spins] = [load(method.library).open(part.id, spins) for part in method.components]
            for handle in self._handles[spins]:
                if range_parameter(handle) is not None and not set_range_parameter(handle, method.omega):
                    raise ValueError(f"libxc cannot give {handle.info.name} an omega of {method.omega}")
                for quantity, power in (("dens", 1), ("sigma", 4 / 3), ("tau", 5 / 3)):
                    handle.set_threshold(quantity, EMPTY_DENSITY**power)
        return self._handles[spins]


def _clear_empty_spins(arrays: dict[str, np.ndarray], points: np.ndarray, empty_ps: np.ndarray) -> None:
    """Zero what belongs to the empty spin on points where the other is occupied. sigma_ab belongs to both."""
    if points.size:
        for name, array in arrays.items():
            mask = np.insert(empty_ps, 1, True, axis=1) if name == "sigma" else empty_ps
            array[points] = np.where(mask, 0.0, array[points])
