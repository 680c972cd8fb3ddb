"""Potentials at any points, which are as in `points`."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import hyp2f1

from pfem.basis.azimuth import azimuthal
from pfem.basis.interpolation import angular_series, from_gauss_points
from pfem.basis.partial_waves import partial_waves
from pfem.basis.real_waves import places_of
from pfem.basis.space import Space
from pfem.coulomb.exchange_screening import exact_cutoff
from pfem.coulomb.hartree_potential import Poisson
from pfem.data.job import Job, Method
from pfem.data.solution import Solution
from pfem.data.wavefunction import Wavefunction
from pfem.errors import InputError
from pfem.hamiltonian.nuclear_shapes import nuclear_shape
from pfem.parallel.comm import Comm
from pfem.properties.points import Rings, density, distances
from pfem.xc.functional import Functional
from pfem.xc.partial import missing_part

# The step of the central differences, as a share of the distance to the nearest nucleus. Their error goes as its
# square, and a GGA divides the round-off by its square. Round values.
RELATIVE_STEP = 1e-3
DISTANCE_RANGE = (1e-3, 1.0)  # bohr; the distance is clipped to it
NEAREST_TO_CENTRE = 1e-5  # in rms radii; there the potential is within 1e-10 of its limit, and so is the round-off


def _legendre_q(m: int, l: np.ndarray, mu: np.ndarray, mu_max: float) -> np.ndarray:
    """Q_L^M(cosh mu), up to a factor for each L and M. With t = exp(-2 mu):

    exp(-(L + 1) (mu - mu_max)) (1 - t)^M 2F1(M + 1/2, L + M + 1; L + 3/2; t)
    """
    t = np.exp(-2 * mu)
    return np.exp(-(l + 1) * (mu - mu_max)) * (1 - t) ** m * hyp2f1(m + 0.5, l + m + 1, l + 1.5, t)


def hartree_potential(wavefunction: Wavefunction, points: np.ndarray) -> np.ndarray:
    """V = int rho(r') / |r - r'| = sum_L V_L(mu) Theta_L(x), which is positive. Real orbitals add terms in cos(M phi).

    V_L is interpolated from the grid. Past rmax, V_L(mu) = V_L(mu_max) Q_L(cosh mu) / Q_L(cosh mu_max).
    """
    space = Space.of(wavefunction)
    mesh = space.mesh
    mu_max = mesh.edges[-1]
    lmax = exact_cutoff(space)
    density_ux = sum(np.tensordot(s.occupations, space[s].to_grid(s.c_knl) ** 2, 1) for s in wavefunction.sets)
    potential_ux = Poisson(space, Comm()).potentials(np.array([density_ux]))[0] / space.grid.volume_ux
    m_l, l, series_xl = angular_series(space.grid, lmax)
    channels_eql = (potential_ux @ series_xl).reshape(mesh.elements, mesh.points, len(l))

    rings = Rings(wavefunction.bond, points)
    places = places_of(m_l)
    value_mr = np.zeros((len(places), len(rings.mu)))
    for chunk in rings.chunks():
        mu = rings.mu[chunk]
        element, t = mesh.locate(mu)
        weights = from_gauss_points(mesh.points, t)
        outside = mu > mu_max
        for value_r, (m, own) in zip(value_mr, places.items(), strict=True):
            channels = np.zeros((len(mu), len(own)))
            for e in np.unique(element):
                channels[element == e] = weights[element == e] @ channels_eql[e][:, own]
            at_wall = _legendre_q(m, l[own], mu_max, mu_max)
            channels[outside] *= _legendre_q(m, l[own], mu[outside, None], mu_max) / at_wall
            value_r[chunk] = np.vecdot(channels, partial_waves(m, lmax, rings.x[chunk])[l[own] - m].T)
    factors = azimuthal(list(places), rings.phi)
    return sum((rings.spread(v) * factor for v, factor in zip(value_mr, factors, strict=True)), np.zeros(()))


def nuclear_potential(job: Job, points: np.ndarray) -> np.ndarray:
    """An electron's energy in the field of the nuclei, -sum_A Z_A (1 / r - v(r)), with a finite one's excess v."""
    total = np.zeros(points.shape[:-1])
    for z, rms, r in zip(job.charges, job.nucleus.radii, distances(job.bond, points), strict=True):
        if z and not rms:
            total -= np.divide(z, r, out=np.full(r.shape, np.inf), where=r > 0)
        elif z:
            r = np.maximum(r, NEAREST_TO_CENTRE * rms)
            total -= z * (1 / r - nuclear_shape(job.nucleus.model, rms).excess(r))
    return total


def xc_potential(solution: Solution, points: np.ndarray) -> np.ndarray:
    """The potential of the alpha electrons, with all derivatives in space by central differences.

    v_a = de/drho_a - div(2 de/dsigma_aa grad rho_a + de/dsigma_ab grad rho_b)
    """
    wavefunction = solution.wavefunction
    method = solution.job.method
    if not method.components or method.needs_tau or method.needs_laplacian or method.vv10:
        raise InputError(f'kind = "xc": {method.name} has no local exchange-correlation potential; an LDA or a GGA has')
    functional = Functional(method)
    centres = zip(wavefunction.charges, distances(wavefunction.bond, points), strict=True)
    nearest = np.min([r if z else np.full(r.shape, np.inf) for z, r in centres], 0)
    step = RELATIVE_STEP * np.clip(nearest, *DISTANCE_RANGE)

    def differences(function: Callable[[np.ndarray], np.ndarray], at: np.ndarray) -> np.ndarray:
        shifts = np.eye(3)[:, None] * step[:, None]
        return np.array([(function(at + shift) - function(at - shift)) / (2 * step) for shift in shifts])

    def spins(at: np.ndarray) -> np.ndarray:
        return np.array([density(wavefunction, at, spin) for spin in ("alpha", "beta")])

    def derivatives(at: np.ndarray) -> np.ndarray:
        """By the alpha density, and by the three components of its gradient."""
        if not method.needs_gradient:
            return functional.evaluate(spins(at)).rho_sp[:1]
        alpha, beta = differences(spins, at).swapaxes(0, 1)
        sigma_sp = np.array([alpha * alpha, alpha * beta, beta * beta]).sum(axis=1)
        by = functional.evaluate(spins(at), sigma_sp)
        assert by.sigma_sp is not None
        return np.concatenate([by.rho_sp[:1], 2 * by.sigma_sp[0] * alpha + by.sigma_sp[1] * beta])

    divergence = np.trace(differences(derivatives, points)[:, 1:]) if method.needs_gradient else 0.0
    return derivatives(points)[0] - divergence


def _warn_if_partial(method: Method) -> None:
    """A hybrid's local potential is a true part of its operator, and has its uses, so it is given with a warning."""
    left_out = ["exact exchange, which is no local potential"] if method.exact_exchange or method.short_range else []
    if missing := missing_part(method):
        left_out.append(missing)
    if left_out:
        text = f'pfem: kind = "xc" is only the semilocal part of {method.name}, without {", and ".join(left_out)}'
        warnings.warn(text, RuntimeWarning, stacklevel=4)  # at the line that calls Result.potential


def potential(solution: Solution, points_p3: np.ndarray, kind: str) -> np.ndarray:
    """An electron's potential energy from one source, or the "electrostatic" potential that a positive charge feels."""
    if kind == "xc":
        values = xc_potential(solution, points_p3)
        _warn_if_partial(solution.job.method)
        return values
    if kind == "nuclear":
        return nuclear_potential(solution.job, points_p3)
    hartree = hartree_potential(solution.wavefunction, points_p3)
    return hartree if kind == "hartree" else -hartree - nuclear_potential(solution.job, points_p3)
