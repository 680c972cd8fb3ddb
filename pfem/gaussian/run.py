"""One Gaussian basis: from the limit's projected orbitals to its own energy and moments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import isfinite, sqrt
from typing import Any

from pfem.data.comparison import MOMENTS, BasisResult, GaussianBasis
from pfem.data.job import Job
from pfem.data.solution import Solution
from pfem.gaussian.functional import GridFunctional
from pfem.gaussian.grid import build_grid
from pfem.gaussian.molecule import build_molecule, constant_energy, core_hamiltonian, moments
from pfem.gaussian.projection import Block, project
from pfem.gaussian.repulsion import Repulsion
from pfem.gaussian.scf import Model, State, converge
from pfem.gaussian.symmetry import Symmetry
from pfem.properties.orbital_table import shell_label

PROJECTION_FINENESS = 1.5
FINENESS = (1.0, 1.5, 2.25, 3.4, 5.0)  # of a functional's grids, each of which checks the one before
GRID_SHARE = 0.1  # of the job's accuracy, by which two grids may differ
LAST_GRID_SHARE = 0.01  # of the basis's error, by which the last two may
# The least overlaps of the same state. That with the projected orbitals is 0.71 if a hole or a spin localises on one of
# two atoms. The limit's own orbitals have a part outside the basis too, which may be up to a half.
PROJECTED_OVERLAP = 0.9
TRUE_OVERLAP = sqrt(0.5)


def _overlap(blocks: Sequence[Block], state: State, projected: bool = False) -> float:
    return min(
        block.least_overlap(block.start_nn if projected else block.overlap_nk, orbitals_nn)
        for block, orbitals_nn in zip(blocks, state.orbitals, strict=True)
    )


def _has_stayed(blocks: Sequence[Block], state: State) -> bool:
    return _overlap(blocks, state, projected=True) > PROJECTED_OVERLAP


def _solve(
    job: Job, limit: Solution, molecule: Any, model: Model, stop: Callable[[], object]
) -> tuple[State, float | None]:
    """The state, and the change of its energy on the last step to a finer grid. The energy is that of the finer one."""
    run = partial(converge, most=job.scf.max_iterations, stop=stop, accept=partial(_has_stayed, model.blocks))
    orbitals: Sequence[Any] = [block.start_nn for block in model.blocks]
    if not job.method.components:
        return run(model, orbitals), None
    models = [replace(model, functional=GridFunctional(job.method, molecule, limit.wavefunction, f)) for f in FINENESS]
    iterations = 0
    energies: dict[Model, float] = {}  # of the functional, for these orbitals

    def refinement(coarse: Model, fine: Model) -> float:
        """What a finer grid adds to the energy. That of the orbitals' relaxation is of second order."""
        for each in (coarse, fine):
            if each not in energies:
                energies[each] = each.exchange_correlation(orbitals)[0]
        return energies[fine] - energies[coarse]

    for coarse, fine in pairwise(models):
        if fine is not models[-1] and not stop() and abs(refinement(coarse, fine)) > GRID_SHARE * job.accuracy:
            continue
        state = run(coarse, orbitals)
        orbitals = state.orbitals
        energies.clear()
        iterations += state.iterations
        if stop():
            return replace(state, converged=False, iterations=iterations), None
        change = refinement(coarse, fine)
        if abs(change) < GRID_SHARE * job.accuracy or not state.converged:
            break
    return replace(state, energy=state.energy + change, iterations=iterations), abs(change)


def unrun(job: Job, basis: GaussianBasis) -> BasisResult:
    """What is known of a basis before its run."""
    return BasisResult(basis.name, basis.source, basis.cartesian, build_molecule(job, basis).nao)


def run_basis(limit: Solution, basis: GaussianBasis, memory: float, stop: Callable[[], str | None]) -> BasisResult:
    """`memory` is what the run may take, in bytes. `stop` gives any reason to end it."""
    wavefunction = limit.wavefunction
    job = replace(limit.job, bond=wavefunction.bond)
    molecule = build_molecule(job, basis)
    result = unrun(job, basis)
    if reason := stop():
        return replace(result, notes=(f"It was not run: {reason}.",))
    symmetry = Symmetry(molecule, wavefunction.has_parity)
    blocks = project(wavefunction, molecule, symmetry, build_grid(molecule, wavefunction, PROJECTION_FINENESS))
    outside = {(block.index, k): float(part) for block in blocks for k, part in enumerate(block.outside_k)}
    result = replace(result, dropped=symmetry.dropped, outside=outside)
    if short := [block for block in blocks if len(block.overlap_nk) < len(block.outside_k)]:
        label = shell_label(wavefunction.sets[short[0].index], len(short[0].outside_k) - 1)
        return replace(result, notes=(f"It has too few functions for the occupied {label} orbitals.",))

    core_ij = core_hamiltonian(job, molecule)
    model = Model(
        blocks, constant_energy(job, wavefunction.shells), core_ij, Repulsion(job.method, molecule, memory), None
    )
    state, grid_error = _solve(job, limit, molecule, model, stop)
    if not isfinite(state.energy):
        return replace(result, iterations=state.iterations, notes=("The functional is not finite on its density.",))
    found = moments(job, molecule, 2 * model.density(state.orbitals).mean(axis=0))
    overlap = _overlap(blocks, state)
    notes = []
    if not state.converged:
        reason = stop() or "raise scf.max_iterations"
        notes.append(f"Its SCF has not converged in {state.iterations} iterations: {reason}.")
    is_fine = (grid_error or 0.0) < max(job.accuracy, LAST_GRID_SHARE * abs(state.energy - limit.energy))
    if state.converged and not is_fine:
        notes.append(f"The finest grid still changes its energy by {grid_error:.1e} hartree.")
    same_state = overlap > TRUE_OVERLAP and _has_stayed(blocks, state)
    if not same_state:
        notes.append(f"It is in another state: one of its orbitals has an overlap of {overlap:.2f} with the limit's.")
    return replace(
        result,
        converged=state.converged and is_fine,
        same_state=same_state,
        iterations=state.iterations,
        values={"energy": float(state.energy), **{key: found[key] for key in MOMENTS if key in limit.properties}},
        overlap=overlap,
        grid_error=grid_error,
        notes=tuple(notes),
    )
