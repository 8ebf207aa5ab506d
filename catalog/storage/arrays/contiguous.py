"""Uncompressed arrays, of which only the wanted bytes are read."""

import math
from itertools import pairwise

import numpy as np

from catalog.sampling.variable import Array, Index
from catalog.storage.arrays.memory import pick, selector
from catalog.storage.blobs import Blob

BUFFER = 2**20
"""About the most bytes to hold beside the answer."""


class ContiguousArray(Array):
    """Values in C order from `offset`. `record` is the first dimension's stride, if it has gaps."""

    def __init__(
        self, blob: Blob, offset: int, shape: tuple[int, ...], dtype: np.dtype, record: int = 0
    ) -> None:
        self.blob, self.offset, self.shape = blob, offset, shape
        self.stored, self.dtype = dtype, dtype.newbyteorder("=")
        self.strides = [dtype.itemsize * math.prod(shape[d + 1 :]) for d in range(len(shape))]
        if record:
            self.strides[0] = record

    @property
    def end(self) -> int:
        """The offset after the last value."""
        if 0 in self.shape:
            return 0
        last = sum((n - 1) * stride for n, stride in zip(self.shape, self.strides, strict=True))
        return self.offset + last + self.stored.itemsize

    def effort(self, index: Index) -> float:
        """The cheapest of the ways to cut it into reads, at half a nanosecond for a byte."""
        index = [np.sort(positions) for positions in index]
        return min(
            math.prod(map(len, index[:d])) * (self.blob.gap + self._span(index, d)) / 2
            for d in range(len(index) + 1)
        )

    def read(self, index: Index) -> np.ndarray:
        values = np.empty([len(positions) for positions in index], self.dtype)
        most, span = max(BUFFER, self.blob.gap), self.stored.itemsize
        # From the last dimension outwards, join what lies close enough to be read at once.
        for d in reversed(range(len(index))):
            positions, stride = index[d], self.strides[d]
            if len(positions) == 1:
                continue
            apart = np.diff(positions) * stride - span > self.blob.gap
            span += int(positions[-1] - positions[0]) * stride
            if span <= most and not apart.any():
                continue
            apart |= np.diff((positions - positions[0]) * stride // most) > 0
            cuts = [0, *(np.flatnonzero(apart) + 1).tolist(), len(positions)]
            if len(cuts) > len(positions) / 2:
                self._fill(values, index, d + 1)
                return values
            for start, stop in pairwise(cuts):
                run = [*index[:d], positions[start:stop], *index[d + 1 :]]
                part = values[(*[slice(None)] * d, slice(start, stop))]
                self._fill(part, run, d)
            return values
        self._fill(values, index, 0)
        return values

    def _span(self, index: Index, first: int) -> int:
        pairs = zip(index[first:], self.strides[first:], strict=True)
        return sum(int(p[-1] - p[0]) * stride for p, stride in pairs) + self.stored.itemsize

    def _fill(self, values: np.ndarray, index: Index, first: int) -> None:
        """Make one read for each combination of the dimensions before `first`."""
        inner, strides = index[first:], self.strides[first:]
        start = self.offset + sum(int(p[0]) * s for p, s in zip(inner, strides, strict=True))
        offsets = np.array([start])
        for positions, stride in zip(index[:first], self.strides, strict=False):
            offsets = (offsets[:, None] + positions.astype(np.int64) * stride).ravel()
        span = self._span(index, first)
        extents = [int(p[-1] - p[0]) + 1 for p in inner]
        selectors = [selector(p, int(p[0])) for p in inner]
        rows = values.reshape((len(offsets), *values.shape[first:]), copy=False)
        step = max(BUFFER // span, self.blob.batch)
        for row in range(0, len(offsets), step):
            batch = offsets[row : row + step].tolist()
            data = self.blob.read_many(batch, span)
            block = np.ndarray((len(batch), *extents), self.stored, data, 0, (span, *strides))
            rows[row : row + step] = pick(block, selectors)
