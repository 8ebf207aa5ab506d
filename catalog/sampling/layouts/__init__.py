"""Where the cells are."""

from catalog.sampling.layouts.base import Layout
from catalog.sampling.layouts.projected import Projected
from catalog.sampling.layouts.rectilinear import GridAxis, GridLayout, Rectilinear
from catalog.sampling.layouts.scattered import Scattered

__all__ = ["GridAxis", "GridLayout", "Layout", "Projected", "Rectilinear", "Scattered"]
