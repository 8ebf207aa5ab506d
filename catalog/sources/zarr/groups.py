"""Reading local and remote Zarr stores as datasets.

A call to the zarr library takes a millisecond, so plain local chunks are read without it.
"""

import asyncio
import base64
import struct
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest
from zarr.storage import LocalStore, MemoryStore

from catalog.sampling.variable import Array, Index
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.kinds import ZARR_METADATA
from catalog.storage.arrays.codecs import DECOMPRESSORS
from catalog.storage.arrays.memory import selector
from catalog.storage.arrays.zarr import FileArray, Files, ShardedArray, check_inside
from catalog.storage.blobs import file_stamp
from catalog.storage.caches import chunk_cache
from catalog.storage.finding import METADATA, stamp_of
from catalog.storage.paths import is_url
from catalog.storage.remote.base import Refused, Watch, remote
from catalog.storage.threads import network_pool
from ogcapi.conf import settings
from ogcapi.errors import Error, SourceError, Unavailable

DAMAGE = (OSError, ValueError, TypeError, LookupError, AttributeError, SourceError, Unavailable)


class ConfinedStore(LocalStore):
    """A folder whose symbolic links cannot lead out of it."""

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        check_inside(str(self.root), str(self.root / key))
        return await super().get(key, *args, **kwargs)


class FolderStore:
    """What differs between a local store and a remote one."""

    def __init__(self, location: str) -> None:
        self.location, self.root = location, str(Path(location).resolve())
        self.stamps: dict[str, str | None] = {}

    def open(self) -> zarr.Group:
        self.watch("")
        # Consolidated metadata can be out of date, and saves nothing on a local disk.
        store = ConfinedStore(self.root, read_only=True)
        return zarr.open_group(store, mode="r", use_consolidated=False)

    def children(self, group: zarr.Group) -> Iterator[str]:
        for folder in sorted(Path(self.root, group.path).iterdir()):
            # A link to an enclosing folder would never end.
            looped = folder.is_symlink() and folder.parent.is_relative_to(folder.resolve())
            if not looped and any((folder / name).is_file() for name in ZARR_METADATA):
                self.watch(f"{group.path}/{folder.name}")
                yield folder.name

    def watch(self, node: str, *more: str) -> None:
        """Chunks are checked as they are read; this is for what is read only once."""
        for name in ("", ".zattrs", *ZARR_METADATA, *more):
            if stamp := file_stamp(path := f"{self.location}/{node}/{name}"):
                self.stamps.setdefault(path, stamp)

    def changed(self) -> bool:
        return any(file_stamp(path) != stamp for path, stamp in self.stamps.items())


def open_store(location: str) -> "FolderStore | RemoteStore":
    return RemoteStore(location) if is_url(location) else FolderStore(location)


def open_groups(location: str) -> dict[str, Dataset]:
    store = open_store(location)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return dict(_walk(store, store.open()))
    except DAMAGE as error:
        raise SourceError(f"{location} is not a readable Zarr group: {error}") from error


def _walk(store: "FolderStore | RemoteStore", group: zarr.Group) -> Iterator[tuple[str, Dataset]]:
    # Any chunk can be rewritten alone, so nothing short of reading tells the store's version.
    dataset = Dataset(store.location, {}, dict(group.attrs), None, store.changed)
    yield group.path, dataset
    for name in store.children(group):
        try:
            node = group[name]
            if isinstance(node, zarr.Array):
                dataset.variables[name] = _variable(name, node, store)
        except DAMAGE as error:
            dataset.warnings.append(f"'{name}' was left out: {str(error).rstrip('.')}.")
            continue
        if isinstance(node, zarr.Group):
            yield from _walk(store, node)


def _variable(name: str, array: zarr.Array, store: "FolderStore | RemoteStore") -> RawVariable:
    attrs: dict[str, Any] = dict(array.attrs)
    names = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None)
    given = zip(names or [None] * array.ndim, array.shape, strict=False)
    dims = tuple(str(dim or f"dim{size}") for dim, size in given)
    if len(dims) != array.ndim:
        raise SourceError("it names too few dimensions")
    if isinstance(encoded := attrs.get("_FillValue"), str):
        # xarray writes a float's bytes in base64, since JSON has no NaN.
        with suppress(ValueError, struct.error):
            (attrs["_FillValue"],) = struct.unpack("<d", base64.b64decode(encoded, validate=True))
    if array.ndim <= 1:
        store.watch(array.path, "c", array.metadata.encode_chunk_key((0,) * array.ndim))
    # Zero is what writers store when they were given no fill value, so it stays a number.
    fill = array.fill_value if array.dtype.kind in "iuf" and array.fill_value else None
    if fill is not None and "_FillValue" in attrs:
        attrs.setdefault("missing_value", fill)
    elif fill is not None:
        attrs["_FillValue"] = fill
    return RawVariable(name, dims, attrs, open_array(array, store.root))


_serial = count()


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
        loop = asyncio.get_running_loop()
        data = await loop.run_in_executor(network_pool(), self.owner.get, key, _span(byte_range))
        return None if data is None else prototype.buffer.from_bytes(data)


class RemoteStore:
    root = None

    def __init__(self, location: str) -> None:
        self.location, self.serial, self.watcher = location, next(_serial), Watch()
        self.watched: set[str] = set()
        self.stamps: dict[str, str] = {}
        """Of what is read only once: metadata and coordinates."""
        self.failure: Unavailable | None = None

    def get(self, key: str, span: str) -> bytes | None:
        if key in self.watched or key.rpartition("/")[2] in METADATA:
            return self._get_watched(key, span)
        # Any chunk can be rewritten alone, so none is trusted for longer than the metadata.
        seconds = settings.REMOTE_RECHECK_SECONDS
        name = "zarr", self.serial, key, span, seconds and time.monotonic() // seconds
        if (held := chunk_cache.get(name)) is not None:
            return held.tobytes()
        found = remote(self.location).get(key, span)
        if found and seconds:
            chunk_cache.put(name, np.frombuffer(found.data, np.uint8))
        return found.data if found else None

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


SHARDING = "sharding_indexed"


class LibraryArray(Array):
    """Whatever the zarr library can read, from any store."""

    def __init__(self, array: zarr.Array, files: Files | None = None) -> None:
        self.array, self.files, self.shape, self.chunks = array, files, array.shape, array.chunks
        text = array.dtype.kind in "OT"
        self.dtype = np.dtype(object) if text else array.dtype.newbyteorder("=")

    def written(self, index: Index) -> int:
        return self.files.written(index) if self.files else 0

    def read(self, index: Index) -> np.ndarray:
        try:
            values = self.array.oindex[tuple(map(selector, index))] if index else self.array[...]
        except (Error, MemoryError):
            raise
        except Exception as error:
            # Each codec and each store has its own errors.
            raise Unavailable(f"{self.array.store_path} cannot be read: {error}") from error
        return np.asarray(values).astype(self.dtype, copy=False)


def _byte_order(codec: dict[str, Any]) -> str:
    """Empty unless the codec stores the values as they are."""
    big = codec.get("configuration", {}).get("endian") == "big"
    return "" if codec["name"] != "bytes" else ">" if big else "<"


def _usual_index(sharding: dict[str, Any]) -> bool:
    first, *rest = sharding["index_codecs"]
    checked = [codec["name"] for codec in rest] == ["crc32c"]
    return sharding["index_location"] == "end" and _byte_order(first) == "<" and checked


def open_array(array: zarr.Array, root: str | None) -> Array:
    """`root` is the store's real path, if it is local. A SourceError says why it is refused."""
    metadata: dict[str, Any] = array.metadata.to_dict()
    kind, dtype = FileArray, array.dtype
    order: Any
    codecs: Sequence[dict[str, Any]]
    if array.metadata.zarr_format == 2:
        codecs = [*(metadata["filters"] or ()), *filter(None, [metadata["compressor"]])]
        names = [codec["id"] for codec in codecs]
        order = dtype.byteorder if metadata["order"] == "C" else ""
    else:
        codecs = metadata["codecs"]
        sharded = [codec["name"] for codec in codecs] == [SHARDING]
        if sharded and _usual_index(codecs[0]["configuration"]):
            kind, codecs = ShardedArray, codecs[0]["configuration"]["codecs"]
        names, order = [codec["name"] for codec in codecs[1:]], _byte_order(codecs[0])
    if "pickle" in names:
        raise SourceError("it is pickled, and reading it could run any code")
    if not root:
        return LibraryArray(array)
    files = Files(root, array.path, array.metadata.encode_chunk_key, array.shards or array.chunks)
    if order and dtype.kind in "iuf" and len(names) <= 1 and set(names) <= set(DECOMPRESSORS):
        stored, fill = dtype.newbyteorder(order), array.fill_value or 0
        return kind(files, array.shape, stored, array.chunks, "".join(names), fill)
    return LibraryArray(array, files)
