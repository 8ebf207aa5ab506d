"""Finding a source's copy, and reading it for as long as it is true to the source."""

import logging
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Array, Index
from catalog.storage.arrays.chunked import Key
from catalog.storage.arrays.zarr import Files, ShardedArray
from catalog.storage.blobs import FileBlob
from catalog.storage.paths import digest
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable

FORMAT = 2
"""Raise it when the values that a source gives can change, so that older copies are ignored."""
MANIFEST = "zarr.json"
"""The store's root. It is written last, and names the arrays that are complete."""

logger = logging.getLogger(__name__)


class Entry(NamedTuple):
    """The copy of one parameter's stored values."""

    array: str
    shape: tuple[int, ...]
    dtype: str
    chunks: tuple[int, ...]
    shards: tuple[int, ...]
    written: int
    """What the source's array said of itself when it was copied."""


def folder_for(description: dict[str, Any]) -> Path:
    return settings.HOME / "copies" / digest(description)


def shard_name(key: Key) -> str:
    return ".".join(map(str, ("c", *key)))


def version_of(source: GridSource) -> str:
    """A Zarr store has no version of its own, so its chunks are checked one by one as well."""
    return digest(FORMAT, source.version or source.fingerprint())


def _entry(shape: list[int], chunks: list[int], shards: list[int], **rest: Any) -> Entry:
    return Entry(shape=tuple(shape), chunks=tuple(chunks), shards=tuple(shards), **rest)


def entries_of(source: GridSource, description: dict[str, Any]) -> dict[str, Entry]:
    """By parameter. Empty if the copy is missing, damaged or of another version."""
    with suppress(OSError, ValueError, TypeError, LookupError, SourceError, Unavailable):
        manifest = orjson.loads((folder_for(description) / MANIFEST).read_bytes())["attributes"]
        if manifest["version"] == version_of(source):
            return {name: _entry(**row) for name, row in dict(manifest["parameters"]).items()}
    return {}


class OwnFiles(Files):
    def open(self, key: Key) -> FileBlob:
        """We wrote them, so none is a link, and none may be missing."""
        return FileBlob(self.path(key))


class CopyArray(ShardedArray):
    """It hands a read to the original where that has changed, or where its own files fail."""

    slowness = 2.0
    cached = False
    trailer = 0

    def __init__(self, original: Array, folder: Path, entry: Entry) -> None:
        files = OwnFiles(str(folder), entry.array, shard_name, entry.shards)
        super().__init__(files, entry.shape, np.dtype(entry.dtype), entry.chunks, "blosc")
        self.original, self.entry, self.warned = original, entry, False

    def stamp(self, key: Key) -> Hashable:
        return None

    def fetch(self, key: Key) -> bytes:
        if (data := super().fetch(key)) is None:
            raise Unavailable(f"A part of {self.files.root} is missing.")
        return data

    def read(self, index: Index) -> np.ndarray:
        try:
            if self.original.written(index) <= self.entry.written:
                return super().read(index)
        except (SourceError, Unavailable) as error:
            if not self.warned:
                logger.warning("A copy is ignored; `optimize --force` mends it. %s", error)
            self.warned = True
        return self.original.read(index)


def attach(source: GridSource, description: dict[str, Any]) -> None:
    """Give each variable its copy as that is now, or none."""
    entries, variables = entries_of(source, description), {}
    for name, variable in source.variables.items():
        variables[name] = alone = replace(variable, copy=None)
        if (entry := entries.get(name)) and entry.shape == alone.array.shape:
            array = CopyArray(alone.array, folder_for(description), entry)
            variables[name] = replace(alone, copy=replace(alone, array=array))
    source.variables = variables
