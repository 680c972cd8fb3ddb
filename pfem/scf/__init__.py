"""One self-consistent field run: guess, eigensolver, DIIS and ADIIS, direct minimisation, stability."""
