"""Density functionals from libxc: their names, what they need, and their values on a grid."""
