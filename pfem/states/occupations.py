"""Which occupations a job admits, and which of them are the same state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.data.job import Job, Shell
from pfem.data.shells import Shells, multiplicity_of, reflected, spin_flipped, total_m, without_parity
from pfem.states.species import Species, total_m_of_counts


def representative(job: Job, shells: Shells) -> Shells:
    """One of the occupations that are the same state but for a reflection, or for swapping the spins of a singlet."""
    if job.occupations is not None:
        return shells
    equivalents = [shells]
    if multiplicity_of(shells) == 1:
        equivalents.append(spin_flipped(shells))
    if not job.field.magnetic:
        equivalents += [reflected(each) for each in equivalents]

    def preference(each: Shells) -> tuple[float, list[tuple[int, float, float]]]:
        return total_m(each), [(s.m, s.alpha, s.beta) for s in each]

    return max(equivalents, key=preference)


def given_shells(job: Job, species: Sequence[Species]) -> list[tuple[Shell, list[bool]]]:
    """Each shell that the job gives, and which of the species may hold its electrons.

    Once inversion is broken, only the sum of a shell's g and u counts has a meaning.
    """
    if not job.occupations:
        return []
    has_parity = species[0][1] is not None
    shells = job.occupations if has_parity else without_parity(job.occupations)
    return [(s, [m == s.m and s.parity in (None, parity) for m, parity in species]) for s in shells]


def allowed(job: Job, species: Sequence[Species], alpha_nb: np.ndarray, beta_nb: np.ndarray) -> np.ndarray:
    """Which of n occupations the job admits: by their electrons, 2 S_z + 1, |L_z| and any given shells."""
    electrons_nb = alpha_nb + beta_nb
    multiplicity_n = 1 + (alpha_nb - beta_nb).sum(axis=1)
    allowed_n = (multiplicity_n >= 1) & (electrons_nb.sum(axis=1) == job.electrons)
    if job.multiplicity is not None:
        allowed_n &= multiplicity_n == job.multiplicity
    restricted_n = np.where(multiplicity_n == 1, job.is_restricted(1), job.is_restricted(2))
    allowed_n &= ~restricted_n | (alpha_nb >= beta_nb).all(axis=1)
    if job.state is not None:
        allowed_n &= np.abs(total_m_of_counts(species, electrons_nb)) == job.state
    for shell, members_b in given_shells(job, species):
        allowed_n &= alpha_nb[:, members_b].sum(axis=1) == shell.alpha
        allowed_n &= beta_nb[:, members_b].sum(axis=1) == shell.beta
    return allowed_n


def admits(job: Job, shells: Shells) -> bool:
    """`allowed`, for one set of shells."""
    alpha_1b = np.array([[s.alpha for s in shells]])
    beta_1b = np.array([[s.beta for s in shells]])
    return bool(allowed(job, [(s.m, s.parity) for s in shells], alpha_1b, beta_1b)[0])
