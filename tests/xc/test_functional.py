"""Values and derivatives, on the densities of model atoms."""

from math import factorial

import numpy as np
import pytest

from pfem.xc import functional
from pfem.xc.catalog import list_functionals
from pfem.xc.functional import Functional
from pfem.xc.method import resolve_method

STEP = 0.04
R = np.exp(np.arange(-13.01, 3.8, STEP))
VOLUME = 4 * np.pi * R**3 * STEP
# Slater shells, as (electrons, n, l, exponent), for each spin.
HYDROGEN = [[(1, 1, 0, 1.0)], []]
LITHIUM = [[(1, 1, 0, 2.7), (1, 2, 0, 0.64)], [(1, 1, 0, 2.7)]]
NEON = [[(2, 1, 0, 9.6), (2, 2, 0, 2.9), (6, 2, 1, 2.9)]]
METHODS = ["lda", "pbe", "blyp", "tpss", "scan", "r2scan", "m06-l", "hse06", "wb97m-v", "r2scan-l", "mgga_x_br89"]


def ingredients(atom, scale=1.0):
    """rho, sigma, tau and the Laplacian, with all exponents scaled."""
    rho, slope, tau, laplacian = np.zeros((4, len(atom), len(R)))
    for spin, shells in enumerate(atom):
        for electrons, n, l, exponent in shells:
            zeta = exponent * scale
            shell = electrons * (2 * zeta) ** (2 * n + 1) / factorial(2 * n) / (4 * np.pi)
            shell = shell * R ** (2 * n - 2) * np.exp(-2 * zeta * R)
            rate = (n - 1) / R - zeta
            rho[spin] += shell
            slope[spin] += 2 * shell * rate
            tau[spin] += shell * (rate**2 + l * (l + 1) / R**2) / 2
            laplacian[spin] += shell * (4 * rate**2 - 2 * (n - 1) / R**2 + 4 * rate / R)
    sigma = slope**2 if len(atom) == 1 else np.array([slope[0] ** 2, slope[0] * slope[1], slope[1] ** 2])
    return rho, sigma, tau, laplacian


def evaluate(name, inputs, omega=None):
    return Functional(resolve_method(name, omega)).evaluate(*inputs)


def energy(name, inputs, omega=None):
    return VOLUME @ evaluate(name, inputs, omega).energy_p


def predicted_change(by, plus, minus):
    derivatives = (by.rho_sp, by.sigma_sp, by.tau_sp, by.laplacian_sp)
    return sum((d * (p - m)).sum(axis=0) for d, p, m in zip(derivatives, plus, minus, strict=True) if d is not None)


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("lda_x", -81 / 256 * 6 ** (1 / 3) / np.pi ** (2 / 3), 1e-11),
        ("mgga_x_br89", -5 / 16, 1e-9),  # exact for this atom by construction, like those below
        ("tpss", -5 / 16, 1e-6),
        ("scan", -5 / 16, 1e-5),
        ("gga_c_lyp", 0, 1e-12),
        ("mgga_c_tpss", 0, 1e-10),
        ("mgga_c_m06_l", 0, 1e-10),
    ],
)
def test_hydrogen(name, expected, tolerance):
    assert energy(name, ingredients(HYDROGEN)) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("atom", [HYDROGEN, LITHIUM, NEON], ids=["H", "Li", "Ne"])
@pytest.mark.parametrize("name", METHODS)
def test_derivatives_are_those_of_the_energy(name, atom):
    plus, minus = ingredients(atom, 1 + 1e-5), ingredients(atom, 1 - 1e-5)
    predicted = VOLUME @ predicted_change(evaluate(name, ingredients(atom)), plus, minus)
    assert predicted == pytest.approx(energy(name, plus) - energy(name, minus), rel=1e-6)


@pytest.mark.parametrize("name", ["tpss", "r2scan"])
def test_derivatives_where_tau_is_below_its_bound(name):
    inputs = [np.array([[0.3], [0.2]]), np.array([[1.0], [0.1], [0.2]]), np.array([[0.1], [0.4]])]
    for which in range(3):
        plus, minus = ([a * (1 + step * (i == which)) for i, a in enumerate(inputs)] + [None] for step in (1e-5, -1e-5))
        change = evaluate(name, plus).energy_p - evaluate(name, minus).energy_p
        assert predicted_change(evaluate(name, inputs), plus, minus) == pytest.approx(change, rel=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_thresholds_do_not_move_energies(name, monkeypatch):
    before = [energy(name, ingredients(atom)) for atom in (HYDROGEN, LITHIUM)]
    monkeypatch.setattr(functional, "DENSITY_FLOOR", 1e-15)
    monkeypatch.setattr(functional, "EMPTY_DENSITY", 1e-34)
    assert [energy(name, ingredients(atom)) for atom in (HYDROGEN, LITHIUM)] == pytest.approx(before, abs=1e-10)


@pytest.mark.parametrize("name", METHODS)
def test_equal_spins_are_the_unpolarised_case(name):
    half = [(electrons / 2, *rest) for electrons, *rest in NEON[0]]
    assert energy(name, ingredients([half, half])) == pytest.approx(energy(name, ingredients(NEON)), abs=1e-11)


def test_every_functional_is_finite_with_an_empty_spin_and_in_tails():
    inputs = [array[:, ::8] for array in ingredients(HYDROGEN)]
    names = [entry.name for entry in list_functionals() if not entry.refusal]
    assert len(names) > 500
    for name in names:
        by = evaluate(name, inputs)
        assert all(np.isfinite(array).all() for array in vars(by).values() if array is not None), name
        assert not by.rho_sp[1].any(), name


def test_omega_acts_on_the_semilocal_part():
    neon = ingredients(NEON)
    assert energy("lda_x_erf", neon, 1e-3) == pytest.approx(energy("lda_x", neon) + 10 * 1e-3 / np.pi**0.5, abs=1e-4)
    lc_blyp = energy("gga_x_ityh+gga_c_lyp", neon, 0.6)
    assert energy("lc-blyp", neon, 0.6) == pytest.approx(lc_blyp, abs=1e-12)
    assert energy("lc-blyp", neon) < lc_blyp - 0.5
    hse = energy("pbe", neon) - energy("gga_x_pbe", neon) + energy("gga_x_wpbeh", neon)
    assert energy("hse06", neon, 0.5) == pytest.approx(hse - energy("gga_x_wpbeh", neon, 0.5) / 4, abs=1e-10)


def test_no_points_no_density_and_invalid_input():
    pbe = Functional(resolve_method("pbe"))
    by = pbe.evaluate(np.zeros((2, 0)), np.zeros((3, 0)))
    assert (by.energy_p.shape, by.sigma_sp.shape, by.tau_sp) == ((0,), (3, 0), None)
    by = pbe.evaluate(np.array([[0, -1e-20, 1e-11, 1, np.nan]]), np.array([[0, 0, np.inf, np.nan, 0]]))
    np.testing.assert_array_equal(by.energy_p, [0, 0, 0, np.nan, np.nan])
    with pytest.raises(ValueError, match="needs sigma"):
        pbe.evaluate(np.ones((2, 4)), np.ones((1, 4)))
