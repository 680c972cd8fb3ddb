"""Real orbitals are the same on any rank count."""

import pytest

from pfem.input import parse_input
from pfem.parallel.comm import Comm
from pfem.parallel.launch import world
from pfem.session.journal import Journal
from pfem.session.session import Session
from pfem.workflows.solve import solve
from tests.support import N2, TINY, runs_on

pytestmark = pytest.mark.mpi
REAL = {"orbitals": "real", "properties": ["force"], "basis": TINY | {"lmax": [5, 4, 3], "nodes": 6}}
CATION = {"charge": 1, "occupations": {"sigma": [5, 5], "pi_x": [1, 1], "pi_y": [1, 0]}, "scf": {"stability": False}}
CASES = {
    "broken": {"atoms": "CH", "bond": "2.116 bohr", "occupations": {"sigma": [3, 3], "pi+": [1, 0]}},
    "hybrid with parity": N2 | CATION | {"method": "0.25*hf + 0.75*vv10"},
}


@pytest.mark.parametrize("name", CASES)
def test_same_result_as_one_rank(name):
    comm = world()
    if not runs_on(comm.size, name == "hybrid with parity"):
        pytest.skip("two other rank counts cover this case")
    job = parse_input(CASES[name] | REAL).job
    shared = solve(job, Session(comm, Journal(job), leader=comm.rank == 0))
    alone = comm.decide(lambda: solve(job, Session(Comm(), Journal(job))))
    assert shared.converged and shared.wavefunction.basis.m_step == (1 if name == "broken" else 2)
    assert shared.energy == pytest.approx(alone.energy, abs=1e-9)
    assert shared.properties == pytest.approx(alone.properties, abs=1e-6)
    assert shared.error_estimate == pytest.approx(alone.error_estimate, rel=1e-3)
