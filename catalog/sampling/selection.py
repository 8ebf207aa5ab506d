"""From a query's shape to a layout's cells."""

import math
from typing import NamedTuple

import numpy as np

from catalog.sampling.axes import distinct
from catalog.sampling.bounds import Bounds, wrap
from catalog.sampling.buffers import Corridor
from catalog.sampling.cells import Picks, Window
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.lattice import Lattice, lattice_axes
from catalog.sampling.layouts import GridLayout, Layout
from catalog.sampling.query import ASK_FOR_LESS, Cost, Query
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.shapes import Area, CellChoice, Lines, Points, Region
from ogcapi import work
from ogcapi.errors import check_limit

Cells = Window | Picks | Lattice
MOST_TRACK_POINTS = 1_000_000
"""Of a resampled corridor, each of which has its own coordinates."""
COARSER = "Lower resolution-x or resolution-y."


class Selection(NamedTuple):
    frame: Sample
    """The answer's horizontal coordinates, with no axes or values yet."""
    cells: Cells
    ordinates: Points | None = None
    """Each pick's own level and time, where the shape gives them."""


def select(layout: Layout, query: Query, depth: int) -> Selection | None:
    """None if the shape is off the data. Each cell will give `depth` values."""
    shape, (across, down, _) = query.shape, query.resolution

    def check(*sizes: int, slack: int = 1) -> None:
        if (count := math.prod(sizes) * depth) > query.limits.returned * slack:
            check_limit(count, query.limits.returned, "values", ASK_FOR_LESS)
        if (count := math.prod(sizes)) > query.most_cells * slack:
            check_limit(count, query.most_cells, "cells", "Ask for a smaller region.")

    if isinstance(shape, CellChoice):
        return _chosen(layout, shape.choose(layout))
    if isinstance(shape, Points):
        check(len(shape))
        return _points(layout, shape, query.linear)
    if isinstance(shape, Corridor) and (across or down):
        check(count := (across or 1) * (down * len(shape.lines.starts) or len(shape.lines)))
        check_limit(count, MOST_TRACK_POINTS, "points", COARSER)
        check_search(layout, count, query.linear, query.limits, COARSER)
        return _points(layout, shape.tracks(across, down), query.linear)
    if isinstance(shape, Area) and (across or down):
        x, y = lattice_axes(layout, shape, across, down)
        check(len(x), len(y))
        check_search(layout, len(x) * len(y), query.linear, query.limits, COARSER)
        work.reserve(len(x) * len(y) * depth)
        return _resampled(layout, shape, x, y, query.linear)

    limit = min(query.limits.returned, query.most_cells)
    crossed = shape.crossed(layout, limit) if isinstance(shape, Corridor) else np.empty(0, int)
    timed = isinstance(shape, Corridor) and not (shape.lines.z is None and shape.lines.t is None)
    if isinstance(layout, GridLayout) and _in_rows(layout, shape.crs) and not timed:
        rows, y, columns, x = _window(layout, shape.bounds, crossed)
        # Rows and columns that the shape misses are trimmed, and the plan then counts exactly.
        check(len(rows), len(columns), slack=2)
        selection = _grid(layout, shape, (rows, y, columns, x), crossed)
        if selection is None and len(middle := _under_middle(layout, shape)):
            window = _window(layout, Bounds.around(*layout.centres(middle) * 2), middle)
            check(len(window[0]), len(window[2]))
            return _grid(layout, shape, window, middle)
        return selection

    # A shape fills only part of its box, so allow for candidates that it then leaves out.
    cells = layout.candidates(shape.bounds, 2 * limit)
    cells = distinct(np.append(cells[shape.contains(*layout.centres(cells))], crossed))
    cells = cells if len(cells) else _under_middle(layout, shape)
    if not len(cells):
        return None
    check(len(cells))
    lon, lat = layout.centres(cells)
    frame = Sample(Kind.MULTIPOINT, *shape.crs.from_lonlat(lon, lat), shape.crs)
    ordinates = shape.closest(lon, lat) if isinstance(shape, Corridor) and timed else None
    return Selection(frame, Picks(cells), ordinates)


def check_search(layout: Layout, count: int, linear: bool, limits: Cost, advice: str) -> None:
    """Refuse to find more places among a layout's cells than there is time for."""
    if each := layout.search_costs[linear]:
        what = "points to be interpolated" if linear else "points to be found"
        advice += " Or use method=nearest." if linear else ""
        check_limit(count, limits.read // each, f"{what} among irregular cells", advice)


def _chosen(layout: Layout, chosen: tuple[np.ndarray, ...]) -> Selection | None:
    """The frame is in the order of the choice, and so is not fit for a format."""
    if not chosen:
        return None
    if len(chosen) == 1:
        return Selection(Sample(Kind.MULTIPOINT, *layout.centres(chosen[0])), Picks(chosen[0]))
    assert isinstance(layout, GridLayout)
    rows, columns = chosen
    frame = Sample(Kind.GRID, layout.x.stored[columns], layout.y.stored[rows], layout.crs)
    return Selection(frame, Window(rows, columns))


def _in_rows(layout: GridLayout, crs: Crs) -> bool:
    return crs == layout.crs or (layout.crs == CRS84 and crs.cylindrical)


def _under_middle(layout: Layout, region: Region) -> np.ndarray:
    cells = np.unique(layout.locate(*region.middle.lonlat))
    return cells[cells >= 0]


def _points(layout: Layout, points: Points, linear: bool) -> Selection | None:
    picks = Picks.at(layout, *points.lonlat, linear=linear)
    found = picks.cells >= 0
    if not found.any():
        return None
    if isinstance(points, Lines):
        frame = Sample(Kind.TRAJECTORY, points.x, points.y, points.crs, starts=points.starts)
        return Selection(frame, picks, points)
    x, y = wrap(points.x) if points.crs == CRS84 else points.x.copy(), points.y.copy()
    if not linear:
        x[found], y[found] = points.crs.from_lonlat(*layout.centres(picks.cells[found]))
    return Selection(Sample(Kind.POSITIONS, x, y, points.crs), picks, points)


def _window(layout: GridLayout, bounds: Bounds, extra: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows and their y, and the columns and their x, over a box and some further cells."""
    if len(extra):
        bounds = Bounds.union([bounds, Bounds.around(*layout.centres(extra) * 2)])
    west, south, east, north = layout.native_box(bounds)
    rows, y = layout.y.between(south, north)
    columns, x = layout.x.between(west, east)
    if layout.x.period and not layout.x.cyclic and len(x) == len(layout.x.centres):
        # A box right round the globe must not cut a regional grid in two.
        columns, x = layout.x.positions, layout.x.centres
    return rows, y, columns, x


def _grid(
    layout: GridLayout, region: Region, window: tuple[np.ndarray, ...], extra: np.ndarray
) -> Selection | None:
    rows, y, columns, x = window
    if not (len(rows) and len(columns)):
        return None
    if layout.crs == CRS84:
        inside = region.mask(x, y)
    elif isinstance(region, Area):
        inside = region.covers_grid(x, y)
    else:
        inside = region.contains(*layout.crs.to_lonlat(*np.meshgrid(x, y)))
    if inside is not None:
        if len(extra):
            inside |= np.isin(rows[:, None] * layout.shape[1] + columns, extra)
        if not inside.any():
            return None
        down, across = _filled(inside, 1), _filled(inside, 0)
        rows, y, columns, x = rows[down], y[down], columns[across], x[across]
        inside = inside[down, across]
        inside = None if inside.all() else inside
    if layout.crs == CRS84 and x[0] >= 180:
        x = wrap(x)
    if region.crs != layout.crs:
        x, y = region.crs.from_lonlat(x, 0)[0], region.crs.from_lonlat(0, y)[1]
    return Selection(
        Sample(Kind.GRID, x, y, region.crs, inside=inside), Window(rows, columns, inside)
    )


def _filled(inside: np.ndarray, axis: int) -> slice:
    used = np.flatnonzero(inside.any(axis))
    return slice(used[0], used[-1] + 1)


def _resampled(
    layout: Layout, area: Area, x: np.ndarray, y: np.ndarray, linear: bool
) -> Selection | None:
    inside = area.covers_grid(x, y)
    lattice = Lattice(x, y, area.crs, inside, linear)
    if not any((picks.cells >= 0).any() for _, picks in lattice.bands(layout)):
        return None
    frame = Sample(Kind.GRID, x, y, area.crs, inside=None if inside.all() else inside)
    return Selection(frame, lattice)
