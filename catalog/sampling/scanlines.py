"""Which points of a grid are inside polygons, found from where their edges cross each row."""

import numpy as np
import shapely


def _ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every number in every half-open range: which range it is in, and the number."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - stops)[owners]


def scan(
    geometry: shapely.Geometry, x: np.ndarray, y: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """A mask over ascending axes, and the flat indices in it that are too near an edge to trust.

    None if the edges are so many that asking about each point is less work.
    """
    rings = shapely.get_rings(shapely.get_parts(geometry))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    (x0, y0), (x1, y1) = corners[:-1][joined].T, corners[1:][joined].T
    top = np.maximum(y0, y1)
    first, stop = np.searchsorted(y, np.minimum(y0, y1)), np.searchsorted(y, top, "right")
    if not len(rings) or (stop - first).sum() > len(x) * len(y) // 4:
        return None

    edges, rows = _ranges(first, stop)
    x0, y0, x1, y1, top = (values[edges] for values in (x0, y0, x1, y1, top))
    level = y0 == y1
    crossing = x0 + (y[rows] - y0) / np.where(level, 1, y1 - y0) * (x1 - x0)
    # An edge does not count at its upper end, so a row through a corner is crossed rightly.
    counted = y[rows] < top
    flips = np.zeros((len(y), len(x) + 1), bool)
    np.logical_xor.at(flips, (rows[counted], np.searchsorted(x, crossing[counted])), True)
    inside = np.logical_xor.accumulate(flips[:, :-1], axis=1)

    other = np.where(level, x1, crossing)
    west, east = np.minimum(crossing, other) - slack, np.maximum(crossing, other) + slack
    touching, columns = _ranges(np.searchsorted(x, west), np.searchsorted(x, east))
    return inside, rows[touching] * len(x) + columns
