"""The kinds of gridded file, told apart by their first bytes. Their code is imported on use."""

import os
import re
from collections.abc import Collection
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from django.utils.module_loading import import_string

from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Variable
from catalog.sources.base import Options
from catalog.sources.gaps import mark_gaps
from catalog.storage import archives
from catalog.storage.blobs import Blob
from catalog.storage.finding import find, open_blob
from catalog.storage.paths import is_url
from ogcapi.errors import SourceError, Unavailable

HEAD = 4096
LONGEST_HEADER = 2**18
"""How many bytes may come before the first message of a GRIB file."""
ZARR_METADATA = ("zarr.json", ".zmetadata", ".zgroup", ".zarray")
NAMING_OPTIONS = ("x_axis", "y_axis", "time_axis", "z_axis", "group")
"""They name parts of a NetCDF file or Zarr store, and mean nothing for other kinds."""
ENTRIES_SNIFFED = 1000
ZIPPED_GRID = re.compile(rb"PK\x03\x04.{26}[ -~]+\.(nc|gri?b|tif|zarr)", re.DOTALL | re.IGNORECASE)


class FileKind(NamedTuple):
    name: str
    magic: tuple[bytes, ...]
    offsets: range | tuple[int, ...] = (0,)
    """Where the magic bytes may start."""
    source: str = "catalog.sources.cf.source.open_source"
    """A function from a location and options to a GridSource."""
    dataset: str = ""
    """A function from a location to its groups' Datasets, if the kind has raw variables."""
    runs: str = "catalog.sources.cf.source.find_runs"
    """A function from a location, options and progress to each instance's further options."""
    ignores: tuple[str, ...] = ()
    """The options for grids that it has no use for."""


ZARR = FileKind("Zarr", (), dataset="catalog.sources.zarr.groups.open_groups")
GRIB = FileKind(
    "GRIB",
    (),
    source="catalog.sources.grib.source.open_source",
    runs="catalog.sources.grib.source.find_runs",
    ignores=(*NAMING_OPTIONS, "crs"),
)
ARCHIVE = FileKind("an archive", (), source="")
"""A zip, tar, gzip or bzip2 file with grids inside. It is read as a folder is."""
MESSAGE = re.compile(rb"GRIB...[\1\2]\0", re.DOTALL)
"""A bulletin's header may come first, and the word alone could be text."""
KINDS = [
    FileKind(
        "NetCDF-3",
        (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
        dataset="catalog.sources.netcdf.classic.open_groups",
    ),
    FileKind(
        "NetCDF-4",
        (b"\x89HDF\r\n\x1a\n",),
        offsets=(0, 512, 1024, 2048),
        dataset="catalog.sources.netcdf.hdf5.open_groups",
    ),
    FileKind(
        "GeoTIFF",
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        source="catalog.sources.geotiff.source.open_source",
        ignores=("x_axis", "y_axis", "z_axis", "group"),
        runs="",
    ),
    GRIB,
]


def is_zarr(location: str) -> bool:
    if not os.path.isdir(location):  # noqa: PTH112 (for each of thousands of files)
        return False
    return any(Path(location, name).is_file() for name in ZARR_METADATA)


def sniff(location: str) -> FileKind | None:
    """Raises SourceError if there is nothing to read there."""
    if is_url(location):
        return ZARR if isinstance(found := find(location), str) else _kind_of_blob(found)
    if Path(location).is_dir():
        return ZARR if is_zarr(location) else None
    return _kind_of_blob(open_blob(location))


def _kind_of_blob(blob: Blob) -> FileKind | None:
    head = blob.head(HEAD)
    if not archives.is_archive(head):
        return kind_in(head) or _grib_after_a_header(blob, head)
    try:
        for name, contents in islice(archives.entries(blob), ENTRIES_SNIFFED):
            if name.rpartition("/")[2] in ZARR_METADATA or kind_in(contents.read(HEAD)):
                return ARCHIVE
    except Unavailable as error:
        raise SourceError(str(error)) from error
    except archives.DAMAGE:
        # A zip that is cut short has lost its list of names. Unpacking it says what is wrong.
        return ARCHIVE if ZIPPED_GRID.match(head) else None
    return None


def _grib_after_a_header(blob: Blob, head: bytes) -> FileKind | None:
    if len(head) < HEAD or not MESSAGE.search(longer := blob.head(LONGEST_HEADER)):
        return None
    return kind_in(longer)


def kind_in(head: bytes) -> FileKind | None:
    found = (kind for kind in KINDS if any(head.startswith(kind.magic, i) for i in kind.offsets))
    archive = head.startswith(b"PK\3\4") or head.startswith(b"ustar", 257)
    return next(found, GRIB if MESSAGE.search(head) and not archive else None)


def kind_of(location: str) -> FileKind:
    if kind := sniff(location):
        return kind
    raise SourceError(f"{location} is not {', '.join(kind.name for kind in KINDS)} or Zarr.")


def open_file(location: str, options: Options) -> GridSource:
    """One file of any kind, opened afresh. Raises SourceError."""
    if (kind := kind_of(location)) is ARCHIVE:
        raise SourceError(f"{location} has become an archive. Run `refresh`.")
    source: GridSource = import_string(kind.source)(location, options)
    source.variables = mark_gaps(source.variables, options)
    return source


def ignored_options(kind_names: Collection[str], options: Options) -> list[str]:
    """Return a warning for each option that none of these kinds of file can use."""
    kinds = [kind for kind in (*KINDS, ZARR) if kind.name in kind_names]
    names = " or ".join(kind.name for kind in kinds)
    return [
        f"--{option.replace('_', '-')} was ignored: it does not apply to {names}."
        for option in options
        if all(option in kind.ignores for kind in kinds)
    ]


def wanted_names(options: Options) -> list[str]:
    return [name.strip() for name in options.get("variables", "").split(",") if name.strip()]


def chosen(variables: list[Variable], options: Options, location: str) -> list[Variable]:
    """Those that --variables names, or all."""
    known = {variable.parameter.name: variable for variable in variables}
    for name in (wanted := wanted_names(options)):
        if name not in known:
            raise SourceError(f"{location} has no variable '{name}'. It has: {', '.join(known)}.")
    return [known[name] for name in dict.fromkeys(wanted)] or variables


def run_name(reference_time: datetime | None) -> str:
    """The id of the instance that holds a run; empty if there is no such time."""
    if reference_time is None:
        return ""
    return f"{reference_time.replace(tzinfo=None).isoformat(timespec='seconds')}Z"
