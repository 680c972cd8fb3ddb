"""Spherical neutral atoms, whose potentials and orbitals start the SCF (Lehtola's superposition of atomic potentials)."""
