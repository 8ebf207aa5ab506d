"""One gridded parameter: its stored array, and how that maps to axes and cells."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catalog.sampling.axes import Axis, distinct
from catalog.sampling.layouts import Layout
from catalog.sampling.packing import Packing
from catalog.sampling.sample import ParameterInfo
from ogcapi import work

Index = Sequence[np.ndarray]
"""One array of positions for each dimension; every combination of them is meant."""
PIECE_EFFORT = 50_000
"""Nanoseconds to find and place one chunk, whatever its size."""
LARGE_RASTER = 2_000_000
"""Cells. A map of any smaller grid is drawn from the cells themselves at every zoom."""


class Array(ABC):
    """Stored values. `read` must be safe in several threads at once."""

    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: tuple[int, ...] | None = None
    """The block that is decoded as a whole, if there is one."""
    slowness = 10.0
    """Roughly the nanoseconds that a value takes to decode."""
    fan_in = 1
    """How many stored values are read for each of its own, which may be computed."""
    computed = False
    """Whether its values are worked out from those of other variables."""
    thinning = 1.0
    """How many of its cells each stored value stands for, if it is read from an overview."""

    @abstractmethod
    def read(self, index: Index) -> np.ndarray:
        """A new array in native byte order. Positions are strictly ascending, and never empty."""

    @property
    def everything(self) -> Index:
        return [np.arange(size) for size in self.shape]

    def whole(self) -> np.ndarray:
        return np.empty(self.shape, self.dtype) if 0 in self.shape else self.read(self.everything)

    def effort(self, index: Index) -> float:
        """Roughly the nanoseconds that a read takes, to choose between copies by."""
        if self.chunks is None:
            pieces = len(index[0]) if index else 1
            return pieces * PIECE_EFFORT + math.prod(map(len, index)) * self.slowness
        each = PIECE_EFFORT + math.prod(self.chunks) / self.thinning * self.slowness
        return count_chunks(index, self.chunks) * each

    def decoded(self, index: Index) -> int:
        """How many values must be decoded to read these."""
        if self.chunks is None:
            return math.prod(map(len, index))
        return count_chunks(index, self.chunks) * round(math.prod(self.chunks) / self.thinning)

    def written(self, index: Index) -> int:
        """When these values were last stored, if they can change while their source does not."""
        return 0

    def coarser(self, stride: float) -> "Array":
        """Return an array of this shape for a reader who wants only one cell in `stride` each way.

        It reads from an overview, if the file has one whose cells are no larger than that.
        """
        return self

    def origins(self, dimension: int) -> list[str] | None:
        """Return text for each time step that changes if its values do, without reading them.

        An array that is joined from several files knows this, so a copy of it can be extended.
        """
        return None


def count_chunks(index: Index, chunks: Sequence[int]) -> int:
    """Of those that hold some positions, which may come in any order."""
    pairs = zip(index, chunks, strict=True)
    return math.prod(len(distinct(p // size)) for p, size in pairs if len(p) > 1)


def ascending(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray | slice | None]:
    """Distinct, sorted positions, and the index that restores their order if one is needed."""
    if len(positions) == 1 or (positions[1:] > positions[:-1]).all():
        return positions, None
    if (positions[1:] < positions[:-1]).all():
        return positions[::-1], slice(None, None, -1)
    return np.unique(positions, return_inverse=True)


@dataclass(frozen=True, eq=False)
class Variable:
    parameter: ParameterInfo
    layout: Layout
    axes: tuple[Axis, ...]
    array: Array
    dimensions: tuple[int | None, ...]
    """The array's dimension for each axis and then for each of the layout's; None for a scalar."""
    packing: Packing
    copy: "Variable | None" = None
    """The same values in chunks of another shape."""
    overviews: "Callable[[Variable, float], Variable] | None" = None
    """Given the variable and a stride, returns it as read from what `optimize` has written."""

    @property
    def is_large(self) -> bool:
        """Whether it is a raster that is worth having overviews of."""
        return len(self.layout.shape) == 2 and math.prod(self.layout.shape) > LARGE_RASTER

    def coarser(self, stride: float) -> "Variable":
        """Return it for a map whose pixels are `stride` cells apart, from an overview if any."""
        if stride < 2 or not self.is_large:
            return self
        coarse, array = self, self.array.coarser(stride)
        # A file's own overviews are mostly means, and that of 359° and 1° is not 180°.
        averaged = self.parameter.is_direction and not array.computed
        if array is not self.array and not averaged:
            coarse = replace(self, array=array, copy=None)
        return self.overviews(coarse, stride) if self.overviews else coarse

    def cheapest(self, effort: Callable[["Variable"], float]) -> "Variable":
        return min(self, self.copy, key=effort) if self.copy else self

    def _stored(self, index: Index) -> Index:
        """In the order of the array's dimensions."""
        pairs = {d: p for d, p in zip(self.dimensions, index, strict=True) if d is not None}
        return [pairs[d] for d in range(len(pairs))]

    def effort(self, index: Index) -> float:
        return self.array.effort(self._stored(index))

    def written(self, index: Index) -> int:
        return self.array.written(self._stored(index))

    @property
    def chunks(self) -> tuple[int, ...] | None:
        """In the order of `dimensions`."""
        if (chunks := self.array.chunks) is None:
            return None
        return tuple(1 if dimension is None else chunks[dimension] for dimension in self.dimensions)

    def read(self, index: Index) -> np.ndarray:
        """Unpacked values, in the order of `dimensions`. Positions may come in any order."""
        work.checkpoint()
        positions, restore = zip(*map(ascending, index), strict=True)
        values = self.packing.unpack(self.array.read(self._stored(positions)))
        values = values.transpose([d for d in self.dimensions if d is not None])
        values = values.reshape([len(p) for p in positions])
        for dimension, order in enumerate(restore):
            if isinstance(order, slice):
                values = np.flip(values, dimension)
            elif order is not None:
                values = values.take(order, dimension)
        return values

    def decoded(self, index: Index) -> int:
        return self.array.decoded(self._stored(index))
