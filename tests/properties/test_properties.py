import numpy as np
import pytest

import pfem
from pfem.data.job import Shell
from pfem.data.term_symbol import term_symbol
from tests.support import FH, LIH, TINY


@pytest.mark.parametrize(
    ("atoms", "centre", "other"), [(["Li", "X"], "first", "second"), (["X", "Li"], "second", "first")]
)
def test_moments_of_a_hydrogen_like_ion(atoms, centre, other):
    z, bond = 3, 0.8
    result = pfem.run(
        atoms=atoms, bond=f"{bond} bohr", charge=2, basis={"elements": 6, "lmax": [16]}, properties=["moments"]
    )
    exact = {"r^-1": z, "r": 1.5 / z, "r^2": 3 / z**2, "r^3": 7.5 / z**3, "density_at": z**3 / np.pi}
    exact = {f"{name}_{centre}": value for name, value in exact.items()}
    exact[f"r^2_{other}"], exact["r^2_midpoint"] = 3 / z**2 + bond**2, 3 / z**2 + bond**2 / 4
    exact[f"r^-1_{other}"] = 1 / bond - (z + 1 / bond) * np.exp(-2 * z * bond)
    exact[f"density_at_{other}"] = z**3 / np.pi * np.exp(-2 * z * bond)
    assert {name: result.properties[name] for name in exact} == pytest.approx(exact, rel=1e-7)
    assert result.orbitals[0][f"r_{centre}"] == pytest.approx(1.5 / z, rel=1e-8)
    assert result.virial_ratio == pytest.approx(2, abs=1e-8)


def test_moments_of_a_pi_orbital():
    result = pfem.run(atoms="He", charge=1, state="pi", accuracy=1e-9, properties=["moments"])
    assert (result.energy, result.properties["r_first"], result.density_at_first) == pytest.approx(
        (-0.5, 2.5, 0), abs=1e-6
    )
    assert result.quadrupole == pytest.approx(7.5 / 5, abs=1e-6)


@pytest.mark.parametrize(("origin", "z"), [("first", -1), ("second", 1), ("charge", -0.5), ("mass", -0.75)])
def test_origins_obey_the_translation_formulas(origin, z):
    keys = {"atoms": "LiH", "bond": "2 bohr", "charge": 1, "basis": TINY, "masses": [7, 1]}
    middle, moved = pfem.run(**keys), pfem.run(**keys, origin=origin)
    assert moved.dipole == pytest.approx(middle.dipole - z, abs=1e-9)
    assert moved.quadrupole == pytest.approx(middle.quadrupole - 2 * z * middle.dipole + z * z, abs=1e-9)


def test_boron_hydride_against_the_literature():
    result = pfem.run(
        atoms="BH", bond="2.3289 bohr", basis={"elements": 5, "lmax": [20]}, properties=["polarizability"]
    )
    assert result.dipole == pytest.approx(0.6849630, abs=2e-7)
    assert result.quadrupole == pytest.approx(-4.001846, abs=2e-6)
    assert result.polarizability == pytest.approx(22.560640, abs=1e-4)


@pytest.mark.parametrize(
    ("shells", "symbol"),
    [
        ([Shell.of(0, "g", 1, 1), Shell.of(1, "g", 1, 0), Shell.of(-1, "g", 1, 0)], "3Sigma_g-"),
        ([Shell.of(0, "u", 1, 0), Shell.of(1, "u", 1, 1), Shell.of(-1, "u", 1, 1)], "2Sigma_u+"),
        ([Shell.of(1, None, 1, 1)], "1Delta"),
        ([Shell.of(1, None, 1, 1), Shell.of(-1, None, 1, 0)], "2Pi"),
    ],
)
def test_term_symbols(shells, symbol):
    assert term_symbol(shells) == symbol


def test_potentials_of_hydrogen_inside_and_outside_the_box():
    result = pfem.run(atoms="H", basis={"elements": 4, "lmax": [6], "rmax": "25 bohr"})
    points = np.array([[0.1, 0, 0], [0, 0, 1], [1, 2, -2], [0, 30, 30]])
    r = np.linalg.norm(points, axis=1)
    assert result.density(points) == pytest.approx(np.exp(-2 * r) / np.pi, abs=1e-7)
    assert result.potential(points, "hartree") == pytest.approx(1 / r - (1 + 1 / r) * np.exp(-2 * r), abs=1e-7)
    assert result.potential(points) == pytest.approx((1 + 1 / r) * np.exp(-2 * r), abs=1e-7)


def test_far_potential_is_the_dipole():
    result = pfem.run(**FH, basis=TINY)
    assert result.potential([0, 0, 500.0]) == pytest.approx(
        result.dipole / 500**2 + result.quadrupole / 500**3, rel=1e-4
    )


@pytest.mark.parametrize(
    ("method", "left_out"), [("pbe0", "exact exchange"), ("hse06", "exact exchange"), ("gga_xc_beefvdw", "vdW-DF2")]
)
def test_a_part_of_the_xc_potential_comes_with_a_warning(method, left_out):
    result = pfem.run(atoms="He", method=method, basis={"elements": 2, "lmax": [2], "error_estimate": False})
    with pytest.warns(RuntimeWarning, match=f"only the semilocal part of {method}, without .*{left_out}") as caught:
        assert result.potential([0, 0, 1], "xc") < 0
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["lda", "pbe"])
def test_potentials_satisfy_the_kohn_sham_equation(method):
    result = pfem.run(**LIH, method=method, basis={"elements": 7, "lmax": [18]})
    point, steps = np.array([0.5, 0.3, 0.7]), 1e-3 * np.eye(3)
    value = result.orbital("homo", point)
    kinetic = -(result.orbital("homo", point + np.r_[steps, -steps]).sum() - 6 * value) / 2e-6 / value
    level = kinetic + result.potential(point, "xc") - result.potential(point)
    assert level == pytest.approx(result.orbitals[-1]["energy"], abs=1e-3)
