"""Occupations per orbital, configurations, and what an ensemble excludes."""

import pytest

from pfem.data.job import Shell, Subshell
from pfem.errors import InputError
from pfem.input import parse_input

N2 = {"atoms": "N2", "bond": "2 bohr"}


def job(**keys):
    return parse_input(keys).job


@pytest.mark.parametrize(
    "text", ["[Ar] 3d6 4s2", "[ar]4s2 3d6", "[Ar] 3d⁶4s²", "[Ar].3d6.4s2", "[Ne] 3s2, 3p6, 3d^6, 4s^2", "[Ar]3d64s2"]
)
def test_a_configuration_as_people_write_it(text):
    iron = job(atoms="Fe", configuration=text)
    assert iron.configuration[-2:] == (Subshell(3, 2, 5, 1), Subshell(4, 0, 1, 1))
    assert iron.multiplicity == 5


def test_the_spins_of_a_configuration():
    assert job(atoms="Cu", configuration="[Ar]3d104s1", spin="averaged").configuration[-1] == Subshell(4, 0, 0.5, 0.5)
    assert job(atoms="N", configuration="[He] 2s2 2p3", multiplicity=2).configuration[-1] == Subshell(2, 1, 2, 1)
    assert job(atoms="C", configuration="[He] 2s2 2p1.5", charge=0.5).multiplicity == 2.5


def test_counts_lists_and_fractions():
    thirds = job(atoms="B", occupations={"sigma": [[1, 1, "1/3"], 2], "pi": [0.333333, 0]})
    assert thirds.occupations[0] == Shell(0, None, (1, 1, 0.333333333333), (1, 1))
    assert thirds.electrons == pytest.approx(4.9999993, abs=1e-7)
    assert job(**N2, occupations={"sigma": [[1] * 5, [1] * 5 + [0]], "pi": [1, 1]}).is_plain


def test_an_excited_singlet_is_unrestricted_unless_asked():
    excited = {"atoms": "He", "occupations": {"sigma": [[0, 1], [1]]}}
    assert job(**excited).spin == "unrestricted"
    assert job(**excited, spin="restricted").spin == "restricted"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"atoms": "Fe", "configuration": "[Ar] 3d6"}, "write charge = 2"),
        ({"atoms": "Fe", "configuration": "[Ca] 3d6"}, "a core is one of"),
        ({"atoms": "Fe", "configuration": "[Ar] 3p2 3d6"}, "3p is given twice"),
        ({"atoms": "H", "configuration": "1p1"}, "no 1p subshell"),
        ({"atoms": "Li", "configuration": "1s3"}, "at most 2"),
        ({"atoms": "Li", "configuration": "s2 s1"}, "write each subshell"),
        ({"atoms": "Cr", "configuration": "[Ar] 3d5 4s1", "multiplicity": 5}, "single open subshell"),
        ({"atoms": "B", "configuration": "1s2 2s2 2p1", "basis": {"elements": 2, "lmax": [4]}}, "cannot hold p"),
        ({"atoms": "H", "configuration": "1s1", "occupations": {"sigma": [1, 0]}}, "Keep one"),
        (N2 | {"configuration": "1s2"}, "only a lone atom"),
        (N2 | {"charge": 0.5, "multiplicity": 2}, "one of 1.5, 2.5"),
        (N2 | {"charge": 0.5, "state": "pi"}, "no whole total m"),
        (N2 | {"occupations": {"sigma": [[1, 2], 5]}}, "from 0 to 1"),
        (N2 | {"ensemble": "optimal"}, "without exact exchange"),
        (N2 | {"ensemble": "optimal", "method": "lda", "spin": "restricted", "multiplicity": 3}, "no levels"),
        ({"atoms": "H", "configuration": "1s1", "ensemble": "optimal", "method": "lda"}, "would undo"),
        (N2 | {"orbitals": "shared", "field": {"magnetic": 0.1}}, "parts \\+m from -m"),
        (N2 | {"spin": "averaged", "properties": ["atomization"]}, "run the atoms separately"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(InputError, match=words):
        job(**keys)
