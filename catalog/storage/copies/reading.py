"""Finding a source's copy, and reading it for as long as it is true to the source."""

import logging
from collections.abc import Hashable, Iterator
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
    """One array of a copy, which holds some consecutive steps of a parameter's stored values."""

    array: str
    shape: tuple[int, ...]
    dtype: str
    chunks: tuple[int, ...]
    shards: tuple[int, ...]
    written: int
    """What the source's array said of itself when it was copied."""


class Segment(NamedTuple):
    """The steps of an array that are in use. A parameter's segments follow each other."""

    entry: Entry
    dimension: int
    first: int
    length: int

    @property
    def shape(self) -> tuple[int, ...]:
        return with_size(self.entry.shape, self.dimension, self.length)


def with_size(shape: tuple[int, ...], dimension: int, size: int) -> tuple[int, ...]:
    return (*shape[:dimension], size, *shape[dimension + 1 :])


def folder_for(description: dict[str, Any]) -> Path:
    """Return where a source's copy is. It stays there when a folder's list of files changes."""
    lasting = {key: value for key, value in description.items() if key != "files"}
    return settings.HOME / "copies" / digest(lasting)


def shard_name(key: Key) -> str:
    return ".".join(map(str, ("c", *key)))


def version_of(source: GridSource) -> str:
    """A Zarr store has no version of its own, so its chunks are checked one by one as well."""
    return digest(FORMAT, source.version or source.fingerprint())


def load_entry(shape: list[int], chunks: list[int], shards: list[int], **rest: Any) -> Entry:
    return Entry(shape=tuple(shape), chunks=tuple(chunks), shards=tuple(shards), **rest)


def _load_segment(entry: dict[str, Any], **rest: int) -> Segment:
    return Segment(load_entry(**entry), **rest)


def segments_of(source: GridSource, description: dict[str, Any]) -> dict[str, list[Segment]]:
    """By parameter. Empty if the copy is missing, damaged or of another version."""
    with suppress(OSError, ValueError, TypeError, LookupError, SourceError, Unavailable):
        manifest = orjson.loads((folder_for(description) / MANIFEST).read_bytes())["attributes"]
        if manifest["version"] == version_of(source):
            return {
                name: [_load_segment(**row) for row in rows]
                for name, rows in dict(manifest["parameters"]).items()
            }
    return {}


class OwnFiles(Files):
    def open(self, key: Key) -> FileBlob:
        """We wrote them, so none is a link, and none may be missing."""
        return FileBlob(self.path(key))


class EntryArray(ShardedArray):
    slowness = 2.0
    cached = False
    trailer = 0

    def __init__(self, folder: Path, entry: Entry) -> None:
        files = OwnFiles(str(folder), entry.array, shard_name, entry.shards)
        super().__init__(files, entry.shape, np.dtype(entry.dtype), entry.chunks, "blosc")

    def stamp(self, key: Key) -> Hashable:
        return None

    def fetch(self, key: Key) -> bytes:
        if (data := super().fetch(key)) is None:
            raise Unavailable(f"A part of {self.files.root} is missing.")
        return data


class CopyArray(Array):
    """It hands a read to the original where that has changed, or where its own files fail."""

    slowness = EntryArray.slowness

    def __init__(self, original: Array, folder: Path, segments: list[Segment]) -> None:
        self.original, self.segments, self.warned = original, segments, False
        self.arrays = [EntryArray(folder, segment.entry) for segment in segments]
        self.dimension = segments[0].dimension
        self.starts = np.cumsum([0, *(segment.length for segment in segments)])
        self.shape = with_size(segments[0].shape, self.dimension, int(self.starts[-1]))
        self.dtype = self.arrays[0].dtype
        self.chunks = max(segments, key=lambda segment: segment.length).entry.chunks

    def _parts(self, index: Index) -> Iterator[tuple[EntryArray, Index]]:
        """Yield each array that holds some of these positions, and what it calls them."""
        if len(self.segments) == 1 and not self.segments[0].first:
            yield self.arrays[0], index
            return
        steps = index[self.dimension]
        owners = np.searchsorted(self.starts, steps, side="right") - 1
        for number in np.unique(owners).tolist():
            own = list(index)
            shift = self.segments[number].first - self.starts[number]
            own[self.dimension] = steps[owners == number] + shift
            yield self.arrays[number], own

    def effort(self, index: Index) -> float:
        return sum(array.effort(own) for array, own in self._parts(index))

    def decoded(self, index: Index) -> int:
        return sum(array.decoded(own) for array, own in self._parts(index))

    def read(self, index: Index) -> np.ndarray:
        try:
            if self.original.written(index) <= self.segments[0].entry.written:
                parts = [array.read(own) for array, own in self._parts(index)]
                return parts[0] if len(parts) == 1 else np.concatenate(parts, self.dimension)
        except (SourceError, Unavailable) as error:
            if not self.warned:
                logger.warning("A copy is ignored; `optimize --force` mends it. %s", error)
            self.warned = True
        return self.original.read(index)


def attach(source: GridSource, description: dict[str, Any]) -> None:
    """Give each variable its copy as that is now, or none."""
    copied, folder, variables = segments_of(source, description), folder_for(description), {}
    for name, variable in source.variables.items():
        variables[name] = alone = replace(variable, copy=None)
        if segments := copied.get(name):
            array = CopyArray(alone.array, folder, segments)
            if array.shape == alone.array.shape:
                variables[name] = replace(alone, copy=replace(alone, array=array))
    source.variables = variables
