"""The dipole and the quadrupole, with nuclei positive and electrons negative."""

from __future__ import annotations

import numpy as np

from pfem.basis.coordinate_grid import Grid
from pfem.data.job import Job
from pfem.data.periodic_table import isotope_mass


def masses(job: Job) -> tuple[float, float]:
    """In dalton; a ghost has none."""
    first, second = job.masses or (isotope_mass(z) if z else 0.0 for z in job.elements)
    return first, second


def origin(job: Job) -> float:
    """z_0 = R / 2 (w_2 - w_1) / (w_1 + w_2) from the midpoint, with weights such as the masses or the charges."""
    if job.atom or job.origin == "midpoint":
        return job.centre
    weights: tuple[float, float]
    if job.origin == "mass":
        weights = masses(job)
    else:
        weights = {"charge": job.charges, "first": (1, 0), "second": (0, 1)}[job.origin]
    return job.bond / 2 * (weights[1] - weights[0]) / sum(weights)


def multipoles(job: Job, grid: Grid, density_ux: np.ndarray) -> dict[str, float]:
    """sum q z and sum q (3 z^2 - r^2) / 2 about the job's origin z_0.

    dipole     = sum_A Z_A (z_A - z_0)   - int rho (z - z_0)
    quadrupole = sum_A Z_A (z_A - z_0)^2 - int rho [(z - z_0)^2 - (x^2 + y^2) / 2]
    """
    z0 = origin(job)
    nuclei = np.array([-0.5, 0.5]) * job.bond - z0
    # The electrons' moments about the midpoint.
    charge_ux = density_ux * grid.volume_ux
    zeroth = charge_ux.sum()
    first = 0.0 if grid.inversion else (charge_ux * grid.z_ux).sum()
    second = (charge_ux * (grid.z_ux**2 - grid.axial2_ux / 2)).sum()
    return {
        "dipole": float(np.dot(job.charges, nuclei) - first + z0 * job.electrons),
        "quadrupole": float(np.dot(job.charges, nuclei**2) - second + 2 * z0 * first - z0**2 * zeroth),
        "origin": z0 - job.centre,
    }
