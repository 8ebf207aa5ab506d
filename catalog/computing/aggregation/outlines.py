"""Any region as polygons in longitude and latitude, and those as rings on a grid's own plane."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from catalog.sampling.bounds import WORLD, wrap
from catalog.sampling.buffers import LEAST_RADIUS, Buffer, Circles, Corridor
from catalog.sampling.crs import CRS84, METRES_PER_DEGREE, geod
from catalog.sampling.layouts import GridLayout
from catalog.sampling.layouts.footprints import enclosed, follow
from catalog.sampling.shapes import Area, Lines, Points, Region
from ogcapi.errors import check_limit

MOST_PIECES = 1_000
"""Of the circles or segments that one region is drawn from."""
WIDEST_CIRCLE, WIDEST_CORRIDOR = 19_000_000, 5_000_000
"""Metres from the middle. Further out an edge folds over itself, and cannot be drawn."""
ARC = np.linspace(0, 180, 91)
"""The bearings along half a circle, from its start."""
TOLERANCE = 1e-4
"""How far a drawn edge may be from the true one, as a share of the size of the region or a cell."""

Polygon = list[np.ndarray]
"""Closed rings of x and y. The outer one runs anticlockwise, and the holes run clockwise."""


def polygons_of(geometry: shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return parts[shapely.area(parts) > 0]


def _rings(geometry: shapely.Geometry) -> Iterator[Polygon]:
    for part in shapely.orient_polygons(polygons_of(geometry)):
        yield [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]


def _in_one_turn(geometry: shapely.Geometry) -> shapely.Geometry:
    """Cut polygons at the antimeridian, and move every part to between -180 and 180."""
    west, _, east, _ = geometry.bounds
    if geometry.is_empty or (west >= -180 and east <= 180):
        return geometry
    parts = []
    for turn in range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360)):
        moved = shapely.transform(geometry, np.array([-360 * turn, 0]).__add__)
        parts += polygons_of(shapely.intersection(moved, WORLD.geometry)).tolist()
    return shapely.union_all(parts)


def outline(region: Region) -> shapely.Geometry:
    """Return a region in CRS84, cut at the antimeridian."""
    if isinstance(region, Buffer):
        return shapely.union_all(list(_buffer_pieces(region)))
    assert isinstance(region, Area)
    if region.crs == CRS84:
        return _in_one_turn(region.geometry)
    if period := region.crs.period:
        west, _, east, _ = region.geometry.bounds
        turns = math.ceil((east - west) / period)
        check_limit(turns, 2, "turns round the globe", "Ask for a narrower shape.")
    unit = 1 if region.crs.geographic else METRES_PER_DEGREE
    size = math.sqrt(region.geometry.area) / unit
    tolerance = min(max(size * TOLERANCE / 10, 1e-7), 1e-4)
    rings = [
        follow(ring, region.crs.to_lonlat, tolerance)[:, 2:]
        for polygon in _rings(shapely.segmentize(region.geometry, region.geometry.length / 64))
        for ring in polygon
    ]
    return enclosed(rings, region.contains)


def _buffer_pieces(region: Buffer) -> Iterator[shapely.Geometry]:
    """Yield the ground near each point of some circles, or near each segment of a corridor."""
    if isinstance(region, Corridor):
        points: Points = region.lines
        x = region.lines.unbroken_x
        ends = [[first, first + 1] for first in region.lines.segments]
    else:
        points, x = region.nodes, region.nodes.x
        ends = [[point, point] for point in range(len(points))]
    advice = "Use fewer points, or a polygon."
    check_limit(len(ends), MOST_PIECES, "circles or segments in an area's statistic", advice)
    for pair in ends:
        yield _capsule(Lines(x[pair], points.y[pair], points.crs), region.metres)


def _capsule(segment: Lines, metres: float) -> shapely.Geometry:
    """Return the ground within a distance of one segment, which may have no length."""

    def unproject(along: np.ndarray, bearing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The padding stops pyproj from trying a one-element array as a scalar.
        along, bearing = np.append(along, 0), np.append(bearing, 0)
        behind, ahead = (segment.at(np.clip(along + step, 0, 1)) for step in (-1e-3, 1e-3))
        heading = geod().inv(*behind.lonlat, *ahead.lonlat)[0]
        distances = np.full(len(along), metres)
        lon, lat, _ = geod().fwd(*segment.at(along).lonlat, heading + bearing, distances)
        return lon[:-1], lat[:-1]

    # Each point of the edge is given by a place on the segment and a bearing from there.
    side = np.linspace(0, 1, 9)[1:-1]
    along = np.concatenate([side, np.ones(len(ARC)), side[::-1], np.zeros(len(ARC)), side[:1]])
    bearings = np.concatenate([side * 0 - 90, ARC - 90, side * 0 + 90, ARC + 90, [270]])
    tolerance = max(metres * TOLERANCE / METRES_PER_DEGREE, 1e-5)
    ring = follow(np.column_stack([along, bearings]), unproject, tolerance)[:, 2:]
    ring[-1] = ring[0]
    latitudes = segment.at(np.linspace(0, 1, 65)).lonlat[1]
    if np.abs(latitudes).max() + np.degrees(metres / LEAST_RADIUS) < 85:
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
        return _in_one_turn(shapely.make_valid(shapely.Polygon(ring), method="structure"))
    return enclosed([ring], Corridor(segment, 2 * metres).contains)


def has_outline(region: Points | Region) -> bool:
    """Whether a shape covers ground that can be drawn, the same at every time and level."""
    if isinstance(region, Corridor):
        flat = region.lines.z is None and region.lines.t is None
        return flat and 0 < region.metres <= WIDEST_CORRIDOR
    if isinstance(region, Circles):
        return 0 < region.metres <= WIDEST_CIRCLE
    return isinstance(region, Area) and region.geometry.area > 0


def on_plane(region: Region, layout: GridLayout) -> Iterator[tuple[Polygon, bool]]:
    """Yield a region's polygons in a grid's CRS, and whether each holds the grid's north pole.

    Where x goes round, a ring runs on past the seam. A ring round a pole is therefore left open.
    """
    if isinstance(region, Area) and region.crs == layout.crs:
        west, _, east, _ = region.geometry.bounds
        if east - west <= (layout.x.period or np.inf):
            yield from ((polygon, False) for polygon in _rings(region.geometry))
            return
    geometry = outline(region)
    if layout.crs == CRS84:
        yield from ((polygon, False) for polygon in _rings(geometry))
        return
    # A projection may tear or lose what is far from the grid.
    cell = layout.spacing / METRES_PER_DEGREE
    near = layout.footprint
    if not getattr(layout, "overhangs", False):
        near = shapely.buffer(near, cell / 4, join_style="mitre")
    geometry = shapely.intersection(geometry, near)
    # An edge that is straight in degrees bends about as a circle of 20 degrees does.
    longest = max(math.sqrt(8 * 20 * cell * TOLERANCE), geometry.length / 1e6)
    pole = layout.crs.to_lonlat(0, 90) if layout.crs.geographic else None
    for part in polygons_of(geometry):
        (polygon,) = _rings(shapely.segmentize(part, min(longest, part.length / 16)))
        rings = [_projected(ring, layout) for ring in polygon]
        holds_pole = pole is not None and shapely.contains_xy(part, wrap(pole[0]), pole[1])
        if len(rings[0]) > 2:
            yield [ring for ring in rings if len(ring) > 2], bool(holds_pole)


def _projected(ring: np.ndarray, layout: GridLayout) -> np.ndarray:
    points = np.column_stack(layout.crs.from_lonlat(*ring.T))
    points = points[np.isfinite(points).all(axis=1)]
    points = np.vstack([points, points[:1]])
    if layout.x.period:
        points[:, 0] = np.unwrap(points[:, 0], period=layout.x.period)
    return points
