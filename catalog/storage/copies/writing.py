"""Making a copy shard by shard. A run that is stopped loses only the shard that it was writing."""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from catalog.sampling.grids import GridSource
from catalog.storage.copies.reading import MANIFEST, folder_for, segments_of, version_of
from catalog.storage.copies.segments import NewArray, arrays_in, plan_segments, shard_keys
from catalog.storage.copies.shards import CHANGED, DRAFT, Shard, save, write_shard
from ogcapi.errors import SourceError
from ogcapi.progress import Progress

Map = Callable[[Callable[[Shard], None], list[Shard]], Iterable[Any]]
"""Like `map`, though its results may come in any order."""


def _metadata(name: str, new: NewArray) -> dict[str, Any]:
    entry = new.entry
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
        "attributes": {"parameter": name, "entry": entry._asdict(), "origins": new.origins},
    }


def write_copy(
    source: GridSource, description: dict[str, Any], map: Map, progress: Progress
) -> bool:
    """Write the shards that the source's copy lacks, and return whether there were any."""
    opener, folder = source.opener, folder_for(description)
    assert opener
    version = version_of(source)
    stock = arrays_in(folder)
    plans = {
        name: plan_segments(version, name, variable, stock.get(name, []))
        for name, variable in source.variables.items()
        if variable.array.shape and 0 not in variable.array.shape
    }
    segments = {name: plan.segments for name, plan in plans.items()}
    fresh = [(name, new) for name, plan in plans.items() for new in plan.arrays]
    shards = [
        Shard(description, opener, version, name, new.entry, key, new.corner)
        for name, new in fresh
        for key in shard_keys(new.entry)
    ]
    missing = [shard for shard in shards if not shard.path.exists()]
    if not missing and segments_of(source, description) == segments:
        return False

    _remove_all_but(folder, {segment.entry.array for own in segments.values() for segment in own})
    folder.mkdir(parents=True, exist_ok=True)
    for name, new in fresh:
        (folder / new.entry.array).mkdir(exist_ok=True)
        save(folder / new.entry.array / MANIFEST, orjson.dumps(_metadata(name, new)))
    progress("Copying", len(shards) - len(missing), len(shards))
    for done, _ in enumerate(map(write_shard, missing), len(shards) - len(missing) + 1):
        progress("Copying", done, len(shards))
    if version_of(opener()) != version:
        raise SourceError(CHANGED)
    if not all(shard.path.exists() for shard in shards):
        raise SourceError(f"Parts of the copy are not in {folder}. Do the workers share the home?")

    parameters = {
        name: [segment._asdict() | {"entry": segment.entry._asdict()} for segment in own]
        for name, own in segments.items()
    }
    attributes = {"version": version, "parameters": parameters}
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    save(folder / MANIFEST, orjson.dumps(root))
    for draft in folder.glob(f"*/*{DRAFT}"):
        draft.unlink(missing_ok=True)
    return True


def _remove_all_but(folder: Path, kept: set[str]) -> None:
    """Arrays of an earlier version are no longer read, so they go first and leave their room."""
    if outdated := [path for path in folder.glob("*/") if path.name not in kept]:
        (folder / MANIFEST).unlink(missing_ok=True)
    for path in outdated:
        shutil.rmtree(path, ignore_errors=True)
