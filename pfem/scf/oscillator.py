"""The guess in a harmonic well: the orbitals of an oscillator, and the mean field of the electrons in them."""

from __future__ import annotations

from math import erf, sqrt

import numpy as np
from numpy.polynomial.hermite import hermval

from pfem.basis.algebra import row_dots
from pfem.basis.block import GridBlock
from pfem.basis.centred import from_nodes
from pfem.basis.partial_waves import angular_rule
from pfem.data.job import Job
from pfem.data.well import Well

SPARE_SHELLS = 1  # above the highest occupied one, for the state search


def _mean_square(well: Well) -> float:
    """<r^2> of the highest shell: (shell + 3/2) / frequency, plus that of a ball that the other electrons fill."""
    return (well.shell + 1.5) / well.frequency + 3 / 5 * well.spread(well.surplus - 1) ** 2


def cloud_potential(well: Well, r: np.ndarray) -> np.ndarray:
    """(surplus - 1) erf(sqrt(3 / (2 <r^2>)) r) / r: the other electrons beyond the nuclei's charge, as a Gaussian."""
    return max(well.surplus - 1, 0) * np.vectorize(erf)(sqrt(1.5 / _mean_square(well)) * r) / r


def _quanta(block: GridBlock, shell: int, count: int) -> list[tuple[int, int]]:
    """(n, j) of whole shells |m| + n + 2 j, at least up to `shell` and at least `count`. The parity is (-1)^(m + n)."""
    found: list[tuple[int, int]] = []
    level = block.m
    while level <= shell or len(found) < count:
        if block.parity in (None, "gu"[level % 2]):
            found += [(level - block.m - 2 * j, j) for j in range((level - block.m) // 2 + 1)]
        level += 1
    return found


def oscillator_orbitals(job: Job, well: Well, block: GridBlock, count: int) -> np.ndarray:
    """c_knl of H_n(u) v^|m| H_2j(v) exp(-(u^2 + v^2) / 2), normalised. They span the lowest shells of an oscillator.

    u and v are z and the distance from the axis, in its lengths, which are stretched to give the cloud's <r^2>.
    """
    softening = (well.shell + 1.5) / (well.frequency * _mean_square(well))
    angles = block.grid.angles
    x, _ = angular_rule(angles, False)
    mu_n1 = block.mesh.mu_n[:, None]
    u_nx = (block.half_bond * np.cosh(mu_n1) * x - job.centre - well.bottom) * sqrt(softening * sqrt(well.along))
    v_nx = block.half_bond * np.sinh(mu_n1) * np.sqrt(1 - x**2) * sqrt(softening * sqrt(well.across))
    lowest_nx = v_nx**block.m * np.exp(-(u_nx**2 + v_nx**2) / 2)
    quanta = _quanta(block, well.shell + SPARE_SHELLS, count)
    value_knx = np.zeros((len(quanta), *u_nx.shape))
    for k, (n, j) in enumerate(quanta):
        value_knx[k] = hermval(u_nx, [0] * n + [1]) * hermval(v_nx, [0] * 2 * j + [1]) * lowest_nx
    c_knl = from_nodes(block, value_knx, angles)
    norm_k = np.sqrt(row_dots(c_knl, block.s(c_knl)))
    return c_knl[norm_k > 0] / norm_k[norm_k > 0, None, None]
