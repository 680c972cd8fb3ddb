"""What every reduced basis of a molecule is made from: the levels of the guess, and how they breathe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from pfem.basis.coordinate_grid import Grid
from pfem.data.job import Job
from pfem.data.shells import Shells, without_parity
from pfem.data.well import holding_well
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.operator import Operator
from pfem.parallel.deal import Deal
from pfem.scf.eigensolver import corrections
from pfem.scf.guess import Guess, guess_potential

# Hartree below the highest beta level of the guess at which the core begins. It leaves O 2s active and freezes the 3s
# and 3p of iron. A shallower core makes trials faster, and leaves more for the finalists to gain. A round value.
CORE_DEPTH = 1.2
# Conjugate-gradient steps for a response, and the factor by which they reduce its residual. It only has to span the
# right direction. Round values, not tuned.
STEPS = 4
REDUCTION = 0.1


@dataclass(frozen=True)
class Shelf:
    """The library's functions of one |m|, on all its partial waves."""

    guess_operator: Operator
    core_knl: np.ndarray
    valence_knl: np.ndarray  # occupied or not
    responses_knl: np.ndarray


def _spectrum(hamiltonian: Hamiltonian, guess: Guess, shells: Shells) -> list[tuple[np.ndarray, np.ndarray]]:
    """Per |m| the guess's levels and orbitals, lowest first: the atoms' valence shells, and room for `shells`."""
    space = guess.hamiltonian.space
    keys = [(m, parity) for m in range(len(space.basis.lmax)) for parity in space.parities]
    filled = {(m, p): [max(s.counts) for s in shells if abs(s.m) == m and s.parity in (p, None)] for m, p in keys}
    # Beyond the atoms' valence shells, only sigma and pi have orbitals low enough to matter.
    spectrum = guess({key: max(max(filled[key], default=0) + (key[0] < 2), 1) for key in keys})
    found = []
    for m in range(len(space.basis.lmax)):
        levels, stacks = [np.zeros(0)], [np.zeros((0, *hamiltonian.space.block(m, None).shape))]
        for parity in space.parities:
            if (m, parity) in spectrum:
                levels.append(spectrum[m, parity][0])
                stacks.append(np.zeros((len(levels[-1]), *stacks[0].shape[1:])))
                stacks[-1][..., space.block(m, parity).l - m] = spectrum[m, parity][1]
        order = np.argsort(np.concatenate(levels), kind="stable")
        found.append((np.concatenate(levels)[order], np.concatenate(stacks)[order]))
    return found


def _core_counts(job: Job, levels: list[np.ndarray], likely: Sequence[Shells]) -> list[int]:
    """The orbitals per |m| that lie deep enough to be full in every state worth trying, and in the `likely` ones."""
    ladder = np.sort(np.concatenate([np.tile(own, 2 if m else 1) for m, own in enumerate(levels)]))
    beta = min(sum(len(s.beta_k) for s in shells) for shells in likely)
    if not beta:
        return [0] * len(levels)
    edge = ladder[beta - 1] - CORE_DEPTH - 2 * abs(job.field.magnetic) - sqrt(job.field.harmonic)
    counts = [int((own < edge).sum()) for own in levels]
    for shells in likely:
        full = {s.m: min(s.counts) for s in without_parity(shells)}
        counts = [min(count, full.get(m, 0), full.get(-m, 0)) for m, count in enumerate(counts)]
    return counts


def _perturbations(job: Job, grid: Grid) -> list[np.ndarray]:
    """Potentials times the volume: 1 / r for one more charge on a nucleus, and a well made stiffer or moved.

    With inversion, the g and u parts of the responses to one nucleus span those to the other.
    """
    found = [
        grid.volume_ux / grid.distance(centre) for centre in (0, 1)[: 2 - job.has_inversion] if job.charges[centre]
    ]
    if well := holding_well(job):
        z_ux = grid.z_ux - job.centre - well.bottom
        found += [
            grid.volume_ux * well.stiffness * (z_ux**2 + grid.axial2_ux),
            grid.volume_ux * well.along**0.75 * z_ux,
        ]
    return found


def library(hamiltonian: Hamiltonian, guess: Guess, likely: Sequence[Shells]) -> list[Shelf]:
    """A shelf per |m|. `hamiltonian` is without parity, and `likely` are occupations that the job admits.

    A response x is the first-order change of a valence orbital in one of the `_perturbations` v:
    (F - level S) x = v psi, outside the span of the orbitals. It lets orbitals shrink, swell and localise.
    """
    job = hamiltonian.job
    space = hamiltonian.space
    grid = space.grid
    spectrum = _spectrum(hamiltonian, guess, tuple(s for shells in likely for s in shells))
    cores = _core_counts(job, [levels for levels, _ in spectrum], likely)
    potential_cux = guess_potential(job, grid)
    operators = [hamiltonian.operator(space.block(m, None), potential_cux) for m in range(len(spectrum))]
    changes = _perturbations(job, grid)

    valence = [c_knl[core:] for (_, c_knl), core in zip(spectrum, cores, strict=True)]
    deal = Deal(hamiltonian.comm, [c_knl.shape for c_knl in valence])
    rows = {}
    for m, own in deal.rows.items():
        block = operators[m].block
        levels, c_knl = spectrum[m]
        value_kux = block.to_grid(valence[m][own])
        sources = [block.from_grid(value_kux * weighted_ux) for weighted_ux in changes]
        span = (c_knl, block.s(c_knl))
        levels = np.tile(levels[cores[m] :][own], len(changes))
        x_knl, _ = corrections(
            operators[m], hamiltonian.preconditioner, span, np.concatenate(sources), levels, STEPS, REDUCTION
        )
        rows[m] = x_knl.reshape(len(changes), -1, *block.shape).swapaxes(0, 1)
    responses = deal.join(rows, [(count, len(changes), *shape) for count, *shape in deal.shapes])
    return [
        Shelf(operators[m], spectrum[m][1][: cores[m]], valence[m], np.concatenate(responses[m].swapaxes(0, 1)))
        for m in range(len(spectrum))
    ]
