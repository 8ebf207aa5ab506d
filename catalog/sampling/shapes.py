"""The places that a query names: points, lines, and regions drawn in a CRS."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from catalog.sampling.bounds import WORLD, Bounds, wrap
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.scanlines import scan

if TYPE_CHECKING:
    from catalog.sampling.layouts import Layout


@dataclass(frozen=True, eq=False)
class Points:
    """Positions in a CRS, each perhaps with its own level and time."""

    x: np.ndarray
    y: np.ndarray
    crs: Crs = CRS84
    z: np.ndarray | None = None
    t: np.ndarray | None = None
    """Gregorian microseconds since 1970."""

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        return self.crs.to_lonlat(self.x, self.y)


@dataclass(frozen=True, eq=False)
class Lines(Points):
    """The vertices of one or more lines."""

    starts: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    """The index of each line's first vertex."""

    @cached_property
    def unbroken_x(self) -> np.ndarray:
        """x, with each segment going the short way round."""
        return np.unwrap(self.x, period=self.crs.period) if self.crs.period else self.x

    @cached_property
    def segments(self) -> np.ndarray:
        """The index of each segment's first vertex."""
        return np.setdiff1d(np.arange(len(self) - 1), self.starts - 1)

    def at(self, along: np.ndarray) -> Points:
        """The points at fractional vertex numbers: 0.5 is the middle of the first segment."""

        def between(values: np.ndarray) -> np.ndarray:
            return np.interp(along, np.arange(len(self)), values)

        z = None if self.z is None else between(self.z)
        t = None if self.t is None else between(self.t).round().astype(np.int64)
        return Points(between(self.unbroken_x), between(self.y), self.crs, z, t)


class Region(ABC):
    """A part of the globe. Its boundary belongs to it."""

    crs: Crs = CRS84

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """A box that holds the region."""

    @property
    @abstractmethod
    def middle(self) -> Points:
        """A point well inside each of its parts."""

    @abstractmethod
    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray: ...

    def mask(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray | None:
        """`contains` on ascending axes within `bounds`, by row. None says that all are inside."""
        return self.contains(*np.meshgrid(lon, lat))


class CellChoice(Region):
    """A region that names its cells itself, instead of taking those whose centres are inside."""

    @abstractmethod
    def choose(self, layout: "Layout") -> tuple[np.ndarray, ...]:
        """Return an array of cells, or one of a grid's rows and one of its columns, or none."""


class Everywhere(Region):
    """The whole globe, for an answer in any CRS."""

    def __init__(self, crs: Crs) -> None:
        self.crs = crs

    @property
    def bounds(self) -> Bounds:
        return WORLD

    @property
    def middle(self) -> Points:
        return Points(np.zeros(1), np.zeros(1))

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.ones(np.shape(lon), bool)


class Area(Region):
    """Polygons that are planar in their CRS."""

    def __init__(self, geometry: shapely.Geometry, crs: Crs = CRS84) -> None:
        self.geometry, self.crs = geometry, crs
        shapely.prepare(geometry)

    @cached_property
    def bounds(self) -> Bounds:
        if self.crs == CRS84:
            return Bounds.around(*shapely.bounds(shapely.get_parts(self.geometry)).T)
        ends = self.crs.lonlat_bounds(self.geometry.bounds)
        if not np.isfinite(ends).all():
            return WORLD
        box = Bounds.of(*ends)
        # The edges were sampled, and may bulge a little between the samples.
        return box if self.crs.cylindrical else box.padded((box.north - box.south) / 100)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The box to resample over, in the region's own CRS."""
        west, south, east, north = self.geometry.bounds
        if self.crs == CRS84 and east - west > self.bounds.east - self.bounds.west + 1e-6:
            return self.bounds
        return west, south, east, north

    @property
    def middle(self) -> Points:
        parts = shapely.get_parts(self.geometry)
        centres = shapely.centroid(parts)
        inner = np.where(shapely.covers(parts, centres), centres, shapely.point_on_surface(parts))
        return Points(shapely.get_x(inner), shapely.get_y(inner), self.crs)

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self.covers(*self.crs.from_lonlat(lon, lat))

    def mask(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray | None:
        return self.covers_grid(lon, lat) if self.crs == CRS84 else super().mask(lon, lat)

    def covers_grid(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """`covers` on ascending axes, by row."""
        west, _, east, _ = self.geometry.bounds
        shifts, inside = [0.0], np.zeros((len(y), len(x)), bool)
        if period := self.crs.period:
            first, last = math.ceil((west - x[-1]) / period - 1e-6), (east - x[0]) / period + 1e-6
            shifts = [turn * period for turn in range(first, math.floor(last) + 1)]
        for shift in shifts:
            if not (found := scan(self.geometry, x + shift, y, self._slack * 10)):
                return self.covers(*np.meshgrid(x, y))
            mask, doubtful = found
            mask.flat[doubtful] = self.covers(x[doubtful % len(x)], y[doubtful // len(x)])
            inside |= mask
        return inside

    @property
    def _slack(self) -> float:
        """More than rounding can move a coordinate."""
        return 1e-9 if self.crs.geographic else 1e-4

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """`contains`, for coordinates in the region's own CRS."""
        if not (period := self.crs.period):
            return self._covers(x, y)
        west, _, east, _ = self.geometry.bounds
        x = wrap(x, west, period)
        inside = self._covers(x, y)
        for turn in range(1, int((east - west) // period) + 1):
            inside |= self._covers(np.round(x + turn * period, 10), y)
        return inside

    def _covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return shapely.intersects_xy(self.geometry, x, y)


class Box(Area):
    """A rectangle, which may be as thin as a line or a point."""

    def __init__(self, west: float, south: float, east: float, north: float, crs: Crs = CRS84):
        if west > east and crs.period:
            east = west + (east - west) % crs.period
        self.geometry, self.crs = shapely.box(west, south, east, north), crs

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds.of(*self.geometry.bounds) if self.crs == CRS84 else super().bounds

    @property
    def middle(self) -> Points:
        west, south, east, north = self.geometry.bounds
        return Points(np.array([(west + east) / 2]), np.array([(south + north) / 2]), self.crs)

    def mask(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray | None:
        return None if self.crs.cylindrical else super().mask(lon, lat)

    def covers_grid(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.covers(x[None], y[:, None])

    def _covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (west, south, east, north), slack = self.geometry.bounds, self._slack
        return (
            (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)
        )
