"""NetCDF-3, NetCDF-4 and other HDF5 files."""
