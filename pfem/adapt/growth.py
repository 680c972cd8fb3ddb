"""Growing a basis where the error estimate says that it pays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import acosh, ceil, floor, inf, log, sqrt

import numpy as np

from pfem.adapt.error_estimate import Estimate
from pfem.adapt.first_basis import rounded_rmax, well_rmax
from pfem.adapt.real_basis import with_waves_for_tau
from pfem.data.job import Basis, Job
from pfem.data.real_species import MOST_M
from pfem.data.well import well_of

History = Sequence[tuple[Basis, Estimate]]  # the bases so far, each with its error

# The removable error has to be below this share of the accuracy, since it is only an estimate. Less costs a larger
# basis. With it, the true error in `python -m validation.error_bars` is at most 0.64 of the accuracy.
MARGIN = 0.4
# Over rmax^2: how far the wall can push a barely bound level above zero. An empty sphere has its lowest s and p levels
# at 4.9 and 10.1. More tries larger boxes for electrons that are not bound.
BOX_ENERGY = 12.0

# The rest are round values, not tuned.

# When to give up, which trades time and memory against the rare job that would still converge.
MOST_ELEMENTS = 80
MOST_WAVES = 300
LARGEST_RMAX = 1300.0
LARGEST_UNBOUND_RMAX = 150  # doubling from the default ends at 160 bohr
FINEST_QUADRATURE = 8.0
PATIENCE = 3  # steps in which the error has to halve
BELOW_NOISE = 4  # an error this many times smaller than round-off is never worth a step
NUCLEUS_WAVES = 3  # the lmax that resolves a nucleus, over sqrt(R / (2 rms)); it may be a third of MOST_WAVES

# When a step tells how good the estimates are. Looser tests would calibrate them on noise.
LEAST_FORESEEN = 0.1  # share of the error that the step was to remove
LEAST_GAIN = 100  # times the round-off
LARGEST_CALIBRATION = 5

# The size of a step. Longer ones overshoot the basis that is needed, and shorter ones cost more runs.
WORTHWHILE = 30  # sources this many times smaller than the whole can wait, and often shrink with the others
FEWEST_NEW_WAVES = 2  # one of each parity
MOST_NEW_WAVES = 8  # or half of lmax, if that is more
ORDER_PER_NODE = 1.2  # the radial error is taken to fall as elements^-(this * nodes); half as fast with a functional
LOWEST_ORDER = 3.0
ELEMENTS_GROWTH = 2.0  # at most
RMAX_GROWTH = 3  # at most
WELL_GROWTH = 1.3  # at most, beyond the wall that a well was expected to need
SPARE_DECAY = 1.5  # e-folds of the wall's energy, beyond those that the budget needs
NUCLEUS_GROWTH = 1.5  # of the elements and of lmax for m = 0
QUADRATURE_GROWTH = 1.4


def is_accurate(job: Job, estimate: Estimate) -> bool:
    """Whether all electrons are bound, removable <= MARGIN accuracy, and total <= accuracy."""
    return estimate.binding > 0 and estimate.removable <= MARGIN * job.accuracy and estimate.total <= job.accuracy


def calibrated(before: Estimate, after: Estimate, gain: float) -> Estimate:
    """The estimate `after` a step, times gain / (removable before - removable after) if that is above 1.

    That happens with functionals like SCAN, whose orbitals have features that the larger basis does not resolve either.
    """
    foreseen = before.removable - after.removable
    if foreseen < LEAST_FORESEEN * before.removable or gain < LEAST_GAIN * after.noise:
        return after
    return after.scaled(float(np.clip(gain / foreseen, 1, LARGEST_CALIBRATION)))


def unbound_note(binding: float) -> str:
    """What the user is told about a level above the continuum."""
    return (
        f"An electron is unbound: its level is {-binding:.4f} hartree above the continuum. "
        "The energy depends on rmax, and has no basis-set limit."
    )


def _round_off_note(estimate: Estimate) -> str:
    return f"Round-off, about {estimate.noise:.0e} hartree, is too large for this accuracy."


def escape_radius(job: Job, binding: float) -> float:
    """Where an electric field has pulled the potential down to the highest level: |F| r + |G| r^2 / 3 = binding."""
    if well_of(job):
        return inf
    slope = abs(job.field.electric)
    bend = abs(job.field.gradient) / 3
    return 2 * binding / (slope + sqrt(slope**2 + 4 * bend * binding) + 1e-300)


def _larger_rmax(job: Job, basis: Basis, estimate: Estimate, budget: float) -> float | str:
    """rmax + (ln(box / budget) + SPARE_DECAY) / (2 kappa) in whole bohr, or the reason why the wall cannot move.

    The wall's energy falls as exp(-2 kappa rmax), with kappa = sqrt(2 binding). A level that only the wall may have
    pushed above zero doubles rmax. A well needs no wall much farther than its own.
    """
    if estimate.binding <= 0:
        too_high = -estimate.binding > BOX_ENERGY / basis.rmax**2
        if too_high or basis.rmax > LARGEST_UNBOUND_RMAX or job.basis.rmax is not None:
            return unbound_note(estimate.binding)
        return 2 * basis.rmax
    if estimate.box <= budget:
        return basis.rmax
    kappa = sqrt(2 * estimate.binding)
    further = (log(estimate.box / budget) + SPARE_DECAY) / (2 * kappa)
    rmax = min(basis.rmax + further, RMAX_GROWTH * basis.rmax)
    escape = escape_radius(job, estimate.binding)
    if escape < basis.rmax + 1:
        return "The electric field pulls an electron to the wall: the state is a resonance too wide for this accuracy."
    if job.basis.rmax is not None:
        return f"rmax = {basis.rmax:g} bohr costs {estimate.box:.1e} hartree, too much; raise it, or leave it out."
    if well := well_of(job):
        return rounded_rmax(min(rmax, max(well_rmax(job, well), WELL_GROWTH * basis.rmax)))
    return float(floor(min(rmax + 1, escape)))


def _new_waves(lmax: int, tail: np.ndarray, budget: float) -> int:
    """As many as bring the angular error of one |m| down to budget / 2, within the limits of a step."""
    needed = np.count_nonzero(tail > budget / 2)
    return int(np.clip(needed, FEWEST_NEW_WAVES, max(MOST_NEW_WAVES, lmax // 2)))


def _grown_lmax(basis: Basis, estimate: Estimate, budget: float, worthwhile: float) -> list[int]:
    """More waves for each |m| that is worth it. Real orbitals also get new |m|, up to the last such one."""
    wanted = [m for m, tail in estimate.angular.items() if tail[0] > worthwhile]
    lmax = list(basis.lmax)
    for m in range(len(lmax), 1 + max(wanted, default=0)):
        lmax.append(m + FEWEST_NEW_WAVES + _new_waves(m, estimate.angular[m], budget))
    for m in wanted:
        if m < len(basis.lmax):
            lmax[m] += _new_waves(lmax[m], estimate.angular[m], budget)
    return lmax


def _elements_factor(job: Job, path: History, budget: float) -> float:
    """(2 radial / budget)^(1 / order), which brings an error that falls as elements^-order down to budget / 2.

    A functional may converge far more slowly than expected, so the order that the last step showed can lower it.
    """
    basis, estimate = path[-1]
    order = ORDER_PER_NODE * basis.nodes / (2 if job.method.components else 1)
    if len(path) > 1:
        last_basis, last_estimate = path[-2]
        if last_basis.elements < basis.elements:
            seen = log(last_estimate.radial / estimate.radial + 1e-30) / log(basis.elements / last_basis.elements)
            order = min(max(seen, LOWEST_ORDER), order)
    return min((2 * estimate.radial / budget) ** (1 / order), ELEMENTS_GROWTH)


def mesh_stretch(job: Job, basis: Basis, rmax: float) -> float:
    """mu_max(rmax) / mu_max(basis): the factor on the elements that keeps their width in mu when the wall moves."""
    return acosh(2 * rmax / job.bond) / acosh(2 * basis.rmax / job.bond)


def is_past_limits(basis: Basis) -> bool:
    """Whether automatic growth has to stop short of this basis."""
    is_too_fine = basis.elements > MOST_ELEMENTS or max(basis.lmax) > MOST_WAVES or basis.quadrature > FINEST_QUADRATURE
    return is_too_fine or len(basis.lmax) > MOST_M or basis.rmax > LARGEST_RMAX


def _grown(job: Job, path: History) -> Basis | str:
    """Grow against each source of error that is worth it, or say why that cannot help.

    Each |m|, the elements, the wall and the quadrature get an equal budget: MARGIN accuracy / (m_count + 3).
    """
    basis, estimate = path[-1]
    allowed = MARGIN * job.accuracy
    budget = allowed / (len(estimate.angular) + 3)
    worthwhile = max(budget, estimate.removable / WORTHWHILE)
    rmax = _larger_rmax(job, basis, estimate, allowed / 2 if job.basis.rmax else budget)
    if isinstance(rmax, str):
        return rmax
    if estimate.removable < min(estimate.noise, allowed) or estimate.removable < estimate.noise / BELOW_NOISE:
        return _round_off_note(estimate)
    lmax = _grown_lmax(basis, estimate, budget, worthwhile)
    lmax = with_waves_for_tau(lmax) if basis.m_step and job.method.needs_tau else lmax
    elements = float(basis.elements)
    if estimate.radial > worthwhile:
        elements *= _elements_factor(job, path, budget)
    if estimate.nucleus > allowed / 2:
        if NUCLEUS_WAVES * sqrt(job.bond / 2 / max(job.nucleus.radii)) > MOST_WAVES / 3:
            return f"A finite nucleus is too fine for the partial waves, which leaves {estimate.total:.0e} hartree."
        lmax[0] = max(lmax[0], ceil(NUCLEUS_GROWTH * basis.lmax[0]))
        elements = max(elements, NUCLEUS_GROWTH * basis.elements)
    elements *= mesh_stretch(job, basis, rmax)
    gains_azimuths = len(lmax) > len(basis.lmax)  # which is the cheaper cure, and so has the first try
    too_coarse = estimate.quadrature > max(worthwhile, estimate.radial) and not gains_azimuths
    quadrature = basis.quadrature * (QUADRATURE_GROWTH if too_coarse else 1.0)
    count = ceil(elements - 1e-9)  # round-off must not add one
    larger = replace(basis, elements=count, lmax=tuple(lmax), rmax=rmax, quadrature=round(quadrature, 3))
    if larger == basis:
        return _round_off_note(estimate)
    if is_past_limits(larger):
        return "The energy converges too slowly: the next basis would be past the limits of automatic growth."
    return larger


def _stalled(path: History) -> bool:
    """Whether the last PATIENCE steps have failed to halve the error of a bound state."""
    if len(path) <= PATIENCE:
        return False
    _, now = path[-1]
    _, then = path[-1 - PATIENCE]
    return now.removable > then.removable / 2 and now.binding > 0


def grow(job: Job, path: History) -> Basis | str:
    """The next basis after the last of `path`, or the reason why none would do."""
    larger = _grown(job, path)
    if isinstance(larger, Basis) and _stalled(path):
        return "The error no longer falls as the basis grows."
    return larger
