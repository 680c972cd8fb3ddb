"""libxc: names, flags and evaluation of density functionals."""
