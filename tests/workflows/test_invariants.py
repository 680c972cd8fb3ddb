import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfem

seeded = settings(max_examples=8, derandomize=True, deadline=None, database=None)
bonds = st.floats(1.0, 4.0)


def run(charges, bond, electrons=4, elements=2, lmax=6, rmax=15.0):
    return pfem.run(
        atoms=list(charges),
        bond=f"{bond!r} bohr",
        charge=sum(charges) - electrons,
        occupations={"sigma": [(electrons + 1) // 2, electrons // 2]},
        spin="restricted",
        basis={"elements": elements, "lmax": [lmax], "nodes": 7, "rmax": f"{rmax!r} bohr"},
        scf={"threshold": 1e-9},
        error_estimate=False,
    )


@seeded
@given(st.integers(4, 6), st.integers(0, 3), bonds, st.integers(2, 4))
def test_swapping_the_atoms_keeps_the_energy_and_flips_the_dipole(first, second, bond, electrons):
    one, other = run((first, second), bond, electrons), run((second, first), bond, electrons)
    assert (one.energy, one.dipole) == pytest.approx((other.energy, -other.dipole), abs=1e-7)


@seeded
@given(bonds, st.integers(1, 3), st.integers(2, 8), st.integers(1, 2), st.integers(0, 3))
def test_larger_nested_basis_never_raises_the_energy(bond, elements, lmax, factor, more):
    small = run((3, 1), bond, elements=elements, lmax=lmax)
    assert run((3, 1), bond, elements=factor * elements, lmax=lmax + more).energy <= small.energy + 1e-10


@seeded
@given(st.integers(1, 2), st.integers(0, 2), bonds, st.integers(2, 50))
def test_one_electron_energies_scale_as_z_squared(first, second, bond, z):
    plain = run((first, second), bond, 1, lmax=8, rmax=100.0)
    scaled = run((z * first, z * second), bond / z, 1, lmax=8, rmax=100.0 / z)
    electronic = [result.energy - result.parts["nuclear_repulsion"] for result in (plain, scaled)]
    assert electronic[1] == pytest.approx(z * z * electronic[0], rel=1e-10)
