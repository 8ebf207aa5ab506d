"""The readers, in the order in which they are asked. Each is imported when first needed."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from django.utils.module_loading import import_string

from catalog.sources.base import Options, Reader
from catalog.sources.foreign import refusal
from ogcapi.errors import SourceError

READERS = {
    "stations": "catalog.sources.stations.reader.StationReader",
    "folder": "catalog.sources.folders.reader.FolderReader",
    "file": "catalog.sources.grids.FileReader",
    "model": "catalog.sources.live.reader.ModelReader",
}


@cache
def get_reader(name: str) -> Reader:
    if name not in READERS:
        raise SourceError(f"No reader is called '{name}'.")
    return import_string(READERS[name])()


def all_readers() -> list[Reader]:
    return [get_reader(name) for name in READERS]


def find_reader(paths: Sequence[str], options: Options) -> Reader:
    if len(paths) == 1 and Path(paths[0]).is_file() and (reason := refusal(paths[0])):
        raise SourceError(reason)
    for name in READERS:
        if get_reader(name).claims(paths, options):
            return get_reader(name)
    raise SourceError(f"{paths[0]} is not NetCDF, Zarr, GRIB, GeoTIFF or a table.")
