"""Making a copy shard by shard. A run that is stopped loses only the shard that it was writing."""

import shutil
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Variable
from catalog.storage.copies.reading import MANIFEST, Entry, entries_of, folder_for, version_of
from catalog.storage.copies.shapes import shapes_for
from catalog.storage.copies.shards import CHANGED, DRAFT, Shard, save, write_shard
from catalog.storage.paths import digest
from ogcapi.errors import SourceError
from ogcapi.progress import Progress

Map = Callable[[Callable[[Shard], None], list[Shard]], Iterable[Any]]
"""Like `map`, though its results may come in any order."""


def _entry(version: str, name: str, variable: Variable) -> Entry:
    array = variable.array
    dtype, written = array.dtype.newbyteorder("<").str, array.written(array.everything)
    facts = tuple(map(int, array.shape)), dtype, *shapes_for(variable), written
    # Named after all that decides its bytes, so that runs can resume and overlap.
    return Entry(digest(version, name, facts), *facts)


def _metadata(name: str, entry: Entry) -> dict[str, Any]:
    dtype = np.dtype(entry.dtype)
    raw = {"name": "bytes", "configuration": {"endian": "little"}}
    blosc = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "typesize": dtype.itemsize}
    sharding = {
        "chunk_shape": entry.chunks,
        "codecs": [raw, {"name": "blosc", "configuration": blosc | {"blocksize": 0}}],
        "index_codecs": [raw],
        "index_location": "end",
    }
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": entry.shape,
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": entry.shards}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": dtype.type().item(),
        "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
        "attributes": {"parameter": name},
    }


def write_copy(
    source: GridSource, description: dict[str, Any], map: Map, progress: Progress
) -> bool:
    """Write the shards that the source's copy lacks, and return whether there were any."""
    opener, folder = source.opener, folder_for(description)
    assert opener
    version = version_of(source)
    entries = {n: _entry(version, n, v) for n, v in source.variables.items() if v.array.shape}
    shards = [
        Shard(description, opener, version, name, entry, key)
        for name, entry in entries.items()
        for key in product(*(range(-(-n // entry.shards[d])) for d, n in enumerate(entry.shape)))
    ]
    missing = [shard for shard in shards if not shard.path.exists()]
    if not missing and entries_of(source, description) == entries:
        return False

    _remove_all_but(folder, entries.values())
    for name, entry in entries.items():
        (folder / entry.array).mkdir(parents=True, exist_ok=True)
        save(folder / entry.array / MANIFEST, orjson.dumps(_metadata(name, entry)))
    progress("Copying", len(shards) - len(missing), len(shards))
    for done, _ in enumerate(map(write_shard, missing), len(shards) - len(missing) + 1):
        progress("Copying", done, len(shards))
    if version_of(opener()) != version:
        raise SourceError(CHANGED)
    if not all(shard.path.exists() for shard in shards):
        raise SourceError(f"Parts of the copy are not in {folder}. Do the workers share the home?")

    parameters = {name: entry._asdict() for name, entry in entries.items()}
    attributes = {"version": version, "parameters": parameters}
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    save(folder / MANIFEST, orjson.dumps(root))
    for draft in folder.glob(f"*/*{DRAFT}"):
        draft.unlink(missing_ok=True)
    return True


def _remove_all_but(folder: Path, entries: Iterable[Entry]) -> None:
    """Arrays of an earlier version are no longer read, so they go first and leave their room."""
    kept = {entry.array for entry in entries}
    if outdated := [path for path in folder.glob("*/") if path.name not in kept]:
        (folder / MANIFEST).unlink(missing_ok=True)
    for path in outdated:
        shutil.rmtree(path, ignore_errors=True)
