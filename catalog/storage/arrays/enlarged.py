"""An overview, indexed as the raster that it is an overview of."""

import math

import numpy as np

from catalog.sampling.variable import Array, Index, ascending


class EnlargedArray(Array):
    """Each row and column takes the values of the small array's that stands for it."""

    def __init__(self, small: Array, shape: tuple[int, ...], every: int = 0) -> None:
        """The small array has one row and column in `every`, from the first.

        By default its cells are larger ones, which share the whole area evenly between them.
        """
        self.small, self.shape, self.every = small, shape, every
        self.dtype, self.slowness = small.dtype, small.slowness
        self.thinning = math.prod(shape) / math.prod(small.shape)
        sides = zip(small.chunks or small.shape, shape, small.shape, strict=True)
        self.chunks = tuple(side * size // few for side, size, few in sides)

    def _shrunk(self, index: Index) -> Index:
        sides = zip(index, self.shape, self.small.shape, strict=True)
        if self.every:
            return [np.minimum((p + self.every // 2) // self.every, few - 1) for p, _, few in sides]
        return [(2 * positions + 1) * few // (2 * size) for positions, size, few in sides]

    def read(self, index: Index) -> np.ndarray:
        wanted, orders = zip(*map(ascending, self._shrunk(index)), strict=True)
        values = self.small.read(wanted)
        for dimension, order in enumerate(orders):
            if isinstance(order, np.ndarray):
                values = values.take(order, dimension)
        return values

    def decoded(self, index: Index) -> int:
        return self.small.decoded(self._shrunk(index))
