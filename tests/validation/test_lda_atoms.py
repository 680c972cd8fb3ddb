"""The atoms' command passes on true values, and fails on wrong ones."""

import pytest

from validation import lda_atoms
from validation.common import reference


@pytest.mark.parametrize("symbol", ["H", "C", "Fe", "Ce"])
def test_an_atom_has_the_tabulated_energy(symbol):
    (row,) = (row for row in reference("lda_atoms") if row["atom"] == symbol)
    assert lda_atoms.check(row)[0]


@pytest.mark.parametrize("shift", [2e-6, -2e-6, 3e-7])
def test_a_wrong_energy_or_a_bar_that_is_too_small_fails(shift):
    row = reference("lda_atoms")[0]
    assert not lda_atoms.check(row | {"energy": str(float(row["energy"]) + shift)})[0]
