"""Which libxc is used: the user's, else pylibxc, else the one in the PySCF wheel, else the system's."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec

from pfem.errors import InputError
from pfem.xc.ctypes_route import CtypesLibrary
from pfem.xc.interface import Library

VARIABLE = "PFEM_LIBXC"


def load(library: str | None = None) -> Library:
    """The libxc at the path `library`, or at $PFEM_LIBXC, or the default one. Each is loaded once."""
    if library is not None:
        return _chosen(os.fspath(library), "libxc")
    if path := os.environ.get(VARIABLE):
        return _chosen(path, VARIABLE)
    return _default()


def route(library: str | None = None) -> str:
    """The version of libxc and the way to it, for the log."""
    libxc = load(library)
    return f"libxc {libxc.version} through {libxc.origin}"


def bundled_paths() -> list[str]:
    """The libxc files of the PySCF wheel, found without importing PySCF, which takes most of a second."""
    spec = find_spec("pyscf")
    paths = []
    for package in (spec and spec.submodule_search_locations) or ():
        for parts in (("lib", "deps", "lib"), ("lib", "deps", "lib64"), ("lib",), (".dylibs",), ("..", "pyscf.libs")):
            folder = os.path.join(package, *parts)
            names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
            shared = [name for name in names if ".so" in name or name.endswith(".dylib")]
            paths += [os.path.join(folder, name) for name in shared if name.startswith(("libxc.", "libxc-"))]
    return paths


@cache
def _chosen(path: str, key: str) -> Library:
    expanded = os.path.expanduser(path)
    try:
        # A bare file name is left to the loader's search only if it is not in the working directory.
        return CtypesLibrary(os.path.abspath(expanded) if os.path.exists(expanded) else expanded, f"ctypes ({path})")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{key} = {path!r} cannot be used: {error}. Give the path of a libxc shared library "
            "(libxc.so or libxc.dylib), or leave it out for the default one."
        ) from None


def _candidates() -> Iterator[tuple[str, str]]:
    for path in bundled_paths():
        yield path, "ctypes (the PySCF wheel)"
    from ctypes.util import find_library  # slow, so only as the last resort

    if system := find_library("xc"):
        yield system, f"ctypes (the system's {system})"


@cache
def _default() -> Library:
    # AttributeError and OSError come from a pylibxc whose shared library is of another version, or broken.
    with suppress(ImportError, AttributeError, OSError):
        from pfem.xc.pylibxc_route import PylibxcLibrary

        return PylibxcLibrary()
    for path, origin in _candidates():
        with suppress(OSError):
            return CtypesLibrary(path, origin)
    raise InputError(
        "method: a density functional needs libxc, and none was found. Install it with `pip install pyscf`, "
        f"or set {VARIABLE} to the path of a libxc shared library."
    )
