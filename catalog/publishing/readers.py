"""The readers, in the order in which they are asked. Each is imported when first needed."""

import json
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from django.http import HttpRequest
from django.utils.module_loading import import_string

from catalog.models import Instance
from catalog.observations.features import find_features
from catalog.sampling.source import Source
from catalog.sources.base import Options, Reader
from catalog.sources.folders.listing import Listing
from catalog.sources.kinds import ARCHIVE, sniff
from catalog.sources.unsupported import refusal
from catalog.storage import archives
from catalog.storage.finding import open_blob
from catalog.storage.paths import absolute, to_stored
from ogcapi.errors import SourceError, Unavailable

READERS = {
    "stations": "catalog.observations.reader.StationReader",
    "folder": "catalog.sources.folders.reader.FolderReader",
    "file": "catalog.sources.files.FileReader",
    "model": "catalog.observations.live.reader.ModelReader",
}


@cache
def get_reader(name: str) -> Reader:
    if name not in READERS:
        raise SourceError(f"No reader is called '{name}'.")
    return import_string(READERS[name])()


def all_readers() -> list[Reader]:
    return [get_reader(name) for name in READERS]


def add_reader_arguments(parser: ArgumentParser) -> list[str]:
    """Returns their `dest`s."""
    own = {action.dest for action in parser._actions}
    # Readers may share an option, such as --crs.
    parser.conflict_handler = parser._optionals.conflict_handler = "resolve"
    for reader in all_readers():
        reader.add_arguments(parser)
    return [action.dest for action in parser._actions if action.dest not in own]


@cache
def option_names() -> list[str]:
    return add_reader_arguments(ArgumentParser())


@cache
def file_option_names() -> list[str]:
    add_reader_arguments(parser := ArgumentParser())
    return [action.dest for action in parser._actions if action.metavar == "FILE"]


def convert_files(convert: Callable[[Any], str], options: Options) -> dict[str, Any]:
    """The options, with each that names a file converted, as `from_stored` does to a path."""
    files = {name: convert(options[name]) for name in file_option_names() if options.get(name)}
    return {**options, **files}


def stored_options(options: Options) -> dict[str, Any]:
    """Return options as they will come back from the database, so that they can be compared."""
    if unknown := [name for name in options if name not in option_names()]:
        raise SourceError(f"'{unknown[0]}' is not one of {', '.join(option_names())}.")
    options = convert_files(lambda path: to_stored(absolute(path)), options)
    try:
        return json.loads(json.dumps(options))
    except TypeError as error:
        raise SourceError(f"An option must be text, a list or a dictionary: {error}.") from error


def find_reader(paths: Sequence[str], options: Options) -> Reader:
    if len(paths) == 1 and Path(paths[0]).is_file() and (reason := refusal(paths[0])):
        raise SourceError(reason)
    for name in READERS:
        if get_reader(name).claims(paths, options):
            if name == "folder":
                _refuse_packed_stations(paths, options)
            return get_reader(name)
    if Path(paths[0]).is_file() and archives.is_archive(open_blob(paths[0]).head(512)):
        raise SourceError(
            f"{paths[0]} is an archive with no NetCDF, Zarr, GRIB or GeoTIFF file that can be "
            "read. If it holds tables, unpack it and publish those."
        )
    raise SourceError(f"{paths[0]} is not NetCDF, Zarr, GRIB, GeoTIFF or a table.")


def _refuse_packed_stations(paths: Sequence[str], options: Options) -> None:
    """Only grids are read from an archive, and stations must not be served as if they were one."""
    try:
        first = _first_readable(paths)
        if not first or sniff(first) is not ARCHIVE:
            return
        inside = _first_readable([str(archives.unpack(first, open_blob(first).stamp))])
        features = find_features(inside, options.get("group", "")) if inside else None
    except (SourceError, Unavailable):
        return  # The reader of grids says what is wrong.
    if features is not None:
        raise SourceError(f"{first} holds stations. Unpack it, and publish what is inside.")


def _first_readable(paths: Sequence[str]) -> str:
    listing = Listing(paths)
    return next((at for at in listing.locations() if not listing.leads_out(at) and sniff(at)), "")


def reader_of(instance: Instance) -> Reader:
    return get_reader(instance.source["reader"])


def open_instance(instance: Instance, request: HttpRequest | None = None) -> Source:
    """Open an instance's data as it is stored, with none of the curator's edits."""
    return reader_of(instance).open(instance, request)
