"""The choice of a libxc. The command validation/pylibxc covers the route through pylibxc."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pfem.errors import InputError
from pfem.xc import resolve_method, route
from pfem.xc.routes import bundled_paths


def test_the_argument_comes_before_the_variable(monkeypatch):
    path = bundled_paths()[0]
    monkeypatch.setenv("PFEM_LIBXC", "no-such-libxc.so")
    with pytest.raises(InputError, match=r"PFEM_LIBXC = 'no-such-libxc\.so' cannot be used"):
        resolve_method("pbe")
    method = resolve_method("pbe", library=path)
    assert method.library == path
    assert route(path) == f"libxc {method.libxc_version} through ctypes ({path})"


def test_another_shared_library_is_refused():
    with pytest.raises(InputError, match="lacks a function of libxc"):
        route(np.linalg._umath_linalg.__file__)


def test_an_empty_pylibxc_is_passed_over_and_nothing_slow_is_imported(tmp_path):
    (tmp_path / "pylibxc.py").touch()
    code = "import sys, pfem.xc; print(pfem.xc.route(), {'scipy', 'pyscf'} & set(sys.modules))"
    environment = os.environ | {"PFEM_LIBXC": "", "PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert output.endswith("through ctypes (the PySCF wheel) set()\n")
