"""The comparison of core holes, in a small Gaussian basis."""

from validation import core_holes


def test_the_gap_has_to_be_small_and_positive(monkeypatch):
    monkeypatch.setattr(core_holes, "BASIS", "unc-cc-pvdz")
    assert not core_holes.check(("hf", "O"))[0]
    monkeypatch.setattr(core_holes, "LARGEST_GAP", 0.1)
    assert core_holes.check(("hf", "O"))[0]
