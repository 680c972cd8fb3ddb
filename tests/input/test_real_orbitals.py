"""The key orbitals = "real", the names of real orbitals, and what they cannot be combined with."""

import pytest

from pfem import InputError
from pfem.input import parse_input

OH = {"atoms": "OH", "bond": "1.8 bohr", "orbitals": "real"}
TITANIUM = {"atoms": "Ti2", "bond": "3.7 bohr", "charge": 41, "orbitals": "real"}


@pytest.mark.parametrize(
    ("key", "m", "parity"),
    [
        ("pi_x", 1, None),
        ("Pi Y", -1, None),
        ("πyz", -1, None),
        ("pi_u_x", 1, "u"),
        ("delta_xy", -2, None),
        ("delta_x2-y2_g", 2, "g"),
        ("delta_x^2-y^2", 2, None),
        ("phi_sin", -3, None),
    ],
)
def test_names_of_real_orbitals(key, m, parity):
    *_, shell = parse_input(TITANIUM | {"occupations": {"sigma": [1, 1], key: [1, 0]}}).job.occupations
    assert (shell.m, shell.parity, shell.is_real) == (m, parity, True)


def test_a_fixed_basis_may_have_more_m():
    keys = OH | {"basis": {"elements": 3, "lmax": [12] * 11}}
    assert len(parse_input(keys).job.basis.lmax) == 11
    with pytest.raises(InputError, match="at most 7"):
        parse_input(keys | {"orbitals": "complex"})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"field": {"magnetic": 0.1}}, "magnetic field"),
        ({"ensemble": "average"}, "ensemble"),
        ({"spin": "averaged"}, "ensemble"),
        ({"charge": 0.5}, "ensemble"),
        ({"occupations": {"sigma": [3, [0, 1, 1]], "pi": [1, 1]}}, "undo these occupations"),
        ({"response": {"excitations": 2}}, "excitations is solved for one m"),
        ({"properties": ["c6"]}, "c6 is solved for one m"),
        ({"occupations": {"sigma": [3, 3], "pi_xy": [1, 1]}}, "called pi_x and pi_y"),
        ({"occupations": {"sigma": [3, 3], "pi": [1, 1], "pi_x": [1, 0]}}, "given twice"),
        ({"occupations": {"sigma": [3, 3], "pi_x": [1, 1], "pi_y": [1, 0]}, "state": "pi"}, "Remove state"),
        ({"occupations": {"sigma": [3, 3], "pi_x": [2, 1]}, "orbitals": "complex"}, 'Add orbitals = "real"'),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=cause):
        parse_input(OH | keys)
