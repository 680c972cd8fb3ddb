"""The equilibrium bond length from analytic forces, and the vibrational constants from forces around it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import copysign, sqrt

import numpy as np

from pfem.job import Job
from pfem.properties.multipoles import masses
from pfem.solution import Solution
from pfem.units import DALTON_IN_ELECTRON_MASSES
from pfem.workflows.point import single_point
from pfem.workflows.session import Session
from pfem.workflows.solve import solve
from pfem.workflows.variants import at_bond, failed, in_basis, with_values

TOLERANCE = 2e-6  # bohr
LONGEST_STEP, STENCIL_STEP = 0.15, 0.006  # as shares of the bond
MOST_STEPS, LONGEST_BOND = 40, 25.0


def _descend(job: Job, session: Session, here: Solution, name: str) -> Solution:
    """The secant method on the force, along one state, kept within the bracket once there is one."""
    stiffness, low, high = 0.5, 0.0, np.inf
    for count in range(MOST_STEPS):
        if not here.converged:
            return here
        bond, force = here.job.bond, here.properties["force"]
        session.note(f"Bond {bond:.6f} bohr: energy {here.energy:.10f}, force {force:+.2e}")
        low, high = (bond, high) if force > 0 else (low, bond)
        step = copysign(
            LONGEST_STEP * bond if stiffness <= 0 else min(abs(force) / stiffness, LONGEST_STEP * bond), force
        )
        if count and (abs(step) < TOLERANCE or high - low < TOLERANCE):
            return here
        step = step if count else copysign(max(abs(step), 1e-3), step)
        target = bond + step if low < bond + step < high else (low + high) / 2
        if target > min(LONGEST_BOND, here.wavefunction.basis.rmax):
            break
        task = partial(solve, at_bond(job, target), start=here, follow=True)
        here = session.map(None, {f"{name} step {count}": task}).popitem()[1]
        if here.converged:
            stiffness = (force - here.properties["force"]) / (target - bond)
    return failed(here, f"No minimum was found on the way to {here.job.bond:.3f} bohr: the state may not be bound.")


def _with_vibration(solution: Solution, session: Session) -> Solution:
    """omega_e and omega_e x_e from the second to fourth derivatives of the curve, as in Dunham's expansion."""
    bond = solution.job.bond
    job = in_basis(replace(solution.job, properties=("force",)), solution.wavefunction.basis)
    offsets = STENCIL_STEP * bond * np.array([-2, -1, 1, 2])
    tasks = {
        f"vibration {i}": partial(solve, at_bond(job, bond + d), start=solution, follow=True)
        for i, d in enumerate(offsets.tolist())
    }
    runs = list(session.map("frequency points", tasks).values())
    slopes = [-run.properties.get("force", 0.0) for run in (*runs, solution)]
    _, k2, k3, k4, _ = np.polynomial.polynomial.polyfit([*offsets, 0], slopes, 4) * [1, 1, 2, 6, 24]
    if all(run.converged for run in runs) and k2 <= 0:
        return failed(solution, f"The force vanishes at {bond:.3f} bohr, but the curve has no minimum there.")
    first, second = masses(job)
    mass = first * second / (first + second) * DALTON_IN_ELECTRON_MASSES
    frequency, anharmonicity = sqrt(abs(k2) / mass), float(5 / 3 * (k3 / k2) ** 2 - k4 / k2) / (16 * mass)
    return with_values(
        solution, runs, "frequency", equilibrium_bond=bond, harmonic_frequency=frequency, anharmonicity=anharmonicity
    )


def optimize(job: Job, session: Session, start: Solution | None = None) -> Solution:
    """The solution at the minimum. The state is searched for again there, and a lower one is optimised in turn."""
    steps = replace(job, properties=("force",))
    final = replace(job, properties=tuple(dict.fromkeys((*job.properties, "force"))))
    here = session.map(None, {"first": partial(solve, at_bond(steps, job.bond), start=start)})["first"]
    for attempt in range(4):
        here = minimum = _descend(steps, session, here, f"descent {attempt}")
        if not minimum.converged:
            break
        task = partial(single_point, at_bond(final, minimum.job.bond), start=replace(minimum, settled=False))
        here = session.map(None, {f"minimum {attempt}": task}).popitem()[1]
        if not here.converged:
            break
        if here.energy > minimum.energy - 2 * job.accuracy:
            here = _with_vibration(here, session)
            break
        session.note(f"{here.term} is lower at this bond length")
    else:
        here = failed(here, "The lowest state keeps changing with the bond length.")
    return replace(here, job=replace(job, bond=here.job.bond))
