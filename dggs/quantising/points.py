"""Points spread evenly over zones, at which projected and scattered cells are averaged.

A zone is a fan of triangles around its centroid, and its points wind through them as the seeds of
a sunflower do. That suits any outline and any count, and never lines up with a source's rows.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from catalog.sampling.bounds import Bounds, wrap
from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.layouts import GridLayout, Layout, Projected, Rectilinear, Scattered
from dggs.grids.sphere import Floats, area_scale, boxes_around, length, normalised
from dggs.grids.sphere import to_points as lonlat
from dggs.grids.sphere import to_vectors as vectors
from dggs.zones import ZoneSet

NARROWEST = 0.25
"""Beyond 75° of latitude, a zone is compared with the cells at 75°: nearer a pole they are
slivers that hold no more detail."""
GOLDEN = (5**0.5 - 1) / 2
BATCH = 200_000
"""About how many points are held at once."""
FANS = 8_192
"""How many zones are cut into triangles at once."""
HEAVY, WIDE = 4_096, 0.2
"""A triangle with more points, or a side of more radians, is quartered."""
LIGHT = 256
"""The most points in a triangle whose middle is off the data."""
QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


class Spread(NamedTuple):
    owners: np.ndarray
    """The zone of each point, as an ascending index."""
    points: Floats
    weights: Floats
    """The square metres that each stands for."""


def cell_areas(layout: Layout, points: Floats, under: np.ndarray | None = None) -> Floats:
    """The size of the cells at each point, in square metres. `under` saves locating them."""
    if isinstance(layout, Projected | Scattered):
        return layout.areas(layout.locate(*points.T) if under is None else under)
    assert isinstance(layout, Rectilinear)
    lon, lat = points.T
    areas = METRES_PER_DEGREE**2 * np.maximum(np.cos(np.radians(lat)), NARROWEST)
    middle = (layout.x.edges[0] + layout.x.edges[-1]) / 2
    for axis, at in (layout.x, wrap(lon, middle - 180)), (layout.y, lat):
        # A row centred on a pole is cut in half, and a cell's bounds may give it no width at all.
        widths = np.diff(axis.edges)
        widths[[0, -1]] = np.maximum(widths[[0, -1]], axis.step)
        areas *= np.interp(at, axis.centres, widths) if np.ptp(widths) > 1e-4 else axis.step
    return np.maximum(areas, 1e-6)


def density(cells: Floats, layout: Layout) -> Floats:
    """Points for each cell, in zones of this many cells. Few cells need more, as edges matter."""
    return 1.5 + 48 / np.sqrt(np.clip(cells, 1, np.prod(layout.shape, dtype=float)))


def effort(cells: Floats, layout: Layout) -> Floats:
    """The work of averaging zones of this many cells, in points that take about as long on each
    layout: clipping is quicker than sampling, and a projection quicker than a spatial index.
    """
    if isinstance(layout, Rectilinear):
        return cells / 2 + 24 * np.sqrt(cells)
    return cells * density(cells, layout) * (2 if isinstance(layout, GridLayout) else 8)


def touching(boxes: Floats, bounds: Bounds) -> np.ndarray:
    west, south, east, north = boxes.T
    ahead = (west - bounds.west) % 360
    across = (ahead <= bounds.east - bounds.west) | (ahead + east - west >= 360)
    return across & (south <= bounds.north) & (north >= bounds.south)


def _meeting(boxes: Floats, footprint: shapely.Geometry) -> np.ndarray:
    turns = np.vstack([boxes + np.array([x, 0, x, 0]) for x in (-360, 0, 360)])
    found = shapely.STRtree(shapely.box(*turns.T)).query(footprint, "intersects")
    return np.isin(np.arange(len(boxes)), found % len(boxes))


def spread(zones: ZoneSet, layout: Layout) -> Iterator[Spread]:
    """Points in the zones, denser than the layout's cells. Parts far from it are left out."""
    for first in range(0, len(zones), FANS):
        owners, corners, counts = _triangles(zones[first : first + FANS], layout)
        if len(owners):
            yield from _fill(owners + first, corners, counts)


def _solid_angles(corners: Floats) -> Floats:
    a, b, c = corners.swapaxes(0, 1)
    return np.abs(np.einsum("ij,ij->i", a, np.cross(b - a, c - a))) / 2


def _triangles(zones: ZoneSet, layout: Layout) -> tuple[np.ndarray, Floats, Floats]:
    """Each triangle's zone, its three unit vectors, and how many points it should get."""
    rings = zones.grid.rings(zones.zones, 3e-3)
    owners, rim = rings.owners, vectors(rings.points)
    corners = np.stack([vectors(zones.centroids)[owners], rim, rim[rings.following]], axis=1)
    area = zones.grid.mean_area(zones.level)
    per_cell = density(area / cell_areas(layout, zones.centroids), layout)
    kept = []
    while len(owners):
        middles = normalised(corners.sum(axis=1))
        places, radii = lonlat(middles), length(corners - middles[:, None]).max(axis=1)
        areas = _solid_angles(corners) * area_scale(places[:, 1])
        under = layout.locate(*places.T)
        counts = areas / cell_areas(layout, places, under) * per_cell[owners]
        boxes = boxes_around(places, radii * 1.1)
        near = touching(boxes, layout.bounds) & (counts > 0)
        if len(costly := np.flatnonzero(near & (under < 0) & (counts > LIGHT / 4))):
            # A coast or a swath fills little of its box.
            near[costly] = _meeting(boxes[costly], layout.footprint)
        large = (counts > np.where(under < 0, LIGHT, HEAVY)) | (radii > WIDE / 2)
        kept.append((owners[near & ~large], corners[near & ~large], counts[near & ~large]))
        owners, corners = np.repeat(owners[near & large], 4), corners[near & large]
        six = np.hstack([corners, normalised(corners + np.roll(corners, -1, axis=1))])
        corners = six[:, QUARTERS].reshape(-1, 3, 3)
    owners, corners, counts = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(owners, kind="stable")
    return owners[order], corners[order], counts[order]


def _fill(owners: np.ndarray, corners: Floats, counts: Floats) -> Iterator[Spread]:
    # Each zone gets a whole number of points, so its value owes nothing to the zones before it.
    zone = np.unique(owners, return_inverse=True)[1]
    wanted = np.bincount(zone, counts)
    totals = np.ceil(wanted)
    counts = counts * (totals / wanted)[zone]
    origins = (np.cumsum(totals) - totals)[zone]
    ends = np.concatenate([[0], np.cumsum(counts)])
    firsts = np.ceil(ends - 0.5).astype(int)
    apex, spoke, rim = corners[:, 0].T, *np.diff(corners, axis=1).transpose(1, 2, 0)
    shares = _solid_angles(corners) / counts * area_scale(lonlat(corners.sum(axis=1))[:, 1])
    cuts = np.searchsorted(firsts, np.arange(0, firsts[-1], BATCH))
    for start, stop in pairwise(np.unique([*cuts, len(counts)])):
        triangle = np.repeat(np.arange(start, stop), np.diff(firsts[start : stop + 1]))
        number = np.arange(firsts[start], firsts[stop]) + 0.5
        around = (number - ends[triangle]) / counts[triangle]
        out = np.sqrt(np.modf((number - origins[triangle]) * GOLDEN)[0])
        x, y, z = (
            apex[i][triangle] + out * (spoke[i][triangle] + around * rim[i][triangle])
            for i in range(3)
        )
        # The points lie on flat triangles; those nearer the globe's centre stand for more of it.
        flat = x * x + y * y
        squared = flat + z * z
        points = np.degrees([np.arctan2(y, x), np.arctan2(z, np.sqrt(flat))]).T
        yield Spread(owners[triangle], points, shares[triangle] / (squared * np.sqrt(squared)))
