"""Zarr arrays. A call to the library takes a millisecond, so plain local chunks bypass it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr

from catalog.sampling.variable import Array, Index
from catalog.sources.arrays.chunked import ChunkedArray, Key
from catalog.sources.arrays.memory import selector
from catalog.sources.blobs import FileBlob, file_stamp
from ogcapi.errors import Error, SourceError, Unavailable

COMPRESSORS = {"blosc", "bz2", "gzip", "lz4", "zlib", "zstd"}
"""Their streams say all that is needed to decode them."""


def check_inside(root: str, path: str) -> None:
    """`root` is a real path, and `path` is spelt from it."""
    step = path
    while len(step) > len(root):
        if os.path.islink(step) and not Path(path).resolve().is_relative_to(root):  # noqa: PTH114
            raise Unavailable(f"{path} is a link that leads out of the store.")
        step = step.rpartition(os.sep)[0]


class LibraryArray(Array):
    """Whatever the zarr library can read, from any store."""

    def __init__(self, array: zarr.Array) -> None:
        self.array, self.shape, self.chunks = array, array.shape, array.chunks
        text = array.dtype.kind in "OT"
        self.dtype = np.dtype(object) if text else array.dtype.newbyteorder("=")

    def read(self, index: Index) -> np.ndarray:
        try:
            values = self.array.oindex[tuple(map(selector, index))] if index else self.array[...]
        except (Error, MemoryError):
            raise
        except Exception as error:
            # Each codec and each store has its own errors.
            raise Unavailable(f"{self.array.store_path} cannot be read: {error}") from error
        return np.asarray(values).astype(self.dtype, copy=False)


class DirectArray(ChunkedArray):
    """One file for each chunk, with at most one compressor."""

    def __init__(self, array: zarr.Array, root: str, stored: np.dtype, compressor: str) -> None:
        super().__init__(array.shape, stored, array.chunks)
        self.root, self.folder, self.stored = root, str(Path(root, array.path)), stored
        self.name: Callable[[Key], str] = array.metadata.encode_chunk_key
        self.codec = numcodecs.get_codec({"id": compressor}) if compressor else None
        self.fill = np.array(array.fill_value or 0, self.dtype)

    def stamp(self, key: Key) -> str | None:
        return file_stamp(f"{self.folder}/{self.name(key)}")

    def decode(self, key: Key) -> np.ndarray:
        path = f"{self.folder}/{self.name(key)}"
        check_inside(self.root, path)
        if not os.path.lexists(path):
            return self.absent(path)
        blob = FileBlob(path)
        data = blob.read(0, blob.size)
        data = self.codec.decode(data) if self.codec else data
        return np.frombuffer(data, self.stored).reshape(self.chunks)

    def absent(self, path: str) -> np.ndarray:
        return np.broadcast_to(self.fill, self.chunks)


def open_array(array: zarr.Array, root: str | None) -> Array:
    """`root` is the store's real path, if it is local. A SourceError says why it is refused."""
    metadata: dict[str, Any] = array.metadata.to_dict()
    dtype = array.dtype
    if array.metadata.zarr_format == 2:
        codecs = [*(metadata["filters"] or ()), *filter(None, [metadata["compressor"]])]
        names = [codec["id"] for codec in codecs]
        plain = metadata["order"] == "C"
    else:
        first, *codecs = metadata["codecs"]
        names, plain = [codec["name"] for codec in codecs], first["name"] == "bytes"
        if plain and dtype.kind in "iuf":
            big = first.get("configuration", {}).get("endian") == "big"
            dtype = dtype.newbyteorder(">" if big else "<")
    if "pickle" in names:
        raise SourceError("it is pickled, and reading it could run any code")
    if root and plain and dtype.kind in "iuf" and len(names) <= 1 and set(names) <= COMPRESSORS:
        return DirectArray(array, root, dtype, "".join(names))
    return LibraryArray(array)
