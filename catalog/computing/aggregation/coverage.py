"""How much of each cell lies inside a region, on every layout."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from catalog.computing.aggregation import outlines
from catalog.computing.overlaps import cut_runs
from catalog.sampling.bounds import geocentric, wrap
from catalog.sampling.crs import CRS84, METRES_PER_DEGREE
from catalog.sampling.layouts import GridAxis, GridLayout, Layout, Scattered
from catalog.sampling.shapes import Region
from ogcapi.errors import check_limit

SLIVER = 1e-7
"""A smaller share of a cell, beside the largest share that a region has, is rounding."""
SCALE_POINTS = 64
"""Along each side of a polygon, the most points at which a projection's scale is measured."""
PIECE = 10_000
"""Over so many metres, a projection's scale is taken to be constant."""
MOST_PIECES = 40_000
FLATTENING_TERM = 0.0011204
"""The area south of a latitude on the WGS 84 ellipsoid goes as sin(y) less this times sin(3y)."""
SMALLER = "Ask for a smaller region."

Stretch = tuple[np.ndarray, np.ndarray]
"""The edges of some columns or rows, and where each of those is stored."""


class Cover(NamedTuple):
    """The cells that have a part inside a region."""

    cells: np.ndarray
    shares: np.ndarray
    """How much of each is inside, from 0 to 1."""
    areas: np.ndarray
    """The size of that part on the ground, in any one unit."""


NOTHING = Cover(np.empty(0, int), np.empty(0), np.empty(0))


def cover(region: Region, layout: Layout, most: int) -> Cover:
    """Find a region's cells. Raises TooLarge if more than `most` would have to be looked at."""
    if isinstance(layout, GridLayout):
        return _cover_grid(region, layout, most)
    assert isinstance(layout, Scattered)
    if layout.corners:
        return _cover_mesh(region, layout, most)
    # With no outlines to cut, a cell is wholly in or out, by its centre.
    cells = layout.candidates(region.bounds, most)
    cells = cells[region.contains(*layout.centres(cells))]
    if not len(cells):
        cells = np.unique(layout.locate(*region.middle.lonlat))
        cells = cells[cells >= 0]
    return Cover(cells, np.ones(len(cells)), layout.areas(cells)) if len(cells) else NOTHING


def height_measure(layout: GridLayout, y: np.ndarray, rise: np.ndarray | float = 0) -> np.ndarray:
    """Return a function of y that grows as the area does, as the sine does on a sphere.

    With a `rise`, return the function's mean over a stretch of that length around y.
    """
    if not layout.crs.geographic:
        return y
    measure = np.sin(np.radians(y)) * np.sinc(rise / 360)
    if layout.crs == CRS84:
        measure -= FLATTENING_TERM * np.sin(np.radians(3 * y)) * np.sinc(rise / 120)
    return measure


def columns_over(axis: GridAxis, low: float, high: float) -> Stretch:
    """Return the edges of the cells between two coordinates, and where each cell is stored.

    They are in the turn of those coordinates. The position -1 is the space between two turns.
    """
    edges, positions = axis.edges, axis.positions
    if period := axis.period:
        first = math.floor((low - edges[0]) / period)
        turns = np.arange(first, math.floor((high - edges[0]) / period) + 1)
        edges = (np.minimum(edges, edges[0] + period) + period * turns[:, None]).ravel()
        edges = np.maximum.accumulate(edges)
        positions = np.tile(np.append(positions, -1), len(turns))[:-1]
    start = max(int(np.searchsorted(edges, low, "right")) - 1, 0)
    stop = min(int(np.searchsorted(edges, high)), len(positions))
    return edges[start : stop + 1], positions[start:stop]


def _cover_grid(region: Region, layout: GridLayout, most: int) -> Cover:
    parts, seen = [], 0
    for polygon, holds_pole in outlines.on_plane(region, layout):
        (west, south), (east, north) = polygon[0].min(axis=0), polygon[0].max(axis=0)
        round_pole = holds_pole or any(ring[0, 0] != ring[-1, 0] for ring in polygon)
        if round_pole and (period := layout.x.period):
            polygon = _in_every_turn(polygon, layout.x.edges[0], period)
            (west, east), (south, north) = (layout.x.edges[0] + [0, period]), (-np.inf, np.inf)
        x, columns = columns_over(layout.x, west, east)
        y, rows = columns_over(layout.y, south, north)
        if not (len(rows) and len(columns)):
            continue
        seen += len(rows) * len(columns)
        check_limit(seen, most, "cells", SMALLER)
        parts.append(_cover_window(polygon, holds_pole, (x, columns), (y, rows), layout))
    if not parts:
        return NOTHING
    cells, shares, areas = (np.concatenate(column) for column in zip(*parts, strict=True))
    # A cell can come several times: in pieces, from two polygons, or from both ends of a turn.
    cells, places = np.unique(cells, return_inverse=True)
    return _without_slivers(Cover(cells, np.bincount(places, shares), np.bincount(places, areas)))


def _cover_window(
    polygon: outlines.Polygon, holds_pole: bool, across: Stretch, down: Stretch, layout: GridLayout
) -> Cover:
    pieces = 1
    if not layout.crs.geographic:
        # A projection's scale changes within a large cell, which is therefore measured in pieces.
        affordable = math.sqrt(MOST_PIECES / len(across[1]) / len(down[1]))
        pieces = max(int(min(math.ceil(layout.spacing / PIECE), affordable)), 1)
    (x, columns), (y, rows) = (_divided(stretch, pieces) for stretch in (across, down))
    whole = np.outer(np.diff(height_measure(layout, y)), np.diff(x))
    areas = _enclosed(polygon, x, y, layout)
    # A CRS with an axis that points west or south turns every ring over.
    areas = areas + whole if holds_pole else np.abs(areas)
    inside = np.nonzero((areas > 0) & (whole > 0) & (columns >= 0))
    cells = rows[inside[0]] * layout.shape[1] + columns[inside[1]]
    shares = areas[inside] / whole[inside] / pieces**2
    if layout.crs != CRS84:
        areas *= _scales(layout, (x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2)
    return Cover(cells, shares, areas[inside])


def _divided(stretch: Stretch, pieces: int) -> Stretch:
    if pieces == 1:
        return stretch
    edges, positions = stretch
    finer = np.arange(len(positions) * pieces + 1) / pieces
    return np.interp(finer, np.arange(len(edges)), edges), np.repeat(positions, pieces)


def _without_slivers(found: Cover) -> Cover:
    kept = found.shares > max(SLIVER * found.shares.max(initial=0), 1e-13)
    return Cover(found.cells[kept], np.minimum(found.shares[kept], 1), found.areas[kept])


def _in_every_turn(polygon: outlines.Polygon, west: float, period: float) -> outlines.Polygon:
    """Repeat rings, so that each of their edges also lies in the turn that starts at `west`."""
    rings = []
    for ring in polygon:
        first, last = ((x - west) // period for x in (ring[:, 0].min(), ring[:, 0].max()))
        rings += [ring - [turn * period, 0] for turn in range(int(first), int(last) + 1)]
    return rings


def _enclosed(
    polygon: outlines.Polygon, x: np.ndarray, y: np.ndarray, layout: GridLayout
) -> np.ndarray:
    """Return the area inside rings in each cell between some edges, by row and column.

    The rings are cut at the cells' edges. By Green's theorem, each piece adds or takes away the
    strip below it, which is a part of its own cell and the whole of the cells further south.
    """
    (x0, y0), (x1, y1) = (
        np.concatenate([ring[ends] for ring in polygon]).T for ends in (slice(-1), slice(1, None))
    )
    left, right = np.clip(x0, x[0], x[-1]), np.clip(x1, x[0], x[-1])
    edges = np.flatnonzero(left != right)
    runs, columns, left, right = cut_runs(x, left[edges], right[edges])
    edges = edges[runs]
    slopes = (y1[edges] - y0[edges]) / (x1[edges] - x0[edges])
    start, end = (y0[edges] + (at - x0[edges]) * slopes for at in (left, right))

    # One more row on each side takes the pieces that are south or north of the cells.
    runs, rows, low, high = cut_runs(np.concatenate([[-np.inf], y, [np.inf]]), start, end)
    rises = (end - start)[runs]
    westwards = (left - right)[runs] * np.divide(
        high - low, rises, np.ones(len(runs)), where=rises != 0
    )
    measures = height_measure(layout, y)
    mean_height = height_measure(layout, (low + high) / 2, high - low)
    own = westwards * (mean_height - measures[np.maximum(rows - 1, 0)])

    shape = len(y) + 1, len(x) - 1
    places = rows * shape[1] + columns[runs]
    own, strips = (
        np.bincount(places, a, math.prod(shape)).reshape(shape) for a in (own, westwards)
    )
    further_north = np.cumsum(strips[:1:-1], axis=0)[::-1]
    return own[1:-1] + further_north * np.diff(measures)[:, None]


def _scales(layout: GridLayout, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the ground that a square unit of a projection covers, by row and column."""
    lines = [
        a if len(a) <= SCALE_POINTS else np.linspace(a[0], a[-1], SCALE_POINTS) for a in (x, y)
    ]
    at_x, at_y = np.meshgrid(*lines)
    step = min(layout.x.step, layout.y.step) / 100
    with np.errstate(invalid="ignore"):
        here, east, north = (
            geocentric(*layout.crs.to_lonlat(at_x + run, at_y + rise))
            for run, rise in [(0, 0), (step, 0), (0, step)]
        )
        scales = np.linalg.norm(np.cross(east - here, north - here), axis=-1) / step**2
    if layout.crs.geographic:
        # The areas on a rotated grid already narrow towards its poles.
        scales /= np.cos(np.radians(at_y))
    known = scales > 0
    scales[~known] = np.median(scales[known]) if known.any() else 1
    scales = np.array([np.interp(x, lines[0], row) for row in scales])
    places = np.interp(y, lines[1], np.arange(len(scales)))
    below, share = np.floor(places).astype(int), (places % 1)[:, None]
    return scales[below] * (1 - share) + scales[np.ceil(places).astype(int)] * share


def _cover_mesh(region: Region, layout: Scattered, most: int) -> Cover:
    """Cut each cell's own polygon by the region."""
    assert layout.corners
    box, reach = region.bounds, layout.longest_radius / METRES_PER_DEGREE
    narrowing = math.cos(math.radians(min(max(abs(box.south), abs(box.north)) + reach, 90)))
    wide = box.padded(min(reach / max(narrowing, 1e-3), 180))
    cells = layout.candidates(wide._replace(south=box.south - reach, north=box.north + reach), most)
    if not len(cells):
        return NOTHING
    lon, lat = layout.corners_of(cells)
    if not (known := np.isfinite(lon + lat).all(axis=1)).all():
        # A cell whose corners are missing is taken for a point, with an estimated area.
        lon[~known], lat[~known] = (v[:, None] for v in layout.centres(cells[~known]))
    middle_lon, middle_lat = layout.centres(cells)
    lon = middle_lon[:, None] + wrap(lon - middle_lon[:, None])
    polygons = shapely.polygons(np.stack([lon, lat], axis=-1))

    inner = outlines.polygons_of(outlines.outline(region))
    turns = [shapely.transform(inner, np.array([turn, 0]).__add__) for turn in (-360, 0, 360)]
    shape = shapely.union_all(np.concatenate(turns))
    shapely.prepare(shape)
    # A cell at a pole has no polygon in degrees, so it is in or out by its centre.
    drawn = shapely.is_valid(polygons) & (np.ptp(lon, axis=1) < 180)
    shares = np.zeros(len(cells))
    shares[~drawn] = region.contains(middle_lon[~drawn], middle_lat[~drawn])
    touched = np.flatnonzero(drawn)[shapely.intersects(shape, polygons[drawn])]
    shares[touched] = 1
    cut = touched[~shapely.covers(shape, polygons[touched])]
    inside = shapely.intersection(polygons[cut], shape)
    shares[cut] = _ground(inside) / _ground(polygons[cut])

    corners = geocentric(lon, lat)
    sides = corners - corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, :-1], sides[:, 1:]).sum(axis=1), axis=-1) / 2
    if (unknown := areas == 0).any():
        areas[unknown] = layout.areas(cells[unknown])
    return _without_slivers(Cover(cells, shares, shares * areas))


def _ground(polygons: np.ndarray) -> np.ndarray:
    """Return the area of small polygons in degrees, allowing for their latitude."""
    areas = shapely.area(polygons)
    found = areas > 0
    areas[found] *= np.cos(np.radians(shapely.get_y(shapely.centroid(polygons[found]))))
    return areas
