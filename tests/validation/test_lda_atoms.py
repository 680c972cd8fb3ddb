import pytest

from tests.validation.fakes import fake_run, shift, wrong_by
from validation.common import reference
from validation.lda_atoms import main

ENERGIES = {row["atom"]: float(row["energy"]) for row in reference("lda_atoms")}


def right(keys):
    return {"energy": ENERGIES[keys["atoms"][0]]}


def test_right_numbers_pass_in_real_runs():
    assert main(["C", "Fe", "Ce"]) == 0


@wrong_by(2e-6)
def test_wrong_energy_fails(monkeypatch, error):
    fake_run(monkeypatch, lambda keys: right(keys) | {"error_estimate": 1e-5}, shift("energy", error))
    assert main(["U"]) == 1


@pytest.mark.parametrize(("error", "status"), [(0, 0), (3e-7, 1)])
def test_wrong_error_bar_fails(monkeypatch, error, status):
    fake_run(monkeypatch, right, shift("energy", error))
    assert main([]) == status
