"""Quicker ways to the cells that `Layout.locate` gives, for places in rows and columns.

Each works out most of the answers from a few, and asks the layout about those that are in doubt.
"""

import numpy as np

from catalog.maps.nearest import nearest_cells
from catalog.sampling.bounds import wrap
from catalog.sampling.layouts import GridAxis, Layout, Projected, Scattered

STRIDE = 4
"""One pixel in so many, each way, is projected exactly."""
UNEVEN = 0.05
"""The share of a cell by which an axis may differ from an evenly spaced one."""


def locate_mesh(layout: Layout, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the cell at each latitude and longitude, in a row for each latitude."""
    cells = np.full((len(lat), len(lon)), -1)
    doubtful = np.ones(cells.shape, bool)
    if min(cells.shape) > 3 * STRIDE and isinstance(layout, Projected) and not layout.overhangs:
        cells, doubtful = _interpolated(layout, lon, lat)
    if min(cells.shape) > 3 * STRIDE and isinstance(layout, Scattered):
        cells = nearest_cells(layout, lon, lat)
        doubtful = cells < 0
    rows, columns = np.nonzero(doubtful)
    if len(rows):
        cells[rows, columns] = layout.locate(wrap(lon)[columns], lat[rows])
    return cells


def _interpolated(
    layout: Projected, lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate the projection. A pixel is in doubt if the error could put it in another cell."""
    across, down = _nodes(len(lon)), _nodes(len(lat))
    nodes = np.meshgrid(
        np.interp(across, np.arange(len(lon)), lon), np.interp(down, np.arange(len(lat)), lat)
    )
    x, y = layout.crs.from_lonlat(wrap(nodes[0]), nodes[1])
    shape = len(lat), len(lon)
    columns, unsure_x = _positions(layout.x, x, shape)
    rows, unsure_y = _positions(layout.y, y, shape)
    cells = np.where((rows >= 0) & (columns >= 0), rows * layout.shape[1] + columns, -1)
    off_data = ((rows < 0) & ~unsure_y) | ((columns < 0) & ~unsure_x)
    return cells, (unsure_x | unsure_y) & ~off_data


def _nodes(count: int) -> np.ndarray:
    """Return whole pixels from the first to the last, about STRIDE apart."""
    return np.append(np.arange(0, count - 1, STRIDE), count - 1)


def _positions(
    axis: GridAxis, nodes: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's stored position on an axis, or -1, and whether that is in doubt."""
    edges, count = axis.edges, len(axis.centres)
    width = (edges[-1] - edges[0]) / count
    uneven = np.abs((edges - edges[0]) / width - np.arange(count + 1)).max()
    if not uneven < UNEVEN:
        return np.zeros(shape, int), np.ones(shape, bool)
    with np.errstate(invalid="ignore"):
        if axis.period:
            nodes = wrap(nodes, (edges[0] + edges[-1] - axis.period) / 2, axis.period)
        nodes = (nodes - edges[0]) / width
        errors = _error_bounds(nodes, shape) + uneven + 1e-6
    place = _enlarged(np.nan_to_num(nodes, posinf=0, neginf=0), shape)
    blocks = [
        np.minimum(np.arange(size) // STRIDE, length - 1)
        for size, length in zip(shape, errors.shape, strict=True)
    ]
    error = errors.take(blocks[1], axis=1).take(blocks[0], axis=0)
    nearest_edge = np.rint(place).clip(0, count)
    # A comparison with NaN is false, so a place that cannot be projected is in doubt too.
    doubtful = ~(np.abs(place - nearest_edge) > error)
    ranks = np.floor(place).clip(-1, count).astype(np.intp)
    return np.append(axis.positions, -1)[ranks], doubtful


def _error_bounds(nodes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Bound the error of interpolating within each square of nodes, by how sharply they bend."""
    bends = np.zeros(nodes.shape)
    for dimension, size in enumerate(shape):
        at = _nodes(size)
        values = np.moveaxis(nodes, dimension, -1)
        change = np.abs(np.diff(np.diff(values) / np.diff(at))) * STRIDE
        change = np.concatenate([change[:, :1], change, change[:, -1:]], axis=1)
        bends += np.moveaxis(change, -1, dimension)
    rows = np.maximum(bends[1:], bends[:-1])
    worst = np.maximum(rows[:, 1:], rows[:, :-1])
    # On a smooth surface the error is an eighth of the bend. At a break it is all of it.
    return np.where(worst < 1, worst / 2, worst * 2)


def _enlarged(nodes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Interpolate from the nodes to every pixel."""
    for dimension in 1, 0:
        at = _nodes(shape[dimension])
        place = np.interp(np.arange(shape[dimension]), at, np.arange(len(at)))
        before = np.minimum(place.astype(int), len(at) - 2)
        share = place - before
        slopes = np.diff(nodes, axis=dimension).take(before, dimension)
        slopes *= share if dimension else share[:, None]
        slopes += nodes.take(before, dimension)
        nodes = slopes
    return nodes
