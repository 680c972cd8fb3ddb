"""A state is like itself at another bond and like its images, and unlike any other."""

from dataclasses import replace

import numpy as np
import pytest

from pfem.basis.algebra import dots, mix, whitener
from pfem.basis.likeness import likeness
from pfem.basis.space import Space
from pfem.basis.transfer import mirrored
from pfem.data.job import Basis, Field, Job
from pfem.data.wavefunction import OrbitalSet, Wavefunction
from tests.support import N2, guessed

JOB = Job((3, 3), 3.0)


def random_state(seed):
    """Unrestricted, without parity, with a pi electron of each spin."""
    basis = Basis(2, (4, 3), nodes=5)
    space = Space(JOB.charges, JOB.bond, basis, False)
    random = np.random.default_rng(seed)
    sets = []
    for spin, m, alpha, beta in (("alpha", 0, 2, 0), ("alpha", 1, 1, 0), ("beta", 0, 0, 2), ("beta", 1, 0, 1)):
        block = space.block(m, None)
        c_knl = random.normal(size=(alpha + beta, *block.shape))
        sets.append(
            OrbitalSet(
                spin, m, None, False, (1,) * alpha, (1,) * beta, mix(whitener(dots(c_knl, block.s(c_knl))), c_knl)
            )
        )
    return Wavefunction(JOB.charges, JOB.bond, basis, tuple(sets))


def test_images_are_one_state_unless_a_field_parts_them():
    state = random_state(0)
    other_spin = {"alpha": "beta", "beta": "alpha"}
    flipped = tuple(replace(s, spin=other_spin[s.spin], alpha_k=s.beta_k, beta_k=s.alpha_k) for s in state.sets)
    reflected = tuple(replace(s, m=-s.m) for s in state.sets)
    for image, field in (
        (replace(state, sets=flipped), Field(magnetic=0.1)),
        (replace(state, sets=reflected), Field(magnetic=0.1)),
        (mirrored(state), Field(electric=0.1)),
    ):
        assert likeness(JOB, state, image) == pytest.approx(1)
        assert likeness(replace(JOB, field=field), state, image) < 0.9


def test_one_other_orbital_makes_another_state():
    state = random_state(0)
    assert likeness(JOB, state, replace(state, sets=(*state.sets[:3], random_state(1).sets[3]))) < 0.9
    assert likeness(JOB, state, replace(state, sets=state.sets[:3])) == 0


def test_a_state_is_like_itself_at_another_bond_and_in_another_basis():
    near, near_sets = guessed(**N2)
    far, far_sets = guessed(**N2 | {"bond": "2.2 bohr", "basis": {"elements": 3, "lmax": [8, 6], "nodes": 8}})
    assert 0.99 < likeness(near.job, near.wavefunction(near_sets), far.wavefunction(far_sets)) < 1
