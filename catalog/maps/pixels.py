"""Which cell lies under the centre of each pixel, and how to read just those."""

import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np

from catalog.maps.canvas import Canvas
from catalog.maps.shortcuts import locate_mesh
from catalog.sampling.bounds import wrap
from catalog.sampling.cells import Picks, Window
from catalog.sampling.crs import CRS84
from catalog.sampling.layouts import GridLayout, Layout
from catalog.sampling.sample import Kind, Sample
from catalog.storage.caches import Lru

READ_TOGETHER = 2**20
"""Pixels lie close to each other, so their cells are read in larger pieces than a track's."""
KEPT_PIXELS = 2**20


@dataclass(frozen=True, eq=False)
class GridPixels:
    """Pixels whose rows and columns run along those of the data."""

    cells: Window
    down: np.ndarray
    """For each row of pixels, which of the window's rows it shows, or -1."""
    across: np.ndarray
    stride: float
    """About how many cells it is from one pixel to the next."""

    @property
    def frame(self) -> Sample:
        """A Sample in the shape of what is read. Its coordinates mean nothing."""
        return Sample(Kind.GRID, self.cells.columns, self.cells.rows)

    def spread(self, values: np.ndarray, gap: Any) -> np.ndarray:
        """Give each pixel its own of the values that were read."""
        rows, columns = len(self.cells.rows), len(self.cells.columns)
        padded = np.full((rows + 1, columns + 1), gap, values.dtype)
        padded[:-1, :-1] = values.reshape(rows, columns)
        return padded.take(self.across, axis=1).take(self.down, axis=0)


@dataclass(frozen=True, eq=False)
class LoosePixels:
    """Pixels that each have a cell of their own, or several to blend."""

    cells: Picks
    on_data: np.ndarray
    """Which of the picture's pixels those are."""
    stride: float

    @property
    def frame(self) -> Sample:
        nowhere = np.zeros(len(self.cells.cells))
        return Sample(Kind.MULTIPOINT, nowhere, nowhere)

    def spread(self, values: np.ndarray, gap: Any) -> np.ndarray:
        picture = np.full(self.on_data.shape, gap, values.dtype)
        picture[self.on_data] = values.ravel()
        return picture


Pixels = GridPixels | LoosePixels

_kept = Lru[LoosePixels](lambda: KEPT_PIXELS, lambda pixels: pixels.on_data.size)
"""A time slider asks for the same tiles again and again, and their cells do not change."""


def find_pixels(layout: Layout, canvas: Canvas, *, linear: bool = False) -> Pixels | None:
    """Return None if no pixel is on the data."""
    if isinstance(layout, GridLayout) and not linear:
        if layout.crs == canvas.crs:
            return _in_rows(layout, canvas.x, canvas.y)
        if layout.crs == CRS84 and canvas.crs.cylindrical:
            return _in_rows(layout, *canvas.degrees())
    key = weakref.ref(layout), canvas, linear
    pixels = _kept.get(key)
    if pixels is None and (pixels := _loose(layout, canvas, linear)):
        _kept.put(key, pixels)
    return pixels


def _in_rows(layout: GridLayout, x: np.ndarray, y: np.ndarray) -> GridPixels | None:
    rows, down = _distinct(layout.y.locate(y))
    columns, across = _distinct(layout.x.locate(x))
    if not (len(rows) and len(columns)):
        return None
    strides = _stride(np.diff(rows), down), _stride(np.diff(columns), across)
    return GridPixels(Window(rows, columns), down, across, _least(strides))


def _distinct(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions that are on the data, each once, and where each went, or -1."""
    found, inverse = np.unique(positions, return_inverse=True)
    if found[0] < 0:
        return found[1:], inverse - 1
    return found, inverse


def _stride(steps: np.ndarray, positions: np.ndarray) -> float:
    """Return the middle one of some steps. With none, the data is no wider than a pixel."""
    if len(steps):
        return float(np.sort(steps)[(len(steps) - 1) // 2])
    return np.inf if (positions >= 0).sum() == 1 else 0.0


def _least(strides: tuple[float, float]) -> float:
    return 1.0 if min(strides) == np.inf else min(strides)


def _loose(layout: Layout, canvas: Canvas, linear: bool) -> LoosePixels | None:
    near = layout.bounds.padded(1)
    if canvas.crs.cylindrical:
        lon, lat = canvas.degrees()
        columns = np.flatnonzero(near.contains(lon, np.full(len(lon), near.north)))
        rows = np.flatnonzero((lat >= near.south) & (lat <= near.north))
        if not (len(rows) and len(columns)):
            return None
        shape = len(lat), len(lon)
        if not linear:
            cells: np.ndarray = np.full(shape, -1)
            # Data that crosses the antimeridian lies at both sides of a picture of the world.
            for run in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
                box = slice(rows[0], rows[-1] + 1), slice(run[0], run[-1] + 1)
                cells[box] = locate_mesh(layout, lon[box[1]], lat[box[0]])
            return _picked(layout, cells, Picks(cells[cells >= 0], tile=READ_TOGETHER))
        lon, lat = np.meshgrid(lon, lat)
    else:
        lon, lat = _unprojected(canvas)

    with np.errstate(invalid="ignore"):
        wanted = near.contains(lon, lat)
    if not wanted.any():
        return None
    picks = Picks.at(layout, wrap(lon[wanted]), lat[wanted], linear=linear)
    cells = np.full(lon.shape, -1)
    cells[wanted] = picks.cells[:, 0] if linear else picks.cells
    found = cells[wanted] >= 0
    weights = None if picks.weights is None else picks.weights[found]
    return _picked(layout, cells, Picks(picks.cells[found], weights, tile=READ_TOGETHER))


def _unprojected(canvas: Canvas) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's place. Some projections give one even for a pixel off the globe."""
    x, y = np.meshgrid(canvas.x, canvas.y)
    lon, lat = canvas.crs.to_lonlat(x, y)
    back_x, back_y = canvas.crs.from_lonlat(lon, lat)
    west, south, east, north = canvas.extent
    # A datum shift does not undo exactly, so a pixel may come back some way off.
    pixel = max((east - west) / canvas.width, (north - south) / canvas.height)
    allowed = max(pixel, 0.02 if canvas.crs.geographic else 2_000)
    with np.errstate(invalid="ignore"):
        run = 0 if canvas.crs.period else back_x - x
        on_globe = np.hypot(run, back_y - y) < allowed
    return np.where(on_globe, lon, np.nan), np.where(on_globe, lat, np.nan)


def _picked(layout: Layout, cells: np.ndarray, picks: Picks) -> LoosePixels | None:
    if not len(picks.cells):
        return None
    strides = 1.0, 1.0
    if len(layout.shape) == 2:
        strides = _stride_along(layout, cells), _stride_along(layout, cells.T)
    return LoosePixels(picks, cells >= 0, _least(strides))


def _stride_along(layout: Layout, cells: np.ndarray) -> float:
    """Measure the stride between the columns of pixels, in a few of the rows that have data."""
    filled = np.flatnonzero((cells >= 0).any(axis=1))
    some = cells[filled[:: len(filled) // 8 + 1]]
    rows, columns = np.divmod(some, layout.shape[1])
    steps = np.maximum(np.abs(np.diff(rows)), np.abs(np.diff(columns)))
    return _stride(steps[(some[:, 1:] >= 0) & (some[:, :-1] >= 0)], some[0])
