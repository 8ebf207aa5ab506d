"""Arrays stored in blocks that are decoded whole."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterator
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np

from catalog.sampling.variable import Array, Index
from catalog.storage.arrays.memory import Selector, pick, selector
from catalog.storage.caches import chunk_cache
from catalog.storage.threads import THREADS, network_pool, thread_pool
from ogcapi import work
from ogcapi.conf import settings
from ogcapi.errors import Error, Unavailable

Key = tuple[int, ...]
"""A chunk's place among the chunks."""
WORTH_A_THREAD = 150_000
"""Nanoseconds. A chunk that decodes in less is not worth handing over."""
CHECK_EVERY = 32
"""Chunks, after which a long read asks whether its request is still wanted."""

_serial = count()


class ChunkPart(NamedTuple):
    key: Key
    target: tuple[slice, ...]
    """In the answer."""
    source: tuple[Selector, ...]
    """In the chunk."""


def _cut(positions: np.ndarray, size: int) -> list[tuple[int, slice, Selector]]:
    first = int(positions[0]) // size
    if first == int(positions[-1]) // size:
        return [(first, slice(None), selector(positions, first * size))]
    numbers = positions // size
    cuts = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(positions)]
    return [
        (number, slice(start, stop), selector(positions[start:stop], number * size))
        for number, (start, stop) in zip(numbers[cuts[:-1]].tolist(), pairwise(cuts), strict=True)
    ]


def pieces(index: Index, chunks: tuple[int, ...]) -> Iterator[ChunkPart]:
    """The part of a read that falls in each chunk."""
    if not chunks:
        yield ChunkPart((), (), ())
        return
    for parts in product(*map(_cut, index, chunks)):
        yield ChunkPart(*zip(*parts, strict=True))


class ChunkedArray(Array):
    chunks: tuple[int, ...]
    remote = False
    """Whether decoding a chunk is mostly waiting for its bytes."""
    cached = True
    """Whether decoded chunks are worth the memory."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, chunks: tuple[int, ...]) -> None:
        self.shape, self.dtype, self.chunks = shape, np.dtype(dtype).newbyteorder("="), chunks
        self.chunk_bytes = max(math.prod(chunks) * self.dtype.itemsize, 1)
        self._serial = next(_serial)

    @abstractmethod
    def decode(self, key: Key) -> np.ndarray:
        """One chunk, which at an edge may be short or padded. It is called from any thread."""

    def extract(self, chunk: np.ndarray, selectors: tuple[Selector, ...]) -> np.ndarray:
        """Values from what `decode` returned."""
        return pick(chunk, selectors)

    def stamp(self, key: Key) -> Hashable:
        """What tells a chunk's versions apart, if it can change while the array is open."""
        return None

    def read(self, index: Index) -> np.ndarray:
        values = np.empty([len(positions) for positions in index], self.dtype)
        missing = []
        # A read that is larger than the cache would push out its own start, and never gain by it.
        room = settings.CHUNK_CACHE_BYTES * 3 // 4 // self.chunk_bytes if self.cached else 0
        for piece in pieces(index, self.chunks):
            name = self._serial, piece.key, self.stamp(piece.key)
            if (chunk := chunk_cache.get(name)) is None:
                missing.append((piece, name))
            else:
                values[piece.target] = self.extract(chunk, piece.source)
                room -= 1

        # The pool's threads do not know the request, and must not wait for its turn.
        request = work.current()

        def load(number: int) -> None:
            if request and number % CHECK_EVERY == CHECK_EVERY - 1:
                request.check()
            piece, name = missing[number]
            try:
                chunk = self.decode(piece.key)
            except (Error, MemoryError):
                raise
            except Exception as error:
                # Each codec has its own errors for damaged bytes.
                raise Unavailable(f"A chunk of the data is damaged: {error}") from error
            values[piece.target] = self.extract(chunk, piece.source)
            if number < room:
                chunk_cache.put(name, chunk)

        slow = math.prod(self.chunks) * self.slowness >= WORTH_A_THREAD
        threaded = THREADS > 1 and len(missing) > 1 and slow
        pool = network_pool() if self.remote else thread_pool() if threaded else None
        list((pool.map if pool else map)(load, range(len(missing))))
        return values
