"""A potential on its least exact rule, against the sum over the whole grid that defines it."""

import numpy as np
import pytest

from pfem.basis.algebra import dots
from pfem.basis.space import Space
from pfem.data.job import Basis
from pfem.hamiltonian.local_potential import LocalPotential
from validation.functionals import PINNED, attempt


def matrix(block, potential_cux, c_knl, coarse=False):
    y_keal = np.zeros(block.mesh.split(c_knl).shape)
    LocalPotential(block, block.grid, potential_cux, coarse).add_image(c_knl, y_keal)
    return dots(block.mesh.assemble(y_keal), c_knl)


@pytest.mark.parametrize("components", [1, 3, 4])
@pytest.mark.parametrize(("m", "parity"), [(0, None), (2, None), (0, "u"), (1, "g")])
def test_any_potential_acts_as_on_the_whole_grid(m, parity, components):
    space = Space((7, 7), 2.0, Basis(3, (12, 9, 6), nodes=6), parity is not None, (2.0, 1.3))
    block, grid, mesh = space.block(m, parity), space.grid, space.mesh
    random = np.random.default_rng(m)
    c_knl = random.normal(size=(3, *block.shape))
    v = np.zeros((4, *grid.shape))
    v[:components] = random.normal(size=(components, *grid.shape)) * grid.sinh_u1**2 / grid.cosh_u1**2
    value = block.to_grid(c_knl)
    by_mu = (mesh.slope_eqa @ mesh.split(c_knl) @ block.theta_lx).reshape(value.shape)
    by_nu = (mesh.value_qa @ mesh.split(c_knl) @ block.dtheta_lx).reshape(value.shape)
    half = dots(value, (v[0] + m**2 * grid.centrifugal_ux * v[3]) * value / 2 + v[1] * by_mu + v[2] * by_nu)
    expected = half + half.T + dots(by_mu, v[3] * by_mu) + dots(by_nu, v[3] * by_nu)
    assert matrix(block, v[:components], c_knl) == pytest.approx(expected, abs=1e-12 * abs(expected).max())


def test_the_coarse_rule_is_close_for_a_smooth_potential_even_on_the_shortest_waves():
    space = Space((7, 1), 2.0, Basis(5, (14,), nodes=12), False)
    block, grid = space.block(0, None), space.grid
    c_knl = np.random.default_rng(0).normal(size=(3, *block.shape))
    potential_cux = (grid.volume_ux / (1 + grid.distance(0)))[None]
    exact = matrix(block, potential_cux, c_knl)
    assert matrix(block, potential_cux, c_knl, coarse=True) == pytest.approx(exact, abs=1e-3 * exact.max())


@pytest.mark.parametrize("method", ["gga_xc_th2", "gga_x_ncap"])
def test_a_functional_with_a_wild_tail_converges(method):
    assert attempt(method).energy == pytest.approx(float(PINNED[method]["energy"]), abs=1e-6)
