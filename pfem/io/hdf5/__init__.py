"""The HDF5 file of results and checkpoints. h5py is imported only when a file is opened."""
