"""States that are saddle points: the SCF stays on them, in every basis."""

import numpy as np
import pytest

import pfem
from pfem.scf import run as scf_run
from tests.support import TINY

N2_CATION = {"atoms": "N2", "bond": "2.068 bohr", "charge": 1, "accuracy": 1e-4}


@pytest.mark.parametrize(("place", "n", "quadrupole"), [(1, 2, 0), (2, 2, -12), (3, 3, 0), (5, 3, -36)])
def test_the_excited_states_of_hydrogen_come_by_n_and_l(place, n, quadrupole):
    result = pfem.run(atoms="H", occupations={"sigma": [[0] * place + [1], 0]})
    assert 0 <= result.energy + 0.5 / n**2 <= 2 * result.error_estimate + 1e-12 < 2e-6
    assert result.quadrupole == pytest.approx(quadrupole, abs=0.05)
    assert abs(result.dipole) <= result.errors["dipole"]
    assert result.orbitals[0]["label"] == f"{place + 1} sigma"


def test_a_configuration_may_be_excited():
    assert pfem.run(atoms="He", charge=1, configuration="2s1").energy == pytest.approx(-0.5, abs=1e-7)
    rydberg = pfem.run(atoms="H", configuration="6s")
    assert 0 < rydberg.energy + 1 / 72 < min(2 * rydberg.error_estimate, 1e-6)
    triplet = pfem.run(atoms="He", configuration="1s 2s")
    assert (triplet.term, triplet.energy) == ("3Sigma+", pytest.approx(pfem.run(atoms="He", multiplicity=3).energy))


def test_a_hole_and_its_configuration_agree_on_the_subshells():
    """Chromium's 3d: neither its empty 4p nor, from too wide a start, its 4d."""
    keys = {"atoms": "Cr", "charge": 1, "method": "lda", "accuracy": 1e-3}
    given = pfem.run(**keys, occupations={"sigma": [7, [0, 1, 1, 1, 1]], "pi": [3, 2], "delta": [1, 0]})
    spherical = pfem.run(**keys, configuration="1s1 2s2 2p6 3s2 3p6 3d5 4s1")
    assert given.energy == pytest.approx(spherical.energy, abs=1e-5)


def test_an_excited_state_of_the_hydrogen_molecular_ion():
    result = pfem.run(atoms="H2", bond="2 bohr", charge=1, occupations={"sigma_g": [[0, 1], 0]})
    assert result.energy == pytest.approx(0.5 - 0.3608648753, abs=1e-7)  # Madsen and Peek, At. Data 2, 171 (1971)


def test_equal_nuclei_localise_a_core_hole_unless_parities_are_given():
    local, other = (
        pfem.run(**N2_CATION, occupations={"sigma": [5, beta], "pi": [1, 1]})
        for beta in ([0, 1, 1, 1, 1], [1, 0, 1, 1, 1])
    )
    spread = pfem.run(**N2_CATION, occupations={"sigma_g": [3, [0, 1, 1]], "sigma_u": [2, 2], "pi_u": [1, 1]})
    assert local.energy == pytest.approx(other.energy, abs=1e-8)
    assert 0.3 < spread.energy - local.energy < 0.4  # about 9 eV in Hartree-Fock
    assert (spread.term, spread.dipole) == ("2Sigma_g+", 0)
    alpha, beta = (local.density(np.array([[0, 0, -1.034], [0, 0, 1.034]]), spin) for spin in ("alpha", "beta"))
    assert beta[0] < 0.1 * alpha[0] and beta[1] > 0.9 * alpha[1]


@pytest.mark.parametrize("spin", ["restricted", "unrestricted"])
def test_the_error_bar_of_a_hole_holds_while_the_basis_grows(spin):
    keys = {"atoms": "LiH", "bond": "3 bohr", "charge": 1, "spin": spin, "occupations": {"sigma": [2, [0, 1]]}}
    poor = pfem.run(**keys, basis=TINY)
    limit = pfem.run(**keys, accuracy=1e-8, restart=poor)
    assert limit.energy > -6 and limit.occupations == {"sigma": [[1, 1], [0, 1]]}
    assert 0.5 < poor.error_estimate / (poor.energy - limit.energy) < 2


def test_half_a_core_hole_obeys_janak():
    def run(f):
        occupations = {"sigma": [2, [f, 1]]}
        return pfem.run(atoms="Be", method="lda", charge=1 - f, occupations=occupations, basis=TINY)

    (level,) = (row["energy"] for row in run(0.5).orbitals if row["occupation"] == 0.5)
    assert (run(0.501).energy - run(0.499).energy) / 0.002 == pytest.approx(level, abs=1e-6)


def test_a_run_that_leaves_its_start_has_not_converged(monkeypatch):
    monkeypatch.setattr(scf_run, "LEAST_OVERLAP", 0.999)
    result = pfem.run(atoms="Be", charge=1, configuration="1s1 2s2", basis=TINY, check=False)
    assert not result.converged and "has left the state" in result.notes[0]


def test_the_valence_orbitals_relax_fully_around_a_core_hole():
    """The way down to the spin-polarised C 1s state has an inflection, where DIIS alone wanders."""
    occupations = {"sigma": [5, [1, 0, 1, 1, 1]], "pi": [1, 1]}
    result = pfem.run(atoms="CO", bond="2.132 bohr", charge=1, occupations=occupations, accuracy=1e-4)
    assert result.energy == pytest.approx(-101.9029, abs=2e-4)  # checked against PySCF by validation.core_holes


def test_the_valence_may_change_much_around_a_core_hole():
    keys = {"atoms": "Li2", "bond": "5 bohr", "charge": 1, "occupations": {"sigma": [3, [0, 1, 1]]}, "accuracy": 1e-3}
    assert 0 < pfem.run(**keys, spin="restricted").energy - pfem.run(**keys).energy < 0.05


def test_the_soft_mode_of_an_excited_determinant_is_in_its_bars():
    result = pfem.run(atoms="Be", method="lda", occupations={"sigma": [[1, 0, 1], [1, 0, 1]]})
    assert abs(result.dipole) < 2 * result.errors["dipole"]


def test_a_valence_hole_stays_below_an_orbital_that_it_mixes_with():
    """PySCF's maximum-overlap state in cc-pVDZ lies 0.723 hartree above the molecule, and the ion's lowest 0.48."""
    keys = {"atoms": "CO", "bond": "2.132 bohr", "accuracy": 1e-3}
    ion = pfem.run(**keys, charge=1, occupations={"sigma": [5, [1, 1, 1, 0, 1]], "pi": [1, 1]})
    assert ion.energy - pfem.run(**keys).energy == pytest.approx(0.723, abs=0.005)
