"""HDF5 datasets. The library reads one at a time, so where we can we read the bytes ourselves."""

import math
from functools import cached_property

import h5py
import numpy as np

from catalog.sampling.variable import Array, Index
from catalog.storage.arrays.chunked import ChunkedArray, Key, pieces
from catalog.storage.arrays.codecs import DECOMPRESSORS
from catalog.storage.arrays.contiguous import ContiguousArray
from catalog.storage.arrays.memory import Selector, pick
from catalog.storage.blobs import Blob
from ogcapi.errors import SourceError, Unavailable

SHUFFLE = h5py.h5z.FILTER_SHUFFLE
COMPRESSORS = {h5py.h5z.FILTER_DEFLATE: "zlib", 307: "bz2", 32001: "blosc", 32015: "zstd"}
"""By the HDF Group's filter ids."""


def _filters(dataset: h5py.Dataset) -> list[int]:
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]


class LibraryArray(ChunkedArray):
    """Whatever h5py can read. `shape` can be longer than what was written of the dataset."""

    def __init__(self, dataset: h5py.Dataset, shape: tuple[int, ...]) -> None:
        slabs = tuple(1 if d < len(shape) - 2 else max(n, 1) for d, n in enumerate(shape))
        super().__init__(shape, dataset.dtype, dataset.chunks or slabs)
        self.dataset, self.filters = dataset, _filters(dataset)
        self.fill = b"" if self.dtype.kind in "OS" else dataset.fillvalue

    def decode(self, key: Key) -> np.ndarray:
        region = tuple(slice(i * n, (i + 1) * n) for i, n in zip(key, self.chunks, strict=True))
        written = self.dataset[region or ...]
        if written.shape == self.chunks:
            return written
        chunk = np.full(self.chunks, self.fill, self.dtype)
        chunk[tuple(map(slice, written.shape))] = written
        return chunk

    def whole(self) -> np.ndarray:
        # Coordinates often come in thousands of tiny chunks, which the library loops over faster.
        if self.shape != self.dataset.shape or not all(map(h5py.h5z.filter_avail, self.filters)):
            return super().whole()
        try:
            return self.dataset[...].astype(self.dtype, copy=False)
        except OSError as error:
            raise Unavailable(f"{self.dataset.name} is damaged: {error}") from error


class DirectArray(LibraryArray):
    """Chunks with at most a shuffle and one compressor, decoded outside the library's lock."""

    def __init__(self, dataset: h5py.Dataset, shape: tuple[int, ...], blob: Blob) -> None:
        super().__init__(dataset, shape)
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

    def decode(self, key: Key) -> np.ndarray:
        """Shuffled bytes stay so, as a plane for each byte: only what is picked is put in order."""
        offset, size, skipped = self.table[key].tolist()
        if not size:
            return np.broadcast_to(np.array(self.fill, self.dtype), self.chunks)
        data = self.blob.read(offset, size)
        applied = [code for bit, code in enumerate(self.filters) if not skipped >> bit & 1]
        if applied and applied[-1] != SHUFFLE:
            data = DECOMPRESSORS[COMPRESSORS[applied[-1]]](data, self.chunk_bytes)
        if SHUFFLE in applied:
            return np.frombuffer(data, np.uint8).reshape(self.stored.itemsize, *self.chunks)
        return np.frombuffer(data, self.stored).reshape(self.chunks)

    def extract(self, chunk: np.ndarray, selectors: tuple[Selector, ...]) -> np.ndarray:
        picked = pick(chunk, selectors)
        if chunk.ndim == len(self.shape):
            return picked
        joined = np.empty((*picked.shape[1:], len(picked)), np.uint8)
        for byte, plane in enumerate(picked):
            joined[..., byte] = plane
        return joined.view(self.stored)[..., 0]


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


def open_array(dataset: h5py.Dataset, shape: tuple[int, ...], blob: Blob) -> Array:
    """The quickest reader for a dataset. A SourceError says why there is none."""
    if dataset.is_virtual or dataset.external:
        raise SourceError("its values are in other files")
    filters, dtype = _filters(dataset), dataset.dtype
    # Versions of HDF5 differ on whether a chunk's address counts the user block.
    plain = dtype.kind in "iuf" and not dataset.file.userblock_size
    if plain and dataset.id.get_type() == h5py.h5t.py_create(dtype, logical=True):
        if not dataset.chunks and shape == dataset.shape and dataset.id.get_offset():
            return ContiguousArray(blob, dataset.id.get_offset(), shape, dtype)
        rest = filters[1:] if filters[:1] == [SHUFFLE] else filters
        if dataset.chunks and len(rest) <= 1 and set(rest) <= set(COMPRESSORS):
            direct = DirectArray(dataset, shape, blob)
            large = math.prod(dataset.chunks) * dtype.itemsize > 4 * blob.gap
            return UnfilteredArray(direct) if large and not filters else direct
    if unknown := [code for code in filters if not h5py.h5z.filter_avail(code)]:
        raise SourceError(f"it needs HDF5 filter {unknown[0]}; rewrite it with nccopy -d1")
    return LibraryArray(dataset, shape)
