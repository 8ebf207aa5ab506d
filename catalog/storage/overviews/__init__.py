"""Smaller versions of large rasters, which `optimize` writes for maps that are zoomed out."""
