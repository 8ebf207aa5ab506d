"""The pixels of a picture, and where on the globe they are."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from catalog.maps.matrices import MERCATOR_LIMIT, TILE_SIZE, Extent, Tile
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84, WEB_MERCATOR, Crs
from catalog.sampling.layouts import GridLayout, Layout

BAND = 262_144
"""Pixels that are drawn at once. Finding their cells takes far more room than their colours."""
SAMPLES = 65
"""Points along each side of a box that is carried into another CRS."""


@dataclass(frozen=True)
class Canvas:
    crs: Crs
    extent: Extent
    """Its outer edges. Where x wraps, the east may lie past the antimeridian."""
    width: int
    height: int
    rows: range | None = None
    """The rows that are drawn, if this is one band of a picture."""

    @classmethod
    def of(cls, tile: Tile) -> "Canvas":
        return cls(tile.crs, tile.extent, TILE_SIZE, TILE_SIZE)

    @property
    def x(self) -> np.ndarray:
        """The centres of its columns, from the left."""
        west, _, east, _ = self.extent
        return west + (np.arange(self.width) + 0.5) * ((east - west) / self.width)

    @property
    def y(self) -> np.ndarray:
        """The centres of its rows, from the top."""
        _, south, _, north = self.extent
        rows = self.rows or range(self.height)
        return north - (np.arange(rows.start, rows.stop) + 0.5) * ((north - south) / self.height)

    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the longitudes of the columns and the latitudes of the rows.

        The CRS must be cylindrical.
        """
        x, y = self.x, self.y
        if self.crs == CRS84:
            return x, y
        # This is many times quicker than asking PROJ, and is the definition of Web Mercator.
        with np.errstate(over="ignore"):
            return np.degrees(x / 6_378_137), np.degrees(np.arctan(np.sinh(y / 6_378_137)))

    def bands(self) -> Iterator["Canvas"]:
        step = max(BAND // self.width, 1)
        for start in range(0, self.height, step):
            rows = range(start, min(start + step, self.height))
            yield Canvas(self.crs, self.extent, self.width, self.height, rows)


def extent_around(bounds: Bounds | Extent, crs: Crs) -> Extent | None:
    """Return the box in a CRS around a box of degrees, or None if the CRS shows none of it."""
    west, south, east, north = bounds
    if crs == WEB_MERCATOR:
        south, north = np.clip([south, north], -MERCATOR_LIMIT, MERCATOR_LIMIT)
    count = 2 if crs.cylindrical else SAMPLES
    lon, lat = np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count))
    x, y = crs.from_lonlat(lon, lat)
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        return None
    x, y = x[shown], y[shown]
    if x.min() == x.max() or y.min() == y.max():
        return None
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def extent_of(layout: Layout, crs: Crs) -> Extent:
    """Return the box in a CRS that holds a layout's cells, or all that the CRS can show."""
    if isinstance(layout, GridLayout) and layout.crs == crs != CRS84:
        (west, east), (south, north) = layout.x.edges[[0, -1]], layout.y.edges[[0, -1]]
        return float(west), float(south), float(east), float(north)
    found = extent_around(layout.bounds, crs) or extent_around((-180, -90, 180, 90), crs)
    assert found
    return found
