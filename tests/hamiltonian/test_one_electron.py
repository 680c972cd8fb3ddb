"""The one-electron operators against exact levels, and the preconditioner against its definition."""

import numpy as np
import pytest

from pfem.basis.block import Block
from pfem.basis.finite_elements import Mesh, element_edges
from pfem.data.job import Basis
from pfem.hamiltonian.preconditioner import Preconditioner
from pfem.hamiltonian.terms.kinetic import kinetic_operator
from pfem.scf.bare_nuclei import bare_nuclei_states
from tests.support import H2_PLUS


def block(basis, bond, m, parity=None):
    return Block(Mesh(element_edges(basis, bond), basis.nodes, basis.nodes + 9), bond, m, basis.lmax[m], parity)


@pytest.mark.parametrize("m", [0, 1, 2, 3, 4])
def test_hydrogen_like_levels(m):
    levels, _ = bare_nuclei_states(block(Basis(5, (24,) * 5), 0.5, m), (0, 9), 3)
    assert levels == pytest.approx(-40.5 / np.array([m + 1, m + 2, m + 2]) ** 2, abs=1e-9)


def test_error_falls_with_twice_the_degree_of_the_elements():
    errors = [
        bare_nuclei_states(block(Basis(n, (10,), nodes=4), 2.0, 0, "g"), (1, 1), 1)[0][0] + 0.5 - H2_PLUS
        for n in (16, 32)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize(("elements", "nodes", "m", "parity"), [(3, 7, 1, "u"), (1, 3, 1, None), (4, 15, 0, None)])
def test_preconditioner_inverts_kinetic_energy_plus_overlap(elements, nodes, m, parity):
    b = block(Basis(elements, (9, 9), nodes=nodes), 2.0, m, parity)
    c = np.zeros((3, *b.shape))
    c[:, b.free] = np.random.default_rng(0).normal(size=c[:, b.free].shape)
    assert Preconditioner().solve(b, b.apply(kinetic_operator(b) + 3.0 * b.overlap, c), 3.0) == pytest.approx(
        c, abs=1e-8
    )
    shifts = np.array([512.0, 1.0, 8.0])
    r = b.apply(kinetic_operator(b), c) + shifts[:, None, None] * b.s(c)
    inverse = Preconditioner().inverse(b, -shifts)
    assert inverse(r) == pytest.approx(c, abs=1e-8)
    assert inverse[shifts > 1](r[shifts > 1]) == pytest.approx(c[shifts > 1], abs=1e-8)
