"""The range parameter of a libxc functional: reading it, and changing it in all the places where it acts."""

from __future__ import annotations

import math

from pfem.xc.interface import Handle

PARAMETERS = ("_omega", "_omega_HF", "_omega_PBE", "short_range_omega")
UNSCREENED_BY_DEFAULT = ("gga_x_wpbeh",)  # short-range functionals whose omega is zero until it is set


def range_parameter(handle: Handle) -> float | None:
    """omega, or None without range separation. A semilocal short-range functional has one too."""
    omega = handle.exchange()[0]
    return omega if omega or handle.info.name in UNSCREENED_BY_DEFAULT else None


def set_range_parameter(handle: Handle, omega: float) -> bool:
    """Give a fresh, range-separated handle this omega, and tell whether libxc allowed it.

    HSE03 has different omegas in its exact and its semilocal exchange. They keep their ratio.
    """
    default = handle.exchange()[0]
    if math.isclose(default, omega, rel_tol=1e-12):
        return True
    parameters = handle.info.parameters
    changed = {
        name: omega * (value / default if default else 1.0) for name, value in parameters.items() if name in PARAMETERS
    }
    if not changed:
        return False
    handle.set_parameters(list((parameters | changed).values()))
    return math.isclose(handle.exchange()[0], omega, rel_tol=1e-12)
