"""One step of an array's dimension, as an array without that dimension."""

import numpy as np

from catalog.sampling.variable import Array, Index


class SlicedArray(Array):
    def __init__(self, array: Array, dimension: int, position: int) -> None:
        self.array, self.dimension, self.position = array, dimension, position
        self.shape, self.dtype = self._without(array.shape), array.dtype
        self.chunks = array.chunks and self._without(array.chunks)
        self.slowness = array.slowness

    def _without(self, sizes: tuple[int, ...]) -> tuple[int, ...]:
        return sizes[: self.dimension] + sizes[self.dimension + 1 :]

    def _outer(self, index: Index) -> Index:
        return [*index[: self.dimension], np.array([self.position]), *index[self.dimension :]]

    def read(self, index: Index) -> np.ndarray:
        return self.array.read(self._outer(index)).squeeze(self.dimension)

    def effort(self, index: Index) -> float:
        return self.array.effort(self._outer(index))

    def written(self, index: Index) -> int:
        return self.array.written(self._outer(index))
