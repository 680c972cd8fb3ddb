import numpy as np
import pytest

import pfem

pytest.importorskip("ase")

from ase import Atoms
from ase.calculators.calculator import SCFError
from ase.io import read
from ase.optimize import BFGS
from ase.units import Bohr, Hartree

from pfem.ase import PFEM

BASIS = {"elements": 2, "lmax": [6], "nodes": 10, "rmax": "20 bohr", "error_estimate": False}
AXIS = np.array([2.0, -1.0, 2.0]) / 3
PLACE = np.array([0.3, 1.1, -2.0])


def dimer(symbols, bond, **options):
    return Atoms(symbols, [PLACE, PLACE + AXIS * bond * Bohr], **options)


@pytest.fixture
def runs(monkeypatch):
    """The keywords of each call of pfem.run."""
    calls, run = [], pfem.run
    monkeypatch.setattr(pfem, "run", lambda **keys: calls.append(keys) or run(**keys))
    return calls


def test_results_are_in_the_frame_and_units_of_ase(runs):
    atoms = dimer("LiH", 3.0, calculator=PFEM(basis=BASIS))
    energy, forces, dipole = atoms.get_potential_energy(), atoms.get_forces(), atoms.get_dipole_moment()
    assert atoms.get_potential_energy(force_consistent=True) == energy
    assert len(runs) == 1
    plain = pfem.run(atoms="LiH", bond="3 bohr", basis=BASIS)
    assert energy == pytest.approx(plain.energy * Hartree, abs=1e-8)
    assert dipole == pytest.approx(plain.dipole * Bohr * AXIS, abs=1e-5)
    assert dipole @ AXIS < -1  # it points from the hydride to the lithium
    step, energies = np.array([1e-4, 0, 0]), []
    for position in (PLACE + step, PLACE - step):
        atoms.positions[0] = position
        energies.append(atoms.get_potential_energy())
    assert forces[0, 0] == pytest.approx((energies[1] - energies[0]) / 2e-4, abs=1e-5)
    assert forces[1] == pytest.approx(-forces[0])


@pytest.mark.parametrize("origin", ["midpoint", "first"])
def test_the_dipole_of_an_ion_is_about_the_origin_of_ase(origin):
    atoms = dimer("H2", 2.0, charges=[1, 0], calculator=PFEM(basis=BASIS, origin=origin))
    assert atoms.get_dipole_moment() == pytest.approx(atoms.positions.mean(axis=0), abs=1e-8)
    assert atoms.get_potential_energy() / Hartree == pytest.approx(-0.6026342, abs=1e-6)


def test_a_lone_ion():
    atoms = Atoms("He", [PLACE], calculator=PFEM(charge=1))
    assert atoms.get_potential_energy() / Hartree == pytest.approx(-2, abs=1e-6)
    assert atoms.get_dipole_moment() == pytest.approx(PLACE, abs=1e-6)
    assert not atoms.get_forces().any()


def test_half_an_electron():
    atoms = Atoms("H", [PLACE], charges=[0.5], magmoms=[0.5], calculator=PFEM(basis=BASIS))
    assert atoms.get_potential_energy() / Hartree == pytest.approx(
        pfem.run(atoms="H", charge=0.5, basis=BASIS).energy, abs=1e-10
    )
    assert atoms.get_magnetic_moment() == 0.5
    assert atoms.get_dipole_moment() == pytest.approx(PLACE / 2, abs=1e-5)


@pytest.mark.parametrize(("keys", "moment"), [({"configuration": "1s2"}, 0), ({"spin": "averaged"}, 0), ({}, 2)])
def test_ensembles_and_the_moments_of_the_atoms(keys, moment):
    assert Atoms("He", magmoms=[2], calculator=PFEM(basis=BASIS, **keys)).get_magnetic_moment() == moment


def test_bfgs_finds_the_bond_of_nitrogen_with_one_run_a_step(runs, tmp_path):
    atoms = dimer("N2", 2.05, calculator=PFEM(method="hf"))
    optimizer = BFGS(atoms, logfile=None, trajectory=str(tmp_path / "n2.traj"))
    assert optimizer.run(fmax=1e-3, steps=10)
    assert atoms.get_distance(0, 1) / Bohr == pytest.approx(2.01327, abs=1e-4)
    assert len(runs) == optimizer.nsteps + 1
    assert [isinstance(keys["restart"], pfem.Result) for keys in runs] == [False] + [True] * optimizer.nsteps
    assert read(tmp_path / "n2.traj").get_potential_energy() == atoms.get_potential_energy()


def test_keywords_win_over_the_atoms_and_set_discards_results():
    atoms = dimer("H2", 1.4, magmoms=[-1, -1], calculator=PFEM(basis=BASIS))
    assert atoms.get_magnetic_moment() == 2
    atoms.calc.set(multiplicity=1)
    assert not atoms.calc.results
    assert atoms.get_potential_energy() / Hartree == pytest.approx(-1.1336296, abs=1e-6)
    atoms.calc.set(multiplicity=None)
    assert atoms.get_magnetic_moment() == 2


def test_one_calculator_serves_other_elements():
    calculator = PFEM(basis=BASIS)
    calculator.get_potential_energy(dimer("H2", 1.4))
    assert calculator.get_potential_energy(dimer("HX", 1.4)) / Hartree == pytest.approx(-0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("atoms", "message"),
    [
        (Atoms("H3", np.eye(3)), "3 atoms"),
        (Atoms(), "0 atoms"),
        (dimer("H2", 1.4, cell=[9, 9, 9], pbc=[False, False, True]), "periodic"),
        (dimer("H2", 1.4, charges=[np.nan, 0]), "charges sum to nan"),
        (dimer("H2", 1.4, magmoms=[0.5, 0]), "moments sum to 0.5"),
        (dimer("H2", 0.0), "bond"),
    ],
)
def test_refused_atoms(atoms, message):
    with pytest.raises(pfem.InputError, match=message):
        PFEM().get_potential_energy(atoms)


@pytest.mark.parametrize("key", ["bond", "scan", "optimize", "check"])
def test_refused_keywords(key):
    with pytest.raises(pfem.InputError, match=key):
        PFEM(**{key: False})


def test_a_run_that_has_not_converged_raises_each_time():
    atoms = dimer("LiH", 3.0, calculator=PFEM(basis=BASIS, scf={"max_iterations": 1}))
    for kind in (pfem.ConvergenceError, SCFError):
        with pytest.raises(kind, match="NOT CONVERGED"):
            atoms.get_potential_energy()


def test_the_search_takes_its_options():
    atoms = Atoms("H", calculator=PFEM(accuracy=1e-3, search={"effort": "quick", "seed": 4}))
    atoms.get_potential_energy()
    assert "seed = 4" in atoms.calc.result.input and atoms.calc.result.search["settled"]


ON_RANKS = f"""
import os
from ase import Atoms
from ase.optimize import BFGS
import ase.parallel
ase.parallel.world.rank  # ASE settles on one rank here
from pfem.ase import PFEM
rank = os.environ["PMI_RANK"]
atoms = Atoms("H2", [(0, 0, 0), (0, 0, 0.7)], calculator=PFEM(basis={BASIS}))
BFGS(atoms, logfile=f"{{rank}}.log", trajectory=f"{{rank}}.traj").run(steps=1)
assert atoms.calc.result.ranks == 2
"""


def test_only_rank_0_writes_the_files_of_ase(processes, tmp_path):
    done = processes.python("-c", ON_RANKS, ranks=2)
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.log", "0.traj"]
    assert len(read(tmp_path / "0.traj", ":")) == 2


def test_a_file_that_rank_0_cannot_write_ends_all_ranks(processes, tmp_path):
    (tmp_path / "0.log").mkdir()
    pfem_first = "import pfem.ase; pfem.parallel.guard.PATIENCE = 0.1"
    done = processes.python("-c", pfem_first + ON_RANKS, ranks=2)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (1, ["0.log"])
    assert "IsADirectoryError" in done.stderr and "failed on rank 0" in done.stderr


def test_a_foreign_launcher_is_refused_when_the_calculator_is_made(processes):
    code = "import pfem.ase, ase.parallel; print(ase.parallel.world.size); pfem.ase.PFEM()"
    done = processes.python("-c", code, env={"PMIX_RANK": "1", "PMIX_NAMESPACE": "7"})
    assert (done.returncode, done.stdout) == (1, "1\n")
    assert "another MPI" in done.stderr
