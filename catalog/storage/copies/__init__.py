"""Zarr copies of gridded sources, laid out for series and boxes."""
