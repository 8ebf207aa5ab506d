"""One remote file."""

from collections.abc import Iterable

import numpy as np

from catalog.storage.blobs import Blob
from catalog.storage.caches import chunk_cache
from catalog.storage.remote.base import Watch, remote
from catalog.storage.threads import CONNECTIONS, network_pool
from ogcapi.errors import SourceError, Unavailable

BLOCK = 65_536
"""Libraries read metadata a few bytes at a time, so small reads fetch and keep whole blocks."""


class RemoteBlob(Blob):
    gap = 512 * 1024
    batch = CONNECTIONS

    def __init__(self, location: str) -> None:
        self.location, self.watch = location, Watch()
        try:
            first = remote(location).get(span=f"0-{BLOCK - 1}")
        except Unavailable as error:
            raise SourceError(str(error)) from error
        if first is None:
            raise SourceError(f"{location} does not exist.")
        self.size, self.stamp, self.bytes_read = first.size, first.stamp, len(first.data)
        self._keep(0, first.data)

    def _fetch(self, offset: int, length: int) -> bytes:
        found = remote(self.location).get(span=f"{offset}-{offset + length - 1}")
        # Parts of two versions must never meet in one answer.
        if found is None or found.stamp != self.stamp:
            self.watch.stale = True
            raise Unavailable(f"{self.location} changed while it was being read.")
        self.bytes_read += len(found.data)
        if len(found.data) != length:
            raise Unavailable(f"{self.location} is truncated.")
        return found.data

    def _keep(self, number: int, data: bytes) -> None:
        for start in range(0, len(data), BLOCK):
            block = np.frombuffer(data[start : start + BLOCK], np.uint8)
            chunk_cache.put((self.location, self.stamp, number + start // BLOCK), block)

    def _read(self, offset: int, length: int, *, keep: bool) -> bytes:
        if offset < 0 or offset + length > self.size:
            raise Unavailable(f"{self.location} is truncated.")
        if length <= 0:
            return b""
        first, stop = offset // BLOCK, -(-(offset + length) // BLOCK)
        held = [chunk_cache.get((self.location, self.stamp, n)) for n in range(first, stop)]
        blocks = [block.data for block in held if block is not None]
        if len(blocks) == len(held):
            data = b"".join(blocks)
        elif keep:
            data = self._fetch(first * BLOCK, min(stop * BLOCK, self.size) - first * BLOCK)
            self._keep(first, data)
        else:
            return self._fetch(offset, length)
        return data[offset % BLOCK : offset % BLOCK + length]

    def read(self, offset: int, length: int) -> bytes:
        return self._read(offset, length, keep=length <= BLOCK)

    def prefetch(self, offset: int, length: int) -> None:
        self._read(offset, length, keep=True)

    def read_many(self, offsets: Iterable[int], length: int) -> bytes:
        offsets = list(offsets)
        if len(offsets) == 1:
            return self.read(offsets[0], length)
        # Scattered values would each bring a block that is of no further use.
        parts = network_pool().map(lambda offset: self._read(offset, length, keep=False), offsets)
        return b"".join(parts)

    def changed(self) -> bool:
        """Raises Unavailable if the store is down."""
        return self.watch.changed(self._differs)

    def _differs(self) -> bool:
        found = remote(self.location).get(span="0-0")
        return found is None or found.stamp != self.stamp
