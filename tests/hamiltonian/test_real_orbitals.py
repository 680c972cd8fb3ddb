"""Every term on real orbitals: the axial energy, a turn in space, and both derivatives."""

from dataclasses import replace

import numpy as np
import pytest

from pfem.basis.real_form import as_real, turned
from pfem.data.real_species import product_species, signed_m, species_of
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.parallel.comm import Comm
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.start import start_orbitals
from tests.support import CN, N2, OH, TINY, force_and_slope, gradient_and_slope, guessed

BASIS = TINY | {"lmax": [6, 5, 4, 4], "screening": False}
FIELDS = {"electric": 0.003, "gradient": 0.0004, "harmonic": 0.01}
NUCLEI = {"model": "gaussian", "radii": ["0.02 bohr", "0.01 bohr"]}
METHODS = {
    "hf": {"method": "hf", "field": FIELDS, "nucleus": NUCLEI},
    "lda": {"method": "lda"},
    "gga": {"method": "pbe", "spin": "restricted"},
    "meta-gga": {"method": "tpssh"},
    "erfc": {"method": "cam-b3lyp"},
    "laplacian": {"method": "hf+mgga_c_cs"},
    "vv10": {"method": "vv10"},
}
N2_PLUS = N2 | {"charge": 1, "occupations": {"sigma": [5, 5], "pi+": [1, 1], "pi-": [1, 0]}}


def real(axial, wavefunction, m_step):
    basis = replace(wavefunction.basis, m_step=m_step)
    hamiltonian = Hamiltonian(axial.job, basis, wavefunction.has_parity, Comm())
    return hamiltonian, start_orbitals(hamiltonian, (), wavefunction)


def mixed(m_step, **keys):
    """Real orbitals with a random share of every m."""
    axial, sets = guessed(basis=BASIS, **keys)
    hamiltonian, sets = real(axial, as_real(axial.wavefunction(sets)), m_step)
    tangent = Tangent(hamiltonian, hamiltonian.evaluate(sets))
    step = tangent.project(tangent.kinetic_step(np.random.default_rng(1).normal(size=len(tangent.gradient))))
    return hamiltonian, tangent.move(0.2 * step / tangent.length(step))


@pytest.mark.parametrize("step", [1, 2])
def test_products_of_species_are_those_of_their_functions(step):
    phi = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    functions = {m: np.cos(m * phi) if m >= 0 else np.sin(-m * phi) for m in range(-8, 9)}
    for a in range(-4, 5):
        assert a in signed_m(species_of(a, step), step, 5)
        for b in range(-4, 5):
            held = {species_of(m, step) for m, f in functions.items() if abs(f @ (functions[a] * functions[b])) > 1e-9}
            assert held == {product_species(species_of(a, step), species_of(b, step), step)}


@pytest.mark.parametrize("name", [name for name in METHODS if name != "vv10"])
@pytest.mark.parametrize(("molecule", "m_step"), [(CN, 1), (N2, 2)])
def test_an_axial_state_keeps_its_energy(name, molecule, m_step):
    axial, sets = guessed(basis=BASIS, **molecule, **METHODS[name])
    hamiltonian, real_sets = real(axial, axial.wavefunction(sets), m_step)
    assert hamiltonian.evaluate(real_sets).parts == pytest.approx(axial.evaluate(sets).parts, abs=1e-10)


@pytest.mark.parametrize(("molecule", "m_step"), [(CN, 1), (N2, 1), (N2, 2)])
def test_an_axial_state_keeps_its_vv10_but_for_the_rule_in_phi(molecule, m_step):
    axial, sets = guessed(basis=BASIS, **molecule, method="vv10")
    hamiltonian, real_sets = real(axial, axial.wavefunction(sets), m_step)
    assert hamiltonian.evaluate(real_sets).parts["vv10"] == pytest.approx(axial.evaluate(sets).parts["vv10"], abs=3e-7)


@pytest.mark.parametrize("name", ["hf", "meta-gga"])
def test_a_quarter_turn_or_a_lost_mirror_changes_no_energy(name):
    hamiltonian, sets = mixed(2, **OH, **METHODS[name])
    wavefunction = hamiltonian.wavefunction(sets)
    expected = hamiltonian.evaluate(sets).parts
    for source, m_step in ((turned(wavefunction), 2), (wavefunction, 1), (turned(wavefunction), 1)):
        other, other_sets = real(hamiltonian, source, m_step)
        assert other.evaluate(other_sets).parts == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("molecule", "m_step"), [(OH, 2), (N2_PLUS, 1)])
def test_operator_is_the_derivative_of_the_energy(name, molecule, m_step):
    keys = METHODS[name] if molecule is OH else {"method": METHODS[name]["method"]}
    hamiltonian, sets = mixed(m_step, **molecule, **keys)
    analytic, slope = gradient_and_slope(hamiltonian, sets)
    assert abs(slope) > 0.01
    assert analytic == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_force_is_the_derivative_of_the_energy(name):
    analytic, slope = force_and_slope(*mixed(1 if name == "hf" else 2, **OH, **METHODS[name]))
    assert analytic == pytest.approx(slope, abs=2e-7)
