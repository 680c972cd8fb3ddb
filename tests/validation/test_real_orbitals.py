import pytest

from tests.validation.fakes import Keys, fake_run, shift, wrong_by
from validation import real_orbitals
from validation.common import reference


def right(keys: Keys) -> Keys:
    rows = reference("real_orbitals")
    own = [row for row in rows if (row["atoms"].split(), row["method"]) == (keys["atoms"], keys.get("method"))]
    return {"energy": float(own[0]["energy"]) if own else -38.285, "error_estimate": 1e-7}


@pytest.mark.parametrize("part", ["references", "symmetries"])
def test_right_numbers_pass(monkeypatch: pytest.MonkeyPatch, part: str) -> None:
    fake_run(monkeypatch, right)
    assert real_orbitals.main(["--only", part]) == 0


@pytest.mark.parametrize(("error", "status"), [(0.0, 0), (2e-4, 1), (float("nan"), 1)])
def test_sharp_functionals_need_a_true_error_bar(monkeypatch: pytest.MonkeyPatch, error: float, status: int) -> None:
    def sharp(keys: Keys) -> Keys:
        is_real = "orbitals" in keys
        return {"energy": -24.0 + is_real * error, "error_estimate": 1e-4 if is_real else 1e-6, "converged": True}

    fake_run(monkeypatch, sharp)
    assert real_orbitals.main(["--only", "sharp"]) == status


@wrong_by(3e-5)
def test_wrong_energy_fails(monkeypatch: pytest.MonkeyPatch, error: float) -> None:
    fake_run(monkeypatch, right, shift("energy", error))
    assert real_orbitals.main(["--only", "references"]) == 1


@wrong_by(1e-6)
@pytest.mark.parametrize(
    "where", [lambda keys: "orbitals" not in keys, lambda keys: "pi_x" in keys.get("occupations", ())]
)
def test_a_broken_symmetry_fails(monkeypatch: pytest.MonkeyPatch, where, error: float) -> None:
    fake_run(monkeypatch, right, shift("energy", error, where))
    assert real_orbitals.main(["--only", "symmetries"]) == 1
