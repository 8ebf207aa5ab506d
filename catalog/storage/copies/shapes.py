"""The shape of a copy's chunks, and of the shards that are written one at a time."""

import math

from catalog.sampling.axes import TIME
from catalog.sampling.variable import Variable

CHUNK_VALUES = 32_768
SHARD_BYTES = 128 * 2**20
"""What a writer holds in memory."""
LEAST_DEPTH, MOST_DEPTH = 8, 1024

Shape = tuple[int, ...]


def series_dimension(variable: Variable) -> int | None:
    """The array's dimension that a point is followed along: time, else the longest other."""
    pairs = zip(variable.axes, variable.dimensions, strict=False)
    ranked = [(axis.name == TIME, len(axis), d) for axis, d in pairs if len(axis) > 1]
    return max(ranked)[2] if ranked else None


def _even(size: int, most: int) -> int:
    """The size of the fewest equal parts that are no larger than `most`."""
    return -(-size // -(-size // most))


def shapes_for(variable: Variable, shape: Shape | None = None) -> tuple[Shape, Shape]:
    """Chunks are deep and narrow. A shard holds whole chunks of the source, where they fit.

    `shape` is that of the steps that are copied, if those are not all of the variable.
    """
    array = variable.array
    shape, most = shape or array.shape, SHARD_BYTES // array.dtype.itemsize
    stored = [min(pair) for pair in zip(array.chunks or [1] * len(shape), shape, strict=True)]
    cells = [d for d in variable.dimensions[len(variable.axes) :] if d is not None]
    chunks = [1] * len(shape)
    if (series := series_dimension(variable)) is not None:
        depth = max(most // math.prod(stored[d] for d in cells), LEAST_DEPTH)
        chunks[series] = _even(shape[series], min(depth, MOST_DEPTH))
    for done, d in enumerate(sorted(cells, key=shape.__getitem__)):
        side = (CHUNK_VALUES / math.prod(chunks)) ** (1 / (len(cells) - done))
        chunks[d] = _even(shape[d], max(round(side), 1))

    shards = list(chunks)
    order = [*sorted(cells, reverse=True), *(d for d in range(len(shape))[::-1] if d not in cells)]
    for wanted in stored, shape:
        for d in order:
            rest = math.prod(min(shards[i], shape[i]) for i in order if i != d)
            count = -(-wanted[d] // chunks[d])
            if min(count * chunks[d], shape[d]) * rest > most:
                count = most // rest // chunks[d]
            shards[d] = max(shards[d], count * chunks[d])
    return tuple(chunks), tuple(shards)
