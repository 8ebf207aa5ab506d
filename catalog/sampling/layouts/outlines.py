"""The ground that scattered cells cover, drawn in a plane that has no seam and no pole in it."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from catalog.sampling.bounds import geocentric
from catalog.sampling.crs import EARTH_RADIUS
from catalog.sampling.layouts.footprints import faces

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

LONGEST_LINK = 2.2
"""Centres further apart than this many cells have a gap between them."""


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def tangents(up: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit vectors along the ground, at right angles."""
    first = unit(np.cross(np.where(np.abs(up[..., 2:]) < 0.9, [0, 0, 1.0], [1.0, 0, 0]), up))
    return first, np.cross(up, first)


class Plane:
    """The stereographic projection that sends one empty place to infinity."""

    def __init__(self, empty: np.ndarray) -> None:
        up = -unit(empty)
        self.axes = np.array([*tangents(up), up])

    def project(self, places: np.ndarray) -> np.ndarray:
        """From geocentric coordinates; lengths are metres at the middle, and grow outwards."""
        # BLAS would start threads for this, which cost far more than they save on a busy server.
        turned = np.einsum("...j,ij->...i", unit(places), self.axes)
        return 2 * EARTH_RADIUS * turned[..., :2] / np.maximum(1 + turned[..., 2:], 1e-12)

    def scale(self, points: np.ndarray) -> np.ndarray:
        return 1 + (points**2).sum(axis=-1) / (2 * EARTH_RADIUS) ** 2

    def unproject(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, v = x / (2 * EARTH_RADIUS), y / (2 * EARTH_RADIUS)
        a, b, c = (np.column_stack([2 * u, 2 * v, 1 - u**2 - v**2]) @ self.axes).T
        flattening = 1 - 0.00669437999014
        return np.degrees(np.arctan2(b, a)), np.degrees(np.arctan2(c, np.hypot(a, b) * flattening))


def grid_region(plane: Plane, places: np.ndarray, size: float) -> shapely.Geometry:
    """Of rows and columns of geocentric centres, which are NaN where masked."""
    for axis in (0, 1):
        first, second, last = (places.take([i], axis) for i in (0, 1, -1))
        seam, step = (np.linalg.norm(first - other, axis=-1) for other in (last, second))
        if places.shape[axis] > 3 and (seam < 1.5 * step).sum() > np.isfinite(step).sum() / 2:
            # The grid goes right round; an overlap leaves no crack along the seam.
            places = np.concatenate([places, first], axis)
    places = np.pad(places, ((2, 2), (2, 2), (0, 0)), constant_values=np.nan)
    valid = np.isfinite(places[..., 0])
    sides, owners = [], []
    # A corner has the index of the cell that follows it in both directions.
    for axis, out, along in (0, (1, 0), (0, 1)), (1, (0, 1), (1, 0)):
        before = np.argwhere(np.diff(valid, axis=axis))
        after = before + out
        sides.append(np.stack([_corners(places, at, size) for at in (after, after + along)], 1))
        owners.append(np.fmax(places[tuple(before.T)], places[tuple(after.T)]))
    centres = np.vstack([*owners, places[valid][:: valid.sum() // 5_000 + 1]])
    return _filled(plane.project(np.vstack(sides)), plane.project(centres))


def _corners(places: np.ndarray, at: np.ndarray, size: float) -> np.ndarray:
    """The mean of where each cell beside a corner would put it."""

    def step(cells: np.ndarray, offset: tuple[int, int]) -> np.ndarray:
        here, ahead, behind = (places[tuple(c.T)] for c in (cells, cells + offset, cells - offset))
        return np.where(np.isnan(ahead), here - behind, ahead - here)

    guesses = []
    for row, column in (-1, -1), (-1, 0), (0, -1), (0, 0):
        cells = at + np.array([row, column])
        centre = places[tuple(cells.T)]
        down, across = step(cells, (-2 * row - 1, 0)), step(cells, (0, -2 * column - 1))
        # A cell with no neighbour one way is taken to be square.
        up, hand = unit(centre), 1 if row == column else -1
        alone = tangents(up)[0] * size * (-2 * row - 1)
        down = np.where(np.isnan(down), np.cross(across, up) * hand, down)
        down = np.where(np.isnan(down), alone, down)
        across = np.where(np.isnan(across), np.cross(up, down) * hand, across)
        guesses.append(centre + (down + across) / 2)
    return np.nanmean(guesses, axis=0)


def mesh_region(
    plane: Plane, places: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> shapely.Geometry:
    """Of cells that each have a row of corners; NaN pads the rows of those with fewer."""
    lon, lat = (np.where(np.isnan(lon + lat), v[:, :1], v) for v in (lon, lat))
    corners = plane.project(geocentric(lon, lat)).round(2)
    points, numbers = np.unique(corners[..., 0] + 1j * corners[..., 1], return_inverse=True)
    sides, owners = _outer_sides(numbers.reshape(lon.shape))
    ends = np.column_stack([points.real, points.imag])[sides]
    known = np.isfinite(ends).all(axis=(1, 2))
    return _filled(ends[known], plane.project(places[owners]))


def gaps(tree: "cKDTree", places: np.ndarray) -> np.ndarray:
    """From each of a tree's own points: to its nearest neighbour, and to the next row of them."""
    if tree.n == 1:
        return np.full((len(places), 2), np.nan)
    distances, found = tree.query(places, k=list(range(2, min(tree.n, 13) + 1)))
    offsets = tree.data[found] - places[:, None]
    aside = np.abs((offsets * offsets[:, :1]).sum(axis=-1)) < 0.8 * distances * distances[:, :1]
    across = np.maximum(distances[np.arange(len(places)), aside.argmax(1)], distances[:, -1] / 2)
    return np.column_stack([distances[:, 0], np.where(aside.any(axis=1), across, np.nan)])


def cloud_region(
    plane: Plane, places: np.ndarray, widths: np.ndarray, sizes: np.ndarray
) -> shapely.Geometry:
    """Of bare centres: the triangles between close ones, and half a cell around them."""
    from scipy.spatial import Delaunay, QhullError

    points = plane.project(places)
    widths, sizes = (lengths * plane.scale(points) for lengths in (widths, sizes))
    try:
        triangles = Delaunay(points - points.mean(axis=0)).simplices
    except QhullError:  # Fewer than three points, or all in one line.
        triangles = np.empty((0, 3), int)
    lengths = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, 1)], axis=-1)
    triangles = triangles[lengths.max(axis=1) <= LONGEST_LINK * np.median(sizes[triangles], axis=1)]
    sides, owners = _outer_sides(triangles)
    lone = np.setdiff1d(np.arange(len(points)), triangles)
    rims = shapely.buffer(
        shapely.linestrings(points[sides]), widths[sides].mean(axis=1) / 2, cap_style="square"
    )
    discs = shapely.buffer(shapely.points(points[lone]), widths[lone] * 0.6, quad_segs=3)
    inner = _filled(points[sides], points[triangles[owners]].mean(axis=1))
    return shapely.union_all([inner, *rims, *discs])


def _outer_sides(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of vertex numbers that only one polygon joins, and that polygon."""
    ends = np.sort(np.stack([polygons, np.roll(polygons, 1, 1)], -1).reshape(-1, 2), axis=1)
    keys = ends[:, 0].astype(np.int64) << 32 | ends[:, 1]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    outer = first[(counts == 1) & (ends[first, 0] != ends[first, 1])]
    return ends[outer], outer // polygons.shape[1]


def _filled(sides: np.ndarray, centres: np.ndarray) -> shapely.Geometry:
    """The faces between segments that hold a centre, or are mere cracks between cells."""
    if not len(sides):
        return shapely.Polygon()
    parts = faces(shapely.node(shapely.multilinestrings(shapely.linestrings(sides))))
    lengths = shapely.length(parts)
    side = lengths / np.maximum(shapely.get_num_coordinates(parts) - 1, 1)
    keep = shapely.area(parts) < 0.05 * side * lengths
    keep[shapely.STRtree(shapely.points(centres)).query(parts, "intersects")[0]] = True
    return shapely.union_all(parts[keep])
