"""From shapes in degrees to shapes in a tile's own units, cut a little outside its edges."""

import numpy as np
import shapely

from catalog.maps.matrices import Extent, Tile
from catalog.maps.vector.encoding import EXTENT
from catalog.sampling.bounds import Bounds, wrap

BUFFER = 128
"""How many units a tile reaches past its edges, so that symbols and strokes are not cut there."""
TURNS = (0, -360, 360, -720, 720)
POLE = 89.99
"""Web Mercator cannot show a pole. This latitude is far outside all its tiles."""


def reach(tile: Tile) -> Extent:
    """Return the box of a tile and its buffer in degrees. It may run past the antimeridian."""
    left, bottom, right, top = tile.extent
    margin = (right - left) * BUFFER / EXTENT
    lon, lat = tile.crs.to_lonlat([left - margin, right + margin], [bottom - margin, top + margin])
    return float(lon[0]), max(float(lat[0]), -90), float(lon[1]), min(float(lat[1]), 90)


def reached(tile: Tile) -> Bounds:
    return Bounds.of(*reach(tile))


def place_points(tile: Tile, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which points a tile shows, and a row of x and y for each of those.

    Every point is inside exactly one tile of a zoom, and may be in the buffers of others.
    """
    x, y = tile.place(wrap(lon), lat if tile.crs.geographic else np.clip(lat, -POLE, POLE))
    x, y = np.floor(x * EXTENT), np.floor(y * EXTENT)
    turn = tile.matrix_set.shape(tile.zoom)[1] * EXTENT
    outside = (x < 0) | (x >= EXTENT)
    x[outside] = (x[outside] + BUFFER) % turn - BUFFER
    # The south pole is the lower edge of the last row, and no tile begins there.
    y[lat == -90] -= 1
    points = np.column_stack([x, y])
    shown = ((points >= -BUFFER) & (points <= EXTENT + BUFFER)).all(axis=1)
    return np.flatnonzero(shown), points[shown]


def place_shapes(tile: Tile, shapes: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which lines or polygons a tile shows, and its part of each of those.

    Their edges are straight in degrees, and they may run past the antimeridian.
    """
    west, south, east, north = box = reach(tile)
    found = np.full(len(shapes), None, object)
    left, bottom, right, top = shapely.bounds(shapes).T
    for turn in TURNS:
        near = (left + turn < east) & (right + turn > west) & (bottom < north) & (top > south)
        if not near.any():
            continue
        parts = _in_units(tile, _clipped(shapes[near], box, turn), dimension)
        # What the antimeridian cut in two is joined again.
        earlier = found[near]
        twice = ~shapely.is_missing(earlier)
        parts[twice] = shapely.union(earlier[twice], parts[twice], grid_size=1)
        found[near] = _only(parts, dimension)
    shown = np.flatnonzero(shapely.length(found) > 0)
    return shown, found[shown]


def _clipped(shapes: np.ndarray, box: Extent, turn: int) -> np.ndarray:
    west, south, east, north = box
    shapes = shapely.transform(shapes, lambda lonlat: lonlat + np.array([turn, 0]))
    left, bottom, right, top = shapely.bounds(shapes).T
    crossing = (left < west) | (right > east) | (bottom < south) | (top > north)
    lines = shapely.get_dimensions(shapes) == 1
    # An intersection would also cut a line wherever it crosses itself.
    shapes[crossing & lines] = shapely.clip_by_rect(shapes[crossing & lines], *box)
    shapes[crossing & ~lines] = shapely.intersection(shapes[crossing & ~lines], shapely.box(*box))
    # A long edge that is straight in degrees is curved in Web Mercator.
    longest = (north - south) / 128
    long = np.maximum(right - left, top - bottom) > 4 * longest
    shapes[long] = shapely.segmentize(shapes[long], longest)
    return shapes


def _in_units(tile: Tile, shapes: np.ndarray, dimension: int) -> np.ndarray:
    def project(lonlat: np.ndarray) -> np.ndarray:
        return np.column_stack(tile.place(*lonlat.T)) * EXTENT

    exact = shapely.transform(_only(shapes, dimension), project)
    detailed = shapely.get_num_coordinates(exact) > 8
    exact[detailed] = shapely.simplify(exact[detailed], 0.5, preserve_topology=False)
    rounded = shapely.transform(exact, np.round)
    if dimension == 1:
        parts, owners = shapely.get_parts(rounded, return_index=True)
        drawn = shapely.length(parts) > 0
        return _gathered(shapely.remove_repeated_points(parts[drawn]), owners[drawn], shapes, 1)
    spoilt = ~shapely.is_valid(rounded)
    repaired = shapely.make_valid(exact[spoilt], method="structure", keep_collapsed=False)
    rounded[spoilt] = shapely.set_precision(shapely.set_precision(repaired, 1), 0)
    return shapely.remove_repeated_points(rounded)


def _only(shapes: np.ndarray, dimension: int) -> np.ndarray:
    """Leave out the points and lines that remain where a shape only touches the box."""
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    mixed |= shapely.get_dimensions(shapes) != dimension
    parts, owners = shapely.get_parts(shapes[mixed], return_index=True)
    kept = shapely.get_dimensions(parts) == dimension
    shapes[mixed] = _gathered(parts[kept], owners[kept], shapes[mixed], dimension)
    return shapes


def _gathered(
    parts: np.ndarray, owners: np.ndarray, shapes: np.ndarray, dimension: int
) -> np.ndarray:
    """Return a shape for each of `shapes`, made of its parts. One that has none is empty."""
    empty = shapely.MultiPolygon() if dimension == 2 else shapely.MultiLineString()
    gathered = np.full(len(shapes), empty, object)
    if len(parts):
        join = shapely.multipolygons if dimension == 2 else shapely.multilinestrings
        join(parts, indices=owners, out=gathered)
    return gathered
