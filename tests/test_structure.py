"""Imports point down the rooms, the tests mirror them, and nothing is as large as a dense matrix."""

import ast
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

import pfem
from tests.support import N2

PACKAGE = Path(pfem.__file__).parent
# A room may import from those on later lines only. Files at the top of the package count as rooms.
LAYERS = [
    ["__main__"],
    ["cli", "ase"],
    ["api"],
    ["result"],
    ["driver"],
    ["convert", "export"],
    ["input"],
    ["report"],
    ["storage"],
    ["workflows"],
    ["response", "gaussian"],
    ["properties"],
    ["states"],
    ["adapt"],
    ["scf"],
    ["session", "hamiltonian"],
    ["atoms"],
    ["coulomb", "xc"],
    ["basis"],
    ["parallel"],
    ["runtime"],
    ["data"],
    ["errors"],
]
DEPTH = {room: depth for depth, layer in enumerate(LAYERS) for room in layer}
NUMERICAL = (
    "workflows",
    "response",
    "gaussian",
    "properties",
    "states",
    "adapt",
    "scf",
    "session",
    "hamiltonian",
    "coulomb",
    "basis",
)


def sources(room):
    return sorted((PACKAGE / room).rglob("*.py")) or [PACKAGE / f"{room}.py"]


def imports(path):
    """The dotted names that a file imports, at its top or anywhere else."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_room_has_its_layer():
    rooms = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert rooms - {"__init__"} == DEPTH.keys()


@pytest.mark.parametrize("room", DEPTH)
def test_imports_point_down(room):
    for path in sources(room):
        used = {f"{name}.api".split(".")[1] for name in imports(path) if name.split(".")[0] == "pfem"}
        assert [other for other in used - {room, "__version__"} if DEPTH[other] <= DEPTH[room]] == [], path


def test_the_tests_mirror_the_rooms():
    folders = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    rooms = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders - {"launch", "validation", "benchmarks"} == rooms


@pytest.mark.parametrize("room", NUMERICAL)
def test_numerical_code_neither_prints_nor_opens_files(room):
    for path in sources(room):
        calls = [node.func for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)]
        assert not {getattr(call, "id", None) for call in calls} & {"print", "open", "Path"}, path


def test_the_fock_build_knows_no_term():
    for name in ("hamiltonian/fock_build.py", "hamiltonian/term.py", "properties/force.py"):
        assert not [module for module in imports(PACKAGE / name) if module.startswith("pfem.hamiltonian.terms")]


def test_only_the_parallel_room_imports_mpi4py():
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


def test_a_plain_run_loads_no_feature_that_it_lacks(tmp_path):
    """Imports are a third of a short run."""
    (tmp_path / "h2.toml").write_text('atoms = "H2"\nbond = "1.4 bohr"\n')
    code = "import sys; from pfem.cli import main; main(['h2.toml']); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stderr.split()
    unused = "response gaussian states.real_search input.ecp_file atoms.solver workflows.scan xc.method export convert"
    assert "pfem.scf.loop" in loaded
    assert not {"scipy", *(f"pfem.{name}" for name in unused.split())} & set(loaded)
