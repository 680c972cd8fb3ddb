"""Small Hamiltonians and states, for the tests of the numerical layers."""

from dataclasses import replace

import numpy as np

from pfem.adapt.cost import fixed_basis
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.input import parse_input
from pfem.parallel.comm import Comm
from pfem.properties.force import force
from pfem.scf.gradient_and_model_hessian import Tangent
from pfem.scf.guess import Guess
from pfem.scf.loop import iterate
from pfem.scf.start import layout, start_orbitals
from pfem.states.aufbau import first_occupations

H2_PLUS = -0.6026342145  # the exact energy at 2 bohr
TINY = {"elements": 2, "lmax": [6, 5], "nodes": 8, "rmax": "15 bohr"}
N2 = {"atoms": "N2", "bond": "2.068 bohr", "occupations": {"sigma": [5, 5], "pi": [1, 1]}}
FH = {"atoms": ["F", "H"], "bond": "1.7328 bohr", "occupations": {"sigma": [3, 3], "pi": [1, 1]}}
OH = {"atoms": "OH", "bond": "1.83 bohr", "occupations": {"sigma": [3, 3], "pi+": [1, 1], "pi-": [1, 0]}}
CN = {"atoms": ["C", "N"], "bond": "2.2 bohr", "occupations": {"sigma": [5, 4], "pi": [1, 1]}}
LIH = {"atoms": "LiH", "bond": "3.015 bohr", "occupations": {"sigma": [2, 2]}}
CURVE = {"atoms": "LiH", "scan": {"bond": {"start": "2.6 bohr", "stop": "3.4 bohr", "points": 3}}}


def guessed(comm=None, **keys):
    """A Hamiltonian and the guess's orbitals, from the keys of an input with a fixed basis."""
    job = parse_input({"basis": TINY} | keys).job
    hamiltonian = Hamiltonian(job, fixed_basis(job), job.has_inversion, comm or Comm())
    guess = Guess(hamiltonian)
    sets = layout(job, first_occupations(job, guess)[0])
    return hamiltonian, start_orbitals(hamiltonian, sets, None, guess)


def converged(threshold=1e-7, **keys):
    hamiltonian, sets = guessed(**keys)
    *_, last = iterate(hamiltonian, sets, threshold, 100)
    assert last.converged
    return hamiltonian, last.fock


def gradient_and_slope(hamiltonian, sets):
    """dE/dt along a preconditioned step: from the gradient, and from energies."""
    tangent = Tangent(hamiltonian, hamiltonian.evaluate(sets))
    step = tangent.project(tangent.precondition(tangent.gradient))
    step /= tangent.length(step)
    slope = derivative(lambda t: hamiltonian.evaluate(tangent.move(t * step)).energy, 1e-5)
    return step @ tangent.gradient, slope


def force_and_slope(hamiltonian, sets):
    """-dE/dR of any orbitals: analytic, and from energies with their coefficients kept and made orthonormal again."""
    job, space = hamiltonian.job, hamiltonian.space

    def energy(shift):
        moved = Hamiltonian(replace(job, bond=job.bond + shift), space.basis, space.inversion, Comm())
        moved.screen(sets, 0.0)
        tangent = Tangent(moved, fock)
        return moved.evaluate(tangent.orbitals_at(tangent.position)).energy

    hamiltonian.screen(sets, 0.0)
    fock = hamiltonian.evaluate(sets)
    return force(hamiltonian, fock), -derivative(energy, 2e-3)


def derivative(function, step):
    """At zero, by the four-point stencil."""
    return np.dot([1, -8, 8, -1], [function(n * step) for n in (-2, -1, 1, 2)]) / (12 * step)


def runs_on(ranks, is_for_many):
    """More ranks than cores are slow, so a case runs on 2 ranks, and on either 3 or more."""
    return ranks <= 2 or is_for_many == (ranks > 3)
