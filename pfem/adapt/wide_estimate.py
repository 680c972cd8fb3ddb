"""The error of a sharp functional's energy, from a basis several times as fine as the run's.

Such a functional spreads the error over waves far shorter than those of the usual estimate, which for SCAN finds a
fifth of it. One Fock build in the wide basis finds nearly all.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np

from pfem.adapt.cost import memory_shortage, starting_basis
from pfem.adapt.duration import iteration_seconds
from pfem.adapt.error_estimate import Estimate, new_waves, tangent_in
from pfem.adapt.real_basis import NEW_M, with_more_m
from pfem.data.job import Basis, Job, Method
from pfem.parallel.comm import Comm
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.run import Run

# The features have a size of their own, so the wide basis is measured in first bases for this accuracy, in hartree.
YARDSTICK = 1e-6
# Factors on its elements and lmax; the first that is affordable is taken. More sees more, and costs their product.
# For Be with SCAN, whose first basis is off by 7.8e-5 hartree, (3, 2) finds about 6e-5 and (6, 4) 7.7e-5.
WIDTHS = ((6, 4), (4, 3), (3, 2), (0, 0))
LEAST_SPLITS = 2  # of the run's own elements
LEAST_WAVES_FACTOR = 1.5  # on the run's own lmax
LEAST_NEW_WAVES = 6
# Affordable is a build of this many projected seconds, or of this many of the run's builds. Round values.
FREE_SECONDS = 2.0
MOST_BUILDS = 15
# The second order leaves out how the features sharpen as the basis grows. The true error is up to about this many times
# the estimate (H with M06), and typically 1.1 times. It has to stay below 1 / MARGIN of `growth.py`.
SHARPENING = 2.2
UNSEEN_SHARP = 5  # on the usual estimate, where no wide basis fits in memory
# A smoother meta-GGA goes without the wide basis. The usual estimate then misses up to 0.7 of its radial error (Li with
# r2SCAN), or 0.05 (Be with TPSS). The error bar gets a share between them; growth does not.
UNSEEN_RADIAL = 0.4


def _wide_basis(job: Job, basis: Basis, comm: Comm) -> Basis | None:
    """The widest affordable basis that contains `basis`, or else the narrowest. None if none fits in memory.

    Real orbitals need the same width, so it is priced as for axial ones. They also get about twice their |m|.
    """
    first = starting_basis(replace(job, accuracy=YARDSTICK), len(basis.lmax))
    affordable = max(FREE_SECONDS, MOST_BUILDS * iteration_seconds(job, replace(basis, m_step=0)))
    least_lmax = [max(ceil(LEAST_WAVES_FACTOR * l), l + LEAST_NEW_WAVES) for l in basis.lmax]
    for width in WIDTHS:
        radial, angular = width
        splits = max(ceil(radial * first.elements / basis.elements), LEAST_SPLITS)
        lmax = tuple(max(angular * l, least) for l, least in zip(first.lmax, least_lmax, strict=True))
        wide = replace(basis, elements=splits * basis.elements, lmax=lmax)
        is_affordable = iteration_seconds(job, replace(wide, m_step=0)) <= affordable or width == WIDTHS[-1]
        wide = with_more_m(wide, max(NEW_M, len(lmax) // 2 * 2) if basis.m_step else 0)
        if is_affordable and not memory_shortage(job, wide, comm):
            return wide
    return None


def _gains(tangent: Tangent, step: np.ndarray) -> np.ndarray:
    """The lowering sum_k g_k.x_k / 2 by the `step` x, with axes (|m|, l)."""
    space = tangent.hamiltonian.space
    gains_ml = np.zeros((len(space.basis.lmax), max(space.basis.lmax) + 1))
    steps = tangent.unpack(step)
    for index, g_knl in tangent.unpack(tangent.gradient).items():
        block = space[tangent.sets[index].orbitals]
        gains_ml[block.m_l, block.l] += np.einsum("knl,knl->l", g_knl, steps[index]) / 2
    return tangent.comm.sum(gains_ml)


def _attribute(run: Run, narrow: Estimate, tangent: Tangent, step: np.ndarray) -> Estimate:
    """The gains in the new waves are the angular error, and the rest is radial."""
    angular = {}
    radial = 0.0
    gains_ml = _gains(tangent, step)
    for m, waves in new_waves(run.hamiltonian.space.basis, tangent.hamiltonian.space.basis).items():
        angular[m] = np.abs(np.cumsum(gains_ml[m, waves.start :][::-1])[::-1])
        radial += gains_ml[m, : waves.start].sum()
    quadrature = max(abs(tangent.fock.energy - run.solution.energy) - narrow.noise, narrow.quadrature)
    return replace(narrow, angular=angular, radial=abs(float(radial)), quadrature=quadrature)


def error_bar(method: Method, estimate: Estimate, is_wide: bool) -> float:
    """The total. A wide estimate has SHARPENING times its second-order errors, and another meta-GGA's is widened."""
    if is_wide:
        return estimate.scaled(SHARPENING).total
    return estimate.total + (UNSEEN_RADIAL * estimate.radial if method.needs_tau else 0.0)


def wide_estimate(run: Run, narrow: Estimate) -> Estimate:
    """The usual estimate, `narrow`, with the angular, radial and quadrature errors that the wide basis shows."""
    job = run.hamiltonian.job
    comm = run.hamiltonian.comm
    wide = _wide_basis(job, run.hamiltonian.space.basis, comm)
    if wide is None:
        return narrow.scaled(UNSEEN_SHARP)
    with comm.clock.phase("estimate", absorb=True):
        tangent = tangent_in(wide, run)
        return comm.broadcast(_attribute(run, narrow, tangent, tangent.kinetic_step(tangent.gradient)))
