"""Warnings that are looked for once, when an instance is published, and not at each opening."""

from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from catalog.models import Instance
from catalog.observations.tables.options import PARQUET_SUFFIXES, WORKBOOK_SUFFIXES, is_table
from catalog.publishing.readers import add_reader_arguments, get_reader, reader_of
from catalog.sampling.axes import TIME
from catalog.sampling.grids import GridSource
from catalog.sampling.source import Source
from catalog.sources import gaps
from catalog.sources.folders.listing import Listing
from catalog.sources.folders.pieces import some
from catalog.sources.geotiff import sidecars
from catalog.sources.names import unused_date
from catalog.storage.caches import Lru
from catalog.storage.finding import open_blob
from catalog.storage.paths import digest, from_stored, is_url
from ogcapi.errors import Error

GRID_READERS = ("file", "folder")
FOR_STATIONS_TOO = {"crs", "group", "variables"}
"""Options that the readers of grids declare, and that the reader of stations also uses."""

_suspects = Lru[list[str]](lambda: 4096)
"""By version, so that a new run in a folder does not have the others looked at again."""


def review(instance: Instance, source: Source) -> list[str]:
    """Return the source's own warnings, and those about its options, values and name."""
    warnings = [*source.warnings, *_ignored_options(instance)]
    if isinstance(source, GridSource):
        warnings += _suspect_marks(instance, source)
        warnings += _remote_sidecar(instance)
        if TIME not in source.axes:
            warnings += unused_date(instance.source.get("path", "").rpartition("/")[2])
    return warnings


def timeless(source: Source) -> list[str]:
    """Return a remark if `datetime` will be ignored for some of a grid's parameters."""
    if not isinstance(source, GridSource):
        return []
    if "t" not in source.axes:
        return ["It has no time axis, so `datetime` is ignored."]
    variables = source.variables.items()
    names = [name for name, v in variables if all(axis.name != "t" for axis in v.axes)]
    return [f"With no time axis, `datetime` is ignored for {some(names)}."] if names else []


@cache
def _flags() -> dict[str, str]:
    add_reader_arguments(parser := ArgumentParser())
    return {action.dest: action.option_strings[0] for action in parser._actions}


@cache
def _declared_by(reader: str) -> frozenset[str]:
    get_reader(reader).add_arguments(parser := ArgumentParser(add_help=False))
    return frozenset(action.dest for action in parser._actions)


def _ignored_options(instance: Instance) -> Iterator[str]:
    given = [name for name, value in instance.options.items() if value and name in _flags()]
    if not given:
        return
    reader = reader_of(instance)
    if reader.name in GRID_READERS:
        usable = set().union(*map(_declared_by, GRID_READERS))
        reasons = {name: "it is for tables, not grids" for name in given if name not in usable}
        for mark in gaps.given_marks(instance.options):
            if not gaps.is_number(mark):
                yield f"--missing {mark} was ignored: a grid holds only numbers."
    else:
        usable = {*_declared_by(reader.name), *FOR_STATIONS_TOO}
        reasons = {name: "it is for grids, not stations" for name in given if name not in usable}
        reasons |= _needless_for_files(instance)
    for name in given:
        if name in reasons:
            yield f"{_flags()[name]} was ignored: {reasons[name]}."


def _needless_for_files(instance: Instance) -> dict[str, str]:
    """Return the options of stations that none of these files has a use for, with the reason."""
    paths = [*instance.paths, *filter(None, [instance.options.get("stations")])]
    try:
        locations = Listing(list(map(from_stored, paths))).locations()
    except Error:
        return {}
    names = [location.partition("?")[0].lower() for location in locations]
    reasons = {}
    if not any(name.endswith(WORKBOOK_SUFFIXES) for name in names):
        reasons["sheet"] = "only a workbook has sheets"
    if all(map(is_table, names)):
        reasons["group"] = "a table has no groups"
    if all(name.endswith(WORKBOOK_SUFFIXES + PARQUET_SUFFIXES) for name in names):
        reasons |= dict.fromkeys(["encoding", "separator"], "it is for tables of text")
    if all(name.endswith((".nc", ".nc4", ".cdf", ".zarr")) for name in names):
        for_tables = ["columns", "encoding", "separator", "decimal", "date_order"]
        reasons |= dict.fromkeys(for_tables, "it is for tables, not NetCDF or Zarr")
    return reasons


def _suspect_marks(instance: Instance, source: GridSource) -> list[str]:
    key = digest(instance.paths, instance.source.get("options"), source.version)
    if source.version is None or (warnings := _suspects.get(key)) is None:
        warnings = gaps.suspect_marks(source.variables.values())
        _suspects.put(key, warnings)
    return warnings


def _remote_sidecar(instance: Instance) -> Iterator[str]:
    """The first URL stands for them all."""
    url = instance.paths[0] if instance.paths else ""
    if is_url(url) and url.lower().endswith(sidecars.TIFF_SUFFIXES):
        with suppress(Error):
            if b"<PAMDataset" in open_blob(url + sidecars.SUFFIX).head(1024):
                yield (
                    f"The {sidecars.SUFFIX} file beside the URL was ignored. If it holds a nodata "
                    "value, give --missing. If it holds a scale, download both files."
                )
