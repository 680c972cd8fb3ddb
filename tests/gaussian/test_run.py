"""Runs in Gaussian bases, against PySCF's own SCF and against closed forms."""

from dataclasses import replace
from math import erfc, exp, pi, sqrt

import numpy as np
import pytest
from pyscf import gto, scf

import pfem
from pfem.data.comparison import GaussianBasis
from pfem.gaussian.functional import GridFunctional
from pfem.gaussian.run import run_basis
from pfem.input.gaussian_bases import read_basis
from tests.support import LIH, OH

SMALL = {"elements": 2, "lmax": [8, 6], "nodes": 9, "rmax": "15 bohr", "error_estimate": False}
H2 = {"atoms": "H2", "bond": "1.4 bohr"}


def limit_of(**keys):
    return pfem.run(**{"basis": SMALL} | keys)._stored.solution


def run(limit, basis, memory=1e9, cartesian=False, stop=lambda: None):
    if isinstance(basis, str):
        return run_basis(limit, read_basis(basis, limit.job, cartesian, []), memory, stop)
    return run_basis(limit, GaussianBasis("own", "file", {limit.job.elements[0]: basis}), memory, stop)


def molecule(limit, basis, **options):
    job = limit.job
    atoms = [(z, (0, 0, side * job.bond / 2)) for z, side in zip(job.elements, (-1, 1), strict=True) if z]
    spin = round(limit.wavefunction.multiplicity - 1)
    return gto.M(atom=atoms, unit="bohr", basis=basis, spin=spin, charge=job.charge, verbose=0, **options)


def solved(solver, start=None):
    solver.run(start, conv_tol=1e-12, chkfile=None)
    assert solver.converged
    return solver


@pytest.fixture(scope="module")
def lih():
    return limit_of(**LIH)


def test_fields_finite_nuclei_and_moments():
    rms = 0.05  # far too large, so that it counts
    limit = limit_of(**LIH, field={"electric": 0.004, "gradient": 0.001}, origin="second")
    job = replace(limit.job, nucleus=replace(limit.job.nucleus, model="gaussian", radii=(rms, 0.0)))
    ours = run(replace(limit, job=job), "cc-pvdz")
    mol = molecule(limit, "cc-pvdz", nucmod={1: lambda *_: 1.5 / rms**2})
    solver = mol.RHF()
    z = mol.atom_coords()[:, 2]
    second = mol.intor("int1e_zz") / 2 - mol.intor("int1e_r2") / 6
    core = solver.get_hcore() + 0.004 * mol.intor("int1e_z") + 0.001 * second
    solver.get_hcore = lambda *_: core
    energy = solved(solver).e_tot - mol.atom_charges() @ (0.004 * z + 0.001 * z**2 / 3)
    assert ours.is_valid and ours.values["energy"] == pytest.approx(energy, abs=1e-9)
    assert ours.values["dipole"] == pytest.approx(solver.dip_moment(unit="AU", verbose=0)[2], abs=1e-5)
    quadrupole = solver.quad_moment(unit="AU", origin=(0, 0, z[1]), verbose=0)[2, 2]
    assert ours.values["quadrupole"] == pytest.approx(quadrupole, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "xc"),
    [
        ({"atoms": "Li", "method": "0.3*hf + 0.7*mgga_x_tpss + 0.9*gga_c_pbe"}, "0.3*HF + 0.7*TPSS, 0.9*PBE"),
        ({"atoms": "Li", "method": "lda_x", "spin": "restricted"}, "lda_x,"),
        ({"atoms": "He", "method": "wb97x-v", "omega": 0.45}, "wb97x_v"),
    ],
    ids=["weighted", "restricted", "omega-vv10"],
)
def test_functionals(keys, xc):
    limit = limit_of(**keys)
    mol = molecule(limit, "3-21g")
    solver = mol.ROKS(xc=xc) if "spin" in keys else mol.KS(xc=xc)
    if "omega" in keys:
        solver.omega = keys["omega"]
    solver.grids.atom_grid = (200, 14)
    solver.nlcgrids.atom_grid = (40, 110)
    solver.grids.prune = solver.nlcgrids.prune = None
    ours = run(limit, "3-21g")
    assert ours.is_valid and ours.grid_error < 1e-7
    assert ours.values["energy"] == pytest.approx(solved(solver).e_tot, abs=1e-7)


def test_a_functional_of_the_laplacian():
    from validation.gaussian import laplacian_energy

    limit = limit_of(atoms="He", method="hf+mgga_c_cs")
    theirs = laplacian_energy(molecule(limit, "6-311g"), "hf+mgga_c_cs")
    assert run(limit, "6-311g").values["energy"] == pytest.approx(theirs, abs=1e-7)


def test_restricted_open_shells_with_parity_in_cartesian_functions():
    shells = {"sigma_g": [3, 3], "sigma_u": [2, 2], "pi_u": [1, 1], "pi_g": [1, 0]}
    limit = limit_of(atoms="O2", bond="2.28 bohr", spin="restricted", occupations=shells)
    ours = run(limit, "6-31g*", cartesian=True)
    assert (ours.functions, ours.dropped) == (30, 0)
    assert ours.values["energy"] == pytest.approx(solved(molecule(limit, "6-31g*", cart=True).ROHF()).e_tot, abs=1e-9)


def test_an_open_pi_shell_is_real_or_complex_as_the_limit_is():
    real = limit_of(**OH, orbitals="real", basis=SMALL | {"lmax": [8, 6, 5, 4]})
    mol = molecule(real, "6-31g*")
    solver = solved(mol.UHF())
    ours = run(real, "6-31g*")
    assert ours.is_valid and ours.values["energy"] == pytest.approx(solver.e_tot, abs=1e-9)
    moments = np.linalg.eigvalsh(solver.quad_moment(unit="AU", verbose=0)[:2, :2])
    assert ours.values["quadrupole_anisotropy"] == pytest.approx(np.ptp(moments), abs=1e-5)

    # The beta pi orbital becomes (pi_x + i pi_y) / sqrt(2), with its empty partner.
    orbitals = np.array(solver.mo_coeff, complex)
    orbitals[1, :, 3] = (orbitals[1, :, 3] + 1j * orbitals[1, :, 4]) / sqrt(2)
    axial = solved(mol.UHF(), solver.make_rdm1(orbitals, solver.mo_occ)).e_tot
    assert axial > solver.e_tot + 1e-3
    limit = limit_of(**OH)
    for memory in (1e9, 0):
        assert run(limit, "6-31g*", memory).values["energy"] == pytest.approx(axial, abs=1e-9)


def test_a_real_state_with_a_functional():
    limit = limit_of(atoms="B", method="lda_x", orbitals="real", occupations={"sigma": [2, 2], "pi_x": [1, 0]})
    solver = molecule(limit, "3-21g").UKS(xc="lda_x,")
    solver.grids.atom_grid = (70, 434)
    solver.run(conv_tol=1e-9, chkfile=None)
    assert limit.wavefunction.is_real
    assert run(limit, "3-21g").values["energy"] == pytest.approx(solver.e_tot, abs=5e-7)


def test_vv10_of_a_real_state():
    """An s electron and one across the axis, against the same along it. With one mirror plane, the second is sp."""
    limit = limit_of(atoms="H", method="vv10", basis=SMALL | {"lmax": [2]})
    mol = molecule(limit, [[0, (0.4, 1.0)], [1, (0.5, 1.0)]])

    def energy(m_step, *orbitals):
        wavefunction = replace(limit.wavefunction, basis=replace(limit.wavefunction.basis, m_step=m_step))
        return GridFunctional(limit.job.method, mol, wavefunction, 2.5)._vv10(np.column_stack(orbitals))[0]

    s, x, _, z = np.eye(4)
    assert energy(2, s, x) == pytest.approx(energy(0, s, z), abs=2e-7)
    assert energy(1, s, s + x) == pytest.approx(energy(0, s, s + z), abs=2e-7)


def test_a_stop_costs_no_finer_grid(monkeypatch):
    limit = limit_of(atoms="He", method="lda_x")
    used, evaluate = [], GridFunctional.evaluate
    monkeypatch.setattr(GridFunctional, "evaluate", lambda *given: used.append(given[0].fineness) or evaluate(*given))
    reasons = iter([None])
    stopped = run(limit, "3-21g", stop=lambda: next(reasons, "it is late"))
    assert used == [1.0] and not stopped.converged and "it is late" in stopped.notes[0]


def test_a_core_potential():
    limit = limit_of(atoms=["Rb", "H"], bond="4.5 bohr", ecp="def2", occupations={"sigma": [3, 3], "pi": [1, 1]})
    solver = solved(molecule(limit, "def2-svp", ecp={"Rb": "def2-svp"}).RHF())
    ours = run(limit, "def2-svp")
    assert ours.is_valid and ours.values["energy"] == pytest.approx(solver.e_tot, abs=1e-9)
    assert ours.values["dipole"] == pytest.approx(solver.dip_moment(unit="AU", verbose=0)[2], abs=1e-5)


def test_a_core_hole_stays():
    limit = limit_of(atoms="Be", charge=1, occupations={"sigma": [[1, 1], [0, 1]]})
    mol = molecule(limit, "6-31g")
    ground = solved(mol.UHF())
    occupations = ground.mo_occ.copy()
    occupations[1, :2] = 0, 1
    hole = scf.addons.mom_occ(mol.UHF(), ground.mo_coeff, occupations)
    energy = solved(hole, hole.make_rdm1(ground.mo_coeff, occupations)).e_tot
    ours = run(limit, "6-31g")
    assert ours.is_valid and energy > ground.e_tot + 3 and ours.values["energy"] == pytest.approx(energy, abs=1e-9)


def test_an_ensemble_keeps_its_fractions():
    limit = limit_of(atoms="C", configuration="1s2 2s2 2p2", spin="averaged", method="lda_x")
    solver = molecule(limit, "3-21g").RKS(xc="lda_x,")
    solver.grids.atom_grid = (200, 14)
    solver.get_occ = lambda *_: np.array([2, 2, 2 / 3, 2 / 3, 2 / 3, 0, 0, 0, 0])
    solver.run(conv_tol=1e-11, conv_tol_grad=1e-5, chkfile=None)
    assert run(limit, "3-21g").values["energy"] == pytest.approx(solver.e_tot, abs=1e-7)


def test_one_gaussian_in_a_well_and_a_magnetic_field():
    z, a, k, b = 1.5, 0.7, 0.1, 0.2
    limit = limit_of(atoms=[z], charge=z - 1, field={"harmonic": k, "magnetic": b})
    energy = 1.5 * a - 2 * z * sqrt(2 * a / pi) + k / 2 * 3 / (4 * a) + b**2 / 8 / (2 * a) - b / 2
    assert run(limit, [[0, [a, 1.0]]]).values["energy"] == pytest.approx(energy, abs=1e-12)


def test_the_part_of_hydrogen_outside_one_gaussian():
    a = 0.27
    radial = sqrt(pi) * (2 * a + 1) / (8 * a**2.5) * exp(1 / (4 * a)) * erfc(0.5 / sqrt(a)) - 1 / (4 * a * a)
    overlap = 4 * pi * radial * (2 * a / pi) ** 0.75 / sqrt(pi)
    ours = run(limit_of(atoms="H", basis={}), [[0, [a, 1.0]]])
    assert ours.overlap == pytest.approx(overlap, abs=1e-7)
    assert list(ours.outside.values()) == pytest.approx([1 - overlap**2], abs=1e-7)


def test_dependent_functions_are_dropped():
    limit = limit_of(**H2)
    shells = [[0, [a, 1.0]] for a in (0.2, 1.0, 5.0)]
    plain, twice = run(limit, shells), run(limit, [*shells, [0, [1.0 + 1e-7, 1.0]]])
    assert (plain.dropped, twice.dropped) == (0, 2) and twice.is_valid
    assert twice.values["energy"] == pytest.approx(plain.values["energy"], abs=1e-7)


def test_a_minimal_basis_converges_with_broken_spin_symmetry():
    limit = limit_of(atoms="H2", bond="3 bohr", spin="unrestricted")
    solver = molecule(limit, "sto-3g").UHF()
    ours = run(limit, "sto-3g")
    assert ours.is_valid and ours.iterations < 15
    assert ours.values["energy"] == pytest.approx(solved(solver, [np.diag([1, 0]), np.diag([0, 1])]).e_tot, abs=1e-9)


def test_a_basis_without_the_state_is_marked():
    rydberg = run(limit_of(atoms="He", multiplicity=3), "cc-pvdz")
    assert rydberg.converged and not rydberg.same_state and rydberg.overlap < 0.5
    short = run(limit_of(atoms="H", occupations={"pi+": [1, 0]}), "sto-3g")
    assert not short.is_valid and not short.values and "pi" in short.notes[0]
    assert list(short.outside.values()) == pytest.approx([1], abs=1e-4)


def test_an_unfinished_scf_is_marked(lih):
    job = replace(lih.job, scf=replace(lih.job.scf, max_iterations=2))
    cut = run(replace(lih, job=job), "sto-3g")
    assert cut.same_state and not cut.converged and "max_iterations" in cut.notes[0]
    reasons = iter([None, None])
    stopped = run(lih, "sto-3g", stop=lambda: next(reasons, "SIGTERM was received"))
    assert stopped.iterations == 2 and not stopped.converged and "SIGTERM" in stopped.notes[0]
