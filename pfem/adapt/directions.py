"""The directions in which a basis can be finer: to see what moves a property, and then to grow against it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import ceil, floor, sqrt

from pfem.adapt.error_estimate import larger_basis
from pfem.adapt.first_basis import rounded_rmax
from pfem.adapt.growth import ELEMENTS_GROWTH, escape_radius, is_past_limits, mesh_stretch
from pfem.data.job import Basis, Job
from pfem.data.well import well_of
from pfem.xc.sharpness import is_sharp

# Longer steps see more of an error, and cost more. Round values; `python -m validation.error_bars` tests them.
FARTHER_WALL = 1.5
FUNCTIONAL_WAVES = 1.3  # on the larger basis's lmax, since a functional's error falls slowly with it
FINER_QUADRATURE = 1.25  # for a functional; the integrals of Hartree-Fock follow the nodes and the waves
SHARP_SPLITS = 2  # of each element, for the sharp features of a sharp functional
UNFELT_WALL = 40.0  # the density's e-folds on the way to the wall, past which it is below round-off even in <r^3>
LEAST_MOVE = 1.2  # of the wall, as a factor; over less, a change says too little about the error
SAFE_SHARE = 0.9  # of the radius at which an electric field lets an electron out
ORDER_PER_NODE = 0.6  # an error of first order falls as elements^-(this * nodes); half as fast with a functional


def _other_wall(job: Job, basis: Basis, binding: float) -> float:
    """The rmax to try. It is the basis's own if the tails exp(-kappa r) never reach it.

    An electric field slows the decay, by about half on the way to the radius at which it lets an electron out. If that
    leaves no room, a nearer wall shows how much the wall matters. In a well, kappa is the rate at the wall, and the
    mean one is half of that.
    """
    if well_of(job):
        is_felt = sqrt(2 * binding) * (basis.rmax - job.bond / 2) < UNFELT_WALL
        return rounded_rmax(FARTHER_WALL * basis.rmax) if is_felt else basis.rmax
    if binding <= 0:
        return FARTHER_WALL * basis.rmax
    escape = escape_radius(job, binding)
    kappa = sqrt(2 * binding) * max(1 - basis.rmax / escape / 2, 0.0)
    if 2 * kappa * (basis.rmax - job.bond / 2) > UNFELT_WALL:
        return basis.rmax
    farther = float(floor(min(FARTHER_WALL * basis.rmax, SAFE_SHARE * escape)))
    if farther >= LEAST_MOVE * basis.rmax:
        return farther
    return job.bond / 2 + (basis.rmax - job.bond / 2) / LEAST_MOVE


def _with_wall(job: Job, basis: Basis, rmax: float) -> Basis:
    """With more elements, so that they keep their width in mu."""
    stretch = max(mesh_stretch(job, basis, rmax), 1.0)
    return replace(basis, rmax=rmax, elements=ceil(basis.elements * stretch - 1e-9))


def _splits(job: Job) -> int:
    return SHARP_SPLITS if is_sharp(job.method) else 1


def finer_basis(job: Job, basis: Basis, binding: float) -> Basis:
    """Finer in all directions at once."""
    larger = larger_basis(job, basis, len(basis.lmax))
    if job.method.components:
        lmax = tuple(floor(FUNCTIONAL_WAVES * l) for l in larger.lmax)
        quadrature = round(FINER_QUADRATURE * basis.quadrature, 3)
        larger = replace(larger, elements=_splits(job) * larger.elements, lmax=lmax, quadrature=quadrature)
    return _with_wall(job, larger, _other_wall(job, basis, binding))


def one_at_a_time(job: Job, basis: Basis, finer: Basis) -> dict[str, Basis]:
    """By direction, the basis that is as fine as `finer` in that one alone. The likeliest to matter come first."""
    bases = {
        "rmax": _with_wall(job, basis, finer.rmax),
        "lmax": replace(basis, lmax=finer.lmax),
        "elements": replace(basis, elements=_splits(job) * basis.elements, nodes=finer.nodes),
        "quadrature": replace(basis, quadrature=finer.quadrature),
    }
    return {name: other for name, other in bases.items() if other != basis}


def grown(job: Job, basis: Basis, finer: Basis, excess: Mapping[str, float]) -> Basis | str:
    """The basis grown in the directions of `excess`, or why it cannot be. Each has its error over what is allowed.

    The nodes are the user's, so the elements grow in their place, by the factor excess^(1 / order).
    """
    if "rmax" in excess and finer.rmax < basis.rmax:
        return "In this electric field the state is a resonance, and the value depends on where the wall stands."
    if "rmax" in excess and job.basis.rmax is not None:
        return f"The wall at rmax = {basis.rmax:g} bohr is too near; raise it, or leave it out."
    larger = basis
    if "lmax" in excess:
        larger = replace(larger, lmax=finer.lmax)
    if "quadrature" in excess:
        larger = replace(larger, quadrature=finer.quadrature)
    if "elements" in excess:
        order = ORDER_PER_NODE * basis.nodes / (2 if job.method.components else 1)
        factor = min(excess["elements"] ** (1 / order), ELEMENTS_GROWTH)
        larger = replace(larger, elements=max(basis.elements + 1, ceil(factor * basis.elements)))
    if "rmax" in excess:
        larger = _with_wall(job, larger, finer.rmax)
    if is_past_limits(larger):
        return "The next basis would be past the limits of automatic growth."
    return larger
