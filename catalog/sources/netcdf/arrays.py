"""HDF5 datasets. The library reads one at a time, so where we can we read the bytes ourselves."""

import math
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from catalog.sampling.variable import Array, Index
from catalog.storage.arrays.chunked import ChunkedArray, Key, pieces
from catalog.storage.arrays.codecs import DECOMPRESSORS, without_fletcher32
from catalog.storage.arrays.contiguous import ContiguousArray
from catalog.storage.arrays.memory import Selector, pick
from catalog.storage.blobs import Blob
from ogcapi.errors import SourceError, Unavailable

SHUFFLE, FLETCHER32 = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32
COMPRESSORS = {h5py.h5z.FILTER_DEFLATE: "zlib", 307: "bz2", 32001: "blosc", 32015: "zstd"}
"""By the HDF Group's filter ids."""


def _filters(dataset: h5py.Dataset) -> list[int]:
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]


def _fill_is_off(dataset: h5py.Dataset) -> bool:
    return dataset.id.get_create_plist().get_fill_time() == h5py.h5d.FILL_TIME_NEVER


def _fill_of(dataset: h5py.Dataset, shape: tuple[int, ...], gap: Any) -> Any:
    """Return what cells hold that were never written. With no fill, HDF5 would make them 0."""
    if dataset.dtype.kind in "OS":
        return b""
    chosen = dataset.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    if gap is not None and (_fill_is_off(dataset) or (shape != dataset.shape and not chosen)):
        return gap
    return dataset.fillvalue


class LibraryArray(ChunkedArray):
    """Whatever h5py can read. `shape` can be longer than what was written of the dataset."""

    def __init__(self, dataset: h5py.Dataset, shape: tuple[int, ...], gap: Any = None) -> None:
        """`gap` is the stored number that marks a gap, if there is one."""
        slabs = tuple(1 if d < len(shape) - 2 else max(n, 1) for d, n in enumerate(shape))
        super().__init__(shape, dataset.dtype, dataset.chunks or slabs)
        self.dataset, self.filters = dataset, _filters(dataset)
        self.fill, self.extent = _fill_of(dataset, shape, gap), dataset.shape
        self.unfilled = self.dtype.kind in "iuf" and _fill_is_off(dataset)

    def _read_region(self, region: tuple[slice, ...]) -> np.ndarray:
        if not self.unfilled or not region:
            return self.dataset[region or ...]
        # With fill off, the library leaves alone what was never written.
        sizes = [len(range(*part.indices(n))) for part, n in zip(region, self.extent, strict=True)]
        values = np.full(sizes, self.fill, self.dtype)
        if values.size:
            self.dataset.read_direct(values, region)
        return values

    def decode(self, key: Key) -> np.ndarray:
        region = tuple(slice(i * n, (i + 1) * n) for i, n in zip(key, self.chunks, strict=True))
        written = self._read_region(region)
        if written.shape == self.chunks:
            return written
        chunk = np.full(self.chunks, self.fill, self.dtype)
        chunk[tuple(map(slice, written.shape))] = written
        return chunk

    def whole(self) -> np.ndarray:
        # Coordinates often come in thousands of tiny chunks, which the library loops over faster.
        if self.shape != self.extent or not all(map(h5py.h5z.filter_avail, self.filters)):
            return super().whole()
        try:
            return self._read_region((slice(None),) * len(self.shape)).astype(
                self.dtype, copy=False
            )
        except OSError as error:
            raise Unavailable(f"{self.dataset.name} is damaged: {error}") from error


class DirectArray(LibraryArray):
    """Chunks with at most a shuffle, a checksum and a compressor, decoded outside the library."""

    def __init__(
        self, dataset: h5py.Dataset, shape: tuple[int, ...], blob: Blob, gap: Any = None
    ) -> None:
        super().__init__(dataset, shape, gap)
        self.blob, self.stored, self.remote = blob, dataset.dtype, blob.batch > 1

    @cached_property
    def table(self) -> np.ndarray:
        """Each chunk's offset, size and mask of skipped filters; zeros if it was never written."""
        found: list[tuple[int, ...]] = []
        try:
            self.dataset.id.chunk_iter(
                lambda c: found.append((*c.chunk_offset, c.byte_offset, c.size, c.filter_mask))
            )
            rows = np.array(found, np.int64).reshape(-1, len(self.shape) + 3)
            table = np.zeros([*(-(-np.array(self.shape) // self.chunks)), 3], np.int64)
            table[tuple((rows[:, :-3] // self.chunks).T)] = rows[:, -3:]
        except (OSError, RuntimeError, IndexError, OverflowError) as error:
            raise Unavailable(f"{self.blob.location} is damaged: {error}") from error
        return table

    def fetch(self, key: Key) -> tuple[int, Any]:
        """Return a chunk's mask of skipped filters and its bytes, which are empty if unwritten."""
        offset, size, skipped = self.table[key].tolist()
        return skipped, self.blob.read(offset, size) if size else b""

    def decode(self, key: Key) -> np.ndarray:
        """Shuffled bytes stay so, as a plane for each byte: only what is picked is put in order."""
        skipped, data = self.fetch(key)
        if not data:
            return np.broadcast_to(np.array(self.fill, self.dtype), self.chunks)
        applied = [code for bit, code in enumerate(self.filters) if not skipped >> bit & 1]
        while applied and applied != [SHUFFLE]:
            code = applied.pop()
            if code == FLETCHER32:
                data = without_fletcher32(data)
            elif code == SHUFFLE:
                data = _unshuffled(data, self.stored.itemsize)
            else:
                size = self.chunk_bytes + 4 * applied.count(FLETCHER32)
                data = DECOMPRESSORS[COMPRESSORS[code]](data, size)
        if applied:
            return np.frombuffer(data, np.uint8).reshape(self.stored.itemsize, *self.chunks)
        return np.frombuffer(data, self.stored).reshape(self.chunks)

    def read(self, index: Index) -> np.ndarray:
        values = super().read(index)
        if self.extent != self.shape:
            # With fill off, the rest of the last chunk holds anything.
            for dimension, (positions, size) in enumerate(zip(index, self.extent, strict=True)):
                np.moveaxis(values, dimension, 0)[positions >= size] = self.fill
        return values

    def extract(self, chunk: np.ndarray, selectors: tuple[Selector, ...]) -> np.ndarray:
        picked = pick(chunk, selectors)
        if chunk.ndim == len(self.shape):
            return picked
        joined = np.empty((*picked.shape[1:], len(picked)), np.uint8)
        for byte, plane in enumerate(picked):
            joined[..., byte] = plane
        return joined.view(self.stored)[..., 0]


def _unshuffled(data: Any, itemsize: int) -> bytes:
    """Undo HDF5's shuffle, which leaves in place the bytes that make no whole value."""
    stored = np.frombuffer(data, np.uint8)
    end = len(stored) - len(stored) % itemsize
    return stored[:end].reshape(itemsize, -1).T.tobytes() + stored[end:].tobytes()


class LookedUpArray(DirectArray):
    """Chunks whose bytes the library fetches one by one, since its list of them is wrong."""

    def fetch(self, key: Key) -> tuple[int, Any]:
        corner = tuple(i * n for i, n in zip(key, self.chunks, strict=True))
        if any(start >= size for start, size in zip(corner, self.extent, strict=True)):
            return 0, b""
        try:
            return self.dataset.id.read_direct_chunk(corner)
        except (RuntimeError, OSError) as error:
            if "not allocated" in str(error):
                return 0, b""
            raise


def _lists_chunks_wrongly(dataset: h5py.Dataset) -> bool:
    """Return whether `chunk_iter` may give chunks the wrong places.

    It does in HDF5's newest layout, if the only unlimited dimension is not the first. It then
    puts every chunk at the start of the dimensions before that one.
    """
    unlimited = [d for d, size in enumerate(dataset.maxshape) if size is None]
    if len(unlimited) != 1 or unlimited == [0]:
        return False
    superblock = dataset.file.id.get_create_plist().get_version()[0]
    if superblock >= 3:
        return True
    # A file of an older layout can have been given such a dataset later.
    return not dataset.id.chunk_iter(lambda c: any(c.chunk_offset[: unlimited[0]]) or None)


class UnfilteredArray(Array):
    """Large chunks that are stored as they are, so that a part of one can be read alone."""

    def __init__(self, direct: DirectArray) -> None:
        self.direct, self.shape, self.dtype = direct, direct.shape, direct.dtype

    def read(self, index: Index) -> np.ndarray:
        direct = self.direct
        values = np.full([len(positions) for positions in index], direct.fill, self.dtype)
        for key, target, source in pieces(index, direct.chunks):
            offset, size, _ = direct.table[key].tolist()
            if size:
                local = [np.arange(s.start, s.stop) if isinstance(s, slice) else s for s in source]
                chunk = ContiguousArray(direct.blob, offset, direct.chunks, direct.stored)
                values[target] = chunk.read(local)
        return values


def open_array(dataset: h5py.Dataset, shape: tuple[int, ...], blob: Blob, gap: Any = None) -> Array:
    """Return the quickest reader for a dataset. A SourceError says why there is none."""
    if dataset.is_virtual or dataset.external:
        raise SourceError("its values are in other files")
    filters, dtype = _filters(dataset), dataset.dtype
    # Versions of HDF5 differ on whether a chunk's address counts the user block.
    plain = dtype.kind in "iuf" and not dataset.file.userblock_size
    if plain and dataset.id.get_type() == h5py.h5t.py_create(dtype, logical=True):
        if not dataset.chunks and shape == dataset.shape and dataset.id.get_offset():
            return ContiguousArray(blob, dataset.id.get_offset(), shape, dtype)
        if dataset.chunks and _decoded_here(filters):
            if _lists_chunks_wrongly(dataset):
                return LookedUpArray(dataset, shape, blob, gap)
            direct = DirectArray(dataset, shape, blob, gap)
            large = math.prod(dataset.chunks) * dtype.itemsize > 4 * blob.gap
            if large and not filters and shape == dataset.shape:
                return UnfilteredArray(direct)
            return direct
    if unknown := [code for code in filters if not h5py.h5z.filter_avail(code)]:
        raise SourceError(f"it needs HDF5 filter {unknown[0]}; rewrite it with nccopy -d1")
    return LibraryArray(dataset, shape, gap)


def _decoded_here(filters: list[int]) -> bool:
    compressors = [code for code in filters if code not in (SHUFFLE, FLETCHER32)]
    if len(compressors) > 1 or not set(compressors) <= set(COMPRESSORS):
        return False
    # Checksums are left to the library where it can, as it also knows those of its old versions.
    return FLETCHER32 not in filters or compressors not in ([], [h5py.h5z.FILTER_DEFLATE])
