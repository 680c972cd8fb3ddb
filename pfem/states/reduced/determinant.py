"""A determinant in the reduced basis, and the symmetries that it is held to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfem.data.job import Job, Shell
from pfem.data.shells import Shells, is_symmetric, multiplicity_of, sort_shells, without_parity
from pfem.states.reduced.basis import SIGNS, Functions, ReducedBasis

Matrices = Sequence[np.ndarray]  # per |m|, with axes (s, g, a, b)


@dataclass(frozen=True)
class Ties:
    shared: bool  # alpha and beta have the same orbitals
    paired: bool  # +m and -m have
    parity: bool  # each orbital is gerade or ungerade


def required_ties(job: Job, shells: Shells) -> Ties:
    """The symmetries that the job keeps for these occupations: the table in docs/method.md."""
    restricted = job.is_restricted(multiplicity_of(shells))
    keeps_all = restricted or not job.scf.stability
    return Ties(
        shared=restricted or (keeps_all and all(s.alpha == s.beta for s in shells)),
        paired=keeps_all and is_symmetric(shells) and not job.field.magnetic,
        parity=job.has_inversion and (keeps_all or job.parity_is_given),
    )


def signed(m: int) -> tuple[int, ...]:
    """The values of m along the axis g."""
    return (m, -m) if m else (0,)


@dataclass(frozen=True, eq=False)
class ReducedState:
    """For each spin and signed m a complete set of orthonormal orbitals, of which the first ones are occupied."""

    shells: Shells  # with the core
    ties: Ties
    orbitals: list[np.ndarray]  # with axes (s, g, a, i)
    parities: list[np.ndarray]  # with axes (s, g, i); zero unless that is among the ties
    occupations: list[np.ndarray]  # with axes (s, g, i)

    @cached_property
    def densities(self) -> list[np.ndarray]:
        return density_matrices(self.orbitals, self.occupations)


def density_matrices(orbitals: Sequence[np.ndarray], occupations: Sequence[np.ndarray]) -> list[np.ndarray]:
    """D_ab = sum_i f_i U_ai U_bi, for any leading axes."""
    found = []
    for u_ai, f_i in zip(orbitals, occupations, strict=True):
        most = int(f_i.sum(axis=-1).max())
        found.append((u_ai[..., :most] * f_i[..., None, :most]) @ u_ai[..., :most].mT)
    return found


def eigenvectors_by_class(matrix_ab: np.ndarray, class_a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenpairs of a matrix without its elements between different classes: by rising class, then level.

    The classes are whole numbers, and each is lifted clear of the one before.
    """
    if not class_a.any():
        return np.linalg.eigh(matrix_ab)
    lift = 2 * np.abs(matrix_ab).sum(axis=-1).max(initial=0.0) + 1
    blocked_ab = matrix_ab * (class_a[..., None] == class_a[..., None, :])
    levels, vectors = np.linalg.eigh(blocked_ab + lift * class_a[..., None] * np.eye(matrix_ab.shape[-1]))
    return levels - lift * np.sort(class_a, axis=-1), vectors


def _tied(matrix_sgab: np.ndarray, ties: Ties) -> np.ndarray:
    """Averaged over the spins, and over the signs of m, that have the same orbitals."""
    for axis, is_tied in enumerate((ties.shared, ties.paired)):
        if is_tied:
            matrix_sgab = np.broadcast_to(matrix_sgab.mean(axis=axis, keepdims=True), matrix_sgab.shape)
    return matrix_sgab


def _counts(f: Functions, shell: Shell) -> tuple[int, int]:
    """The valence orbitals that each spin fills in a shell."""
    core = len(f.core_knl) if shell.parity is None else int(np.count_nonzero(f.core_parity_k == SIGNS[shell.parity]))
    return len(shell.alpha_k) - core, len(shell.beta_k) - core


def _occupied(f: Functions, shells: list[Shell], level_si: np.ndarray, parity_i: np.ndarray) -> np.ndarray | None:
    """f_si for one signed m, from below in each of its shells. None if they do not fit, or do not fill the core."""
    filled_si = np.zeros(level_si.shape)
    cores = 0
    for shell in shells:
        counts = _counts(f, shell)
        level_of_members_si = np.where(parity_i == SIGNS[shell.parity], level_si, np.inf) if shell.parity else level_si
        for spin, count in enumerate(counts):
            if not 0 <= count <= np.count_nonzero(level_of_members_si[spin] < np.inf):
                return None
            filled_si[spin, level_of_members_si[spin].argsort(kind="stable")[:count]] = 1
        cores += len(shell.alpha_k) - counts[0]
    return filled_si if cores == len(f.core_knl) else None


def _by_parity(f: Functions, m: int, filled_si: np.ndarray) -> list[Shell]:
    """The g and u shells of one signed m, core included."""
    found = []
    for parity in ("g", "u"):
        core = np.count_nonzero(f.core_parity_k == SIGNS[parity])
        alpha, beta = (int(core + count) for count in filled_si @ (f.parity_a == SIGNS[parity]))
        found.append(Shell.of(m, parity, alpha, beta))
    return found


def filled(basis: ReducedBasis, shells: Shells, ties: Ties, matrices: Matrices) -> ReducedState | None:
    """The determinant of the lowest eigenvectors of these matrices, averaged over what is tied.

    With a parity among the ties, shells that have none are split into g and u by those levels.
    None if the basis has no room for the occupations, or if they leave a hole in its core.
    """
    wanted = shells if ties.parity else without_parity(shells)
    if any(abs(s.m) >= len(basis) for s in wanted):
        return None
    orbitals, parities, occupations, split = [], [], [], []
    for m, (f, matrix_sgab) in enumerate(zip(basis, matrices, strict=True)):
        parity_i = f.parity_a * ties.parity
        level_sgi, vectors_sgai = eigenvectors_by_class(_tied(matrix_sgab, ties), (parity_i < 0) * 1)
        filled_sgi = np.zeros(level_sgi.shape)
        for g, own in enumerate(signed(m)):
            filled_si = _occupied(f, [s for s in wanted if s.m == own], level_sgi[:, g], parity_i)
            if filled_si is None:
                return None
            filled_sgi[:, g] = filled_si
            if ties.parity:
                split += _by_parity(f, own, filled_si)
        rank_sgi = filled_sgi + filled_sgi[::-1] if ties.shared else filled_sgi  # closed, then open, then empty
        order_sgi = np.argsort(-rank_sgi, axis=-1, kind="stable")
        orbitals.append(np.take_along_axis(vectors_sgai, order_sgi[:, :, None], axis=-1))
        parities.append(parity_i[order_sgi])
        occupations.append(np.take_along_axis(filled_sgi, order_sgi, axis=-1))
    return ReducedState(sort_shells(split) if ties.parity else wanted, ties, orbitals, parities, occupations)


def nearest(basis: ReducedBasis, shells: Shells, ties: Ties, densities: Matrices) -> ReducedState | None:
    """The determinant of the most occupied natural orbitals of these density matrices."""
    return filled(basis, shells, ties, [-d_sgab for d_sgab in densities])
