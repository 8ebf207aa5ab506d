"""Sources in memory, and independent answers about zones."""

import numpy as np
import shapely

from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import Rectilinear
from catalog.sampling.packing import Packing
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.variable import Array, Variable
from dggs import grids
from dggs.grids.base import present
from dggs.layers import Layer

GRIDS = grids.registered()
KINDS = ["H3", "ISEA3H", "IVEA7H", "ISEA9R", "HEALPix", "rHEALPix", "GNOSISGlobalGrid"]
"""One grid of each family."""


class Counted(Array):
    def __init__(self, values):
        self.values, self.shape, self.dtype = values, values.shape, values.dtype
        self.reads = 0

    def read(self, index):
        self.reads += 1
        return self.values[np.ix_(*index)]


def variable(layout, values, name="v", axes=(), **described):
    values = np.asarray(values, "f4")
    dimensions = tuple(range(values.ndim))
    parameter = ParameterInfo(name, **described)
    return Variable(parameter, layout, axes, Counted(values), dimensions, Packing(values.dtype))


def layer(*variables):
    source = GridSource(variables)
    return Layer(source, source.parameters)


def world(step):
    """Longitudes from 0 to 360 and latitudes from north to south, with their layout."""
    lon, lat = np.arange(step / 2, 360, step), np.arange(90 - step / 2, -90, -step)
    return lon, lat, Rectilinear(lon, lat)


def zone_at(grid, lon, lat, level):
    return int(grid.locate(np.array([[lon, lat]], float), level)[0])


def every_zone(grid, level):
    zones = grid.roots()
    for _ in range(level):
        zones = np.unique(present(grid.children(zones)))
    return zones


def level_near(grid, count):
    """The level with about this many zones."""
    return min(range(12), key=lambda level: abs(np.log(grid.count(level) / count)))


def overlaps(outline, lon, lat, step):
    """The area that an outline shares with each cell of a grid, by clipping every one."""
    x, y = np.meshgrid((lon + 180) % 360 - 180, lat)
    cells = shapely.box(x - step / 2, y - step / 2, x + step / 2, y + step / 2)
    areas, near = np.zeros(x.shape), shapely.intersects(outline, cells)
    pieces = shapely.segmentize(shapely.intersection(outline, cells[near]), step / 8)
    areas[near] = shapely.area(shapely.transform(pieces, _equal_area))
    return areas


def _equal_area(points):
    return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])
