"""SCAN and the Minnesota functionals: the error bar is true, a hopeless job stops early, and its cure works."""

import re

import numpy as np
import pytest

import pfem
from pfem.adapt.error_estimate import Estimate
from pfem.adapt.growth import grow
from pfem.data.job import Basis
from pfem.hamiltonian.terms import exchange_correlation
from pfem.input import limits, parse_input
from pfem.scf import run, stalls
from pfem.xc.sharpness import is_sharp


@pytest.fixture
def few_angles(monkeypatch):
    """An atom in few waves needs few angles, and its runs take a quarter of the time."""
    monkeypatch.setattr(exchange_correlation, "META_GGA_GRID", ((3.0, 1.3), 16))


def job_of(**keys):
    return parse_input({"atoms": "Li"} | keys).job


@pytest.mark.parametrize("method", ["scan", "rscan", "scan0", "m05", "m06", "m06-l", "m06-2x", "m08-hx", "m11", "mn15"])
def test_sharp_features_are_recognised(method):
    assert is_sharp(job_of(method=method).method)


@pytest.mark.parametrize("method", ["hf", "lda", "pbe", "b3lyp", "tpss", "revtpss", "r2scan", "wb97m-v", "r2scan-l"])
def test_smooth_functionals_keep_the_usual_estimate(method):
    assert not is_sharp(job_of(method=method).method)


@pytest.mark.parametrize(("atoms", "method"), [("Be", "scan"), ("H", "m06")])
def test_error_bar_covers_what_a_larger_basis_gains(few_angles, monkeypatch, atoms, method):
    keys = {"atoms": atoms, "method": method, "scf": {"threshold": 1e-4}}
    small = pfem.run(**keys, basis={"elements": 3, "lmax": [3]})
    large = pfem.run(**keys, basis={"elements": 12, "lmax": [14]}, error_estimate=False, restart=small)
    gain = small.energy - large.energy
    assert gain < small.error_estimate < 4 * gain
    monkeypatch.setattr("pfem.adapt.wide_estimate.memory_shortage", lambda *_: "no room for the wide basis")
    assert gain < pfem.run(**keys, basis={"elements": 3, "lmax": [3]}, restart=small).error_estimate


def test_error_bar_of_real_orbitals_covers_the_way_to_the_turned_atom(few_angles):
    keys = {"atoms": "B", "method": "m06-l", "scf": {"threshold": 1e-3, "stability": False}}
    across = {"orbitals": "real", "occupations": {"sigma": [2, 2], "pi_x": [1, 0]}}
    small = pfem.run(**keys, **across, basis={"elements": 3, "lmax": [3, 3, 3]})
    large = pfem.run(**keys, occupations={"sigma": [3, 2]}, basis={"elements": 10, "lmax": [16]}, error_estimate=False)
    gain = small.energy - large.energy
    assert gain < small.error_estimate < 4 * gain


@pytest.mark.parametrize(("new_m", "quadrature"), [(1e-5, 1.0), (0.0, 1.4)])
def test_real_orbitals_grow_in_all_their_waves_and_in_m_before_the_quadrature(new_m, quadrature):
    job = job_of(atoms="OH", bond="1.83 bohr", method="r2scan", orbitals="real")
    angular = {m: np.array([error, 0.0]) for m, error in enumerate([1e-5, 0.0, 0.0, new_m])}
    estimate = Estimate(angular, radial=0.0, box=0.0, quadrature=1e-5, nucleus=0.0, noise=1e-12, binding=0.3)
    larger = grow(job, [(Basis(5, (28, 20, 6), m_step=2), estimate)])
    assert (larger.lmax, larger.quadrature) == ((30, 20, 14, 15)[: 4 if new_m else 3], quadrature)


def test_hopeless_accuracy_stops_early_with_a_cure_that_works(few_angles, monkeypatch):
    monkeypatch.setattr("pfem.adapt.work.BUDGET_SECONDS", 1.0)  # scaled down like the grid
    monkeypatch.setattr("pfem.adapt.work.BUDGET_BUILDS", 100)
    keys = {"atoms": "Be", "method": "scan", "check": False}
    stopped = pfem.run(**keys, accuracy=1e-9)
    assert not stopped.converged and stopped.basis["elements"] <= 12
    cured = pfem.run(**keys, accuracy=float(re.search(r"Set accuracy = (1e-\d+)", stopped.notes[-1])[1]))
    assert cured.converged
    assert abs(cured.energy - stopped.energy) < cured.error_estimate


def test_grown_basis_is_converged_to_the_threshold(few_angles):
    result = pfem.run(atoms="He", method="m06-l", accuracy=1e-5)
    basis = {name: result.basis[name] for name in ("elements", "lmax")}
    tight = pfem.run(atoms="He", method="m06-l", basis=basis, error_estimate=False)
    assert result.basis["elements"] > 4 and not result.notes
    assert result.virial_ratio == pytest.approx(tight.virial_ratio, abs=1e-6)


def test_stall_in_the_tails_does_not_stop_a_job_that_asks_for_the_energy(few_angles):
    keys = {"atoms": "Na", "method": "scan", "accuracy": 1e-3}
    result = pfem.run(**keys)
    assert "The energy has settled" in result.notes[-1]
    strict = pfem.run(**keys, scf={"threshold": 1e-12, "max_iterations": 8}, restart=result, check=False)
    assert not strict.converged and strict.error_estimate == pytest.approx(result.error_estimate, rel=0.1)
    assert strict.energy == pytest.approx(result.energy, abs=3e-5)


@pytest.mark.parametrize(
    ("keys", "error", "cure"),
    [
        ({}, 3e-7, "Set [scf] threshold = 1e-6"),
        ({"accuracy": 1e-8}, 3e-5, "Set [scf] threshold = 1e-4 and accuracy = 1e-5"),
        ({"method": "scan"}, 4e-3, "Set accuracy = 1e-4, or use a smoother functional such as r2scan"),
        ({"method": "scan"}, 0.3, "Use a smoother functional such as r2scan"),
        ({"method": "tpss", "basis": {"elements": 3, "lmax": [3]}}, 2e-6, "Set [scf] threshold = 1e-5"),
        ({"method": "tpss", "properties": ["moments"]}, 2e-6, "Set properties = []"),
    ],
)
def test_stall_names_the_keys_that_set_its_threshold(keys, error, cure):
    assert stalls.stall_cure(job_of(**keys), error) == cure


def test_cures_stay_within_what_the_input_and_the_run_allow():
    assert limits.ACCURACY[1] == stalls.LOOSEST_ACCURACY
    assert limits.THRESHOLD[1] == stalls.LOOSEST_THRESHOLD
    assert run.PROPERTY_THRESHOLD == stalls.PROPERTY_ERROR


def test_a_false_level_does_not_reach_the_bounds():
    result = pfem.run(atoms="Li", method="scan", accuracy=1e-3)
    assert abs(result.dipole) < result.errors["dipole"] < 0.05
