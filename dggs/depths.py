"""How deep to go in a grid, given the data."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dggs.grids.base import Grid
from dggs.layers import Layer

MOST_SUB_ZONES = 1_200_000
DEFAULT_SUB_ZONES = 7_000
DEFAULT_VALUES = 500_000
"""The size that an answer with no parameters should keep to."""
OVERSAMPLING = 16
"""How many of the finest zones span a cell."""
STATION_WIDTH = 100
"""Metres across the finest zones of stations, which have no cells."""


@lru_cache(maxsize=1_024)
def _deepest(grid: Grid, most: int) -> int:
    """The greatest depth at which zones have at most this many sub-zones."""
    # The count varies with a zone's shape, so several are tried.
    points = np.array([[5.0, 45.0], [-100.0, 10.0], [120.0, -30.0]])
    zones = grid.locate(points, 2).tolist()
    for depth in range(1, grid.max_level - 1):
        if max(grid.count_sub_zones(zone, depth) for zone in zones) > most:
            return depth - 1
    return max(grid.max_level - 2, 0)


def max_relative_depth(grid: Grid) -> int:
    return _deepest(grid, MOST_SUB_ZONES)


def max_refinement_level(grid: Grid, layers: Sequence[Layer]) -> int:
    spacings = (layer.source.spacing for layer in layers)
    width = min((s / OVERSAMPLING if s else STATION_WIDTH for s in spacings), default=0)
    levels = range(grid.max_level)
    return sum(grid.mean_area(level) > width**2 for level in levels)


def default_depth(grid: Grid, layers: Sequence[Layer] | None) -> int:
    """Some thousands of sub-zones, or fewer if each has many values. None stands for the root."""
    if layers is None:
        return _deepest(grid, 16)
    each = max(sum(map(_values_per_zone, layers)), 1)
    depth = _deepest(grid, min(DEFAULT_SUB_ZONES, DEFAULT_VALUES // each))
    return min(depth, max_refinement_level(grid, layers))


def _values_per_zone(layer: Layer) -> int:
    return sum(layer.source.steps(parameter.name) for parameter in layer.fields.values())
