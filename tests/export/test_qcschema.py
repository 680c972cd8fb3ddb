import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import pfem
from pfem.storage.stored import Stored

models = pytest.importorskip("qcelemental.models")
pytestmark = pytest.mark.skipif(sys.version_info >= (3, 14), reason="qcelemental has no version 1 models here")

BASIS = {"elements": 2, "lmax": [6], "nodes": 10, "rmax": "20 bohr", "error_estimate": False}


def converted(cli, result):
    result.save("result.h5")
    done = cli("qcschema", "result.h5")
    assert (done.returncode, done.stderr) == (0, "")
    data = json.loads(done.stdout)
    return [models.AtomicResult(**point) for point in data] if isinstance(data, list) else models.AtomicResult(**data)


def test_a_stretched_ion_with_a_force(cli):
    result = pfem.run(atoms="H2", bond="3 bohr", charge=1, properties=["force"], origin="first", basis=BASIS)
    record = converted(cli, result)
    assert record.success
    assert record.driver == "gradient"
    assert record.properties.return_energy == result.energy
    assert record.molecule.geometry.tolist() == [[0, 0, -1.5], [0, 0, 1.5]]
    assert (record.molecule.molecular_charge, record.molecule.molecular_multiplicity) == (1, 2)
    assert record.return_result.tolist() == [[0, 0, result.force], [0, 0, -result.force]]
    assert record.return_result[1, 2] > 0.01
    assert record.properties.scf_dipole_moment == pytest.approx([0, 0, 0], abs=1e-9)
    assert (record.provenance.creator, record.provenance.version) == ("pfem", pfem.__version__)


@pytest.mark.parametrize(
    ("geometry", "real"), [({"atoms": ["H"]}, [True]), ({"atoms": ["X", "H"], "bond": "1 bohr"}, [False, True])]
)
def test_atoms_and_ghosts(cli, geometry, real):
    record = converted(cli, pfem.run(**geometry, basis=BASIS))
    assert record.molecule.real.tolist() == real
    assert record.return_result == pytest.approx(-0.5, abs=1e-5)
    assert (record.properties.calcinfo_nalpha, record.properties.calcinfo_nbeta) == (1, 0)


@pytest.mark.parametrize(
    ("keys", "charge", "multiplicity", "counts"),
    [
        ({"atoms": "H", "charge": 0.5}, 0.5, 1.5, (None, 0)),
        ({"atoms": "H", "spin": "averaged"}, 0, 1, (None, None)),
        ({"atoms": "X", "charge": -2, "field": {"harmonic": 0.25}}, -2, 1, (1, 1)),
    ],
)
def test_ensembles_and_wells(cli, keys, charge, multiplicity, counts):
    record = converted(cli, pfem.run(**keys, basis=BASIS))
    assert (record.molecule.molecular_charge, record.molecule.molecular_multiplicity) == (charge, multiplicity)
    assert (record.properties.calcinfo_nalpha, record.properties.calcinfo_nbeta) == counts
    assert record.keywords["spin"] == keys.get("spin", record.keywords["spin"])


def test_a_nuclear_charge_that_is_not_whole_is_refused(cli):
    pfem.run(atoms=[1.5], charge=0.5, basis=BASIS).save("result.h5")
    done = cli("qcschema", "result.h5")
    assert done.returncode == 2 and "not whole" in done.stderr


def test_a_scan_is_a_list_with_its_failures(cli):
    solution = pfem.run(atoms="H2", scan={"bond": ["1.3 bohr", "1.4 bohr", "1.5 bohr"]}, basis=BASIS)._solution
    good, loose, lost = solution.scan
    lost = replace(lost, energy=float("nan"), converged=False, wavefunction=replace(lost.wavefunction, sets=()))
    records = converted(cli, pfem.Result(Stored(replace(solution, scan=(good, replace(loose, converged=False), lost)))))
    assert [record.success for record in records] == [True, False, False]
    assert [record.molecule.geometry[1, 2] for record in records] == [0.65, 0.7, 0.75]
    assert [record.properties.return_energy for record in records] == [good.energy, loose.energy, None]
    assert records[1].error.error_type == "convergence_error"


def test_the_output_file(cli, made_up):
    pfem.Result(Stored(replace(made_up, finished=False))).save("c2.h5")
    done = cli("qcschema", "c2.h5", "--output", "c2.json")
    assert done.returncode == 0 and "NOT CONVERGED" in done.stderr
    assert json.loads(Path("c2.json").read_text())["success"] is False
    for output, problem in (("c2.h5", "would be lost"), (".", "not a regular file"), ("no/c2.json", "No such file")):
        done = cli("qcschema", "c2.h5", "--output", output)
        assert done.returncode == 2
        assert problem in done.stderr
    assert pfem.load("c2.h5").energy == -75.25
