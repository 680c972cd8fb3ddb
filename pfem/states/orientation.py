"""Which spin is alpha, where flipping all spins changes neither the energy nor the occupations."""

from __future__ import annotations

from dataclasses import replace

from pfem.basis.space import Space
from pfem.data.solution import Solution
from pfem.data.wavefunction import OrbitalSet, Spin
from pfem.hamiltonian.density import density
from pfem.parallel.comm import Comm
from pfem.parallel.deal import Deal


def _flipped(orbitals: OrbitalSet) -> OrbitalSet:
    spin: Spin = "beta" if orbitals.spin == "alpha" else "alpha"
    mirror = orbitals.mirror and replace(
        orbitals.mirror, alpha_k=orbitals.mirror.beta_k, beta_k=orbitals.mirror.alpha_k
    )
    return replace(orbitals, spin=spin, alpha_k=orbitals.beta_k, beta_k=orbitals.alpha_k, mirror=mirror)


def oriented(solution: Solution, comm: Comm) -> Solution:
    """Of the two, the state with int (rho_alpha - rho_beta) r_first < 0: alpha is the spin nearer to the first atom.

    The search takes either as round-off decides, and that differs between rank counts.
    """
    wavefunction = solution.wavefunction
    if wavefunction.restricted or any(shell.alpha_k != shell.beta_k for shell in wavefunction.shells):
        return solution
    space = Space.of(wavefunction)
    alpha_ux, beta_ux = density(space, wavefunction.sets, 1, Deal(comm, [s.c_knl.shape for s in wavefunction.sets]))[0]
    if comm.broadcast(((alpha_ux - beta_ux) * space.grid.distance(0) * space.grid.volume_ux).sum()) <= 0:
        return solution
    sets = sorted(map(_flipped, wavefunction.sets), key=lambda orbitals: orbitals.spin)
    return replace(solution, wavefunction=replace(wavefunction, sets=tuple(sets)))
