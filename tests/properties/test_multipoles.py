import csv
from math import comb

import h5py
import numpy as np
import pytest

import pfem
from tests.support import LIH, TINY
from validation.common import reference

LISTED = {"properties": ["multipoles"]}
UNCHECKED = {"basis": TINY | {"error_estimate": False}, **LISTED}


def test_lithium_hydride_against_x2dhf():
    result = pfem.run(**LIH, **LISTED, property_accuracy=1e-5)
    for row in reference("multipoles"):
        if row["atoms"] == "Li H":
            expected = pytest.approx(float(row["multipole"]), abs=float(row["tolerance"]))
            assert result.multipoles[int(row["order"])] == expected
    assert result.multipoles[:3] == pytest.approx([0, result.dipole, result.quadrupole], abs=1e-9)


def test_a_2p_ion_beside_a_ghost_is_within_its_bars():
    """About the nucleus, only the charge and Q_2 = <r^2> / 5 = 6 / Z^2 are left. They move to the midpoint."""
    result = pfem.run(atoms=["X", "Li"], bond="1.4 bohr", charge=2, state="pi", **LISTED, property_accuracy=1e-5)
    exact = [2 * 0.7**n + comb(n, 2) * 0.7 ** (n - 2) * 6 / 9 for n in range(9)]
    assert np.all(abs(np.array(result.multipoles) - exact) <= result.errors["multipoles"])


def test_the_screening_of_exchange_leaves_no_trace():
    keys = {"atoms": "BH", "bond": "2.33 bohr", **LISTED}
    basis = {"elements": 5, "lmax": [18], "error_estimate": False}
    results = [pfem.run(**keys, basis=basis | {"screening": each}) for each in (True, False)]
    assert results[0].multipoles == pytest.approx(results[1].multipoles, rel=1e-6)


def test_an_ensemble_obeys_the_translation_formula():
    keys = {"atoms": "H2", "bond": "2 bohr", "charge": 0.5, **UNCHECKED}
    middle, moved = pfem.run(**keys).multipoles, pfem.run(**keys, origin="first").multipoles
    assert (middle[0], middle[1::2]) == (0.5, [0, 0, 0, 0])
    assert moved == pytest.approx([sum(comb(n, k) * middle[k] for k in range(n + 1)) for n in range(9)], rel=1e-8)


def test_the_list_is_shown_and_stored(tmp_path):
    scan = {"bond": ["1.4 bohr", "1.5 bohr"]}
    result = pfem.run(atoms="H2", charge=1, scan=scan, basis=TINY, **LISTED, output=tmp_path / "h2.h5")
    errors = result.errors["multipoles"]
    assert [error > 0 for error in errors] == [False, False, True, False, True, False, True, False, True]
    assert pfem.load(tmp_path / "h2.h5").to_dict()["multipoles"] == result.multipoles
    assert result.properties["multipoles[4]"] == result.multipoles[4]
    for text in (result.summary(), result._repr_html_()):
        assert "Multipole Q_8" in text and "e bohr^8" in text
    with h5py.File(tmp_path / "h2.h5") as file:
        assert (list(file["results/multipoles"]), list(file["errors/multipoles"])) == (result.multipoles, errors)
        assert file["scan/multipoles"][()].tolist() == [point.multipoles for point in result.scan]
        assert file["scan/errors/multipoles"].shape == (2, 9)
    row = next(csv.DictReader((tmp_path / "h2.csv").read_text().splitlines()))
    assert float(row["multipoles_0_e"]) == 1
    assert float(row["multipoles_4_error_e_bohr^4"]) == result.scan[0].errors["multipoles"][4]
