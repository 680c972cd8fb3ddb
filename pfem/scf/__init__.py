"""One self-consistent field run: guess, eigensolver, DIIS and ADIIS, direct minimisation, stability.

Counts beside the constants are Fock builds to an error of 1e-7, in restricted Hartree-Fock with 3 elements of 10 nodes,
lmax = [14, 10, 8] and rmax = 20 bohr. "The three molecules" are N2, OH and CuH, and their counts are summed: 36 from
the default guess, 49 from the core guess, and 40 with L-BFGS. They show what a constant does; none was fitted to them.
"""
