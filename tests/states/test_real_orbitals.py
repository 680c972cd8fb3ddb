"""The search for the lowest real orbitals, and all that a result with them gives."""

import json

import numpy as np
import pytest

import pfem
from pfem.data.start import Start
from pfem.export.plots.densities import spin_density_map
from pfem.input import parse_input
from pfem.parallel.comm import Comm
from pfem.session.journal import Journal
from pfem.session.monitor import Monitor
from pfem.session.session import Session
from pfem.workflows.whole_job import run_job
from tests.support import TINY

REAL = {"orbitals": "real"}
SMALL = TINY | {"lmax": [6, 5, 4, 4]}
CH = {"atoms": "CH", "bond": "2.116 bohr", "multiplicity": 2}


@pytest.fixture(scope="module")
def ch():
    return pfem.run(**CH, **REAL, accuracy=1e-5)


@pytest.fixture(scope="module")
def grid():
    """Points and weights about the carbon atom, whose cusp they resolve."""
    t, weight_r = np.polynomial.legendre.leggauss(60)
    r, weight_r = 14 * ((t + 1) / 2) ** 3, 21 * ((t + 1) / 2) ** 2 * weight_r
    cos, weight_cos = np.polynomial.legendre.leggauss(40)
    r, cos, phi = np.meshgrid(r, cos, np.arange(12) * np.pi / 6, indexing="ij")
    across = r * np.sqrt(1 - cos**2)
    points = np.stack([across * np.cos(phi), across * np.sin(phi), r * cos - 1.058], axis=-1)
    return points, r**2 * weight_r[:, None, None] * weight_cos[:, None] * np.pi / 6


def test_hydroxyl_has_the_energy_of_mrchem_and_says_so_if_it_is_axial():
    keys = {"atoms": "OH", "bond": "0.9697 angstrom", "method": "svwn", "accuracy": 1e-5}
    real, axial = pfem.run(**keys, **REAL, scf={"stability": False}), pfem.run(**keys)
    assert real.energy == pytest.approx(-75.2078043, abs=2 * real.error_estimate + 3e-7)
    assert (real.term, real.occupations) == ("2Pi", {"sigma": [3, 3], "pi_x": [1, 1], "pi_y": [1, 0]})
    assert real.dipole_perpendicular == real.errors["dipole_perpendicular"] == 0
    assert axial.energy - real.energy == pytest.approx(1.4e-3, abs=5e-5)
    assert any("Gaussian" in note and 'orbitals = "real"' in note for note in axial.notes)
    assert not any('orbitals = "real"' in note for note in real.notes)


def test_methylidyne_mixes_sigma_with_pi(ch):
    assert ch.energy < -38.2848
    assert ch.term == "2Pi" and any("breaks a mirror plane" in note for note in ch.notes)


def test_orbitals_at_points_are_real_and_orthonormal_and_give_the_moments(ch, grid):
    points, weights = grid
    alpha = [row for row in ch.orbitals if row["spin"] == "alpha"]
    values = np.array([ch.orbital(row["label"], points, "alpha") for row in alpha]).reshape(len(alpha), -1)
    assert values.dtype == float
    assert values * weights.ravel() @ values.T == pytest.approx(np.eye(4), abs=2e-4)
    assert ch.density(points, "alpha").ravel() == pytest.approx((values**2).sum(axis=0))
    charge = ch.density(points) * weights
    x, y, _ = np.moveaxis(points, -1, 0)
    assert ch.dipole_perpendicular == pytest.approx(abs((charge * x).sum()), abs=1e-4)
    assert ch.quadrupole_anisotropy == pytest.approx(1.5 * abs((charge * (x * x - y * y)).sum()), abs=1e-3)
    assert ch.dipole_perpendicular > 1e-3 < ch.quadrupole_anisotropy


def test_the_hartree_potential_is_the_integral_of_the_density(ch, grid):
    points, weights = grid
    far = np.array([[16.0, 0, 1], [0, 16, 1], [-11, 11, 1], [50, 0, 0]])
    charge = ch.density(points) * weights
    expected = [(charge / np.linalg.norm(points - at, axis=-1)).sum() * 7 / charge.sum() for at in far]
    assert ch.potential(far, "hartree") == pytest.approx(expected, abs=2e-6)
    assert abs(expected[0] - expected[1]) > 1e-4


def test_it_is_stored_whole_and_restarts_without_a_search(ch, tmp_path):
    ch.save(tmp_path / "ch.h5")
    assert pfem.load(tmp_path / "ch.h5").to_dict() == ch.to_dict()
    again = pfem.run(**CH, **REAL, accuracy=1e-5, restart=tmp_path / "ch.h5")
    assert again.iterations <= 2 and "stability" not in again.timings
    assert (again.energy, again.notes) == (pytest.approx(ch.energy, abs=1e-9), ch.notes)


def test_real_orbitals_start_an_axial_job(ch):
    assert pfem.run(**CH, basis=TINY, restart=ch).energy == pytest.approx(pfem.run(**CH, basis=TINY).energy, abs=1e-9)


def test_pictures_and_cube_files(ch, cli):
    ch.save("ch.h5")
    assert cli("plot", "ch.h5", "--orbital", "1 pi_y").returncode == 0
    done = cli("cube", "ch.h5", "--orbital", "1 pi_y", "--spacing", "0.4 bohr", "--margin", "6 bohr")
    assert done.returncode == 0 and "pi_y" in done.stdout and "-cos" not in done.stdout


def test_the_spin_density_is_drawn_in_the_plane_of_the_unpaired_electron_too(ch):
    assert [axes.get_ylabel() for axes in spin_density_map(ch._solution).axes[:2]] == ["x / bohr", "y / bohr"]


def test_qcschema_has_the_whole_dipole(ch, cli):
    ch.save("ch.h5")
    dipole = json.loads(cli("qcschema", "ch.h5").stdout)["properties"]["scf_dipole_moment"]
    assert dipole == pytest.approx([ch.dipole_perpendicular, 0, ch.dipole])


def test_a_stable_closed_shell_has_its_axial_energy():
    keys = {"atoms": "FH", "bond": "1.7328 bohr", "accuracy": 1e-4}
    real = pfem.run(**keys, **REAL)
    assert real.energy == pytest.approx(pfem.run(**keys).energy, abs=1e-9)
    assert real.term == "1Sigma+" and "stable towards mixing m" in real.notes[0]


def test_a_sigma_state_may_break_the_axial_symmetry():
    keys = {"atoms": "BH", "bond": "2.32 bohr", "spin": "unrestricted", "basis": SMALL}
    real = pfem.run(**keys, **REAL)
    assert real.energy < pfem.run(**keys).energy - 3e-3
    assert real.term == "1Sigma" and any("breaks the axial symmetry" in note for note in real.notes)


def test_the_key_state_holds_an_excited_state_and_occupations_do_not():
    keys = {"atoms": "H2", "bond": "2 bohr", "charge": 1, "basis": SMALL}
    held = pfem.run(**keys, **REAL, state="pi")
    assert held.energy == pytest.approx(pfem.run(**keys, state="pi").energy, abs=1e-9)
    assert held.term == "2Pi_u" and "saddle point" in held.notes[-1]
    fallen = pfem.run(**keys, **REAL, occupations={"pi_x": [1, 0]})
    assert fallen.energy == pytest.approx(pfem.run(**keys).energy, abs=1e-9)
    assert "only the start" in fallen.notes[-1]


def test_a_basis_without_room_to_mix_says_so():
    result = pfem.run(atoms="H2", bond="1.4 bohr", basis=TINY | {"lmax": [4]}, **REAL)
    assert "ends at |m| = 0" in result.notes[0]


@pytest.mark.parametrize("method", ["hf", "lda"])
def test_an_atom_has_one_energy_along_the_axis_and_across_it(method):
    keys = {"atoms": "B", "method": method, "accuracy": 1e-5, "scf": {"stability": False}} | REAL
    along = pfem.run(**keys, occupations={"sigma": [3, 2]})
    across = pfem.run(**keys, occupations={"sigma": [2, 2], "pi_y": [1, 0]})
    assert across.energy == pytest.approx(along.energy, abs=2 * (along.error_estimate + across.error_estimate))
    assert across.occupations == {"sigma": [2, 2], "pi_y": [1, 0]}
    assert across.quadrupole == pytest.approx(-along.quadrupole / 2, abs=2e-3)
    assert across.quadrupole_anisotropy == pytest.approx(1.5 * abs(along.quadrupole), abs=4e-3)


def test_vv10_of_an_atom_is_the_same_across_the_axis():
    """The density that is averaged over phi has 4e-5 hartree less."""
    basis = {"elements": 2, "lmax": [4, 4, 4, 4], "nodes": 10, "error_estimate": False}
    keys = {"atoms": "B", "method": "vv10", "basis": basis, "scf": {"stability": False, "threshold": 1e-4}} | REAL
    along = pfem.run(**keys, occupations={"sigma": [3, 2]})
    across = pfem.run(**keys, occupations={"sigma": [2, 2], "pi_x": [1, 0]})
    assert across.parts["vv10"] == pytest.approx(along.parts["vv10"], abs=4e-6)


def test_two_open_shells_are_tried_both_ways():
    """Singlet NH with pi_x for one spin and pi_y for the other lies below that with both in pi_x."""
    keys = {"atoms": "NH", "bond": "1.95 bohr", "spin": "unrestricted", "basis": SMALL, "scf": {"stability": False}}
    result = pfem.run(**keys, **REAL, occupations={"sigma": [3, 3], "pi+": [1, 1]})
    assert [c["term"] for c in result.candidates] == ["1A2", "1A1"]
    assert result.occupations == {"sigma": [3, 3], "pi_x": [1, 0], "pi_y": [0, 1]}


def test_a_rival_wins_if_the_real_form_of_a_restricted_delta_rises_above_it():
    """1Sigma+ of HeO lies over 0.03 hartree above 1Delta, but below pi_x^2."""
    keys = {"atoms": "HeO", "bond": "4 bohr", "multiplicity": 1, "scf": {"stability": False}}
    keys["basis"] = TINY | {"lmax": [12, 8, 6]}
    closed = pfem.run(**keys, occupations={"sigma": [3, 3], "pi": [1, 1]})
    real = pfem.run(**keys, **REAL)
    assert closed.energy > pfem.run(**keys).energy + 0.03
    assert (real.term, real.energy) == ("1Sigma+", pytest.approx(closed.energy, abs=1e-8))


def test_a_state_that_only_its_parity_holds_is_not_called_stable():
    """Restricted B2 gains by mixing sigma_g with pi_u, as PySCF's stability analysis finds too."""
    keys = {"atoms": "B2", "bond": "3 bohr", "multiplicity": 1, "basis": TINY | {"lmax": [9, 7, 6]}} | REAL
    held = pfem.run(**keys)
    (note,) = held.notes
    assert held.term == "1Sigma_g+" and "parity = false" in note
    free = pfem.run(**keys, occupations={"sigma": [5, 5]}, scf={"parity": False})
    assert held.energy - free.energy == pytest.approx(float(note.split("about ")[1].split()[0]), rel=0.2)


class StopAfter(Monitor):
    def __init__(self, count):
        self.left = count

    def stop_reason(self):
        self.left -= 1
        return "test" if self.left < 0 else None


def test_a_stop_anywhere_resumes_to_the_real_state():
    keys = {"atoms": "BH", "bond": "2.3 bohr", "charge": 1, "scf": {"stability": False}}
    keys["occupations"] = {"sigma": [2, 2], "pi+": [1, 0]}
    job = parse_input(keys | REAL | {"method": "lda", "basis": TINY | {"lmax": [4, 3, 3], "nodes": 6}}).job
    counter = StopAfter(10**6)
    whole = run_job(job, Session(Comm(), Journal(job), counter))
    for share in (0.3, 0.75):
        journal = Journal(job)
        stopped = run_job(job, Session(Comm(), journal, StopAfter(int(share * (10**6 - counter.left)))))
        assert not stopped.finished
        resumed = run_job(job, Session(Comm(), Journal(job, journal.checkpoint())), Start.of(stopped))
        assert resumed.energy == pytest.approx(whole.energy, abs=1e-9)
