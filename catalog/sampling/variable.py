"""One gridded parameter: its stored array, and how that maps to axes and cells."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catalog.sampling.axes import Axis
from catalog.sampling.layouts import Layout
from catalog.sampling.packing import Packing
from catalog.sampling.sample import Parameter

Index = Sequence[np.ndarray]
"""One array of positions for each dimension; every combination of them is meant."""


class Array(ABC):
    """Stored values. `read` must be safe in several threads at once."""

    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: tuple[int, ...] | None = None
    """The block that is decoded as a whole, if there is one."""

    @abstractmethod
    def read(self, index: Index) -> np.ndarray:
        """A new array in native byte order. Positions are strictly ascending, and never empty."""

    def whole(self) -> np.ndarray:
        if 0 in self.shape:
            return np.empty(self.shape, self.dtype)
        return self.read([np.arange(size) for size in self.shape])


def ascending(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray | slice | None]:
    """Distinct, sorted positions, and the index that restores their order if one is needed."""
    if len(positions) == 1 or (positions[1:] > positions[:-1]).all():
        return positions, None
    if (positions[1:] < positions[:-1]).all():
        return positions[::-1], slice(None, None, -1)
    return np.unique(positions, return_inverse=True)


@dataclass(frozen=True, eq=False)
class Variable:
    parameter: Parameter
    layout: Layout
    axes: tuple[Axis, ...]
    array: Array
    dimensions: tuple[int | None, ...]
    """The array's dimension for each axis and then for each of the layout's; None for a scalar."""
    packing: Packing

    @property
    def chunks(self) -> tuple[int, ...] | None:
        """In the order of `dimensions`."""
        if (chunks := self.array.chunks) is None:
            return None
        return tuple(1 if dimension is None else chunks[dimension] for dimension in self.dimensions)

    def read(self, index: Index) -> np.ndarray:
        """Unpacked values, in the order of `dimensions`. Positions may come in any order."""
        positions, restore = zip(*map(ascending, index), strict=True)
        stored = [(d, p) for d, p in zip(self.dimensions, positions, strict=True) if d is not None]
        raw = self.array.read([p for _, p in sorted(stored, key=lambda pair: pair[0])])
        values = self.packing.unpack(raw).transpose([d for d, _ in stored])
        values = values.reshape([len(p) for p in positions])
        for dimension, order in enumerate(restore):
            if isinstance(order, slice):
                values = np.flip(values, dimension)
            elif order is not None:
                values = values.take(order, dimension)
        return values

    def decoded(self, index: Index) -> int:
        """How many values must be decoded to read these."""
        if (chunks := self.chunks) is None:
            return math.prod(map(len, index))
        pairs = zip(index, chunks, strict=True)
        return math.prod(
            size * (len(np.unique(p // size)) if len(p) > 1 else 1) for p, size in pairs
        )
