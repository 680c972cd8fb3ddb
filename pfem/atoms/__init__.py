"""Spherical neutral atoms, whose potentials and orbitals start the SCF: the superposition of atomic potentials."""
