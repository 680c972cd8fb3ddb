"""Orbitals, densities and potentials at any points.

Points are Cartesian, in bohr, with axes (..., 3). The bond is along z, with its midpoint at the origin.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfem.basis.interpolation import angular_series, from_gauss_points
from pfem.basis.mesh import Mesh, element_edges
from pfem.basis.space import Space
from pfem.basis.waves import partial_waves, wave_numbers
from pfem.coulomb.screening import exact_cutoff
from pfem.parallel.comm import Comm
from pfem.solution import OrbitalSet, Wavefunction
from pfem.terms.hartree import Hartree

CHUNK = 4096


def distances(bond: float, points: np.ndarray) -> list[np.ndarray]:
    """From the first nucleus and from the second."""
    return [np.linalg.norm(points - [0, 0, side * bond / 2], axis=-1) for side in (-1, 1)]


class _Rings:
    """The distinct (mu, x) among some points: nothing but an orbital's phase depends on phi."""

    def __init__(self, bond: float, points: np.ndarray) -> None:
        first, second = distances(bond, points)
        distinct, self.inverse = np.unique((first + 1j * second).ravel(), return_inverse=True)
        self.mu = np.arccosh(np.maximum((distinct.real + distinct.imag) / bond, 1))
        self.x = np.clip((distinct.real - distinct.imag) / bond, -1, 1)
        self.shape = first.shape

    def chunks(self) -> Iterator[slice]:
        return (slice(start, start + CHUNK) for start in range(0, len(self.mu), CHUNK))

    def spread(self, values: np.ndarray) -> np.ndarray:
        return values[self.inverse].reshape(self.shape)


def _amplitudes(
    wavefunction: Wavefunction, stacks: list[tuple[OrbitalSet, np.ndarray]], rings: _Rings
) -> Iterator[tuple[slice, int, np.ndarray]]:
    """For each chunk of rings and each stack of orbitals: their values (k, ring) without the phase."""
    basis = wavefunction.basis
    mesh = Mesh(element_edges(basis, wavefunction.bond), basis.nodes, 1)
    for chunk in rings.chunks():
        radial = mesh.values(rings.mu[chunk])
        for index, (s, c_knl) in enumerate(stacks):
            m, lmax = abs(s.m), basis.lmax[abs(s.m)]
            waves = partial_waves(m, lmax, rings.x[chunk])[wave_numbers(m, lmax, s.parity) - m]
            yield chunk, index, np.vecdot(radial @ c_knl, waves.T) / np.sqrt(2 * np.pi)


def orbital_values(wavefunction: Wavefunction, set_index: int, k: int, points: np.ndarray) -> np.ndarray:
    """Real for m = 0; otherwise complex, with the factor exp(i m phi)."""
    s, rings = wavefunction.sets[set_index], _Rings(wavefunction.bond, points)
    values = np.zeros(len(rings.mu))
    for chunk, _, amplitudes in _amplitudes(wavefunction, [(s, s.c_knl[k : k + 1])], rings):
        values[chunk] = amplitudes[0]
    phase = np.exp(1j * s.m * np.arctan2(points[..., 1], points[..., 0])) if s.m else 1.0
    return rings.spread(values) * phase


def density(wavefunction: Wavefunction, points: np.ndarray, spin: str | None = None) -> np.ndarray:
    """Of all electrons, or of the "alpha" or "beta" ones."""
    rings, sets = _Rings(wavefunction.bond, points), wavefunction.sets
    total = np.zeros(len(rings.mu))
    for chunk, index, amplitudes in _amplitudes(wavefunction, [(s, s.c_knl) for s in sets], rings):
        s = sets[index]
        for name, count in (("alpha", s.alpha), ("beta", s.beta)):
            if spin in (None, name):
                total[chunk] += s.copies * (amplitudes[:count] ** 2).sum(axis=0)
    return rings.spread(total)


def hartree_potential(wavefunction: Wavefunction, points: np.ndarray) -> np.ndarray:
    """The integral of rho / r, which is positive. Past rmax each channel decays as Q_L(cosh mu)."""
    from scipy.special import hyp2f1

    space, rings = Space.of(wavefunction), _Rings(wavefunction.bond, points)
    mesh, top = space.mesh, exact_cutoff(space)
    on_grid = sum(np.tensordot(s.occupations, space[s].to_grid(s.c_knl) ** 2, 1) for s in wavefunction.sets)
    potential_ux = Hartree(space, Comm()).potentials(np.array([on_grid]))[0] / space.grid.volume_ux
    l, series = angular_series(space.grid, top)
    channels_eql = (potential_ux @ series).reshape(mesh.elements, mesh.points, len(l))

    def q_function(mu: np.ndarray) -> np.ndarray:
        return np.exp(-(l + 1) * (mu - mesh.edges[-1])) * hyp2f1(0.5, l + 1, l + 1.5, np.exp(-2 * mu))

    values = np.zeros(len(rings.mu))
    for chunk in rings.chunks():
        mu = rings.mu[chunk]
        element, t = mesh.locate(mu)
        weights, channels = from_gauss_points(mesh.points, t), np.zeros((len(mu), len(l)))
        for e in np.unique(element):
            channels[element == e] = weights[element == e] @ channels_eql[e]
        outside = mu > mesh.edges[-1]
        channels[outside] *= q_function(mu[outside, None]) / q_function(mesh.edges[-1])
        values[chunk] = np.vecdot(channels, partial_waves(0, top, rings.x[chunk])[l].T)
    return rings.spread(values)
