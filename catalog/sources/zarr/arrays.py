"""Choosing how a Zarr array is read.

A call to the zarr library takes a millisecond, so plain local chunks are read without it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import zarr

from catalog.sampling.variable import Array, Index
from catalog.sources.zarr.remote import Rewritten, versions_read
from catalog.storage.arrays.codecs import DECOMPRESSORS
from catalog.storage.arrays.memory import selector
from catalog.storage.arrays.zarr import FileArray, Files, ShardedArray
from ogcapi.errors import Error, SourceError, Unavailable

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
            return self._read_once(index)
        except Rewritten:
            return self._read_once(index)

    def _read_once(self, index: Index) -> np.ndarray:
        token = versions_read.set({})
        try:
            values = self.array.oindex[tuple(map(selector, index))] if index else self.array[...]
        except (Error, MemoryError):
            raise
        except Exception as error:
            # Each codec and each store has its own errors.
            raise Unavailable(f"{self.array.store_path} cannot be read: {error}") from error
        finally:
            versions_read.reset(token)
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
