"""Opening a file, with a refusal that names the cause for anything that is not a whole file of pfem's."""

from __future__ import annotations

import json
import os
import stat
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from pfem.data.job import Parity
from pfem.data.real_species import signed_m
from pfem.data.solution import Solution
from pfem.data.wavefunction import Wavefunction
from pfem.errors import InputError
from pfem.storage.layout import CHECKED, checksum
from pfem.storage.migrations import migrate
from pfem.storage.schema import FORMAT, FORMAT_VERSION, decode
from pfem.storage.stored import Stored

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The most bytes that a dataset may claim per byte of the file. It stops a damaged header from exhausting the memory,
# and leaves room for a file that was compressed afterwards. A round value, not tuned.
MOST_EXPANSION = 1000


@contextmanager
def _opened(path: Path, key: str) -> Iterator[Any]:
    """A file of a format that this release reads. It is read through Python, so HDF5 takes no lock."""
    import h5py

    def refusal(problem: str, cure: str = "give an .h5 file that pfem wrote") -> InputError:
        return InputError(f"{key} = {str(path)!r}: {problem}; {cure}")

    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise refusal("it is not a regular file")
        handle = path.open("rb")
    except (OSError, ValueError) as error:
        raise refusal(f"cannot read it ({getattr(error, 'strerror', error)})") from None
    with handle:
        try:
            if handle.read(len(SIGNATURE)) != SIGNATURE:
                raise refusal("it is not an HDF5 file")
            with h5py.File(handle, "r") as file:
                if "format" not in file.attrs or not np.array_equal(np.bytes_(file.attrs["format"]), FORMAT.encode()):
                    raise refusal("it is an HDF5 file of another program")
                version = int(file.attrs["format_version"])
                if version > FORMAT_VERSION:
                    problem = f"its format version {version} is newer than this release's, {FORMAT_VERSION}"
                    raise refusal(problem, "upgrade pfem")
                yield file
        except InputError:
            raise
        except Exception as error:  # h5py reports damage through many types
            traceback.clear_frames(error.__traceback__)  # HDF5 crashes at exit if the frames of h5py are still alive
            cause = str(error).partition("\n")[0]
            raise refusal(f"the file is damaged ({cause})", "use an earlier copy, or calculate it again") from None


def has_finite_orbitals(solution: Solution) -> bool:
    return all(np.isfinite(s.c_knl).all() for s in solution.wavefunction.sets)


def _wave_count(m: int, lmax: int, parity: Parity) -> int:
    """The l from m to lmax: even for g, odd for u. They are only counted, as a damaged file may have any lmax."""
    return len(range(m + (m + "gu".index(parity)) % 2, lmax + 1, 2) if parity else range(m, lmax + 1))


def _check_shapes(wavefunction: Wavefunction) -> None:
    """c_knl has elements (nodes - 1) + 1 radial rows, and the waves of each m that it holds."""
    basis = wavefunction.basis
    if not (wavefunction.sets and basis.elements > 0 and basis.nodes > 1 and 0 < wavefunction.bond < 2 * basis.rmax):
        raise ValueError("it has no orbitals, or an impossible basis")
    for s in wavefunction.sets:
        if abs(s.m) >= len(basis.lmax):
            raise ValueError(f"the basis has no functions for m = {s.m}")
        if basis.m_step not in (0, 1, 2) or len(s.leading_k) != (len(s.c_knl) if basis.m_step else 0):
            raise ValueError("its real orbitals do not match their basis")
        orders = signed_m(s.m, basis.m_step, len(basis.lmax)) if basis.m_step else [s.m]
        waves = sum(_wave_count(abs(m), basis.lmax[abs(m)], s.parity) for m in orders)
        shape = (len(s.places), basis.elements * (basis.nodes - 1) + 1, waves)
        if s.c_knl.shape != shape or (s.energies is not None and s.energies.shape != shape[:1]):
            raise ValueError(f"the orbitals of m = {s.m} have the shape {s.c_knl.shape}, not {shape}")


def _check(solution: Solution, may_have_failed: bool = False) -> None:
    """A failed point or run, whose energy is not a number, may hold any orbitals."""
    if may_have_failed and not isfinite(solution.energy):
        return
    _check_shapes(solution.wavefunction)
    if not has_finite_orbitals(solution):
        raise ValueError("its coefficients are not all finite")
    count = sum(len(s.c_knl) for s in solution.wavefunction.sets)
    if any(len(values) != count for values in solution.orbital_properties.values()):
        raise ValueError("the values per orbital do not match the orbitals")
    for other in solution.scan:
        _check(other, may_have_failed=True)


def read(path: Path, key: str = "file") -> Stored:
    """The whole file, checked and migrated. `key` is what a refusal calls the path."""
    with _opened(path, key) as file:
        size = path.stat().st_size
        if any(file[name].nbytes > MOST_EXPANSION * size for name in CHECKED):
            raise ValueError("a dataset claims far more bytes than the file has")
        text, record, coefficients = (file[name][()] for name in CHECKED)
        if coefficients.ndim != 1 or checksum(text, record, coefficients) != file.attrs["checksum"]:
            raise ValueError("its data do not match its checksum")
        data = migrate(json.loads(record), int(file.attrs["format_version"]), FORMAT_VERSION)
        stored = decode(data, np.asarray(coefficients, float), text.decode())
        _check(stored.solution)
        for run in stored.side_runs.values():
            _check(run, may_have_failed=True)
        return stored


def is_finished(path: Path) -> bool:
    """Whether a file of pfem's holds a result rather than a checkpoint. Raises InputError for any other file."""
    with _opened(path, "file") as file:
        return bool(file.attrs["finished"])
