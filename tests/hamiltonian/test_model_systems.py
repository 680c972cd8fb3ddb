"""Fermi nuclei, charges that are not whole, wells and X-alpha, against exact values and a radial equation."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import expit

import pfem
from pfem.data.units import BOHR_IN_FEMTOMETRES as FM
from pfem.hamiltonian.nuclear_shapes import nuclear_shape

BASIS = {"elements": 2, "lmax": [4], "nodes": 10, "rmax": "15 bohr", "error_estimate": False}
DIFFUSENESS = 2.3 / FM / (4 * np.log(3))


def assert_exact(result, energy):
    """To the default accuracy. The estimate is no bound, so it may fall short by a factor of 2."""
    assert abs(result.energy - energy) < min(1e-6, 2 * result.error_estimate)


def integral(function, c, a, start=0.0):
    """int function(r) r^2 / (1 + exp((r - c) / a)) dr, from `start` on."""
    edges = np.maximum([0, c - 40 * a, c, c + 60 * a], start)
    parts = pairwise(edges)
    return sum(quad(lambda r: function(r) * r**2 * expit((c - r) / a), *p, epsabs=0, epsrel=1e-11)[0] for p in parts)


def fermi_radius(rms, a=DIFFUSENESS):
    return brentq(
        lambda c: integral(np.square, c, a) / integral(np.ones_like, c, a) / rms**2 - 1, 0, 2 * rms, xtol=1e-18
    )


def fermi_level(z, rms):
    """The 1s level, by shooting. The potential is integrated along with u, from the charge inside r."""
    a, c = DIFFUSENESS, fermi_radius(rms)
    norm = integral(np.ones_like, c, a)

    def at_wall(energy):
        def slopes(r, y):
            u, du, inside, potential = y
            potential = potential if r < c + 40 * a else -1 / r
            return du, 2 * (z * potential - energy) * u, r**2 * expit((c - r) / a) / norm, inside / r**2

        r = 1e-6 * rms
        y = (r, 1, 0, -integral(lambda s: 1 / s, c, a) / norm)
        for stop in (c, c + 40 * a, 18 / z):
            y = solve_ivp(slopes, (r, stop), y, "DOP853", rtol=1e-12, atol=1e-16).y[:, -1]
            r = stop
        return y[0]

    near = -(z**2) / 2 + np.array([0, 2 / 3 * z**4 * rms**2])  # a point, and first order
    for _ in range(2):
        ends = [at_wall(energy) for energy in near]
        near = [near[1], near[1] - ends[1] * (near[1] - near[0]) / (ends[1] - ends[0])]
    return near[1]


@pytest.mark.parametrize("rms", [0.8 / FM, 1.9 / FM, 5.4 / FM, 100 / FM])
def test_the_fermi_distribution_against_its_integrals(rms):
    shape = nuclear_shape("fermi", rms)
    c, a = shape.c, shape.a
    norm = integral(np.ones_like, c, a)
    assert a == pytest.approx(DIFFUSENESS) if rms * FM > 1.89 else (c == 0 and a < DIFFUSENESS)
    assert integral(np.square, c, a) / norm == pytest.approx(rms**2, rel=1e-10, abs=0)
    for r in rms * np.array([0.01, 0.9, 1.3]):
        assert shape.excess(r) == pytest.approx(integral(lambda s, r=r: 1 / r - 1 / s, c, a, r) / norm, rel=1e-9)
    for k in np.array([0.02, 0.04, 1, 9]) / rms:
        missing = integral(lambda r, k=k: 1 - np.sinc(k * r / np.pi), c, a) / norm
        assert shape.missing_charge(np.array([k]))[0] == pytest.approx(missing, rel=1e-6)


def test_one_electron_on_a_fermi_nucleus():
    rms = 4.2 / FM
    result = pfem.run(atoms="Kr", charge=35, nucleus={"model": "fermi", "radii": ["4.2 fm"]})
    assert result.energy + 648 > 5e-3
    assert_exact(result, fermi_level(36, rms))
    a, c = DIFFUSENESS, fermi_radius(rms)
    centre = -36 * integral(lambda r: 1 / r, c, a) / integral(np.ones_like, c, a)
    assert result.potential([[0, 0, 0], [0, 1, 0]], "nuclear") == pytest.approx([centre, -36], rel=1e-9)


@pytest.mark.parametrize("z", [0.1, 2.5])
def test_one_electron_on_a_charge_that_is_not_whole(z):
    result = pfem.run(atoms=[z], charge=z - 1)
    assert_exact(result, -(z**2) / 2)
    assert not result.notes


def test_the_energy_is_smooth_in_the_nuclear_charge(tmp_path):
    """dE/dZ = Z' / R - <1 / r>, across the charge at which the guess changes its element."""

    def run(z, **keys):
        return pfem.run(atoms=[z, 1], bond="1.5 bohr", charge=z - 1, basis=BASIS, **keys)

    result = run(1.5, properties=["moments"])
    slope = (run(1.5001).energy - run(1.4999).energy) / 2e-4
    assert slope == pytest.approx(1 / 1.5 - result.properties["r^-1_first"], abs=1e-6)
    result.save(tmp_path / "saved.h5")
    assert "(Z=1.5)-H" in repr(pfem.load(tmp_path / "saved.h5"))
    assert run(1.5, restart=tmp_path / "saved.h5").iterations < 3
    with pytest.raises(pfem.InputError, match="same nuclear charges"):
        run(1.6, restart=result)


@pytest.mark.parametrize("geometry", [{"atoms": "X"}, {"atoms": ["X", "X"], "bond": "1 bohr"}])
def test_hookes_atom(geometry):
    result = pfem.run(**geometry, charge=-2, field={"harmonic": 0.25}, accuracy=1e-8)
    assert result.energy == pytest.approx(2.0384389, abs=5e-8)
    assert not result.notes
    parts = result.parts
    repulsion = parts["hartree"] + parts["exchange"]
    assert 2 * parts["kinetic"] + repulsion == pytest.approx(2 * parts["confinement"], abs=1e-6)


@pytest.mark.parametrize(
    ("k", "keys", "quanta"),
    [
        (1e-6, {}, 1.5),
        (1e4, {}, 1.5),
        (2.0, {"state": "delta"}, 3.5),
        (2.0, {"configuration": "2s1"}, 3.5),
    ],
)
def test_the_levels_of_the_oscillator(k, keys, quanta):
    result = pfem.run(atoms="X", charge=-1, field={"harmonic": k}, **keys)
    assert_exact(result, quanta * k**0.5)
    assert not result.notes


def test_an_oscillator_in_all_the_fields():
    field = {"harmonic": 1.0, "electric": 0.9, "gradient": 0.3, "magnetic": 0.4}
    result = pfem.run(atoms="X", charge=-1, field=field)
    exact = 1.2**0.5 / 2 + (0.9 + 0.04) ** 0.5 - 0.9**2 / 2.4 - 0.2
    assert_exact(result, exact)
    assert not result.notes


def test_the_2s_level_of_hydrogen_in_a_well():
    """(1 - r) exp(-r^2 / 2) solves it."""
    assert pfem.run(atoms="H", configuration="2s1", field={"harmonic": 1}).energy == pytest.approx(2.5, abs=1e-6)


def test_a_configuration_in_a_weak_well_is_the_lowest_state():
    keys = {"atoms": "X", "charge": -8, "method": "lda", "field": {"harmonic": 1e-3}}
    given = pfem.run(**keys, occupations={"sigma": [2, 2], "pi": [1, 1]})
    assert pfem.run(**keys, configuration="1s2 2p6").energy == pytest.approx(given.energy, abs=1e-8)


def test_a_near_wall_in_a_well_is_in_the_error_bar():
    result = pfem.run(
        atoms="X", charge=-1, field={"harmonic": 1}, basis=BASIS | {"rmax": "3 bohr", "error_estimate": True}
    )
    assert 1e-3 < result.energy - 1.5 < result.error_estimate < 2 * (result.energy - 1.5)


def test_xalpha():
    def energy(method, **keys):
        return pfem.run(atoms="He", method=method, basis=BASIS, **keys).energy

    assert energy("xalpha") == energy("xalpha", alpha="2/3") == energy("slater")
    assert energy("xalpha", alpha=1) == pytest.approx(energy("lda_x+lda_c_xalpha"), abs=1e-10)
    assert energy("XAlpha+lda_c_vwn", alpha=0.7) == pytest.approx(energy("1.05*lda_x+lda_c_vwn"), abs=1e-10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"alpha": 0.7}, "Hartree-Fock has no alpha"),
        ({"alpha": 0.7, "method": "slater"}, "has no alpha"),
        ({"alpha": 0.7, "method": "lda,xalpha"}, "has no alpha"),
        ({"alpha": 0, "method": "xalpha"}, "no exchange"),
        ({"atoms": [-0.5]}, "from 0 to 118"),
        ({"atoms": [1e-9]}, "at least 1e-06"),
        ({"atoms": "X", "charge": -1}, "harmonic"),
        ({"atoms": "X", "field": {"harmonic": 1}}, "no electron"),
        ({"atoms": "X", "charge": -1, "field": {"harmonic": 1, "gradient": 4}}, "pulls them out"),
        ({"atoms": "X", "charge": -1, "field": {"harmonic": 1}, "origin": "mass"}, "no centre of mass"),
        ({"atoms": "X", "charge": -1, "field": {"harmonic": 1}, "basis": {"proxy": 1e-6}}, "there are none"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(pfem.InputError, match=message):
        pfem.run(**{"atoms": "He"} | keys)
