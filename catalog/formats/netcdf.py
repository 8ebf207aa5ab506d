"""CF NetCDF-4."""

import os
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import netCDF4

from catalog.formats.base import About
from catalog.formats.cf import Dataset
from catalog.formats.common import through_file
from catalog.sampling.sample import Sample

_lock = threading.Lock()
"""Around every call: the library is not thread-safe, even on different files."""
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    return encode(Dataset(samples, about))


def save(samples: Iterable[Sample], about: About, path: Path) -> None:
    _store(Dataset(samples, about), path)


def encode(dataset: Dataset) -> bytes | Iterator[bytes]:
    return through_file(partial(_store, dataset))


def _store(dataset: Dataset, path: Path) -> None:
    with _lock:
        file = netCDF4.Dataset(path, "w")
    try:
        with _lock:
            _define(file, dataset)
        # The lock is let go between blocks, so that a large answer holds up no other.
        for name, place, values in dataset.blocks():
            with _lock:
                file.variables[name][place or ...] = values
    finally:
        with _lock:
            file.close()


def _define(file: netCDF4.Dataset, dataset: Dataset) -> None:
    file.setncatts(dataset.attrs)
    for name, size in dataset.dimensions.items():
        file.createDimension(name, size)
    for name, (dims, dtype, attrs, fill) in dataset.variables.items():
        type = str if dtype.kind == "U" else dtype
        file.createVariable(name, type, dims, fill_value=fill).setncatts(attrs)
    file.set_auto_maskandscale(False)
