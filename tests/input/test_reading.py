"""Valid inputs give the job that they describe."""

import tomllib
from datetime import timedelta

import numpy as np
import pytest

from pfem.data.job import BasisRequest, Field, Job, Nucleus, ScfOptions, SearchOptions, Shell
from pfem.data.periodic_table import nuclear_radius
from pfem.data.shells import occupation_table
from pfem.input import parse_input, read_input, to_toml

N2 = {"atoms": ["N", "N"], "bond": "2.068 bohr"}


def job(**keys):
    return parse_input(N2 | keys).job


def test_two_lines_leave_everything_at_its_default():
    parsed = parse_input(N2)
    assert (parsed.job, parsed.echoes) == (Job((7, 7), 2.068), ())
    assert parsed.text == 'atoms = ["N", "N"]\nbond = "2.068 bohr"\n'


def test_every_key_arrives():
    keys = {
        "atoms": ("O", np.int64(1)),
        "bond": None,
        "method": "ROHF",
        "charge": np.float64(1),
        "multiplicity": "Triplet",
        "state": "Σ",
        "accuracy": "1d-7",
        "properties": ["Forces", "moments", "dipole"],
        "origin": "center of mass",
        "masses": np.array([16.0, 2.0]),
        "time_limit": timedelta(hours=1),
        "error_estimate": False,
        "basis": {"elements": 4, "lmax": np.array([9, 7]), "nodes": 8, "rmax": "30 a0", "grid": "polynomial"}
        | {"grid_exponent": 1.5, "quadrature": 2, "screening": np.False_},
        "occupations": {"pi": [1, 0], "sigma": (3, 3)},
        "field": {"electric": 1e-3, "gradient": -2e-3, "magnetic": 1},
        "nucleus": {"model": "sphere", "radii": ["5e-5 bohr", "2e-5 bohr"]},
        "scf": {"threshold": 1e-9, "max_iterations": 7, "guess": "core", "stability": False},
        "Search": {"effort": "Thorough", "SEED": np.int64(12)},
        "scan": {"bond": {"start": "1.8 bohr", "stop": "2.1 bohr", "points": 4}, "follow": "First"},
    }
    expected = Job(
        (8, 1),
        1.8,
        charge=1,
        multiplicity=3,
        spin="restricted",
        state=0,
        occupations=(Shell.of(0, None, 3, 3), Shell.of(1, None, 1, 0), Shell.of(-1, None, 1, 0)),
        accuracy=1e-7,
        basis=BasisRequest(4, (9, 7), None, 8, 30.0, "polynomial", 1.5, 2.0, False, False),
        field=Field(1e-3, -2e-3, 1.0),
        nucleus=Nucleus("sphere", (5e-5, 2e-5)),
        scf=ScfOptions(1e-9, 7, "core", False),
        search=SearchOptions("thorough", 12),
        properties=("force", "moments", "dipole"),
        origin="mass",
        masses=(16.0, 2.0),
        scan=(1.8, 1.9, 2.0, 2.1),
        follow="first",
        time_limit=3600.0,
    )
    parsed = parse_input(keys)
    assert parsed.job == expected
    assert parse_input(tomllib.loads(parsed.text)).job == expected


@pytest.mark.parametrize(
    ("atoms", "charges"),
    [
        *[
            (text, (3, 1))
            for text in ("LiH", "lih", "LIH", "Li H", "Li-H", "lithium, hydrogen", ["LI", "h"], [3.0, "1"])
        ],
        *[(text, (7, 7)) for text in ("N2", "n2", "N₂", "NN", ["N2"], ["Nitrogen", 7])],
        *[("CO", (6, 8)), ("co", (6, 8)), ("Co2", (27, 27)), ("CU2", (29, 29)), ("HCL", (1, 17)), ("SiN", (14, 7))],
        (["X", "Ne"], (0, 10)),
    ],
)
def test_atoms(atoms, charges):
    assert job(atoms=atoms).charges == charges


@pytest.mark.parametrize(("atoms", "z"), [("Ne", 10), (["CO"], 27), ("co", 27), ("helium", 2), (10, 10)])
def test_a_lone_atom_gets_a_ghost_partner(atoms, z):
    lone = job(atoms=atoms, bond=None)
    assert (lone.charges, lone.atom, lone.bond) == ((z, 0), True, min(1 / z, 0.2))


@pytest.mark.parametrize("unit", ["\u00c5", "\u212b", "A", "ang", "Angstrom", "Ångström", "e2 pm", "D-1 nm"])
def test_angstrom(unit):
    assert job(bond=f"1.0{unit}").bond == pytest.approx(1.8897261259, abs=1e-10)


@pytest.mark.parametrize("bond", ["2 bohr", "2.a0", "2 a.u.", " 2\u00a0AU ", "0.2d1 a₀", "+2 Bohrs"])
def test_bohr(bond):
    assert job(bond=bond).bond == 2.0


@pytest.mark.parametrize("text", ["90 min", "1.5h", "01:30:00", "5400 s", "1 h 30 min", "0-01:30:00"])
def test_time_limit(text):
    assert job(time_limit=text).time_limit == 5400


def test_multiplicity_defaults():
    assert job(charge=1).multiplicity == 2
    assert job(multiplicity="AUTO").multiplicity is None
    assert job(occupations={"sigma": [6, 4], "pi": [1, 1]}).multiplicity == 3


def test_only_a_multiplicity_that_nothing_gives_is_a_default():
    assert job().multiplicity_is_default and job(charge=1, spin="unrestricted").multiplicity_is_default
    for keys in ({"multiplicity": 1}, {"multiplicity": "auto"}, {"occupations": {"sigma": [5, 5], "pi": [1, 1]}}):
        assert not job(**keys).multiplicity_is_default


def test_nuclei():
    assert job(atoms=["X", "Ne"], nucleus={"model": "gaussian"}).nucleus.radii == (0.0, nuclear_radius(10))
    neon = job(atoms="Ne", bond=None, nucleus={"model": "gaussian", "radii": ["3.0055 fm"]})
    assert neon.nucleus.radii == pytest.approx((5.679572e-5, 0.0))
    assert job(isotopes=[14, 15], optimize=True).masses == pytest.approx((14.003074, 15.000109))


def test_a_basis_without_elements_stays_automatic():
    assert not job(basis={"nodes": 10, "rmax": "60 bohr", "grid": "quadratic"}).basis.fixed
    assert job(basis={"proxy": 1e-10}).basis.fixed


def test_two_pi_electrons_make_a_delta_state():
    assert job(state="delta", basis={"elements": 2, "lmax": [4, 4]}).state == 2


def test_a_functional_with_omega():
    method = job(method="CAM\u2013B3LYP", omega="0.4").method
    assert (method.name, method.omega) == ("cam-b3lyp", 0.4)


@pytest.mark.parametrize(
    ("keys", "echo"),
    [
        ({"atoms": "CO"}, "read as carbon and oxygen. For cobalt"),
        ({"scan": {"bond": ["2 bohr"]}}, "not used"),
        ({"properties": "energy"}, "always reported"),
        ({"property_accuracy": 1e-6}, "none is"),
        ({"basis": {"elements": 3, "lmax": 8}}, "sigma orbitals only"),
        ({"isotopes": [14, 15]}, "do not change the energy"),
    ],
)
def test_echoes(keys, echo):
    (only,) = parse_input(N2 | keys).echoes
    assert echo in only


def test_xyz_is_relative_to_the_input(tmp_path):
    (tmp_path / "hf.xyz").write_text("2\n\nF 1 1 1\nH 1.3 1.4 1.0\n\n")
    (tmp_path / "input").write_text('xyz = "hf.xyz"')
    found = read_input(tmp_path / "input").job
    assert (found.charges, found.bond) == ((9, 1), pytest.approx(0.5 * 1.8897261259))


def test_occupation_tables_round_trip():
    table = {"sigma_g": [3, 2], "sigma_u": [2, 2], "pi_g-": [1, 0], "pi_u": [1, 1]}
    shells = job(occupations=table).occupations
    assert list(occupation_table(shells, parity=True).items()) == list(table.items())
    assert occupation_table(shells, parity=False) == {"sigma": [5, 4], "pi+": [1, 1], "pi-": [2, 1]}
    assert job(occupations=dict(reversed(table.items()))).occupations == shells


def test_labelled_and_plain_shells_of_different_m():
    shells = job(occupations={"σg": [3, 3], "Sigma_U": [2, 2], "π": [1, 1]}).occupations
    assert occupation_table(shells, parity=True) == {"sigma_g": [3, 3], "sigma_u": [2, 2], "pi": [1, 1]}


def test_written_text_stays_text():
    keys = {"xyz": 'a"\n[scf]\\ “b”\x7f', "occupations": {"pi+": [1, 0]}}
    assert tomllib.loads(to_toml(keys)) == keys
