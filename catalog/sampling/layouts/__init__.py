"""Where the cells are."""

from catalog.sampling.layouts.base import Layout
from catalog.sampling.layouts.rectilinear import GridAxis, GridLayout, Rectilinear

__all__ = ["GridAxis", "GridLayout", "Layout", "Rectilinear"]
