"""The cells of many shapes, which are read once, and each cell's weight in each shape."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catalog.computing.aggregation import coverage
from catalog.computing.aggregation.groups import LONG, Groups
from catalog.sampling.axes import distinct
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84
from catalog.sampling.layouts import GridAxis, GridLayout, Layout
from catalog.sampling.shapes import Area, CellChoice, Points, Region
from ogcapi.errors import check_limit

SPARSEST_WINDOW = 8
"""Rows and columns are read whole if that takes at most so many times the cells that are needed."""


class Weighed(NamedTuple):
    chosen: tuple[np.ndarray, ...]
    """What to read: cells, or rows and columns."""
    groups: Groups
    """The members of each shape among what is read, numbered by shape."""


class Shapes(CellChoice):
    """Every cell that has a part inside any of some regions."""

    def __init__(self, regions: Sequence[Region], most: int) -> None:
        self.regions, self.most = regions, most
        self._weighed: dict[Layout, Weighed | None] = {}

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds.union(region.bounds for region in self.regions)

    @property
    def middle(self) -> Points:
        return self.regions[0].middle

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.any([region.contains(lon, lat) for region in self.regions], axis=0)

    def choose(self, layout: Layout) -> tuple[np.ndarray, ...]:
        weighed = self.weigh(layout)
        return weighed.chosen if weighed else ()

    def weigh(self, layout: Layout) -> Weighed | None:
        """Return None if the regions are all off the data."""
        if layout not in self._weighed:
            self._weighed[layout] = self._weigh(layout)
        return self._weighed[layout]

    def _weigh(self, layout: Layout) -> Weighed | None:
        if isinstance(layout, GridLayout) and (box := self._box(layout)):
            return _weigh_box(box, layout, self.most)
        covers, count = [], 0
        for region in self.regions:
            covers.append(coverage.cover(region, layout, self.most))
            count += len(covers[-1].cells)
            check_limit(count, self.most, "cells", "Ask for fewer or smaller shapes.")
        if not count:
            return None
        cells, shares, areas = (np.concatenate(column) for column in zip(*covers, strict=True))
        numbers = np.repeat(np.arange(len(covers)), [len(found.cells) for found in covers])
        chosen, picks = _what_to_read(cells, layout)
        if len(covers) == 1 and count >= LONG:
            areas = areas.astype(np.float32)
        return Weighed(chosen, Groups.of(numbers, areas, shares, picks))

    def _box(self, layout: GridLayout) -> tuple[float, ...] | None:
        """Return the sides of the only region, if it is a box of longitudes and latitudes."""
        region = self.regions[0]
        if len(self.regions) > 1 or not isinstance(region, Area):
            return None
        if region.crs != CRS84 or layout.crs != CRS84:
            return None
        geometry = region.geometry
        return geometry.bounds if geometry.equals(geometry.envelope) else None


def _what_to_read(cells: np.ndarray, layout: Layout) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Choose between single cells and a window, which is faster if they fill much of it."""
    if isinstance(layout, GridLayout):
        own_rows, own_columns = np.divmod(cells, layout.shape[1])
        rows, columns = distinct(own_rows), distinct(own_columns)
        if len(rows) * len(columns) <= SPARSEST_WINDOW * len(cells):
            down, across = np.searchsorted(rows, own_rows), np.searchsorted(columns, own_columns)
            return (rows, columns), down * len(columns) + across
    chosen, picks = np.unique(cells, return_inverse=True)
    return (chosen,), picks


def _weigh_box(box: Sequence[float], layout: GridLayout, most: int) -> Weighed | None:
    """A box's weights are those of its rows times those of its columns, which is much faster."""
    west, south, east, north = box
    columns, widths, across = _stretch(layout, layout.x, west, min(east, west + 360))
    rows, heights, down = _stretch(layout, layout.y, south, north)
    if not (count := len(rows) * len(columns)):
        return None
    check_limit(count, most, "cells", coverage.SMALLER)
    # A long sum of float32 values is twice as fast with weights of the same type.
    dtype = np.float32 if count >= LONG else np.float64
    areas = np.outer(heights.astype(dtype), widths.astype(dtype)).ravel()
    shares = np.outer(down.astype(dtype), across.astype(dtype)).ravel()
    return Weighed((rows, columns), Groups.single(count, areas, shares))


def _stretch(layout: GridLayout, axis: GridAxis, low: float, high: float) -> tuple[np.ndarray, ...]:
    """Return the ascending stored positions in a range, and how much and what share of each."""
    edges, positions = coverage.columns_over(axis, low, high)
    if not len(positions):
        return positions, positions, positions
    inside = np.clip(edges, low, high)
    if axis is layout.y:
        edges, inside = (coverage.height_measure(layout, y) for y in (edges, inside))
    kept = (positions >= 0) & (np.diff(edges) > 0)
    sizes = np.diff(inside)[kept]
    shares = np.bincount(positions[kept], sizes / np.diff(edges)[kept])
    stored = np.flatnonzero(shares > coverage.SLIVER * shares.max(initial=0))
    return stored, np.bincount(positions[kept], sizes)[stored], shares[stored]
