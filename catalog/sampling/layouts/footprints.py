"""From an outline in some plane to a footprint in longitude and latitude."""

from collections.abc import Callable

import numpy as np
import shapely

from catalog.sampling.bounds import WORLD, Bounds, wrap

Unproject = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Predicate = Callable[[np.ndarray, np.ndarray], np.ndarray]

GRAIN = 1e-8
MOST_HALVINGS = 24


def follow(ring: np.ndarray, unproject: Unproject, tolerance: float) -> np.ndarray:
    """Rows of x, y, longitude and latitude along a line, with more of them where it bends."""
    points = np.column_stack([ring, *unproject(*ring.T)])
    doubtful = np.arange(len(points) - 1)
    for _ in range(MOST_HALVINGS):
        if not len(doubtful):
            break
        start, end = points[doubtful], points[doubtful + 1]
        x, y = (start[:, :2] + end[:, :2]).T / 2
        lon, lat = unproject(x, y)
        run = wrap(end[:, 2] - start[:, 2])
        across = wrap(lon - start[:, 2] - run / 2) * np.cos(np.radians(lat))
        error = np.hypot(across, lat - (start[:, 3] + end[:, 3]) / 2)
        bent = (error > tolerance) | (np.abs(run) > 5)
        points = np.insert(points, doubtful[bent] + 1, np.column_stack([x, y, lon, lat])[bent], 0)
        halves = doubtful[bent] + np.arange(bent.sum())
        doubtful = np.column_stack([halves, halves + 1]).ravel()
    return points


def enclosed(rings: list[np.ndarray], inside: Predicate) -> shapely.Geometry:
    """Cut the globe along rings of longitudes and latitudes, and keep the parts that are inside.

    Asking about each part, instead of reading a ring's direction, is right for either pole,
    both poles and the antimeridian alike.
    """
    lines = [WORLD.geometry.boundary]
    for ring in rings:
        lon, lat = ring[np.isfinite(ring).all(axis=1)].T
        if len(lon) < 2:
            continue
        lon = np.unwrap(wrap(lon), period=360)
        lat = np.where(np.abs(lat) > 90 - 1e-5, np.copysign(90, lat), lat)
        for turn in range(int((lon.min() + 180) // 360), int((lon.max() + 180) // 360) + 1):
            lines.append(shapely.linestrings((lon - 360 * turn).round(7), lat.round(7)))
    parts = faces(shapely.union_all(lines, grid_size=GRAIN))
    lon, lat = shapely.get_coordinates(shapely.point_on_surface(parts)).T
    return shapely.union_all(parts[(np.abs(lon) < 180) & inside(lon, lat)])


def faces(lines: shapely.Geometry) -> np.ndarray:
    """The polygons between lines that are already split where they cross."""
    return shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))


def box_around(footprint: shapely.Geometry) -> Bounds:
    return Bounds.around(*shapely.bounds(shapely.get_parts(footprint)).T)
