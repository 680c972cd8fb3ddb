"""Any rank count gives what one rank gives. These run under mpirun; every rank asserts."""

from dataclasses import astuple, replace
from functools import partial

import numpy as np
import pytest

from pfem.data.response_keys import asked_excitations, asked_keys
from pfem.hamiltonian.terms.exact_exchange import ExactExchange
from pfem.hamiltonian.terms.hartree import Hartree
from pfem.input import parse_input
from pfem.parallel.comm import Comm
from pfem.parallel.deal import Deal, packed
from pfem.parallel.launch import world
from pfem.session.journal import Journal
from pfem.session.session import Session
from pfem.workflows.solve import solve as solve_geometry
from pfem.workflows.whole_job import run_job
from tests.support import CN, FH, LIH, N2, OH, TINY, guessed, runs_on

pytestmark = pytest.mark.mpi
PLAIN = {"basis": TINY, "scf": {"stability": False}, "properties": ["force"]}
UNCHECKED = TINY | {"error_estimate": False}
SPECTRUM = {"excitations": 2, "frequencies": ["9 eV"]}
CASES = {
    "automatic": {"atoms": "N2", "bond": "2.068 bohr"},
    "search": {"atoms": "BH", "bond": "4 bohr", "multiplicity": "auto", "spin": "unrestricted", "basis": TINY},
    "separate minimum": {"atoms": "O2", "bond": "1.5 angstrom", "multiplicity": 3, "basis": TINY},
    "rohf": PLAIN | CN | {"spin": "restricted"},
    "one tile": {"atoms": "H2", "bond": "2 bohr", "charge": 1, "basis": {"elements": 1, "lmax": [2], "nodes": 6}},
    "gga": PLAIN | OH | {"method": "pbe"},
    "meta-gga": PLAIN | LIH | {"method": "tpss"},
    "hybrid": PLAIN | N2 | {"method": "pbe0", "field": {"gradient": 1e-4}},
    "erfc and vv10": PLAIN | LIH | {"method": "wb97x-v"},
    "yukawa": PLAIN | LIH | {"method": "camy-b3lyp"},
    "laplacian": PLAIN | LIH | {"method": "hf+mgga_c_cs"},
    "magnetic, finite": PLAIN | FH | {"field": {"magnetic": 0.3}, "nucleus": {"model": "gaussian"}},
    "properties": LIH | {"basis": TINY, "properties": ["polarizability", "atomization", "moments"]},
    "response": N2 | {"basis": UNCHECKED, "method": "pbe0", "properties": ["c6", "shielding"], "response": SPECTRUM},
    "open response": CN | {"basis": UNCHECKED, "method": "tpss", "response": {"frequencies": ["1 eV"]}},
    "growth": {"atoms": "HeH", "bond": "1.46 bohr", "charge": 1, "accuracy": 1e-3, "properties": ["moments"]},
    "fraction": {"atoms": "LiH", "bond": "3 bohr", "charge": 0.3, "basis": TINY},
    "shared": PLAIN | OH | {"orbitals": "shared", "spin": "restricted"},
    "core hole": PLAIN | N2 | {"charge": 1, "occupations": {"sigma": [5, [0, 1, 1, 1, 1]], "pi": [1, 1]}},
    "spherical": {"atoms": "O", "multiplicity": 3, "ensemble": "average", "basis": TINY},
    "optimal": PLAIN | {"atoms": "C2", "bond": "2.45 bohr", "method": "lda", "ensemble": "optimal"},
    "scan": {"atoms": "H2", "scan": {"bond": {"start": "1 bohr", "stop": "2 bohr", "points": 4}}, "basis": TINY},
}
ON_MANY_RANKS = (
    "automatic",
    "search",
    "separate minimum",
    "rohf",
    "one tile",
    "meta-gga",
    "scan",
    "response",
    "open response",
)


def solve(keys, comm):
    """The PLAIN cases are each about one term, and go without the finer run."""
    job = parse_input(keys).job
    session = Session(comm, Journal(job), leader=comm.rank == 0)
    if keys.get("properties") is PLAIN["properties"]:
        return replace(solve_geometry(job, session), ranks=comm.size)
    return run_job(job, session)


@pytest.fixture(scope="module")
def on_one_rank(request):
    """The selected cases, which the ranks take in turn."""
    comm = world()
    names = [item.callspec.params["name"] for item in request.session.items if "on_one_rank" in item.fixturenames]
    names = [name for name in names if runs_on(comm.size, name in ON_MANY_RANKS)]
    return dict(zip(names, comm.spread([partial(solve, CASES[name], Comm()) for name in names]), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_same_result_as_one_rank(name, on_one_rank):
    comm = world()
    if name not in on_one_rank:
        pytest.skip("two other rank counts cover this case")
    shared, alone = solve(CASES[name], comm), on_one_rank[name]
    assert len(set(comm.gather_all(shared.energy))) == 1
    assert shared.converged and shared.ranks == comm.size
    assert [s.energy for s in (shared, *shared.scan)] == pytest.approx(
        [s.energy for s in (alone, *alone.scan)], abs=1e-9
    )
    assert shared.search == alone.search
    for ours, theirs in zip(shared.wavefunction.shells, alone.wavefunction.shells, strict=True):
        assert (ours.m, ours.parity, ours.counts) == (theirs.m, theirs.parity, theirs.counts)
        assert ours.alpha_k + ours.beta_k == pytest.approx(theirs.alpha_k + theirs.beta_k, abs=1e-5)  # if optimal
    if shared.job.basis.error_estimate:
        assert shared.error_estimate == pytest.approx(alone.error_estimate, rel=0.01, abs=1e-11)
    assert shared.properties == pytest.approx(alone.properties, abs=2e-5)
    assert set(asked_keys(shared.job)) <= shared.properties.keys()
    assert len(asked_excitations(shared)) == shared.job.response.excitations
    for ours, theirs in zip(shared.excitations, alone.excitations, strict=True):
        assert astuple(ours) == pytest.approx(astuple(theirs), abs=1e-6)
    assert shared.wavefunction.basis == alone.wavefunction.basis
    assert shared.errors == pytest.approx(alone.errors, rel=0.05, abs=2e-6)


def test_each_rank_stores_only_its_own_tiles():
    def stored(comm):
        hamiltonian, sets = guessed(comm, **FH, basis={"elements": 8, "lmax": [14, 12]})
        hamiltonian.evaluate(sets)
        exchange = hamiltonian.term(ExactExchange).operators[0].tiles.values()
        return sum(tile.nbytes for tile in [*exchange, *hamiltonian.term(Hartree).poisson.tiles])

    comm = world()
    assert max(comm.gather_all(stored(comm))) <= stored(Comm()) * min(1, 1.7 / comm.size)


def test_each_orbital_has_its_image_on_one_rank_only():
    comm = world()
    hamiltonian, sets = guessed(comm, **OH)
    fock = hamiltonian.evaluate(sets)
    held = comm.gather_all(sum(map(len, fock.fc_ksnl.values())))
    assert sum(held) == sum(len(s.c_knl) for s in sets) > max(held)


def test_a_deal_joins_sums_and_combines_stacks_of_any_length():
    comm = world()
    stacks = [np.random.default_rng(n).normal(size=(n, 3, 4000)) for n in (5, 0, 1, 3)]
    deal = Deal(comm, [stack.shape for stack in stacks])
    own = deal.own(stacks)
    assert all(np.array_equal(*pair) for pair in zip(deal.join(own), stacks, strict=True))
    assert all(np.array_equal(whole, stacks[index]) for index, whole in deal.whole(own).items())
    summed = deal.sum(packed(dict(enumerate(stacks))) * (comm.rank + 1), deal.shapes)
    assert np.allclose(packed(summed), packed(own) * sum(range(comm.size + 1)))
    firsts = deal.combine([np.ones((min(len(stack), 1), len(stack))) for stack in stacks], stacks)
    assert all(np.allclose(a, stack.sum(axis=0)) for a, stack in zip(firsts, stacks, strict=True))
    assert comm.spread([lambda n=n: (n, comm.rank) for n in range(5)]) == [(n, (-1 - n) % comm.size) for n in range(5)]
