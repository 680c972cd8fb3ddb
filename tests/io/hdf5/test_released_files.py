"""Files of every released format open whole, and restart. Never regenerate them: add one for each new format."""

import tomllib
from pathlib import Path

import pytest

import pfem
from pfem.io.hdf5.layout import FORMAT_VERSION

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_file_opens_and_restarts(version):
    path = DATA / f"format-{version}.h5"
    stored = pfem.load(path)
    assert stored.energy == pytest.approx(-75.4094331196, abs=2e-8)  # HelFEM's value in this basis
    assert (stored.converged, stored.term, len(stored.orbitals)) == (True, "2Pi", 9)
    again = pfem.run(**tomllib.loads(stored.input), restart=path)
    assert again.iterations <= 2 and again.occupations == stored.occupations
    assert again.energy == pytest.approx(stored.energy, abs=1e-9)
    assert {name: again.properties[name] for name in stored.properties} == pytest.approx(stored.properties, abs=1e-5)
    assert again.density([0.3, 0, 0]) == pytest.approx(stored.density([0.3, 0, 0]), abs=1e-6)
