"""The only place that imports mpi4py."""
