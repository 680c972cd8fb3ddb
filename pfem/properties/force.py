"""-dE/dR: the derivative of the energy that is computed, with the basis moving as it does.

The energy is stationary in the coefficients, so they are held fixed, and the orthonormality that this
breaks is paid for by the Fock matrix: dE/dR = (partial E / partial R) - sum F_kl dS_kl/dR.
"""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import mix, right
from pfem.basis.motion import Motion
from pfem.parallel.deal import Deal
from pfem.terms.fock import Fock
from pfem.terms.hamiltonian import Hamiltonian


def _orbital_sums(hamiltonian: Hamiltonian, fock: Fock, motion: Motion) -> tuple[np.ndarray, float]:
    """The change of the density's fourth component; and the overlap term plus the orbital terms."""
    space, grid, mesh = hamiltonian.space, hamiltonian.space.grid, hamiltonian.space.mesh
    change_sux, total = np.zeros(fock.density_csux.shape[1:]), np.zeros(1)
    centrifugal_u1 = -2 * motion.mu_u1 * grid.cosh_u1 / grid.sinh_u1**3
    for s, own in zip(fock.sets, Deal(hamiltonian.comm, [s.c_knl for s in fock.sets]).rows, strict=True):
        block, c, weights = space[s.orbitals], s.c_knl[own], s.weights_sk[:, own]
        value = block.to_grid(c)
        by_mu = right(mesh.slope_eqa @ mesh.split(c), block.theta_lx).reshape(value.shape)
        changes = block.m**2 * centrifugal_u1 * value**2 - 2 * motion.stretch * by_mu**2
        change_sux[list(s.rows)] += np.tensordot(weights, changes, 1)
        partners = block.to_grid(mix(np.einsum("sk,skj->kj", weights, s.fock_skk[:, own]), s.c_knl))
        total -= ((value * partners).sum(axis=0) * grid.volume_ux * motion.log_volume_ux).sum()
        for term in hamiltonian.orbital_terms:
            total += weights.sum(axis=0) @ term.bond_derivative(block, c, motion)
    change_sux, total = hamiltonian.comm.sum_each([change_sux, total])
    return change_sux, float(total[0])


def _core(hamiltonian: Hamiltonian, density_cux: np.ndarray, change_cux: np.ndarray, motion: Motion) -> float:
    """Kinetic energy, nuclear attraction and nuclear repulsion."""
    grid, job = hamiltonian.space.grid, hamiltonian.job
    kinetic = (change_cux[3] + density_cux[3] * (motion.log_volume_ux - motion.log_metric_ux)) / (2 * grid.metric_ux)
    attraction = np.zeros(grid.shape)
    for centre, z in enumerate(job.charges):
        r = grid.distance(centre)
        attraction -= z / r * (motion.log_volume_ux - motion.scale - grid.half_bond * grid.sinh_u1 * motion.mu_u1 / r)
    repulsion = -job.charges[0] * job.charges[1] / job.bond**2
    return float(((kinetic + attraction * density_cux[0]) * grid.volume_ux).sum()) + repulsion


def force(hamiltonian: Hamiltonian, fock: Fock) -> float:
    comm, sets = hamiltonian.comm, [s.orbitals for s in fock.sets]
    with comm.clock.phase("force", absorb=True):
        motion = Motion(hamiltonian.space.grid)
        density = fock.density_csux if len(fock.density_csux) == 4 else hamiltonian.density(sets, 4)
        change = np.zeros_like(density)
        change[1] = -motion.stretch * density[1]
        change[3], total = _orbital_sums(hamiltonian, fock, motion)
        total += _core(hamiltonian, density.sum(axis=1), change.sum(axis=1), motion)
        mine = sum(term.bond_derivative(density, change, motion) for term in hamiltonian.local_terms)
        if hamiltonian.exchange:
            mine += hamiltonian.exchange.bond_derivative(sets, [s.weights_sk for s in fock.sets], motion)
        return -(total + float(comm.sum(np.array([mine]))[0]))
