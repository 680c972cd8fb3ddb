"""Each impossible job gets one message, with the key, the value and the cure."""

import pytest

from pfem.errors import InputError
from pfem.input import parse_input

N2 = {"atoms": ["N", "N"], "bond": "2.068 bohr"}
CLOSED = {"sigma": [5, 5], "pi": [1, 1]}
LABELLED = {"sigma_g": [3, 3], "sigma_u": [2, 2], "pi_u": [1, 1]}
SIGMA_BASIS = {"elements": 3, "lmax": [8]}

CASES = [
    ({"metod": "hf"}, 'metod = "hf"', "Did you mean method?"),
    ({"scf": {"maxiter": 3}}, "scf.maxiter = 3", "Did you mean max_iterations?"),
    ({"threshold": 1e-8}, "threshold = 1e-08", "[scf]"),
    ({"BOND": "2 bohr"}, 'BOND = "2 bohr"', "twice"),
    ({"basis": "cc-pVTZ"}, 'basis = "cc-pVTZ"', "give a table"),
    ({"atoms": ["N", "Nitrogn"]}, '"Nitrogn"', 'Did you mean "N"'),
    ({"atoms": [7, 119]}, "119", "0 to 118"),
    ({"atoms": [7, True]}, "true", "number from 0 to 118"),
    ({"atoms": ["X", 0]}, "atoms", "real atom"),
    ({"atoms": ["H", "O", "H"]}, "atoms", "one or two"),
    *[({"atoms": text}, text, "more than two") for text in ("H2O", "CO2", "hcn")],
    ({"atoms": "SIN"}, "SIN", 'atoms = ["Si", "N"]'),
    ({"atoms": "OH-"}, "OH-", "charge ="),
    ({"atoms": "Co"}, "bond", 'atoms = ["C", "O"]'),
    ({"atoms": "Ne"}, "bond", 'atoms = ["Ne", "X"]'),
    ({"atoms": "D2"}, "D2", "isotopes"),
    ({"bond": None}, "bond is missing", "2.068 bohr"),
    *[({"bond": bare}, "bond", '"2.068 bohr" or "2.068 angstrom"') for bare in (2.068, "2.068")],
    *[({"bond": text}, text, "positive") for text in ("-2 bohr", "0 bohr", "\u22122 bohr", "1e999 bohr")],
    *[({"bond": text}, "nan", "finite") for text in ("nan bohr", float("nan"))],
    ({"bond": "2,068 bohr"}, "2,068", "decimal point"),
    ({"bond": "2 bhor"}, "bhor", "bohr"),
    ({"xyz": "n2.xyz"}, "atoms", "Remove"),
    ({"charge": 14}, "charge = 14", "less than 14"),
    ({"charge": True}, "charge = true", "give a number"),
    ({"multiplicity": 2}, "multiplicity = 2", "1, 3, ..., 15"),
    ({"multiplicity": 17}, "multiplicity = 17", "15"),
    ({"spin": 1}, "spin = 1", "multiplicity"),
    ({"spin": "restricted", "method": "uhf"}, "spin", 'method = "hf"'),
    ({"state": "pi"}, 'state = "pi"', "multiplicity = 3"),
    ({"state": "pi", "multiplicity": 3, "basis": SIGMA_BASIS}, "state", "lmax"),
    ({"atoms": "H2", "charge": 1, "state": "delta", "basis": {"elements": 3, "lmax": [4, 4]}}, "state", "lmax"),
    ({"state": "delta", "occupations": CLOSED}, "state", 'state = "sigma"'),
    ({"occupations": {"sigma": [5, 4], "pi": [1, 1]}}, "13 electrons", "charge = 1"),
    ({"occupations": CLOSED, "multiplicity": 3}, "multiplicity = 3", "multiplicity = 1"),
    ({"occupations": CLOSED, "multiplicity": "auto"}, "auto", "multiplicity = 1"),
    ({"occupations": {"sigma": [4, 6], "pi": [1, 1]}}, "6 alpha and 8 beta", "Swap"),
    ({"occupations": {"sigma": [5, 5], "pi+": [2, 1], "pi-": [0, 1]}}, "pi- = [0, 1]", 'spin = "unrestricted"'),
    ({"occupations": CLOSED | {"pi+": [0, 0]}}, "pi+", "twice"),
    ({"occupations": LABELLED | {"pi": [0, 0]}}, "pi_u", "parity, or none"),
    ({"occupations": {"sigma": 7}}, "sigma = 7", "[alpha, beta]"),
    ({"occupations": {"sgima": [7, 7]}}, "sgima", "Did you mean sigma?"),
    ({"occupations": {}}, "occupations", "remove"),
    ({"occupations": LABELLED, "atoms": "CO"}, "sigma_g", "heteronuclear"),
    ({"occupations": LABELLED, "field": {"electric": 0.01}}, "sigma_g", "electric field"),
    ({"occupations": CLOSED, "basis": SIGMA_BASIS}, "pi = [1, 1]", "2 entries"),
    ({"occupations": LABELLED, "basis": {"elements": 3, "lmax": [0, 1]}}, "sigma_u", "only 0"),
    ({"basis": {"elements": 1, "nodes": 3, "lmax": [2]}}, "6 functions", "Raise"),
    ({"basis": {"elements": 200, "lmax": [500] * 7}}, "lmax", "limit is 5000000"),
    ({"basis": {"elements": 3}}, "basis.elements = 3", "lmax ="),
    ({"basis": {"elements": 3, "lmax": [5, 0]}}, "[5, 0]", "at least 1"),
    ({"basis": SIGMA_BASIS | {"proxy": 1e-8}}, "lmax", "proxy"),
    ({"basis": {"grid_exponent": 2}}, "grid_exponent = 2", "polynomial"),
    ({"basis": {"nodes": 2}}, "nodes = 2", "3 to 30"),
    ({"basis": {"rmax": "1 bohr"}}, 'rmax = "1 bohr"', '"41 bohr"'),
    ({"basis": SIGMA_BASIS, "scan": {"bond": ["2 bohr", "90 bohr"]}}, "the default", '"85 bohr"'),
    ({"error_estimate": False}, "error_estimate = false", "Fix the basis"),
    ({"error_estimate": True, "basis": SIGMA_BASIS | {"error_estimate": False}}, "contradicts", "Keep one"),
    ({"accuracy": 1e-12}, "accuracy = 1e-12", "1e-9 to 0.001"),
    ({"scf": {"threshold": 0}}, "threshold = 0", "1e-14"),
    ({"field": {"electric": float("inf")}}, "electric = inf", "atomic units"),
    ({"nucleus": {"radii": ["3 fm", "3 fm"]}}, "radii", "gaussian"),
    ({"nucleus": {"model": "sphere", "radii": [3, 3]}}, "radii", '"3 fm"'),
    ({"properties": ["polarizabilty"]}, "polarizabilty", 'Did you mean "polarizability"'),
    ({"properties": ["atomization"], "charge": 1}, "atomization", "neutral"),
    ({"properties": ["atomization"], "atoms": ["N", "X"]}, "atomization", "two real atoms"),
    ({"properties": ["force"], "atoms": "Ne", "bond": None}, "force", "two atoms"),
    ({"optimize": True, "scan": {"bond": ["2 bohr"]}}, "optimize", "Remove one"),
    ({"optimize": True, "atoms": ["N", "X"]}, "optimize", "two real atoms"),
    ({"scan": {"bond": {"start": "1 bohr", "stop": "2 bohr", "points": 10**6}}}, "points", "2 to 1000"),
    ({"scan": {"bond": {"start": "1 bohr", "stop": "1 bohr", "points": 3}}}, "scan.bond", "differ"),
    ({"scan": {"bond": {"start": "1 bohr", "points": 3}}}, "stop is missing", "stop ="),
    ({"scan": {"bond": ["2 bohr"], "follow": "frist"}}, "scan.follow", 'Did you mean "first"?'),
    ({"scan": {"follow": "first"}}, "no bond lengths", "bond ="),
    ({"follow": "first"}, 'follow = "first"', "[scan]"),
    ({"effort": "quick"}, 'effort = "quick"', "[search]"),
    ({"search": "thorough"}, 'search = "thorough"', "effort, seed"),
    ({"search": {"effort": "thorogh"}}, "search.effort", 'Did you mean "thorough"?'),
    ({"search": {"effort": 10}}, "search.effort = 10", '"quick", "normal", "thorough"'),
    *[({"search": {"seed": seed}}, "search.seed", "whole number from 0") for seed in (-1, 0.5, True, "any", 2**62)],
    ({"search": {"random_seed": 1}}, "random_seed", "Did you mean seed?"),
    ({"isotopes": [14, 99]}, "99", "commonest is 14"),
    ({"isotopes": [14, 14], "masses": [14, 14]}, "masses", "Keep one"),
    *[({"time_limit": bare}, "time_limit", "90 min") for bare in (60, "60", "01:30", "-5 s")],
    ({"omega": 0.3}, "omega = 0.3", "Remove"),
    ({"method": "b3lpy"}, "b3lpy", "b3lyp"),
    ({"method": "pbe", "libxc": "nowhere.so"}, "nowhere.so", "no such file"),
    ({"charge": object()}, "charge", "Give a string"),
]


@pytest.mark.parametrize(("keys", "culprit", "cure"), CASES)
def test_refusal(keys, culprit, cure):
    with pytest.raises(InputError) as refusal:
        parse_input(N2 | keys)
    message = str(refusal.value)
    assert culprit in message
    assert cure in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n\nO 0 0 0\nH 0 0 1\nH 0 1 0", "1 or 2"),
        ("2\nH 0 0 0\nH 0 0 1", "comment line"),
        ("2\n\nH 0 0 0\nH 0 0 0,74", "decimal point"),
        ("2\n\nH 0 0 0\nH 0 0 0", "0 angstrom apart"),
        ('1\npbc="T T T"\nH 0 0 0', "periodic"),
    ],
)
def test_bad_xyz_files(tmp_path, text, message):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(InputError, match=message):
        parse_input({"xyz": "a.xyz"}, tmp_path)
