from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pfem
from pfem.storage.stored import Stored

cube = pytest.importorskip("ase.io.cube")
Bohr = pytest.importorskip("ase.units").Bohr

BASIS = {"elements": 2, "lmax": [6, 6], "nodes": 10, "rmax": "20 bohr", "error_estimate": False}


def load(name):
    """The atoms, the points in bohr, the values, and the volume of a voxel."""
    with open(name) as file:
        data = cube.read_cube(file)
    indices = np.moveaxis(np.indices(data["data"].shape), 0, -1)
    points = (data["origin"] + indices @ data["spacing"]) / Bohr
    return data["atoms"], points, data["data"], np.linalg.det(data["spacing"] / Bohr)


def test_the_default_is_the_density_and_the_homo(cli):
    result = pfem.run(atoms=["He", "H"], bond="1.46 bohr", charge=1, basis=BASIS, output="heh.h5")
    done = cli("cube", "heh.h5")
    assert (done.returncode, done.stderr) == (0, "")
    atoms, points, density, voxel = load("heh-density.cube")
    assert atoms.numbers.tolist() == [2, 1]
    assert atoms.positions / Bohr == pytest.approx(np.array([[0, 0, -0.73], [0, 0, 0.73]]))
    assert density.sum() * voxel == pytest.approx(2, abs=2e-3)
    assert np.allclose(density, result.density(points), rtol=1e-5)
    assert np.allclose(2 * load("heh-1sigma.cube")[2] ** 2, density, rtol=3e-5)


@pytest.mark.parametrize("k", [1e-6, 1e4])
def test_the_box_fits_a_well(cli, k):
    pfem.run(atoms="X", charge=-1, field={"harmonic": k}, accuracy=1e-5, output="x.h5")
    assert cli("cube", "x.h5", "--density", "--spacing", f"{0.5 * k**-0.25} bohr").returncode == 0
    _, _, density, voxel = load("x-density.cube")
    assert density.sum() * voxel == pytest.approx(1, abs=1e-3)


def test_a_charge_that_is_not_whole_has_its_own_column(cli):
    pfem.run(atoms=[2.7], charge=1.7, basis=BASIS, output="z.h5")
    assert cli("cube", "z.h5", "--density", "--spacing", "1 bohr").returncode == 0
    assert Path("z-density.cube").read_text().splitlines()[6].split()[:2] == ["3", "2.700000"]


def test_a_lone_atom_is_at_the_origin(cli):
    pfem.run(atoms=["H"], output="h.h5")
    assert cli("cube", "h.h5", "--spin-density", "--spacing", "0.2bohr", "--margin", "1 angstrom").returncode == 0
    atoms, points, values, voxel = load("h-spin-density.cube")
    assert atoms.positions.tolist() == [[0, 0, 0]]
    assert voxel == pytest.approx(0.008)
    assert 1 <= points.max() * Bohr < 1 + 0.2 * Bohr
    assert np.allclose(values, np.exp(-2 * np.linalg.norm(points, axis=-1)) / np.pi, rtol=2e-3)


@pytest.mark.parametrize("sign", "+-")
def test_a_pi_orbital_gives_two_orthonormal_real_ones(cli, sign):
    pfem.run(atoms=["Li", "X"], bond="1 bohr", charge=2, occupations={f"pi{sign}": [1, 0]}, basis=BASIS, output="p.h5")
    assert cli("cube", "p.h5", "--orbital", "all", "--spacing", "0.3 bohr").returncode == 0
    (atoms, points, cos, voxel), (_, _, sin, _) = (load(f"p-1pi{sign}-alpha-{form}.cube") for form in ("cos", "sin"))
    assert atoms.numbers.tolist() == [3, 0]
    pair = np.array([cos.ravel(), sin.ravel()])
    assert pair @ pair.T * voxel == pytest.approx(np.eye(2), abs=1e-3)
    assert np.allclose(cos * points[..., 1], sin * points[..., 0], atol=1e-5)


def test_a_checkpoint_without_orbital_energies_gives_the_density(cli, made_up):
    sets = tuple(replace(s, energies=None) for s in made_up.wavefunction.sets)
    pfem.Result(Stored(replace(made_up, finished=False, wavefunction=replace(made_up.wavefunction, sets=sets)))).save(
        "c.h5"
    )
    done = cli("cube", "c.h5", "--margin", "1bohr")
    assert "NOT CONVERGED" in done.stderr
    assert "too coarse" in done.stdout
    assert [path.name for path in Path().glob("*.cube")] == ["c-density.cube"]
    assert "NOT CONVERGED" in Path("c-density.cube").read_text().splitlines()[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--spacing", "0.001bohr"), "the limit is 30,000,000 points"),
        (("--spacing", "0.1"), "needs a unit"),
        (("--margin", "0 bohr"), "positive length"),
        (("--orbital", "9sigma"), "1 pi_u"),
    ],
)
def test_refusals_write_nothing(cli, made_up, flags, message):
    pfem.Result(Stored(made_up)).save("c2.h5")
    done = cli("cube", "c2.h5", *flags)
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(Path().glob("*.cube"))
