"""Grids with one axis of x and one of y."""

from functools import cached_property

import numpy as np
import shapely

from catalog.sampling.axes import decimal
from catalog.sampling.bounds import EPSILON, Bounds, wrap
from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.layouts.base import Layout
from ogcapi.errors import check_limit


class GridAxis:
    """Cell centres along x or y, stored in any order, and for longitudes in any turn."""

    def __init__(
        self,
        values: np.ndarray,
        bounds: np.ndarray | None = None,
        period: float | None = None,
        width: float = 1.0,
    ) -> None:
        """`bounds` are the CF cell bounds; `width` serves when one cell has none."""
        self.period, self.cyclic = period, False
        self.stored = np.round(decimal(values), 10)
        valid = np.flatnonzero(np.isfinite(self.stored))
        turned = wrap(self.stored[valid], -period / 2, period) if period else self.stored[valid]
        centres, first = np.unique(turned, return_index=True)
        positions = valid[first]
        if period and len(centres) > 1:
            centres, positions = self._unbroken(centres, positions, period)
        self.centres, self.positions = centres, positions
        """Ascending centres with no repeats, and where each is stored."""
        self.edges = self._edges(bounds, width)

    def _unbroken(
        self, centres: np.ndarray, positions: np.ndarray, period: float
    ) -> tuple[np.ndarray, np.ndarray]:
        gaps = np.diff(centres, append=centres[0] + period)
        # A column repeated a turn later differs from its twin by float32 rounding.
        twins = np.flatnonzero(gaps < min(1e-4, np.median(gaps) / 100))
        later = np.where(positions[twins] > np.roll(positions, -1)[twins], twins, twins + 1)
        centres, positions = (np.delete(a, later % len(a)) for a in (centres, positions))
        gaps = np.diff(centres, append=centres[0] + period)
        if len(gaps) > 1 and gaps.max() <= 1.5 * np.sort(gaps)[-2]:
            self.cyclic = True
            return centres, positions
        start = (int(gaps.argmax()) + 1) % len(centres)
        return wrap(np.roll(centres, -start), centres[start], period), np.roll(positions, -start)

    def _edges(self, bounds: np.ndarray | None, width: float) -> np.ndarray:
        centres = self.centres
        gaps = np.diff(centres)
        before, after = gaps[[0, -1]] / 2 if len(gaps) else (width / 2, width / 2)
        if self.cyclic and self.period:
            before = after = (centres[0] + self.period - centres[-1]) / 2
        elif bounds is not None:
            ends = self.positions[[0, -1]]
            offsets = decimal(bounds[ends]) - self.stored[ends, None]
            if self.period and np.abs(offsets).max() > self.period / 2:
                offsets = wrap(offsets, -self.period / 2, self.period)
            if offsets[0].min() <= 0 <= offsets[1].max() and offsets.any():
                before, after = -offsets[0].min(), offsets[1].max()
        edges = [[centres[0] - before], centres[:-1] + gaps / 2, [centres[-1] + after]]
        return np.round(np.concatenate(edges), 10)

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.edges)))

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each stored position's place among the centres."""
        ranks = np.zeros(len(self.stored), int)
        ranks[self.positions] = np.arange(len(self.positions))
        return ranks

    def _turned(self, x: np.ndarray) -> np.ndarray:
        return wrap(x, self.edges[0], self.period) if self.period else x

    def locate(self, x: np.ndarray) -> np.ndarray:
        """The stored position of the cell that holds each coordinate, or -1."""
        x = self._turned(x)
        inside = (x >= self.edges[0] - EPSILON) & (x <= self.edges[-1] + EPSILON)
        return np.where(inside, self.positions[np.searchsorted(self.edges[1:-1], x, "right")], -1)

    def between(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """Stored positions and centres from low to high, ascending in the turn of `low`."""
        centres, positions = self.centres, self.positions
        if self.period and not low - EPSILON <= centres[0] <= centres[-1] < low + self.period - 1:
            centres = wrap(centres, low, self.period)
            start = -int(centres.argmin())
            centres, positions = np.roll(centres, start), np.roll(positions, start)
        first, stop = np.searchsorted(centres, [low - EPSILON, high + EPSILON])
        return positions[first:stop], centres[first:stop]

    def bracket(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stored positions on either side of each coordinate, and their linear weights."""
        centres, positions = self.centres, self.positions
        if self.cyclic and self.period:
            centres = np.concatenate(
                [centres[-1:] - self.period, centres, centres[:1] + self.period]
            )
            positions = np.concatenate([positions[-1:], positions, positions[:1]])
        place = np.nan_to_num(np.interp(self._turned(x), centres, np.arange(len(centres))))
        low = np.floor(place + EPSILON).astype(int)
        share = np.where(place - low < EPSILON, 0, place - low)
        pairs = np.stack([low, np.minimum(low + 1, len(centres) - 1)], axis=-1)
        return positions[pairs], np.stack([1 - share, share], axis=-1)


class GridLayout(Layout):
    """Rows and columns in the layout's `crs`."""

    def __init__(self, x: GridAxis, y: GridAxis) -> None:
        self.x, self.y = x, y
        self.shape = (len(y.stored), len(x.stored))

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        x, y = self.crs.from_lonlat(lon, lat)
        rows, columns = self.y.locate(y), self.x.locate(x)
        return np.where((rows >= 0) & (columns >= 0), rows * self.shape[1] + columns, -1)

    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = np.divmod(cells, self.shape[1])
        lon, lat = self.crs.to_lonlat(self.x.stored[columns], self.y.stored[rows])
        return wrap(lon), lat

    def side_by_side(self, cells: np.ndarray, others: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod([cells, others], self.shape[1])
        apart = np.ptp(self.y.ranks[rows], axis=0) + np.ptp(self.x.ranks[columns], axis=0)
        return (apart == 1) & (cells >= 0) & (others >= 0)

    def weights(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.crs.from_lonlat(lon, lat)
        (rows, down), (columns, across) = self.y.bracket(y), self.x.bracket(x)
        cells = (rows[:, :, None] * self.shape[1] + columns[:, None, :]).reshape(-1, 4)
        cells[self.locate(lon, lat) < 0] = -1
        return cells, (down[:, :, None] * across[:, None, :]).reshape(-1, 4)

    def native_box(self, bounds: Bounds) -> tuple[float, float, float, float]:
        """A box in the layout's CRS that holds every centre within `bounds`."""
        return bounds

    def candidates(self, bounds: Bounds, limit: int) -> np.ndarray:
        west, south, east, north = self.native_box(bounds)
        rows, columns = self.y.between(south, north)[0], self.x.between(west, east)[0]
        check_limit(len(rows) * len(columns), limit, "cells", "Ask for a smaller region.")
        return (rows[:, None] * self.shape[1] + columns).ravel()


class Rectilinear(GridLayout):
    """An axis of longitudes and one of latitudes."""

    def __init__(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        lon_bounds: np.ndarray | None = None,
        lat_bounds: np.ndarray | None = None,
    ) -> None:
        # A single row or column is as wide as the cells are the other way.
        x = GridAxis(lon, lon_bounds, 360.0, GridAxis(lat).step)
        y = GridAxis(lat, lat_bounds, width=x.step)
        if x.cyclic and len(y.centres) > 1 and lat_bounds is None:
            # The outer rows of a global Gaussian grid stop short of the poles that they cover.
            to_pole = 90 - np.abs(y.centres[[0, -1]])
            if (to_pole < np.diff(y.centres)[[0, -1]] * 0.99).all() and y.centres[0] < 0:
                y.edges[[0, -1]] = -90, max(y.edges[-1], np.copysign(90, y.centres[-1]))
        y.edges = np.clip(y.edges, -90, 90)
        super().__init__(x, y)

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds.of(self.x.edges[0], self.y.edges[0], self.x.edges[-1], self.y.edges[-1])

    @property
    def footprint(self) -> shapely.Geometry:
        return self.bounds.geometry

    @cached_property
    def spacing(self) -> float:
        narrowing = np.cos(np.radians(np.median(self.y.centres)))
        return float(min(self.x.step * max(narrowing, 0.05), self.y.step) * METRES_PER_DEGREE)
