"""The packaged table, against the solver that makes it."""

import numpy as np
import pytest

from pfem.atoms import table
from pfem.atoms.generate import neutral_atom, radial_functions, tabulate
from pfem.atoms.potentials import atomic_orbitals, mean_field, subshell_momenta
from pfem.data.periodic_table import configuration

R = np.exp(np.arange(-11, 3.68, 0.02))
WEIGHT = R**3 * 0.02


@pytest.mark.parametrize("z", [2, 29, 87])
def test_the_table_reproduces_the_solver(z):
    atom, r = neutral_atom(z), np.append(0, R)
    assert mean_field(z, r) == pytest.approx(atom.mean_field(r), abs=1e-4)
    for ((_, l), exact), stored_l, stored in zip(
        radial_functions(atom, R).items(), subshell_momenta(z), atomic_orbitals(z, R), strict=True
    ):
        assert stored_l == l
        assert WEIGHT @ (stored - exact) ** 2 < 1e-3**2
    packaged = np.load(table.FOLDER / table.MEAN_FIELD_FILE)[z - 1]
    assert tabulate([atom])[table.MEAN_FIELD_FILE][0] == pytest.approx(packaged, abs=1e-4)


def test_every_atom_is_neutral_with_orthonormal_valence_sized_shells():
    for z in range(1, 119):
        far = np.array([39.0, 41.0, 1e6])
        assert mean_field(z, far) == pytest.approx(z / far, abs=1e-4)
        shells = list(zip(subshell_momenta(z), atomic_orbitals(z, R), strict=True))
        assert len(shells) >= len(configuration(z))
        for l in {l for l, _ in shells}:
            values = np.array([values for own, values in shells if own == l])
            assert np.abs(values * WEIGHT @ values.T - np.eye(len(values))).max() < 2e-3
            assert (values**2 @ (WEIGHT * R)).max() < 11


@pytest.mark.parametrize(
    ("z", "counts"), [(1, [1]), (3, [2, 1]), (18, [3, 2]), (19, [4, 3, 1]), (46, [5, 4, 2]), (55, [6, 5, 3, 1])]
)
def test_empty_valence_shells_are_included(z, counts):
    assert np.bincount(subshell_momenta(z)).tolist() == counts


def test_any_shape_and_unknown_elements():
    r = np.zeros((2, 3))
    assert mean_field(7, r).shape == atomic_orbitals(7, r)[0].shape == (2, 3)
    with pytest.raises(ValueError, match="Z = 0"):
        mean_field(0, r)
