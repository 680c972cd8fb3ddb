"""Input to job description; solution to log, JSON, HDF5 and pictures."""
