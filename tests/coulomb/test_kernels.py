from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from pfem.coulomb import schedule
from pfem.coulomb.pairs import groups, pair_blocks, pair_count
from pfem.coulomb.range_separation import short_range
from pfem.data.job import Method
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.terms.exact_exchange import ExactExchange
from pfem.parallel.comm import Comm
from pfem.parallel.deal import packed
from tests.support import N2, OH, converged, guessed

HCL = {"atoms": "HCl", "bond": "2.44 bohr", "occupations": {"sigma": [5, 5], "pi": [2, 2]}}


def exchange_energy(hamiltonian, sets, **changes):
    job = replace(hamiltonian.job, method=Method("test", (), 0.0, 1.0, **changes))
    return (
        Hamiltonian(job, hamiltonian.space.basis, hamiltonian.space.inversion, Comm()).evaluate(sets).parts["exchange"]
    )


@pytest.mark.parametrize("attenuation", ["erfc", "yukawa"])
@pytest.mark.parametrize("omega", [0.001, 0.11, 0.4, 2.0, 30.0])
def test_attenuated_self_energy_of_hydrogen(attenuation, omega):
    hamiltonian, fock = converged(atoms=["H", "X"], bond="1 bohr", basis={"elements": 4, "lmax": [10]})
    factor = {"erfc": lambda k: -np.expm1(-((k / 2 / omega) ** 2)), "yukawa": lambda k: k * k / (k * k + omega**2)}[
        attenuation
    ]
    exact = quad(
        lambda k: factor(k) / (1 + k * k / 4) ** 4, 0, 400, points=[omega, 10 * omega, 1], limit=400, epsabs=1e-13
    )[0]
    assert exchange_energy(hamiltonian, fock.orbitals, omega=omega, attenuation=attenuation) == pytest.approx(
        -exact / np.pi, abs=2e-9
    )


def test_attenuated_exchange_tends_to_the_full_one_and_to_zero():
    hamiltonian, fock = converged(**N2, basis={"elements": 3, "lmax": [14, 10]})
    full, sets = fock.parts["exchange"], fock.orbitals
    assert exchange_energy(hamiltonian, sets, omega=1e-3) == pytest.approx(full + 14e-3 / np.sqrt(np.pi), abs=2e-8)
    squared = (fock.density_csux[0, 0] ** 2 * hamiltonian.space.grid.volume_ux).sum() / (2 * np.pi)
    assert exchange_energy(hamiltonian, sets, omega=100.0) == pytest.approx(-np.pi / 4e4 * squared, rel=0.02)


def test_rational_approximation_of_the_erfc_kernel():
    k2 = np.geomspace(1e-6, 1e8, 500)
    ours = sum(weight / (k2 + kappa2) for weight, kappa2 in short_range("erfc", 0.5).yukawas).real
    assert ours * k2 == pytest.approx(-np.expm1(-k2), abs=3e-11)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_screening_drops_less_than_its_bound(tolerance):
    hamiltonian, fock = converged(**HCL, basis={"elements": 5, "lmax": [27, 21]}, threshold=1e-4)
    hamiltonian.screen(fock.orbitals, 0.0)
    exact, whole = hamiltonian.evaluate(fock.orbitals).energy, hamiltonian.term(ExactExchange).cutoffs
    hamiltonian.screen(fock.orbitals, tolerance)
    assert sum(hamiltonian.term(ExactExchange).cutoffs) < sum(whole) / 2
    assert hamiltonian.evaluate(fock.orbitals).energy == pytest.approx(exact, abs=tolerance)


@pytest.mark.parametrize("keys", [HCL | {"basis": {"elements": n, "lmax": [27, 21]}} for n in (2, 5)] + [N2])
def test_more_quadrature_points_change_nothing(keys):
    hamiltonian, sets = guessed(**keys)
    finer = Hamiltonian(
        hamiltonian.job, replace(hamiltonian.space.basis, quadrature=2), hamiltonian.space.inversion, Comm()
    )
    assert hamiltonian.evaluate(sets).energy == pytest.approx(finer.evaluate(sets).energy, abs=1e-9)


def test_parcels_do_not_change_exchange(monkeypatch):
    def fock():
        hamiltonian, sets = guessed(**OH, spin="restricted")
        return hamiltonian.evaluate(sets)

    whole = fock()
    monkeypatch.setattr(schedule, "PARCEL_BYTES", 1)
    monkeypatch.setattr(schedule, "LEAST_PARCEL", 2)
    cut = fock()
    assert cut.energy == pytest.approx(whole.energy, abs=1e-12)
    assert packed(cut.kc_ksnl) == pytest.approx(packed(whole.kc_ksnl), abs=1e-12)


@pytest.mark.parametrize("size", [1, 3, 64, 5000])
def test_every_pair_is_on_one_rank_and_loads_are_even(monkeypatch, size):
    monkeypatch.setattr(schedule, "CALL_COST", 0)
    orbitals = groups(
        [OrbitalSet("both", m, None, m > 0, (1,) * n, (1,) * n, np.zeros(n)) for m, n in enumerate((14, 8, 3))]
    )
    blocks = pair_blocks(orbitals)
    cost_e = np.array([10.0, 5.0, 2.0, 1.0, 0.0])
    loads = dict.fromkeys(blocks, schedule.Load(cost_e, np.zeros(5), np.full(5, 9), schedule.PARCEL_BYTES / 40))
    plans = [
        schedule.parcels(blocks, loads, [0] * 25, np.linspace(0, 1, size + 1), rank) for rank in range(min(size, 64))
    ]
    seen = [
        [
            (batch.element, parcel.symmetry, i, j)
            for parcel in plan
            for batch in parcel.batches
            for block in batch.blocks
            for i in range(block.i.start, block.i.stop)
            for j in range(block.j.start, block.j.stop)
        ]
        for plan in plans
    ]
    pairs = sum(map(pair_count, blocks.values()))
    assert [sum(cost_e[e] for e, *_ in own) for own in seen] == pytest.approx([18 * pairs / size] * len(plans), abs=10)
    assert sum(map(len, seen)) == len(set().union(*seen))
    if size <= 64:
        assert sum(map(len, seen)) == 4 * pairs
        links = [(rank, other) for rank, plan in enumerate(plans) for parcel in plan for other in parcel.partners]
        assert sorted(links) == sorted({(other, rank) for rank, other in links})
