"""How many channels L each element needs in exchange.

Only the elements at the nuclei resolve the cores; further out, orbitals are smooth in nu. Cutting L, the partial
waves and the angular rule per element leaves a functional that is still invariant under orbital rotations.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfem.basis.space import Space
from pfem.solution import OrbitalSet

GAUNT_FACTOR = 0.03  # measured: the energy dropped stays below a tenth of the bound with this factor
STEP = 4  # cutoffs are rounded up to a multiple of this, so that elements share their tables


def exact_cutoff(space: Space) -> int:
    return 2 * max(space.basis.lmax) + 2


def cutoffs(space: Space, sets: Sequence[OrbitalSet], tolerance: float) -> tuple[int, ...]:
    """The highest L per element that keeps the exchange energy within `tolerance`.

    Let a(l) be the norm of wave l on an element, summed over the orbitals in quadrature. Waves l and l' reach
    L <= l + l' only, so the pair densities' channel L is bounded by the convolution (a * a)(L), up to the size
    of the Gaunt coefficients. Its energy is that squared, times a kernel that falls as 1 / (L r) at distance r.
    """
    mesh, top, h = space.mesh, exact_cutoff(space), space.bond / 2
    if tolerance <= 0:
        return (top,) * mesh.elements
    weights_eaa = mesh.mass(h**3 * mesh.sinh_eq * (mesh.sinh_eq**2 + 0.5))
    weights_ea = weights_eaa.sum(axis=2)  # the nodes are a Lobatto rule
    squares_el = np.zeros((mesh.elements, top // 2 + 2))
    for s in sets:
        square_nl = np.einsum("knl,knl->nl", s.c_knl, s.c_knl)
        squares_el[:, space[s].l] += s.copies * np.einsum("ea,eal->el", abs(weights_ea), mesh.split(square_nl[None])[0])
    result = []
    for e, a in enumerate(np.sqrt(squares_el)):
        radius = h * np.sinh(mesh.edges[e] + mesh.half_e[e])
        energies = GAUNT_FACTOR * np.convolve(a, a)[: top + 1] ** 2 / (radius * (np.arange(top + 1) + 1.0))
        needed = int(np.count_nonzero(np.cumsum(energies[::-1]) > tolerance / mesh.elements))
        result.append(min(top, STEP * ((max(needed, 2 * len(space.basis.lmax)) + 1 + STEP) // STEP)))
    return tuple(int(c) for c in np.maximum.accumulate(result[::-1])[::-1])
