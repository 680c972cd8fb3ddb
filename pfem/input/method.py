"""The keys method, omega, alpha and libxc."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Literal

from pfem.data.job import Method
from pfem.input.keys import Table
from pfem.input.spelling import fold, untypeset
from pfem.input.values import Value

Spin = Literal["restricted", "unrestricted"]
_HARTREE_FOCK: dict[str, Spin | None] = {"hf": None, "rhf": "restricted", "rohf": "restricted", "uhf": "unrestricted"}
_LARGEST_ALPHA = 5.0  # a round value, far above Slater's first choice of 1
_EXCHANGE_DECIMALS = 6  # so that thirds, as people write them, add up to 1


def read_method(top: Table, folder: Path) -> Method:
    """Hartree-Fock, or the functionals that method names. libxc is loaded only for those."""
    name = plain_method(top)
    if name == "hf":
        if "omega" in top:
            raise top["omega"].error(
                "Hartree-Fock has no range separation. Remove omega, or use a method such as cam-b3lyp."
            )
        if "alpha" in top:
            raise top["alpha"].error('Hartree-Fock has no alpha. Remove alpha, or write method = "xalpha".')
        if "libxc" in top:
            top["libxc"].echo("not used, because Hartree-Fock needs no functional.")
        return Method()

    from pfem.xc.method import OMEGA_RANGE, XALPHA, resolve_method

    omega = top["omega"].number(*OMEGA_RANGE, "inverse bohr") if "omega" in top else None
    alpha = _read_alpha(top["alpha"]) if "alpha" in top else None
    method = resolve_method(name, omega, _library(top["libxc"], folder) if "libxc" in top else None, alpha)
    if alpha is None:
        _echo_exchange(top["method"], method)
        if re.search(rf"\b{XALPHA}\b", method.name):
            top["method"].echo("read with alpha = 2/3, which is Slater exchange. For Gaussian's, add alpha = 0.7.")
    return method


def _read_alpha(value: Value) -> float:
    alpha = value.fraction(_LARGEST_ALPHA)
    if not alpha:
        raise value.error('that leaves no exchange. Give more than 0, such as 0.7 or "2/3".')
    return alpha


def implied_spin(top: Table) -> Spin | None:
    """The spin treatment that a method such as "uhf" or "ub3lyp" names."""
    return _split(_name(top))[0]


def plain_method(top: Table) -> str:
    """The method without the prefix of a spin treatment."""
    return _split(_name(top))[1]


def _split(name: str) -> tuple[Spin | None, str]:
    """Hartree-Fock is told here, so that it starts without the import of the functionals."""
    if fold(name) in _HARTREE_FOCK:
        return _HARTREE_FOCK[fold(name)], "hf"

    from pfem.xc.other_programs import split_spin

    return split_spin(name)


def _echo_exchange(value: Value, method: Method) -> None:
    """Tell of a sum that has too much exchange or too little, as "0.25*hf + pbe" has. Ranges do not add so simply."""
    from pfem.xc.shares import semilocal_exchange

    exchange = round(method.exact_exchange + semilocal_exchange(method), _EXCHANGE_DECIMALS)
    if exchange != 1 and not method.short_range:
        value.echo(f"the weights of exchange add up to {exchange:g}, not to 1.")


def _name(top: Table) -> str:
    """The method as it was written, or hf."""
    if "method" not in top:
        return "hf"
    value = top["method"]
    is_libxc_id = type(value.raw) is int
    return str(value.raw) if is_libxc_id else untypeset(value.text("pbe0"))


def _library(value: Value, folder: Path) -> str:
    """The absolute path of the libxc that the input names."""
    path = os.path.join(folder, os.path.expanduser(value.text("/usr/lib/libxc.so").replace("\0", "?")))
    if not os.path.isfile(path):
        raise value.error("there is no such file. Give the path of a libxc shared library, or remove libxc.")
    return os.path.abspath(path)
