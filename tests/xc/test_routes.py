"""The choice of a libxc. The command validation/pylibxc covers the route through pylibxc."""

import ctypes.util
import os
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest

from pfem.errors import InputError
from pfem.xc import routes
from pfem.xc.method import resolve_method
from pfem.xc.routes import bundled_paths, route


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


PRETENCE = """
class LibXCFunctional:
    pass

class util:
    xc_version_string = lambda: "{}"
    xc_functional_get_number = lambda name: 1
    xc_available_functional_numbers = lambda: 1 / 0
"""
BROKEN = {
    "def helloworld(): pass": "cannot import name",  # all that pylibxc2 0.0.1 holds
    "print 'Python 2'": "Missing parentheses",
    "raise RuntimeError('no compiler')": "no compiler",
    PRETENCE.format("4.3.4"): "it is libxc 4.3.4",
    PRETENCE.format("7.0.0"): "division by zero",
}


@pytest.mark.parametrize(("source", "reason"), BROKEN.items(), ids=BROKEN.values())
def test_a_broken_pylibxc_is_passed_over_and_named_if_nothing_works(source, reason, tmp_path, monkeypatch):
    (tmp_path / "pylibxc.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with patch.dict(sys.modules):
        for name in ("pylibxc", "pfem.xc.pylibxc_route"):
            sys.modules.pop(name, None)
        monkeypatch.setattr(routes, "bundled_paths", lambda: [__file__, *bundled_paths()])
        assert routes._default.__wrapped__().origin == "ctypes (the PySCF wheel)"

        monkeypatch.setattr(routes, "bundled_paths", lambda: [__file__])
        monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
        with pytest.raises(InputError, match=f"pylibxc: .*{reason}.*\n.*PySCF wheel: .*test_routes.*\n.*there is none"):
            routes._default.__wrapped__()


def test_an_empty_pylibxc_is_passed_over_and_nothing_slow_is_imported(tmp_path):
    (tmp_path / "pylibxc.py").touch()
    code = "import sys, pfem.xc.routes; print(pfem.xc.routes.route(), {'scipy', 'pyscf'} & set(sys.modules))"
    environment = os.environ | {"PFEM_LIBXC": "", "PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert output.endswith("through ctypes (the PySCF wheel) set()\n")
