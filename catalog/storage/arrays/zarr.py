"""The chunk files of a Zarr array on a local disk, read without the library."""

import math
import os
import struct
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from catalog.sampling.variable import Index
from catalog.storage.arrays.chunked import ChunkedArray, Key
from catalog.storage.arrays.codecs import DECOMPRESSORS
from catalog.storage.blobs import FileBlob, file_stamp
from ogcapi.errors import Unavailable

ENTRY = struct.Struct("<QQ")
"""A chunk's offset and size in the index of its shard."""
NO_CHUNK = 2**64 - 1


def check_inside(root: str, path: str) -> None:
    """`root` is a real path, and `path` is spelt from it."""
    step = path
    while len(step) > len(root):
        if os.path.islink(step) and not Path(path).resolve().is_relative_to(root):  # noqa: PTH114
            raise Unavailable(f"{path} is a link that leads out of the store.")
        step = step.rpartition(os.sep)[0]


@dataclass(frozen=True)
class Files:
    root: str
    """The store's real path."""
    array: str
    """The array's path in the store."""
    name: Callable[[Key], str]
    block: tuple[int, ...]
    """The shape that one file holds: a chunk's, or a shard's."""

    def path(self, key: Key) -> str:
        return f"{self.root}/{self.array}/{self.name(key)}"

    def open(self, key: Key) -> FileBlob | None:
        check_inside(self.root, path := self.path(key))
        return FileBlob(path) if os.path.lexists(path) else None

    def written(self, index: Index) -> int:
        numbers = (np.unique(p // n).tolist() for p, n in zip(index, self.block, strict=True))
        return max(_last_change(self.path(key)) for key in product(*numbers))


def _last_change(path: str) -> int:
    """The status time, which no copying tool can set back. Of its folder, if the file is gone."""
    try:
        return os.stat(path).st_ctime_ns  # noqa: PTH116
    except OSError:
        return _last_change(str(Path(path).parent))


class FileArray(ChunkedArray):
    """One file for each chunk, with at most one compressor."""

    def __init__(
        self,
        files: Files,
        shape: tuple[int, ...],
        stored: np.dtype,
        chunks: tuple[int, ...],
        compressor: str,
        fill: object = 0,
    ) -> None:
        super().__init__(shape, stored, chunks)
        self.files, self.stored, self.compressor = files, stored, compressor
        self.fill = np.array(fill, self.dtype)

    def written(self, index: Index) -> int:
        return self.files.written(index)

    def stamp(self, key: Key) -> Hashable:
        return file_stamp(self.files.path(key))

    def fetch(self, key: Key) -> bytes | None:
        """None if the chunk was never written."""
        blob = self.files.open(key)
        return blob.read(0, blob.size) if blob else None

    def decode(self, key: Key) -> np.ndarray:
        if (data := self.fetch(key)) is None:
            return np.broadcast_to(self.fill, self.chunks)
        if self.compressor:
            data = DECOMPRESSORS[self.compressor](data, self.chunk_bytes)
        return np.frombuffer(data, self.stored).reshape(self.chunks)


class ShardedArray(FileArray):
    """Many chunks in each file, which ends with their index."""

    trailer = 4
    """The bytes of the checksum after the index."""

    def _place(self, key: Key) -> tuple[Key, int]:
        """A chunk's shard, and how far from the end of that its entry is."""
        counts = [block // size for block, size in zip(self.files.block, self.chunks, strict=True)]
        number = 0
        for i, count in zip(key, counts, strict=True):
            number = number * count + i % count
        shard = tuple(i // count for i, count in zip(key, counts, strict=True))
        return shard, (math.prod(counts) - number) * ENTRY.size + self.trailer

    def stamp(self, key: Key) -> Hashable:
        return super().stamp(self._place(key)[0])

    def fetch(self, key: Key) -> bytes | None:
        shard, back = self._place(key)
        if not (blob := self.files.open(shard)):
            return None
        offset, size = ENTRY.unpack(blob.read(blob.size - back, ENTRY.size))
        return None if offset == NO_CHUNK else blob.read(offset, size)
