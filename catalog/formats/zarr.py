"""The CF dataset as a zipped Zarr 2 store, laid out as xarray reads it."""

import zipfile
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numcodecs
import orjson
import zarr
from zarr.storage import MemoryStore

from catalog.formats.base import About
from catalog.formats.cf import Attrs, Dataset
from catalog.formats.common import slabs, through_file
from catalog.formats.text import dumps
from catalog.sampling.sample import Sample


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    return encode(Dataset(samples, about))


def encode(dataset: Dataset) -> bytes | Iterator[bytes]:
    return encode_groups({"": dataset}, dataset.attrs)


def encode_groups(datasets: Mapping[str, Dataset], attrs: Attrs) -> bytes | Iterator[bytes]:
    """Write each dataset as the group of its name, under a root with these attributes."""
    return through_file(partial(_store, datasets, attrs))


def _plain(attrs: Attrs) -> Attrs:
    return orjson.loads(dumps(attrs))


def _store(datasets: Mapping[str, Dataset], attrs: Attrs, path: Path) -> None:
    # A zip cannot replace an entry, as the library does with metadata and with a shared chunk.
    entries: dict[str, Any] = {}
    store = MemoryStore(entries)
    root = zarr.create_group(store, zarr_format=2, attributes=_plain(attrs))
    for name, dataset in datasets.items():
        _fill(root.create_group(name, attributes=_plain(dataset.attrs)) if name else root, dataset)
    zarr.consolidate_metadata(store, zarr_format=2)
    with zipfile.ZipFile(path, "w") as archive:
        for key, buffer in sorted(entries.items()):
            archive.writestr(zipfile.ZipInfo(key), buffer.to_bytes())


def _fill(group: zarr.Group, dataset: Dataset) -> None:
    arrays = {}
    for name, (dims, dtype, attrs, fill) in dataset.variables.items():
        shape = tuple(dataset.dimensions[dim] for dim in dims)
        arrays[name] = group.create_array(
            name,
            shape=shape,
            chunks=tuple(part.stop for part in next(slabs(shape))),
            dtype=str if dtype.kind == "U" else dtype,
            fill_value=fill,
            compressors=numcodecs.Zlib(1),
            attributes=_plain(attrs | {"_ARRAY_DIMENSIONS": dims}),
            config={"write_empty_chunks": True},
        )
    for name, place, values in dataset.blocks():
        arrays[name][place] = values
