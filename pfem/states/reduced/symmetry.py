"""The symmetries of the Hamiltonian, acting on density matrices: which states are the same, and which are symmetric."""

from __future__ import annotations

import numpy as np

from pfem.data.job import Job
from pfem.data.shells import Shells, is_symmetric, multiplicity_of, reflected, spin_flipped, without_parity
from pfem.states.occupations import representative
from pfem.states.reduced.basis import ReducedBasis
from pfem.states.reduced.determinant import Matrices, ReducedState, Ties, nearest

# sum |D - D'|^2 below which a state counts as having a symmetry. A larger one saves time in the finite elements,
# and leaves more to their stability test, which finds a slight breaking again. A round value.
SLIGHT = 4e-3


def flat(densities: Matrices) -> np.ndarray:
    """One vector, whose dot products are sum tr(D D')."""
    return np.concatenate([d_sgab.ravel() for d_sgab in densities])


def _flipped(densities: Matrices) -> Matrices:
    """Alpha for beta."""
    return [d_sgab[::-1] for d_sgab in densities]


def _reflected(densities: Matrices) -> Matrices:
    """+m for -m."""
    return [d_sgab[:, ::-1] for d_sgab in densities]


def inverted(basis: ReducedBasis, densities: Matrices) -> Matrices:
    """One atom for the other: D_ab p_a p_b."""
    return [d_sgab * np.outer(f.parity_a, f.parity_a) for f, d_sgab in zip(basis, densities, strict=True)]


def copies(job: Job, basis: ReducedBasis, shells: Shells, densities: Matrices) -> list[Matrices]:
    """The density matrices, and all that have the same energy by symmetry."""
    found = [densities]
    if multiplicity_of(shells) == 1:
        found += [_flipped(each) for each in found]
    if not job.field.magnetic:
        found += [_reflected(each) for each in found]
    if job.has_inversion:
        found += [inverted(basis, each) for each in found]
    return found


def _is_near(first: Matrices, second: Matrices) -> bool:
    return bool(((flat(first) - flat(second)) ** 2).sum() < SLIGHT)


def tidied(job: Job, basis: ReducedBasis, state: ReducedState) -> ReducedState:
    """The state with every symmetry that it nearly has, as the copy whose occupations are the representative ones."""
    densities = state.densities
    shells = state.shells
    paired = is_symmetric(shells) and not job.field.magnetic and _is_near(densities, _reflected(densities))
    parity = job.has_inversion and _is_near(densities, inverted(basis, densities))
    ties = Ties(state.ties.shared, state.ties.paired or paired, state.ties.parity or parity)
    symmetric = nearest(basis, shells, ties, densities) or state
    wanted = representative(job, symmetric.shells)
    for flip in (False, True):
        own = spin_flipped(symmetric.shells) if flip else symmetric.shells
        turned = _flipped(densities) if flip else densities
        if wanted in (own, reflected(own)):
            return nearest(basis, wanted, ties, turned if wanted == own else _reflected(turned)) or symmetric
    return symmetric


def family(job: Job, shells: Shells) -> Shells:
    """What the occupations of all copies of a state have in common, with or without parity."""
    return representative(job, without_parity(shells))
