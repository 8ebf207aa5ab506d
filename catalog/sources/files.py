"""The reader of a single gridded file or Zarr store."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from django.utils.module_loading import import_string

from catalog.sampling.grids import GridSource
from catalog.sources.base import Arrivals, Description, Options, Run
from catalog.sources.gaps import given_marks, is_number
from catalog.sources.geotiff.sidecars import sidecar_stamp
from catalog.sources.kinds import ZARR, ignored_options, kind_of, open_file, sniff
from catalog.sources.opening import GridReader
from catalog.storage.blobs import file_stamp
from catalog.storage.finding import open_blob, version
from catalog.storage.paths import digest, from_stored, is_url, to_stored
from ogcapi.progress import Progress

OPTIONS = {
    "x_axis": ("NAME", "the variable that holds longitudes or x"),
    "y_axis": ("NAME", "the variable that holds latitudes or y"),
    "time_axis": ("NAME", "the variable that holds times"),
    "z_axis": ("NAME", "the variable that holds levels"),
    "crs": ("CRS", "the CRS of x and y, such as EPSG:27700"),
    "group": ("PATH", "the NetCDF or Zarr group to publish"),
    "variables": ("A,B", "publish only these variables"),
}


def grid_options(options: Options) -> dict[str, str]:
    """Those of the publisher's options that say how to read a gridded file."""
    found = {name: options[name] for name in OPTIONS if options.get(name)}
    if marks := list(filter(is_number, given_marks(options))):
        found["missing"] = " ".join(marks)
    return found


def stamp_of(location: str) -> str:
    """Text that changes with a file, or with a Zarr store's metadata."""
    if is_url(location):
        return version(location)
    if kind_of(location) is not ZARR:
        return open_blob(location).stamp + sidecar_stamp(location)
    files = (path for depth in ("*", "*/*") for path in Path(location).glob(depth))
    return digest(sorted(file_stamp(p) or "" for p in files if p.name.startswith((".z", "zarr."))))


class FileReader(GridReader):
    """One file, or one Zarr store."""

    name = "file"

    def add_arguments(self, parser: ArgumentParser) -> None:
        group = parser.add_argument_group("gridded files")
        for name, (metavar, text) in OPTIONS.items():
            group.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        group.add_argument(
            "--missing", action="append", metavar="TEXT", help="a further mark for gaps"
        )

    def claims(self, paths: Sequence[str], options: Options) -> bool:
        return len(paths) == 1 and sniff(paths[0]) is not None

    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        return digest(stamp_of(paths[0]), grid_options(options))

    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        location, options = paths[0], grid_options(options)
        split = kind_of(location).runs
        runs = import_string(split)(location, options, progress) if split else {"": {}}
        common = {"reader": self.name, "path": to_stored(location)}
        found = [Run(common | {"options": options | own}, name) for name, own in runs.items()]
        for run in found:
            self.open_described(run.description)
        return found

    def rescan(
        self, paths: Sequence[str], options: Options, progress: Progress, arrivals: Arrivals
    ) -> list[Run]:
        if paths[0] in arrivals.unsettled - arrivals.restless:
            arrivals.wait_for(paths[0])
            return []
        return self.scan(paths, options, progress)

    def build(self, description: Description) -> GridSource:
        location, options = from_stored(description["path"]), description["options"]
        source = open_file(location, options)
        if options:
            source.warnings += tuple(ignored_options([kind_of(location).name], options))
        return source
