"""The vibrational constants, from forces around a minimum: Dunham, Phys. Rev. 41, 721 (1932)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import nan, sqrt

import numpy as np

from pfem.data.job import Job
from pfem.data.solution import Solution
from pfem.data.start import Start
from pfem.data.units import DALTON_IN_ELECTRON_MASSES
from pfem.properties.multipoles import masses
from pfem.properties.values import FORCE_LEVER, SCF_NOISE
from pfem.session.session import Session
from pfem.workflows.solve import solve
from pfem.workflows.variants import at_bond, in_basis, numerical_target, step_factor, with_values

CONSTANTS = ("equilibrium_bond", "harmonic_frequency", "anharmonicity")
# As a share of the bond. The error of k_4 goes as its square, and the forces' noise is divided by its cube.
# The values have no derivation.
STENCIL_STEP = 0.006
LEAST_STEP = 0.001
TIGHTER = 30  # the divisor of property_accuracy for the forces; with 1, noise moves omega_e x_e of H2+ by 0.3%


def _reduced_mass(job: Job) -> float:
    """M = m_1 m_2 / (m_1 + m_2), in electron masses."""
    first, second = masses(job)
    return first * second / (first + second) * DALTON_IN_ELECTRON_MASSES


def _constants(job: Job, offsets: np.ndarray, forces: np.ndarray) -> np.ndarray:
    """r_e = R - k_1 / k_2,    omega_e = sqrt(k_2 / M),    omega_e x_e = (5/3 (k_3 / k_2)^2 - k_4 / k_2) / (16 M)

    k_n = d^n E / dR^n is from the quartic through dE/dR = -force, and is taken at r_e for the last two. All are NaN if
    the curve has no minimum here.
    """
    k1, k2, k3, k4 = np.polynomial.polynomial.polyfit(offsets, -forces, 4)[:4] * [1, 1, 2, 6]
    shift = -k1 / k2 if k2 > 0 else nan
    k2 += shift * k3
    k3 += shift * k4
    if not k2 > 0:
        return np.full(len(CONSTANTS), nan)
    mass = _reduced_mass(job)
    return np.array([job.bond + shift, sqrt(k2 / mass), (5 / 3 * (k3 / k2) ** 2 - k4 / k2) / (16 * mass)])


def with_vibration(solution: Solution, session: Session) -> Solution:
    """The solution, which is near a minimum, with the CONSTANTS of that minimum.

    Their own error is what they change by if each force in turn is off by what its SCF may leave, in quadrature.
    """
    job = in_basis(solution.job, solution.wavefunction.basis)
    offsets = max(STENCIL_STEP * step_factor(job), LEAST_STEP) * job.bond * np.arange(-2, 3)
    job = replace(job, properties=("force",), property_accuracy=numerical_target(job) / TIGHTER)
    tasks = {
        f"vibration {d:+.6f}": partial(solve, at_bond(job, job.bond + d), start=Start.of(solution), follow=True)
        for d in offsets.tolist()
    }
    runs = list(session.map("frequency points", tasks).values())
    if not all(run.converged for run in runs):
        return with_values(solution, runs, "frequency")
    forces = np.array([run.properties["force"] for run in runs])
    constants = _constants(job, offsets, forces)
    lever = max(1.0, SCF_NOISE * FORCE_LEVER * max(job.charges))
    noisy = forces + lever * np.diag([run.history[-1].error for run in runs])
    own = np.linalg.norm([_constants(job, offsets, each) - constants for each in noisy], axis=0)
    errors = {**solution.errors, **dict(zip(CONSTANTS, own.tolist(), strict=True))}
    values = dict(zip(CONSTANTS, constants.tolist(), strict=True))
    return with_values(replace(solution, errors=errors), (), "", **values)
