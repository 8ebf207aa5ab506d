"""Zone boundaries on the sphere, and the valid CRS84 polygons that draw them."""

import numpy as np
import shapely
from numpy.typing import NDArray

from catalog.computing.rings import POLE, Rings
from dggs.grids.sphere import Floats, length, to_points, to_vectors, wrap

SAG = 1e-3  # how far a drawn edge may stray from its great circle, as a share of the zone's width


def polygons(rings: Rings) -> NDArray[np.object_]:
    """A counter-clockwise polygon for each ring, cut at the antimeridian and closed over a pole."""
    if not len(rings.sizes):
        return np.empty(0, object)
    rings = densify(rings, SAG)
    lon, lat = rings.points.T
    jumps = (np.abs(lon[rings.following] - lon) > 179) | (np.abs(lat) > POLE)
    shapes = np.asarray(shapely.polygons(shapely.linearrings(rings.points, indices=rings.owners)))
    for index in np.flatnonzero(rings.sum(jumps) | ~shapely.is_valid(shapes)):
        start = rings.starts[index]
        shapes[index] = _cut(_unroll(rings.points[start : start + rings.sizes[index]]))
    return shapely.orient_polygons(shapes)


def densify(rings: Rings, tolerance: float) -> Rings:
    """Halve edges until straight lines in longitude and latitude follow the great circles."""
    rings = Rings(np.column_stack([wrap(rings.points[:, 0]), rings.points[:, 1]]), rings.sizes)
    vectors = to_vectors(rings.points)
    allowed = tolerance * rings.sum(length(vectors[rings.following] - vectors)) / np.pi
    for _ in range(40):
        ends, lat = vectors[rings.following], np.abs(rings.points[:, 1])
        turns = np.where(np.maximum(lat, lat[rings.following]) > POLE, 0, np.abs(rings.turns()))
        sag = length(ends - vectors) * np.radians(turns) / 4
        # An edge that passes close to a pole is short, but must still go round the right side.
        bent = np.flatnonzero((sag > allowed[rings.owners]) | (turns > 30))
        if not len(bent):
            break
        middles = to_points(vectors[bent] + ends[bent])
        vectors = np.insert(vectors, bent + 1, to_vectors(middles), axis=0)
        sizes = rings.sizes + np.bincount(rings.owners[bent], minlength=len(rings.sizes))
        rings = Rings(np.insert(rings.points, bent + 1, middles, axis=0), sizes)
    return rings


def _unroll(points: Floats) -> Floats:
    """Lay a ring out with unbroken longitudes, closed along the map's edge if it has a pole."""
    top = np.argmax(np.abs(points[:, 1]))
    pole = np.copysign(90, points[top, 1])
    touches = abs(points[top, 1]) > POLE
    points = np.roll(points, -top, axis=0)
    points = points[np.abs(points[:, 1]) <= POLE] if touches else np.vstack([points, points[:1]])
    lon = points[:, 0] + 360 * np.round((np.unwrap(points[:, 0], period=360) - points[:, 0]) / 360)
    points = np.column_stack([lon, points[:, 1]])
    if touches or abs(lon[-1] - lon[0]) > 180:
        return np.vstack([points, [[lon[-1], pole], [lon[0], pole]]])
    return points


def _cut(points: Floats) -> shapely.Geometry:
    """Bring every turn of an unrolled ring into -180..180."""
    pieces = []
    for shift in (-360, 0, 360):
        shape = shapely.Polygon(points + np.array([shift, 0]))
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        pieces.extend(shapely.get_parts(shape & shapely.box(-180, -90, 180, 90)))
    # Rounding closes the seam of a polar cap and removes slivers along the antimeridian.
    least = 1e-7 * sum(piece.area for piece in pieces)
    whole = shapely.union_all([piece for piece in pieces if piece.area > least], grid_size=1e-11)
    parts = [part for part in shapely.get_parts(whole) if part.area > least]
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return shapely.set_precision(whole, 0)


def shortened(outlines: NDArray[np.object_]) -> NDArray[np.object_]:
    """Without the vertices and digits that add nothing, wherever that leaves them valid."""
    _, south, _, north = shapely.bounds(outlines).T
    errors = SAG * (north - south) / 2
    decimals = 1 - int(np.floor(np.log10(errors.min(initial=1))))
    short, traced = outlines.copy(), shapely.get_num_coordinates(outlines) > 12
    short[traced] = shapely.simplify(outlines[traced], errors[traced], preserve_topology=False)
    short = shapely.transform(short, lambda points: points.round(decimals))
    return np.where(shapely.is_valid(short) & ~shapely.is_empty(short), short, outlines)


def bbox(outline: shapely.Geometry) -> tuple[float, float, float, float]:
    """The narrowest box around an outline. West exceeds east across the antimeridian."""
    west, south, east, north = outline.bounds
    parts = shapely.bounds(shapely.get_parts(outline))
    parts = parts[np.argsort(parts[:, 0])]
    reached = np.maximum.accumulate(parts[:, 2])
    gaps = parts[1:, 0] - reached[:-1]
    if len(gaps) and gaps.max() > 360 - (east - west):
        west, east = float(parts[gaps.argmax() + 1, 0]), float(reached[gaps.argmax()])
    return west, south, east, north
