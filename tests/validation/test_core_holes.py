import pytest

from tests.validation.fakes import fake_run, shift, wrong_by
from validation import core_holes


@pytest.fixture(autouse=True)
def gaussian(monkeypatch):
    monkeypatch.setattr(core_holes, "_gaussian", lambda place: -90.0 - place)


def right(keys):
    return {"energy": -90.0005 - keys["occupations"]["sigma"][1].index(0)}


def test_right_numbers_pass(monkeypatch):
    fake_run(monkeypatch, right)
    assert core_holes.main([]) == 0


@wrong_by(2e-3)
def test_wrong_energy_fails(monkeypatch, error):
    fake_run(monkeypatch, right, shift("energy", error))
    assert core_holes.main([]) == 1
