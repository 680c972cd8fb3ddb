import numpy as np
import pytest
from scipy.special import sph_harm_y

import pfem
from pfem.basis.block import Block
from pfem.basis.mesh import Mesh, element_edges
from pfem.basis.quadrature import gauss, lagrange, lobatto
from pfem.basis.resolvent import Resolvent
from pfem.basis.separation import core_states
from pfem.basis.waves import cosine_coupling, partial_wave_slopes, partial_waves
from pfem.job import Basis

H2_PLUS = -0.6026342145


def block(basis, bond, m, parity=None):
    return Block(Mesh(element_edges(basis, bond), basis.nodes, basis.nodes + 9), bond, m, basis.lmax[m], parity)


@pytest.mark.parametrize("points", [1, 2, 23, 170])
def test_gauss_rule_is_exact_to_its_last_degree(points):
    x, weights = gauss(points)
    assert weights @ x ** (2 * points - 2) == pytest.approx(2 / (2 * points - 1), rel=2e-14)


def test_shape_functions_differentiate_polynomials():
    nodes, x = lobatto(15).astype(float), np.linspace(-1, 1, 9)
    assert lagrange(15, nodes) == pytest.approx(np.eye(15), abs=1e-14)
    assert lagrange(15, x, 1) @ nodes**14 == pytest.approx(14 * x**13, abs=1e-12)


@pytest.mark.parametrize("m", [0, 1, 4])
def test_partial_waves_are_spherical_harmonics(m):
    nu, l = np.linspace(0.1, 3, 7), np.arange(m, 41)[:, None]
    values, gradient = sph_harm_y(l, m, nu, 0.0, diff_n=1)
    factor = (-1) ** m * np.sqrt(2 * np.pi)
    assert partial_waves(m, 40, np.cos(nu)) == pytest.approx(factor * values.real, abs=1e-12)
    assert partial_wave_slopes(m, 40, np.cos(nu)) == pytest.approx(factor * gradient[..., 0].real, abs=1e-10)
    x, weights = gauss(50)
    waves = partial_waves(m, 40, x)
    assert cosine_coupling(m, l.ravel(), 2) == pytest.approx((waves * weights * x**2) @ waves.T, abs=1e-13)


@pytest.mark.parametrize("m", [0, 1, 2, 3, 4])
def test_hydrogen_like_levels(m):
    levels, _ = core_states(block(Basis(5, (24,) * 5), 0.5, m), (0, 9), 3)
    assert levels == pytest.approx(-40.5 / np.array([m + 1, m + 2, m + 2]) ** 2, abs=1e-9)


def test_error_falls_with_twice_the_degree_of_the_elements():
    errors = [
        core_states(block(Basis(n, (10,), nodes=4), 2.0, 0, "g"), (1, 1), 1)[0][0] + 0.5 - H2_PLUS for n in (16, 32)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("grid", ["linear", "quadratic", "polynomial", "exponential"])
def test_all_grids_reach_one_limit(grid):
    basis = {"elements": 6, "lmax": [10], "grid": grid} | ({"grid_exponent": 1.3} if grid[0] in "pe" else {})
    assert pfem.run(atoms="H2", bond="2 bohr", charge=1, basis=basis).energy == pytest.approx(H2_PLUS, abs=1e-10)


def test_resolvent_inverts_kinetic_energy_plus_overlap():
    pi = block(Basis(3, (9, 9), nodes=7), 2.0, 1, "u")
    c = np.zeros((2, *pi.shape))
    c[:, pi.free] = np.random.default_rng(0).normal(size=c[:, pi.free].shape)
    assert Resolvent().solve(pi, pi.apply(pi.kinetic + 3.0 * pi.overlap, c), 3.0) == pytest.approx(c, abs=1e-8)
