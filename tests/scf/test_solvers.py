from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import pfem
from pfem.hamiltonian.terms.hartree import Hartree
from pfem.scf.adiis_ediis import adiis_weights
from pfem.scf.diis_weights import diis_weights
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.guess import Guess
from pfem.scf.loop import iterate
from pfem.scf.operator_diis import OperatorDiis
from pfem.scf.orbital_diis import OrbitalDiis
from pfem.scf.stability import lowest_mode
from pfem.storage.stored import Stored
from tests.support import CN, FH, LIH, N2, OH, TINY, converged, guessed


def test_diis_cancels_linear_errors():
    errors = np.array([[1.0, 0.0], [0.0, 2.0], [-1.0, -1.0]])
    assert diis_weights(errors @ errors.T + 1e-11 * np.eye(3)) == pytest.approx([0.4, 0.2, 0.4], abs=1e-6)


@pytest.mark.parametrize(("densities", "best"), [([-1.0, 3.0, 2.0], 0.0), ([1.0, 3.0, 2.0], 1.0)])
def test_adiis_minimises_a_quadratic_energy_without_extrapolating(densities, best):
    d = np.array(densities)
    weights = adiis_weights(d**2 / 2, np.outer(d, d))
    assert (weights.sum(), weights @ d) == pytest.approx((1, best), abs=1e-6)
    assert weights.min() >= 0


@pytest.mark.parametrize("keys", [N2, CN | {"spin": "restricted"}, FH | {"method": "pbe"}], ids=["rhf", "rohf", "pbe"])
def test_direct_minimisation_goes_down_to_the_same_state(keys):
    steps = list(iterate(*guessed(**keys), 1e-7, 100, downhill=True))
    assert steps[-1].converged and steps[-1].step.solver == "lbfgs"
    assert all(b.step.energy < a.step.energy + 1e-11 for a, b in pairwise(steps))
    assert steps[-1].step.energy == pytest.approx(converged(**keys)[1].energy, abs=1e-10)


def test_minimisation_takes_over_from_a_stalled_diis(monkeypatch):
    expected = converged(**FH)[1].energy
    monkeypatch.setattr(OperatorDiis, "step", lambda self, residuals: (residuals.fock.orbitals, "diis"))
    *_, last = iterate(*guessed(**FH), 1e-7, 100)
    assert (last.converged, last.step.solver, last.step.energy) == (True, "lbfgs", pytest.approx(expected, abs=1e-10))


@pytest.mark.parametrize(
    "keys", [N2, CN | {"spin": "restricted"}, OH | {"method": "pbe0"}], ids=["rhf", "rohf", "hybrid"]
)
def test_extrapolating_the_orbitals_alone_reaches_the_same_state(monkeypatch, keys):
    hamiltonian, rough = converged(threshold=0.05, **keys)
    expected = converged(**keys)[1].energy
    monkeypatch.delattr(OperatorDiis, "step")
    *_, last = iterate(hamiltonian, rough.orbitals, 1e-7, 20, near=True)
    assert (last.converged, last.step.solver, last.step.energy) == (True, "diis", pytest.approx(expected, abs=1e-10))


def test_the_operator_takes_over_if_the_orbitals_were_not_near(monkeypatch):
    hamiltonian, sets = guessed(**FH)
    expected = converged(**FH)[1].energy
    _, worse = guessed(**FH, scf={"guess": "core"})
    monkeypatch.setattr(OrbitalDiis, "step", lambda self, residuals: (worse, "diis"))
    *_, last = iterate(hamiltonian, sets, 1e-7, 30, near=True)
    assert (last.converged, last.step.solver, last.step.energy) == (True, "diis", pytest.approx(expected, abs=1e-10))


@pytest.mark.parametrize(
    "keys",
    [
        {"atoms": "OH", "bond": "1.8 bohr"},
        {"atoms": "CuH", "bond": "2.8 bohr"},
        {"atoms": "Ca", "occupations": {"sigma": [6, 6], "pi": [2, 2]}},
    ],
    ids=lambda keys: keys["atoms"],
)
def test_core_guess_reaches_the_same_state(keys):
    """The bare nuclei put 3d below 4s, and all sigma orbitals of a shell below its pi orbitals."""
    core, sap = (pfem.run(**keys, accuracy=1e-3, scf={"guess": guess}) for guess in ("core", "sap"))
    assert core.energy == pytest.approx(sap.energy, abs=1e-9)


@pytest.mark.parametrize("good_calls", [0, 3])
def test_nan_is_never_converged(monkeypatch, good_calls):
    calls, add = iter(range(-good_calls, 10**6)), Hartree.add
    monkeypatch.setattr(Hartree, "add", lambda *arguments: add(*arguments) if next(calls) < 0 else np.nan)
    with pytest.raises(pfem.ConvergenceError, match="not a number"):
        pfem.run(**LIH, basis=TINY)


ARGON = {"atoms": "Ar2", "bond": "7 bohr", "occupations": {"sigma": [10, 10], "pi": [4, 4]}}


@pytest.mark.parametrize(
    ("scf", "cause"),
    [({"threshold": 1e-14, "max_iterations": 5000}, "noise floor"), ({"max_iterations": 3}, "3 iterations")],
)
def test_a_run_that_cannot_converge_says_why(scf, cause):
    result = pfem.run(**ARGON, basis={"elements": 5, "lmax": [30, 20]}, scf=scf, check=False)
    assert not result.converged and cause in result.notes[0]
    assert result.iterations < 100


@pytest.mark.parametrize(("bond", "stable"), [(2.25, True), (2.35, False)])
def test_stability_changes_at_the_coulson_fischer_point(bond, stable):
    keys = {"atoms": ["H", "H"], "bond": f"{bond} bohr", "spin": "unrestricted", "basis": {"elements": 3, "lmax": [8]}}
    hamiltonian, fock = converged(**keys, field={"electric": 1e-12})
    assert (lowest_mode(Tangent(hamiltonian, fock)).curvature > 0) == stable


def test_a_wrong_orbital_within_a_block_is_found_and_replaced():
    """1s^2 2p^2 of beryllium is stationary, and compressed exchange does not see the empty 2s."""
    keys = {"atoms": "Be", "basis": {"elements": 3, "lmax": [5]}, "occupations": {"sigma": [2, 2]}}
    right = pfem.run(**keys)
    hamiltonian, (three,) = guessed(**keys | {"occupations": {"sigma": [3, 3]}, "charge": -2})
    wrong = hamiltonian.wavefunction([replace(three, alpha_k=(1, 1), beta_k=(1, 1), c_knl=three.c_knl[[0, 2]])])
    start = pfem.Result(Stored(replace(right._solution, wavefunction=wrong, search=None)))
    assert right.energy == pytest.approx(-14.573023, abs=1e-6)
    assert pfem.run(**keys, restart=start).energy == pytest.approx(right.energy, abs=1e-9)


def test_a_full_block_of_the_guess_gains_few_outer_orbitals():
    """Each would enter the search's reduced basis. The atoms give pi_g its 2p, 3p, 3d and 4p."""
    hamiltonian, _ = guessed(atoms="Br2", bond="4.3 bohr", basis={"elements": 3, "lmax": [20, 16, 12]})
    levels, _ = Guess(hamiltonian)({(1, "g"): 5})[1, "g"]
    assert 5 <= len(levels) <= 6
