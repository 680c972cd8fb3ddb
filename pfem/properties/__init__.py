"""Numbers from converged orbitals."""
