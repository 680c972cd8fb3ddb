"""Fully numerical Hartree-Fock and DFT for diatomic molecules."""

__version__ = "0.1.0"
