"""The exchange-only LDA atom."""

import numpy as np
import pytest

from pfem.atoms.generate import neutral_atom
from pfem.atoms.radial import RadialBasis


def test_hydrogen_like_levels():
    basis = RadialBasis(30, 40.0)
    for l in range(4):
        exact = -(30**2) / (2 * np.arange(l + 1, l + 3) ** 2)
        assert basis.states(l, -30 / basis.r_p)[0][:2] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("z", [1, 26, 92])
def test_virial_theorem(z):
    atom = neutral_atom(z)
    assert atom.kinetic_energy == pytest.approx(-atom.energy, abs=2e-6)


def test_beryllium_lies_just_below_pyscf_in_a_large_basis():
    """PySCF's RKS with lda_x, 32 s functions with exponents 0.02 * 1.8^k, and 200 radial points."""
    assert 0 < -14.223290805 - neutral_atom(4).energy < 1e-6
