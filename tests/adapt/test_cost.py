"""What --dry-run counts, against the real run. The seconds themselves are checked in `benchmarks/`."""

import pytest

import pfem
from pfem.adapt.cost import plan
from pfem.adapt.duration import search_seconds
from pfem.adapt.sizes import Sizes
from pfem.coulomb.pairs import groups, pair_blocks, pair_count
from pfem.input import parse_input
from tests.support import N2, guessed

FEO = {"atoms": "FeO", "bond": "3 bohr", "multiplicity": 5}


@pytest.mark.parametrize("keys", [{"atoms": "Kr2", "bond": "7 bohr"}, FEO], ids=["closed", "open"])
def test_sizes_are_those_of_the_run(keys):
    hamiltonian, sets = guessed(**keys, basis={"elements": 4, "lmax": [24, 18, 14], "nodes": 10})
    sizes = Sizes(hamiltonian.job, hamiltonian.space.basis, split=any(s.m < 0 for s in sets))
    assert sizes.coefficients == pytest.approx(sum(s.c_knl.size for s in sets), rel=0.1)
    assert sizes.pairs == pytest.approx(sum(map(pair_count, pair_blocks(groups(sets)).values())), rel=0.15)


def test_the_time_includes_the_search_where_there_is_one():
    quick, thorough = (parse_input(FEO | {"search": {"effort": effort}}).job for effort in ("quick", "thorough"))
    more = search_seconds(thorough, None) - search_seconds(quick, None)
    assert plan(thorough, 1).seconds - plan(quick, 1).seconds == pytest.approx(more) and more > 0
    assert search_seconds(parse_input(N2).job, None) == 0


@pytest.mark.parametrize("method", ["blyp", "pbe0"])
def test_a_gga_needs_no_second_basis(method):
    assert len(pfem.run(atoms="LiCl", bond="3.8 bohr", method=method)._solution.refinements) == 1
