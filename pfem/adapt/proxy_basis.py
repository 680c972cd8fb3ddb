"""The paper's way to choose a basis: converge the sum of the lowest levels of the bare nuclei, one |m| at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pfem.adapt.first_basis import requested_basis
from pfem.basis.block import Block
from pfem.basis.finite_elements import Mesh, element_edges
from pfem.data.job import Basis, Job
from pfem.errors import InputError
from pfem.scf.bare_nuclei import Nodes, bare_nuclei_states

# Per l, the nuclear charge at which each subshell begins to fill in the periodic table.
SUBSHELL_STARTS = ((1, 3, 11, 19, 37, 55, 87), (5, 13, 31, 49, 81, 113), (21, 39, 57, 89), (57, 89))

# Round values, not tuned.
MOST_STEPS = 400  # per |m|; it only ends a search that would not end
MORE_POINTS = 12  # of quadrature than nodes, per element; fewer would let the error of quadrature pass for a gain
MISSING_LEVEL = 1e9  # hartree for each level that a basis has no room for, so that making room comes first
ROUND_OFF = 16 * np.finfo(float).eps  # of the sum; a smaller gain is noise
HIGHEST_M = 9  # that `state` can ask of one or two electrons; each |m| costs a search


def proxy_counts(charges: tuple[int, int]) -> list[int]:
    """The orbitals per |m| that fill every subshell that either atom has begun: one for each with l >= |m|."""
    subshells_l = [sum(z >= start for z in charges for start in starts) for starts in SUBSHELL_STARTS]
    return [count for m in range(len(subshells_l)) if (count := sum(subshells_l[m:]))]


def _job_counts(job: Job) -> list[int]:
    """`proxy_counts`, and one orbital for each higher |m| that the occupations or the state need."""
    counts = proxy_counts(job.elements)
    for_state = min(job.state or 0, 1 if job.electrons > 2 else HIGHEST_M)
    highest_m = max([for_state, *(abs(shell.m) for shell in job.occupations or ())])
    highest_m = max([highest_m, *(subshell.l for subshell in job.configuration or ())])
    return counts + [1] * (highest_m + 1 - len(counts))


def _level_sum(job: Job, template: Basis, m: int, count: int) -> Callable[[int, int], float]:
    """E(elements, lmax): the sum of the lowest `count` levels of T - Z_1 / r_1 - Z_2 / r_2 for one |m|."""
    hints: dict[Nodes, float] = {}

    @cache
    def energy(elements: int, lmax: int) -> float:
        basis = replace(template, elements=elements)
        mesh = Mesh(element_edges(basis, job.bond), basis.nodes, basis.nodes + MORE_POINTS)
        levels = bare_nuclei_states(Block(mesh, job.bond, m, lmax, None), job.charges, count, hints)[0]
        return float(levels.sum()) + MISSING_LEVEL * (count - len(levels))

    return energy


def proxy_basis(job: Job) -> Basis:
    """Each step adds two elements or two partial waves, whichever lowers the sum more, until neither gains `proxy`.

    The method is Lehtola's (Int. J. Quantum Chem. 119, e25944, 2019). Here each |m| starts from the one above.
    """
    request = job.basis
    assert request.proxy is not None
    if not any(job.charges):
        raise InputError("basis.proxy converges the levels of the nuclei, and there are none; remove it")
    counts = _job_counts(job)
    elements = 1
    l = len(counts) - 1
    basis = requested_basis(job, elements, ())
    for m in reversed(range(len(counts))):
        energy = _level_sum(job, basis, m, counts[m])
        for _ in range(MOST_STEPS):
            now = energy(elements, l)
            radial = now - energy(elements + 2, l)
            angular = now - energy(elements, l + 2)
            if max(radial, angular) < max(request.proxy, ROUND_OFF * abs(now)):
                break
            if radial >= angular:
                elements += 2
            else:
                l += 2
        else:
            raise InputError(
                f"basis.proxy = {request.proxy:g} cannot be reached with {request.nodes} nodes; raise either"
            )
        basis = replace(basis, elements=elements, lmax=(l, *basis.lmax))
    return basis
