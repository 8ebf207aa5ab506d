"""A Zarr store on a web server or in a bucket."""

import asyncio
import time
from collections.abc import Iterator
from contextvars import ContextVar
from itertools import count
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest
from zarr.storage import MemoryStore

from catalog.storage.caches import chunk_cache
from catalog.storage.finding import METADATA, stamp_of
from catalog.storage.remote.base import Refused, Watch, remote
from catalog.storage.threads import network_pool
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable

versions_read: ContextVar[dict[str, str] | None] = ContextVar("versions_read", default=None)
"""The stamp of each object that the current read of an array has touched."""
_serial = count()


class Rewritten(Unavailable):
    """A shard is no longer the one whose index was read."""


def _span(request: ByteRequest | None) -> str:
    if isinstance(request, RangeByteRequest):
        return f"{request.start}-{request.end - 1}"
    if isinstance(request, OffsetByteRequest):
        return f"{request.offset}-"
    return f"-{request.suffix}" if request else ""


class _Adapter(MemoryStore):
    """The library's interface, of which reading needs only `get`."""

    def __init__(self, owner: "RemoteStore") -> None:
        super().__init__(read_only=True)
        self.owner = owner

    def __str__(self) -> str:
        return self.owner.location

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        loop, versions = asyncio.get_running_loop(), versions_read.get()
        arguments = key, _span(byte_range), {} if versions is None else versions
        data = await loop.run_in_executor(network_pool(), self.owner.get, *arguments)
        return None if data is None else prototype.buffer.from_bytes(data)


class RemoteStore:
    root = None

    def __init__(self, location: str) -> None:
        self.location, self.serial, self.watcher = location, next(_serial), Watch()
        self.watched: set[str] = set()
        self.stamps: dict[str, str] = {}
        """Of what is read only once: metadata and coordinates."""
        self.failure: Unavailable | None = None

    def get(self, key: str, span: str, versions: dict[str, str]) -> bytes | None:
        """Return bytes of the version that `versions` notes for the key. Raises Rewritten."""
        if key in self.watched or key.rpartition("/")[2] in METADATA:
            return self._get_watched(key, span)
        try:
            stamp, data = self._get_cached(key, span)
        except Unavailable as error:
            if key not in versions:
                raise
            # The old index may point past the end of a shard that is now shorter.
            self.serial = next(_serial)
            raise Rewritten(str(error)) from error
        if versions.setdefault(key, stamp) != stamp:
            # A new serial number forgets whatever is cached, and with it the old index.
            self.serial = next(_serial)
            raise Rewritten(f"{self.location}/{key} changed while it was being read.")
        return data

    def _get_cached(self, key: str, span: str) -> tuple[str, bytes | None]:
        """Return an object's stamp, and some of its bytes if it exists."""
        # Any chunk can be rewritten alone, so none is trusted for longer than the metadata.
        seconds = settings.REMOTE_RECHECK_SECONDS
        name = "zarr", self.serial, key, span, seconds and time.monotonic() // seconds
        if (held := chunk_cache.get(name)) is not None:
            stamp, _, data = held.tobytes().partition(b"\n")
            return stamp.decode(), data
        if (found := remote(self.location).get(key, span)) is None:
            return "", None
        if seconds:
            chunk_cache.put(name, np.frombuffer(f"{found.stamp}\n".encode() + found.data, np.uint8))
        return found.stamp, found.data

    def _get_watched(self, key: str, span: str) -> bytes | None:
        try:
            found = remote(self.location).get(key, span)
        except Unavailable as error:
            # A bucket that cannot be listed answers 403 for what it lacks.
            if isinstance(error, Refused) and key not in self.watched:
                return None
            self.failure = error
            raise
        if found:
            self.stamps.setdefault(key, found.stamp)
        return found.data if found else None

    def open(self) -> zarr.Group:
        return zarr.open_group(_Adapter(self), mode="r")

    def children(self, group: zarr.Group) -> Iterator[str]:
        if consolidated := group.metadata.consolidated_metadata:
            names = list(consolidated.metadata)
        elif (listed := remote(self.location).folders(group.path)) is not None:
            names = listed
        else:
            raise SourceError(
                "a web server cannot list its arrays. Run zarr.consolidate_metadata on it."
            )
        for name in sorted(names):
            yield name
            # An outage must not pass for one damaged variable.
            if self.failure:
                raise self.failure

    def watch(self, node: str, *more: str) -> None:
        self.watched.update(f"{node}/{name}" for name in more)

    def changed(self) -> bool:
        """Raises Unavailable if the store is down."""
        return self.watcher.changed(self._differs)

    def _differs(self) -> bool:
        stamps = dict(self.stamps)
        now = network_pool().map(lambda key: stamp_of(self.location, key), stamps)
        return list(now) != list(stamps.values())
