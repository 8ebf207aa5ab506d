"""Writing one shard of a copy. It needs the settings but no database, so any worker can do it."""

import os
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
from numcodecs import Blosc

from catalog.sampling.grids import GridSource
from catalog.storage.arrays.chunked import Key
from catalog.storage.arrays.zarr import ENTRY, NO_CHUNK
from catalog.storage.copies.reading import Entry, folder_for, shard_name, version_of
from ogcapi.errors import SourceError

CODEC = Blosc("lz4", 5, Blosc.SHUFFLE)
DRAFT = ".partial"
CHANGED = "The data changed while it was being copied. Run `optimize` again."


class Shard(NamedTuple):
    description: dict[str, Any]
    opener: Callable[[], GridSource]
    version: str
    parameter: str
    entry: Entry
    key: Key
    corner: tuple[int, ...]
    """Where the entry's array starts in the source's."""

    @property
    def path(self) -> Path:
        return folder_for(self.description) / self.entry.array / shard_name(self.key)


def save(path: Path, *parts: bytes) -> None:
    """The file appears whole or not at all, even if the machine stops."""
    draft = path.with_name(f"{uuid4().hex}{DRAFT}")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_shard(shard: Shard) -> None:
    entry, source = shard.entry, shard.opener()
    if version_of(source) != shard.version:
        raise SourceError(CHANGED)
    sides = zip(shard.key, entry.shards, entry.shape, strict=True)
    index = [np.arange(i * side, min((i + 1) * side, size)) for i, side, size in sides]
    index = [positions + start for positions, start in zip(index, shard.corner, strict=True)]
    values = source.variables[shard.parameter].array.read(index)
    if source.changed():
        raise SourceError(CHANGED)

    parts, places, offset = [], [], 0
    cuts = (
        [slice(start, start + size) for start in range(0, side, size)]
        for side, size in zip(entry.shards, entry.chunks, strict=True)
    )
    for region in product(*cuts):
        if not (part := values[region]).size:
            places.append(ENTRY.pack(NO_CHUNK, NO_CHUNK))
            continue
        chunk = np.zeros(entry.chunks, entry.dtype)
        chunk[tuple(map(slice, part.shape))] = part
        parts.append(CODEC.encode(chunk))
        places.append(ENTRY.pack(offset, len(parts[-1])))
        offset += len(parts[-1])
    save(shard.path, *parts, *places)
