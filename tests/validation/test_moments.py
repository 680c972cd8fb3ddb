import pytest

from tests.validation.fakes import Keys, fake_run, wrong_by
from validation import moments
from validation.common import reference

GAUSSIAN = {"field_gradient_first": 2.0, "spin_density_first": 0.0}


def status(monkeypatch: pytest.MonkeyPatch, multipole: float = 0.0, **errors: float) -> int:
    def fields(keys: Keys) -> Keys:
        rows = [row for row in reference("multipoles") if row["atoms"].split() == keys["atoms"]]
        return {
            "multipoles": {int(row["order"]): float(row["multipole"]) + multipole for row in rows},
            "properties": {key: value + errors.get(key, 0.0) for key, value in GAUSSIAN.items()},
            "errors": {"multipoles": [1e-6] * 9, **dict.fromkeys(GAUSSIAN, 1e-6)},
        }

    fake_run(monkeypatch, fields)
    monkeypatch.setattr(moments, "gaussian_values", lambda *case: GAUSSIAN)
    return moments.main([])


def test_right_numbers_pass(monkeypatch: pytest.MonkeyPatch) -> None:
    assert status(monkeypatch) == 0


@wrong_by(8e-5)
def test_wrong_multipole_fails(monkeypatch: pytest.MonkeyPatch, error: float) -> None:
    assert status(monkeypatch, error) == 1


@wrong_by(0.021)
@pytest.mark.parametrize("key", GAUSSIAN)
def test_wrong_value_at_a_nucleus_fails(monkeypatch: pytest.MonkeyPatch, key: str, error: float) -> None:
    assert status(monkeypatch, **{key: error}) == 1
