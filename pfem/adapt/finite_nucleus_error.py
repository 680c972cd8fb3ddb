"""The share of a finite nucleus's energy, and of the density at it, that no affordable basis resolves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfem.basis.algebra import row_dots
from pfem.basis.block import Block
from pfem.basis.partial_waves import partial_waves
from pfem.hamiltonian.nuclear_shapes import nuclear_shape
from pfem.hamiltonian.preconditioner import Preconditioner
from pfem.hamiltonian.terms.finite_nuclei import FiniteNuclei

# The grid in ln k. The integrand falls as k^3 below k = 1 and as k^-3 above 1 / rms, so each end drops about 1e-9 of
# its own scale. The number of points is a round value, not tuned.
LOWEST_K = 1e-3
HIGHEST_K = 1e3  # over the rms radius
POINTS = 8000


def _wave_numbers(rms: float) -> tuple[np.ndarray, float]:
    """The grid in k, and its step in ln k."""
    log_k, step = np.linspace(np.log(LOWEST_K), np.log(HIGHEST_K / rms), POINTS, retstep=True)
    return np.exp(log_k), float(step)


def _exact_second_order(model: str, z: float, rms: float) -> float:
    """<dV| (T + 1)^-1 |dV> = 8 Z^2 int (1 - F)^2 / (k (k^2 / 2 + 1)) d ln k, as dV(k) = 4 pi Z (1 - F) / k^2."""
    k, step = _wave_numbers(rms)
    return 8 * z**2 * step * (nuclear_shape(model, rms).missing_charge(k) ** 2 / (k * (k**2 / 2 + 1))).sum()


def _exact_dent(model: str, z: float, rms: float) -> float:
    """[(T + 1)^-1 dV](0) = 2 Z / pi int (1 - F) k / (k^2 / 2 + 1) d ln k."""
    k, step = _wave_numbers(rms)
    return 2 * z / np.pi * step * (nuclear_shape(model, rms).missing_charge(k) * k / (k**2 / 2 + 1)).sum()


def _responses(
    nuclei: FiniteNuclei, preconditioner: Preconditioner, centre: int
) -> Iterator[tuple[Block, np.ndarray, np.ndarray]]:
    """For each block of m = 0: dV of one nucleus, acting on the function 1, and (T + 1)^-1 of that."""
    at_centre_p = nuclei.side_p == 2 * centre - 1
    for parity in nuclei.space.parities:
        block = nuclei.space.block(0, parity)
        source_knl = nuclei.integrate(block, at_centre_p[None] * 1.0)
        yield block, source_knl, preconditioner.solve(block, source_knl, 1.0)


def unresolved_density(nuclei: FiniteNuclei, preconditioner: Preconditioner, centre: int) -> float:
    """The relative error of the density at a finite nucleus: 2 |exact - in the basis| of [(T + 1)^-1 dV](0).

    The nucleus makes a dent in each orbital that is as narrow as itself, so a finer basis shows little more of it.
    """
    dent = _exact_dent(nuclei.job.nucleus.model, nuclei.space.charges[centre], nuclei.job.nucleus.radii[centre])
    for block, _, response_knl in _responses(nuclei, preconditioner, centre):
        dent -= response_knl[0, 0] @ partial_waves(0, block.lmax, np.array([2.0 * centre - 1]))[block.l, 0]
    return float(2 * abs(dent))


def unresolved_energy(nuclei: FiniteNuclei, preconditioner: Preconditioner, densities: np.ndarray) -> float:
    """The second-order energy that is too fine for this basis to see, given the density at each nucleus.

    E = sum_A rho(A) max(exact - in the basis, 0) of <dV| (T + 1)^-1 |dV>, with dV the difference from a point nucleus.
    """
    total = 0.0
    for centre, (z, rms) in enumerate(zip(nuclei.space.charges, nuclei.job.nucleus.radii, strict=True)):
        if not (z and rms):
            continue
        energy = _exact_second_order(nuclei.job.nucleus.model, z, rms)
        for _, source_knl, response_knl in _responses(nuclei, preconditioner, centre):
            energy -= 2 * np.pi * row_dots(source_knl, response_knl)[0]
        total += densities[centre] * max(energy, 0.0)
    return total
