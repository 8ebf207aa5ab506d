"""The cells that a query wants, and reading them in blocks of bounded size."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from catalog.sampling.axes import Axis
from catalog.sampling.layouts import Layout
from catalog.sampling.query import Cost
from catalog.sampling.variable import Variable

BLOCK = 4_000_000
"""The most values to hold at once beside the answer."""
TILE = 16_384
"""Picked cells are read together when they share a tile of about this many cells."""


def batch_shape(sizes: Sequence[int], most: int) -> list[int]:
    """Return the shape of a block of at most `most` entries, with the last dimensions whole."""
    steps = []
    for size in reversed(sizes):
        steps.append(max(1, min(size, most)))
        most //= max(size, 1)
    return steps[::-1]


def batches(sizes: Sequence[int], most: int) -> Iterator[tuple[slice, ...]]:
    """Cut an array of this shape into blocks of at most `most` entries, last dimensions whole."""
    pairs = zip(sizes, batch_shape(sizes, most), strict=True)
    return product(*([slice(i, i + step) for i in range(0, size, step)] for size, step in pairs))


@dataclass(frozen=True, eq=False)
class Window:
    """Every combination of some rows and columns."""

    rows: np.ndarray
    columns: np.ndarray
    inside: np.ndarray | None = None

    def _index(self, axes: Sequence[Axis]) -> list[np.ndarray]:
        return [*(axis.positions for axis in axes), self.rows, self.columns]

    def cost(self, variable: Variable, axes: Sequence[Axis]) -> Cost:
        index = self._index(axes)
        size = math.prod(map(len, index))
        decoded = variable.cheapest(lambda v: v.effort(index)).decoded(index)
        return Cost(size, size * variable.array.fan_in, decoded)

    def read(self, variable: Variable, axes: Sequence[Axis]) -> np.ndarray:
        index = self._index(axes)
        values = variable.cheapest(lambda v: v.effort(index)).read(index)
        if self.inside is not None:
            np.copyto(values, np.nan, where=~self.inside)
        return values


class Tile(NamedTuple):
    points: np.ndarray
    """Which of the picks lie in it."""
    positions: dict[int, np.ndarray]
    """What to read, by the variable's dimension."""
    picks: dict[int, np.ndarray]
    """Where each point then is in what was read."""


def _distinct(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` with its inverse, without sorting."""
    low = positions.min()
    present = np.zeros(positions.max() - low + 1, bool)
    present[positions - low] = True
    return np.flatnonzero(present) + low, (np.cumsum(present) - 1)[positions - low]


@dataclass(frozen=True, eq=False)
class Picks:
    """Cells in any order; -1 gives NaN. With `weights`, each row of cells is blended."""

    cells: np.ndarray
    weights: np.ndarray | None = None
    along: tuple[Axis, ...] = ()
    """Axes on which each pick has its own position."""
    tile: int = TILE
    """Cells are read together when they share a tile of about this many."""
    _tiles: dict[object, list[Tile]] = field(default_factory=dict, repr=False)

    @classmethod
    def at(cls, layout: Layout, lon: np.ndarray, lat: np.ndarray, *, linear: bool) -> "Picks":
        return cls(*layout.weights(lon, lat)) if linear else cls(layout.locate(lon, lat))

    def tiles(self, variable: Variable) -> list[Tile]:
        key = variable.chunks, *(axis.name for axis in variable.axes)
        if key not in self._tiles:
            self._tiles[key] = self._cut(variable)
        return self._tiles[key]

    def _cut(self, variable: Variable) -> list[Tile]:
        points = np.flatnonzero(self.cells.ravel() >= 0)
        if not len(points):
            return []
        shape, first = variable.layout.shape, len(variable.axes)
        chunks = variable.chunks or (1,) * (first + len(shape))
        side = round(self.tile ** (1 / len(shape)))
        positions = dict(enumerate(np.unravel_index(self.cells.ravel()[points], shape), first))
        if len(points) == 1 and not self.along:
            return [Tile(points, positions, dict.fromkeys(positions, np.zeros(1, int)))]
        sizes = {d: -(-side // chunks[d]) * chunks[d] for d in positions}
        names = [axis.name for axis in variable.axes]
        for axis in self.along:
            d = names.index(axis.name)
            positions[d] = axis.positions[points // (self.cells.size // len(self.cells))]
            sizes[d] = min(chunks[d], max(1, BLOCK // math.prod(sizes.values())))
        keys = np.zeros(len(points), np.int64)
        for d, at in positions.items():
            keys = keys * (at.max() // sizes[d] + 1) + at // sizes[d]
        order = np.argsort(keys, kind="stable")
        tiles = []
        for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            found = {d: _distinct(at[members]) for d, at in sorted(positions.items())}
            wanted, inverse = ({d: pair[i] for d, pair in found.items()} for i in (0, 1))
            tiles.append(Tile(points[members], wanted, inverse))
        return tiles

    def _index(self, tile: Tile, outer: Sequence[np.ndarray]) -> list[np.ndarray]:
        rest, count = iter(outer), len(outer) + len(tile.positions)
        return [tile.positions[d] if d in tile.positions else next(rest) for d in range(count)]

    def _indexes(self, variable: Variable, axes: Sequence[Axis]) -> list[list[np.ndarray]]:
        outer = [axis.positions for axis in axes]
        return [self._index(tile, outer) for tile in self.tiles(variable)]

    def _cheapest(self, variable: Variable, axes: Sequence[Axis]) -> Variable:
        return variable.cheapest(lambda v: sum(map(v.effort, self._indexes(v, axes))))

    def cost(self, variable: Variable, axes: Sequence[Axis]) -> Cost:
        variable = self._cheapest(variable, axes)
        indexes = self._indexes(variable, axes)
        return Cost(
            math.prod(map(len, axes)) * len(self.cells),
            sum(math.prod(map(len, index)) for index in indexes) * variable.array.fan_in,
            sum(map(variable.decoded, indexes)),
        )

    def read(self, variable: Variable, axes: Sequence[Axis]) -> np.ndarray:
        """Values of the shape `(*axes, picks)`. `axes` are the variable's, less those `along`."""
        variable, sizes = self._cheapest(variable, axes), [len(axis) for axis in axes]
        if self.weights is None:
            return self._gather(variable, axes)
        values = np.empty((*sizes, len(self.cells)), variable.packing.dtype)
        for batch in batches(sizes, BLOCK // self.cells.size):
            part = [axis.take(cut) for axis, cut in zip(axes, batch, strict=True)]
            found = self._gather(variable, part)
            corners = found.reshape(*found.shape[:-1], *self.cells.shape)
            values[batch] = blend(corners, self.weights, variable)
        return values

    def _gather(self, variable: Variable, axes: Sequence[Axis]) -> np.ndarray:
        sizes = [len(axis) for axis in axes]
        values = np.full((*sizes, self.cells.size), np.nan, variable.packing.dtype)
        for tile in self.tiles(variable):
            picked = list(tile.positions)
            most = BLOCK // max(math.prod(map(len, tile.positions.values())), len(tile.points))
            for batch in batches(sizes, most):
                outer = [axis.positions[part] for axis, part in zip(axes, batch, strict=True)]
                block = variable.read(self._index(tile, outer))
                block = np.moveaxis(block, picked, range(-len(picked), 0))
                values[(*batch, tile.points)] = block[(..., *tile.picks.values())]  # type: ignore[index,arg-type]
        return values


def blend(values: np.ndarray, weights: np.ndarray, variable: Variable) -> np.ndarray:
    """The weighted mean over the last dimension, without the gaps. Categories take the nearest."""
    if not variable.parameter.blends:
        heaviest = np.broadcast_to(weights.argmax(-1)[..., None], (*values.shape[:-1], 1))
        return np.take_along_axis(values, heaviest, -1)[..., 0]
    if variable.parameter.is_direction:
        turn = variable.parameter.full_turn
        angles = values.astype(float) * (math.tau / turn)
        east, north = _mean(np.sin(angles), weights), _mean(np.cos(angles), weights)
        return direction_of(east, north, turn).astype(values.dtype)
    return _mean(values, weights)


def direction_of(east: np.ndarray, north: np.ndarray, turn: float) -> np.ndarray:
    """Return the direction of a mean of unit vectors. Where they cancel out there is none."""
    angles = np.round(np.arctan2(east, north) * (turn / math.tau), 9) % turn
    return np.where(np.hypot(east, north) > 1e-9, angles, np.nan)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total, weight = np.zeros((2, *values.shape[:-1]))
    for i in range(values.shape[-1]):
        present = ~np.isnan(values[..., i])
        np.add(total, values[..., i] * weights[..., i], total, where=present)
        np.add(weight, weights[..., i], weight, where=present)
    with np.errstate(invalid="ignore"):
        return np.divide(total, weight, total).astype(values.dtype, copy=False)
