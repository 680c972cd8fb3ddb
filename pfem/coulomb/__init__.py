"""Neumann and screened kernels, on tiles."""
