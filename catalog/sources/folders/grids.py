"""Putting the grids of several files on one: those that differ by rounding or order, and tiles."""

import hashlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from catalog.sampling.bounds import geocentric
from catalog.sampling.crs import Crs
from catalog.sampling.layouts import GridLayout, Layout, Scattered
from catalog.sampling.layouts.rectilinear import GridAxis
from catalog.sources.mappings import grid_layout

ROUNDING = 0.02
"""The part of a cell by which two coordinates may differ and still be the same."""
LONGEST_SIDE = 5_000_000
"""Cells along one side of a mosaic."""

Grid = dict[str, Any]
"""The JSON that `describe` makes."""


class Placing(NamedTuple):
    """Where a file's positions lie along one dimension of the joined array."""

    start: int
    own: np.ndarray
    """The file's position for each joined one from `start` on, or -1 if it has none."""

    @property
    def stop(self) -> int:
        return self.start + len(self.own)


class Mosaic(NamedTuple):
    """The regular grid that some tiles are cut from."""

    crs: Crs
    sides: tuple[tuple[float, float, int], ...]
    """The first centre, the step and the number of cells, of y and then of x."""
    placings: dict[str, list[Placing]]
    """By the digest of each tile's grid."""

    @property
    def shape(self) -> list[int]:
        return [size for _, _, size in self.sides]

    def layout(self) -> Layout:
        y, x = (first + step * np.arange(size) for first, step, size in self.sides)
        down, across = (step * np.array([-0.5, 0.5]) for _, step, _ in self.sides)
        return grid_layout(self.crs, x, y, x[:, None] + across, y[:, None] + down)


def _single(values: np.ndarray) -> bytes:
    """Rounded, so that the same coordinates in single and in double precision agree."""
    return (np.nan_to_num(values, nan=1e30).round(6).astype(np.float32) + 0).tobytes()


def digest_of(layout: Layout) -> str:
    if isinstance(layout, GridLayout):
        # Its corners stand for the CRS, which can be written in many ways.
        corners = layout.crs.to_lonlat(layout.x.edges[[0, -1]], layout.y.edges[[0, -1]])
        arrays = [layout.x.stored, layout.y.stored]
        arrays.append(np.nan_to_num(np.round(corners, 4), posinf=0, neginf=0))
    else:
        assert isinstance(layout, Scattered)
        arrays = [layout.lon, layout.lat]
    data = str(layout.shape).encode() + b"".join(map(_single, arrays))
    return hashlib.sha256(data).hexdigest()[:16]


def _side(axis: GridAxis) -> list[float] | None:
    """Return the first centre, the step and the number of cells, if they are evenly spaced."""
    values = axis.stored
    step = (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else axis.step
    error = np.abs(values - values[0] - step * np.arange(len(values))).max()
    if step and error <= abs(step) * ROUNDING:
        return [float(values[0]), float(step), len(values)]
    return None


def describe(layout: Layout) -> Grid:
    """Return what is needed to place a tile without opening its file."""
    grid: Grid = {"shape": list(layout.shape)}
    if isinstance(layout, GridLayout) and all(sides := [_side(layout.y), _side(layout.x)]):
        crs = [layout.crs.id, layout.crs.definition]
        grid |= {"sides": sides, "crs": crs, "period": layout.x.period}
    return grid


def extent_of(grid: Grid) -> tuple[str, ...]:
    """Return a key that is the same for one scene at several resolutions."""
    if "sides" not in grid:
        return ()
    edges = (sorted([a - step / 2, a + step * (size - 0.5)]) for a, step, size in grid["sides"])
    return tuple(f"{round(edge, 9) + 0:.7g}" for pair in edges for edge in pair)


@lru_cache(maxsize=256)
def _same_crs(one: Crs, other: Crs, x: float, y: float) -> bool:
    here, there = (crs.to_lonlat(np.array([x]), np.array([y])) for crs in (one, other))
    return bool(np.allclose(here, there, rtol=0, atol=1e-6))


def mosaic_of(grids: dict[str, Grid]) -> Mosaic | None:
    """Return None unless all have one CRS and size of cell, and their cells are in line."""
    if not all("sides" in grid for grid in grids.values()):
        return None
    largest = max(grids.values(), key=lambda grid: grid["shape"][0] * grid["shape"][1])
    crs = Crs(*largest["crs"])
    y, x = (first + step * size / 2 for first, step, size in largest["sides"])
    for other in {Crs(*grid["crs"]) for grid in grids.values()} - {crs}:
        if not _same_crs(crs, other, x, y):
            return None
    sides, placings = [], []
    for dimension, period in enumerate([None, largest["period"]]):
        tiles = np.array([grid["sides"][dimension] for grid in grids.values()])
        if not (lined_up := _line_up(tiles, largest["sides"][dimension][1], period)):
            return None
        sides.append(lined_up[0])
        placings.append(lined_up[1])
    return Mosaic(
        crs, tuple(sides), {key: both for key, *both in zip(grids, *placings, strict=True)}
    )


def _line_up(
    tiles: np.ndarray, step: float, period: float | None
) -> tuple[tuple[float, float, int], list[Placing]] | None:
    """Return one side of a mosaic, and where each tile lies along it."""
    firsts, steps, sizes = tiles.T
    ends = np.column_stack([firsts, firsts + steps * (sizes - 1)])
    origin, far = (ends.min(), ends.max()) if step > 0 else (ends.max(), ends.min())
    places = np.round((ends - origin) / step)
    if places.max() >= LONGEST_SIDE or (period and abs(far - origin) > period + abs(step) / 2):
        return None
    if places.max():
        # The whole mosaic gives the step more exactly than one tile's rounded coordinates do.
        step = (far - origin) / places.max()
    in_line = np.abs(ends - origin - places * step).max() <= abs(step) * ROUNDING
    if not in_line or (np.ptp(places, axis=1) != sizes - 1).any():
        return None
    positions = np.arange(int(sizes.max()))
    placings = []
    for first, last in places.astype(int).tolist():
        own = positions[: abs(last - first) + 1]
        placings.append(Placing(min(first, last), own if first <= last else own[::-1]))
    return (float(origin), float(step), int(places.max()) + 1), placings


def reordering(layout: Layout, other: Layout) -> list[list[int]]:
    """For each dimension, return where the other keeps this one's cells. Empty if it does not."""
    if layout.shape != other.shape:
        return []
    if isinstance(layout, GridLayout) and isinstance(other, GridLayout):
        order = [other.y.locate(layout.y.stored), other.x.locate(layout.x.stored)]
        # A diagonal meets every row and every column.
        along = np.arange(max(layout.shape))
        compared = [along % size for size in layout.shape]
    else:
        order = [np.arange(size) for size in layout.shape]
        compared = list(np.indices(layout.shape).reshape(len(order), -1))
    if any((positions < 0).any() for positions in order):
        return []
    cells = np.ravel_multi_index(compared, layout.shape)
    twins = np.ravel_multi_index([o[c] for o, c in zip(order, compared, strict=True)], other.shape)
    here, there = geocentric(*layout.centres(cells)), geocentric(*other.centres(twins))
    if not np.allclose(here, there, rtol=0, atol=layout.spacing * ROUNDING, equal_nan=True):
        return []
    return [positions.tolist() for positions in order]
