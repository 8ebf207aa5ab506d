"""The nearest of scattered cells to each pixel, without a search from every pixel.

Each cell offers itself to the pixels within its reach, and a pixel takes the nearest offer.
"""

import numpy as np

from catalog.sampling.bounds import geocentric, wrap
from catalog.sampling.layouts import Scattered

MOST_OFFERS = 16
"""For each pixel. With more, the search is quicker."""
SHORTEST_DEGREE = 110_000
"""Metres in a degree of latitude, at the least."""


def nearest_cells(layout: Scattered, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return a row of cells for each latitude, with -1 wherever a search must decide.

    Longitudes ascend, and latitudes descend.
    """
    cells = np.full((len(lat), len(lon)), -1)
    reach = layout.usual_reach
    rise = reach / SHORTEST_DEGREE
    poleward = np.abs(lat).max() + rise
    if poleward > 89 or lon[-1] - lon[0] > 45 or lat[0] - lat[-1] > 45 or rise > 5:
        return cells
    # No further east or west can be within reach, even on the shortest parallel.
    run = np.degrees(2 * np.arcsin(min(reach / 2 / geocentric(0, poleward)[0], 1)))
    border = _border(lon, lat)
    if run > 45 or not layout.covers_ring(border):
        return cells

    middle = border.mean(axis=0)
    radius = np.linalg.norm(border - middle, axis=1).max() + reach
    if layout.tree.query_ball_point(middle, radius, return_length=True) > 3 * cells.size:
        return cells
    near = layout.cells[layout.tree.query_ball_point(middle, radius, return_sorted=False)]
    east, north = layout.centres(near)
    east = wrap(east, lon[0] - 135)
    beside = (east > lon[0] - run) & (east < lon[-1] + run)
    beside &= (north > lat[-1] - rise) & (north < lat[0] + rise)
    if not beside.any():
        return cells
    near, east, north = near[beside], east[beside], north[beside]
    rows, columns = _windows(-lat, -north, rise), _windows(lon, east, run)
    if rows.size * len(columns) > MOST_OFFERS * cells.size:
        return cells

    squares = _squared_distances(lon, lat, columns, rows, east, north).ravel()
    offers = np.flatnonzero(squares < reach**2)
    pixels = (rows[:, None] * len(lon) + columns).ravel()[offers]
    squares, least = squares[offers], np.full(cells.size, np.inf)
    np.minimum.at(least, pixels, squares)
    taken = np.flatnonzero(squares == least[pixels])
    cells.flat[pixels[taken]] = near[offers[taken] % len(near)]
    return cells


def _border(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the geocentric places of the outermost pixels, in order."""
    north, south = geocentric(lon, lat[0]), geocentric(lon[::-1], lat[-1])
    return np.vstack([north, geocentric(lon[-1], lat), south, geocentric(lon[0], lat[::-1])])


def _windows(pixels: np.ndarray, centres: np.ndarray, half: float) -> np.ndarray:
    """Return a column for each centre, which holds at least the pixels within `half` of it."""
    first, stop = np.searchsorted(pixels, centres - half), np.searchsorted(pixels, centres + half)
    size = (stop - first).max()
    return np.minimum(first, len(pixels) - size) + np.arange(size)[:, None]


def _squared_distances(
    lon: np.ndarray,
    lat: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
) -> np.ndarray:
    """Return them through the Earth, by row, column and cell, in a form that loses no digits."""
    ring, _, height = geocentric(0, lat).T
    own_ring, _, own_height = geocentric(0, north).T
    along = (ring[rows] - own_ring) ** 2 + (height[rows] - own_height) ** 2
    turn = np.sin(np.radians(lon[columns] - east) / 2) ** 2
    squares = (4 * ring[rows] * own_ring)[:, None] * turn
    squares += along[:, None]
    return squares
