from math import exp, pi

import pytest

import pfem
from tests.support import OH, TINY

LISTED = {"properties": ["field_gradient", "hyperfine"]}
KINDS = ("field_gradient", "spin_density", "spin_dipolar")
# Occupations, and the KINDS over Z^3. For 2p, <r^-3> = Z^3 / 24 and <3 cos^2 theta - 1> = 4/5 or -2/5.
STATES = {
    "1s": ({"sigma": [1, 0]}, (0, 1 / pi, 0)),
    "2p0": ({"sigma": [[0, 0, 1], []]}, (-1 / 30, 0, 1 / 30)),
    "2p+1": ({"pi+": [1, 0]}, (1 / 60, 0, -1 / 60)),
}


def assert_within_bars(result, exact):
    """By the rule of `validation.error_bars`: a true error is at most twice its estimate."""
    for key, value in exact.items():
        assert abs(result.properties[key] - value) <= 2 * result.errors[key], key
        assert result.errors[key] <= 1e-5 * max(1, abs(value)), key


@pytest.mark.parametrize(("state", "z"), [("1s", 1), ("2p+1", 1), ("1s", 6), ("2p0", 6), ("2p+1", 6)])
def test_one_electron_atoms(state, z):
    occupations, values = STATES[state]
    result = pfem.run(atoms=[z], charge=z - 1, occupations=occupations, **LISTED)
    assert_within_bars(result, {f"{kind}_first": z**3 * value for kind, value in zip(KINDS, values, strict=True)})
    assert result.field_gradient_second is None and "spin_density_second" not in result.to_dict()


def test_at_a_ghost_beside_hydrogen():
    """A spherical charge gives 2 (the charge within R) / R^3 - 8 pi rho(R) / 3."""
    bond = 1.5
    density = exp(-2 * bond) / pi
    dipolar = 2 * (1 - exp(-2 * bond) * (1 + 2 * bond + 2 * bond**2)) / bond**3 - 8 * pi * density / 3
    result = pfem.run(atoms=["X", "H"], bond=f"{bond} bohr", **LISTED)
    values = (2 / bond**3 - dipolar, density, dipolar)
    assert_within_bars(result, {f"{kind}_first": value for kind, value in zip(KINDS, values, strict=True)})
    assert_within_bars(result, {"field_gradient_second": 0, "spin_density_second": 1 / pi})


@pytest.mark.parametrize("spin", ["restricted", "unrestricted"])
def test_the_spin_density_is_that_of_the_orbitals(spin):
    result = pfem.run(**OH, spin=spin, basis=TINY | {"error_estimate": False}, **LISTED)
    alpha, beta = (result.density([0, 0, -0.915], each) for each in ("alpha", "beta"))
    assert result.spin_density_first == pytest.approx(alpha - beta, abs=1e-9)


def test_averaged_spins_have_exactly_no_hyperfine_terms():
    result = pfem.run(atoms="H", spin="averaged", basis=TINY, properties=["hyperfine"])
    assert result.spin_density_first == result.spin_dipolar_first == result.errors["spin_dipolar_first"] == 0


def test_a_finite_nucleus_leaves_an_atom_round():
    result = pfem.run(atoms="Ne", charge=9, nucleus={"model": "gaussian"}, **LISTED)
    assert_within_bars(result, {"field_gradient_first": 0, "spin_dipolar_first": 0})
    assert result.errors["spin_density_first"] > 1e-4 * result.spin_density_first
    assert "dent" in result.notes[-1]
