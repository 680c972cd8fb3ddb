"""Imports point down the layers, and nothing is as large as a dense matrix."""

import ast
import tracemalloc
from pathlib import Path

import pfem
from tests.support import N2

PACKAGE = Path(pfem.__file__).parent
LAYERS = ("cli", "io", "workflows", "properties", "scf", "terms", "atoms", "xc", "coulomb", "basis", "parallel")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_imports_point_down():
    for depth, layer in enumerate(LAYERS):
        above = tuple(f"pfem.{name}" for name in ("api", "ase", "result", *LAYERS[:depth]))
        for path in (PACKAGE / layer).rglob("*.py"):
            assert not [name for name in imports(path) if name.startswith(above)], path


def test_only_the_parallel_layer_imports_mpi4py():
    users = {path.parent.name for path in PACKAGE.rglob("*.py") if any(n.startswith("mpi4py") for n in imports(path))}
    assert users == {"parallel"}


def test_no_array_has_the_size_of_a_dense_block():
    tracemalloc.start()
    try:
        pfem.run(**N2, basis={"elements": 10, "lmax": [80, 20]})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * (140 * 41) ** 2 / 4  # a quarter of the sigma_g block
