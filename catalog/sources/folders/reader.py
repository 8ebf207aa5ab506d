"""The reader of folders, globs and several paths."""

import re
from argparse import ArgumentParser
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from catalog.sampling.grids import GridSource
from catalog.sampling.source import Metadata
from catalog.sources.base import Description, Options, Run
from catalog.sources.files import grid_options
from catalog.sources.folders import manifests
from catalog.sources.folders.joined import APART, Overlap, join, pieces_of, time_axis
from catalog.sources.folders.listing import Listing, is_folder, is_glob
from catalog.sources.folders.members import Member, stamp_function
from catalog.sources.grib.fields import GribField, fields_of, index_of
from catalog.sources.grib.source import source_of, split_runs
from catalog.sources.kinds import GRIB, KINDS, chosen
from catalog.sources.opening import GridReader
from catalog.sources.unsupported import refusal
from catalog.storage.paths import digest, from_stored, to_stored
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress, quietly

GRIDDED = re.compile(r"\.(nc[34]?|cdf|gri?b[12]?|tiff?)$", re.IGNORECASE)
"""Other files in a folder may be anything, but one with such a name must be readable."""
NAMES = f"{', '.join(kind.name for kind in KINDS)} or Zarr"


def _options(options: Options) -> dict[str, str]:
    pattern = options.get("time_pattern")
    return grid_options(options) | ({"time_pattern": pattern} if pattern else {})


def _why_not(locations: Sequence[str]) -> str:
    files = (at for at in locations[:20] if Path(at).is_file())
    return next(filter(None, map(refusal, files)), "")


class Folder:
    """One version of each of a collection's files."""

    def __init__(
        self, listing: Listing, locations: Sequence[str], options: Options, progress: Progress
    ) -> None:
        self.name, self.listing = ", ".join(listing.paths[:3]), listing
        self.links = list(filter(listing.leads_out, locations))
        locations = sorted(set(locations) - set(self.links))
        self.stamps = [(at, get := stamp_function(at), get(at)) for at in locations]
        # Files may differ in their variables, so those are chosen after joining.
        own = {name: value for name, value in grid_options(options).items() if name != "variables"}
        self.members: dict[str, Member] = {}
        self.fields: list[GribField] = []
        for done, (location, _, stamp) in enumerate(self.stamps):
            progress("Reading files", done, len(locations))
            if stamp is None:
                continue
            member = Member(location, listing.name_of(location), stamp, own)
            if member.summary["kind"]:
                self.members[location] = member
            elif location in listing.paths or GRIDDED.search(location):
                reason = _why_not([location])
                raise SourceError(reason or f"{location} is empty, damaged or not {NAMES}.")
            if member.summary["kind"] == GRIB.name:
                self.fields += fields_of(index_of(location, stamp, member.blob), location)
        progress("Reading files", len(locations), len(locations))
        if not self.members:
            reasons = self.warnings or [_why_not(locations)]
            raise SourceError(f"There is no {NAMES} file in {self.name}. {reasons[0]}".strip())
        self.grids = [member for member in self.members.values() if "variables" in member.summary]

    @property
    def warnings(self) -> list[str]:
        if not (names := [f"'{self.listing.name_of(link)}'" for link in self.links]):
            return []
        more = f" and {len(names) - 3} more" * (len(names) > 3)
        return [
            f"Links that lead out of the folder were left out: {', '.join(names[:3])}{more}. "
            "To publish them, name each as a path of its own, with --id."
        ]

    def changed(self) -> bool:
        return any(get(location) != stamp for location, get, stamp in self.stamps)

    def runs(self, options: Options) -> dict[str, list[str]]:
        """The files of each instance. Those that overlap in time can only be forecast runs."""
        try:
            for name, pieces in pieces_of(self.grids, options).items():
                if pieces[0].facts["times"]:
                    time_axis(name, pieces)
        except Overlap:
            names = {member.summary["run"] for member in self.grids if member.timed}
            if "" in names or len(names) < 2 or self.fields:
                raise
            runs = {
                name: [m.location for m in self.grids if m.summary["run"] in (name, "")]
                for name in sorted(names)
            }
        else:
            grids = [member.location for member in self.grids]
            runs = {
                name: [*dict.fromkeys(field.location for field in fields), *grids]
                for name, fields in split_runs(self.fields).items()
            }
        return {name: [*files, *self.links] for name, files in runs.items()}

    def source(self, options: Options) -> GridSource:
        run = options.get("run")
        grids = [m for m in self.grids if not run or self.fields or m.summary["run"] in (run, "")]
        found = pieces_of(grids, options)
        variables = join(found)
        parts = [member.source() for member in {p[-1].member: None for p in found.values()}]
        metadata = parts[0].metadata if parts else Metadata()
        if len({member.summary["run"] for member in grids if member.timed}) > 1:
            metadata = replace(metadata, reference_time=None)
        if self.fields:
            grib = source_of(
                self.fields, lambda at: self.members[at].blob(), {"run": run}, self.name
            )
            if both := sorted(found.keys() & grib.variables.keys()):
                there = found[both[0]][0].member.location
                raise SourceError(f"{there} and the GRIB files both hold '{both[0]}'. {APART}")
            variables, metadata = [*grib.variables.values(), *variables], grib.metadata
            parts.append(grib)
        if not (variables := chosen(variables, options, self.name)):
            raise SourceError(f"{self.name} no longer holds the run of {run}. Run `refresh`.")
        warnings = dict.fromkeys(
            [*self.warnings, *(text for part in parts for text in part.warnings)]
        )
        source = GridSource(variables, metadata, warnings)
        if all(member.summary.get("versioned", True) for member in grids):
            source.version = digest([member.stamp for member in self.members.values()])
        source.watchers.append(self.changed)
        return source


class FolderReader(GridReader):
    name = "folder"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument_group("folders of gridded files").add_argument(
            "--time-pattern",
            metavar="PATTERN",
            help="how the names of files with no time give it, such as %%d-%%m-%%Y",
        )

    def claims(self, paths: Sequence[str], options: Options) -> bool:
        several = len(paths) > 1 or is_glob(paths[0]) or is_folder(paths[0])
        return several or bool(options.get("time_pattern"))

    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        listing = Listing(paths)
        stamps = [
            (to_stored(at), None if listing.leads_out(at) else stamp_function(at)(at))
            for at in listing.locations()
        ]
        return digest(stamps, _options(options))

    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        options, stored = _options(options), [to_stored(path) for path in paths]
        try:
            listing = Listing(paths)
            names = Folder(listing, listing.locations(), options, progress).runs(options)
            files = manifests.remember(stored, names)
            common = {"reader": self.name, "paths": stored, "files": files}
            runs = [
                Run(common | {"options": options | ({"run": name} if name else {})}, name)
                for name in names
            ]
            for run in runs:
                self.open_described(run.description)
        except Unavailable as error:
            raise SourceError(str(error)) from error
        return runs

    def build(self, description: Description) -> GridSource:
        paths, options = [from_stored(p) for p in description["paths"]], description["options"]
        folder = Folder(Listing(paths), manifests.recall(description), options, quietly)
        return folder.source(options)
