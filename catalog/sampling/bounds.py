"""Longitude wrapping, and boxes on the globe."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

EPSILON = 1e-9


def wrap(x: Any, start: float = -180.0, period: float = 360.0) -> np.ndarray:
    """Move x by whole turns into [start, start + period), leaving values there untouched."""
    x = np.asarray(x, np.float64)
    turns = np.floor((x - start + EPSILON) / period)
    if not turns.any():
        return x.copy()
    with np.errstate(invalid="ignore"):
        return np.where(turns == 0, x, np.round(x - turns * period, 10))


def geocentric(lon: np.ndarray | float, lat: np.ndarray | float) -> np.ndarray:
    """Metres from the centre of the WGS84 ellipsoid, with x, y and z on a last axis."""
    squared_eccentricity = 0.00669437999014
    lon, lat = np.radians(lon), np.radians(lat)
    normal = 6_378_137 / np.sqrt(1 - squared_eccentricity * np.sin(lat) ** 2)
    ring, height = normal * np.cos(lat), normal * (1 - squared_eccentricity) * np.sin(lat)
    return np.stack(np.broadcast_arrays(ring * np.cos(lon), ring * np.sin(lon), height), axis=-1)


class Bounds(NamedTuple):
    """A box in degrees. `west` is in [-180, 180), and `east` runs on past 180 if it must."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, west: float, south: float, east: float, north: float) -> "Bounds":
        """From any longitudes; a west greater than the east crosses the antimeridian."""
        width = east - west if east >= west else (east - west) % 360
        start = float(wrap(west))
        if width >= 360 - EPSILON:
            start, width = -180.0, 360.0
        south, north = max(float(south), -90.0), min(float(north), 90.0)
        return cls(start, south, max(round(float(start + width), 10), start), north)

    @classmethod
    def around(cls, west: Any, south: Any, east: Any, north: Any) -> "Bounds":
        """The narrowest box that holds several boxes or points, given as arrays."""
        starts = wrap(west).ravel()
        order = np.argsort(starts)
        ends = (starts + np.subtract(east, west).ravel())[order]
        starts = starts[order]
        reach = np.maximum(np.maximum.accumulate(ends), ends.max() - 360)
        gaps = np.append(starts[1:], starts[0] + 360) - reach
        # Of equal gaps, prefer the one that holds the antimeridian.
        widest = len(gaps) - 1 if gaps[-1] >= gaps.max() - EPSILON else int(gaps.argmax())
        start = starts[(widest + 1) % len(starts)]
        return cls.of(start, np.min(south), start + max(360 - gaps[widest], 0), np.max(north))

    @classmethod
    def union(cls, boxes: Iterable["Bounds"]) -> "Bounds":
        return cls.around(*np.array(list(boxes)).T)

    @property
    def bbox(self) -> list[float]:
        """As the standards write it: west is greater than east over the antimeridian."""
        east = round(self.east - 360, 10) if self.east > 180 else self.east
        return [self.west, self.south, east, self.north]

    @property
    def geometry(self) -> shapely.Geometry:
        """In CRS84, cut at the antimeridian."""
        west, south, east, north = self
        if east <= 180:
            return shapely.box(west, south, east, north)
        halves = shapely.box([west, -180], south, [180, east - 360], north)
        return shapely.multipolygons(halves)

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        between = (lat >= self.south - EPSILON) & (lat <= self.north + EPSILON)
        return between & (wrap(lon, self.west) <= self.east + EPSILON)

    def padded(self, degrees: float) -> "Bounds":
        west, south, east, north = self
        return Bounds.of(west - degrees, south - degrees, east + degrees, north + degrees)


WORLD = Bounds(-180.0, -90.0, 180.0, 90.0)
