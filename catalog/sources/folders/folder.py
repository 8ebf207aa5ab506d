"""The runs that some files make, and the source of each."""

from collections.abc import Sequence
from dataclasses import replace

from catalog.sampling.grids import GridSource
from catalog.sampling.source import Metadata
from catalog.sources.base import Options
from catalog.sources.files import grid_options
from catalog.sources.folders.files import FolderFiles
from catalog.sources.folders.joined import Join
from catalog.sources.folders.listing import Listing
from catalog.sources.folders.pieces import APART, Overlap
from catalog.sources.gaps import mark_gaps
from catalog.sources.geotiff.stacks import BANDS
from catalog.sources.grib.fields import GribField, fields_of, index_of
from catalog.sources.grib.source import source_of, split_runs
from catalog.sources.kinds import GRIB, chosen, ignored_options
from ogcapi.errors import SourceError
from ogcapi.progress import Progress

MOST_WARNINGS = 20
"""Of those that the files have of their own, since thousands of files may each have another."""


class Folder:
    """With `waiting`, files that cannot be read are entered there and left out."""

    def __init__(
        self,
        listing: Listing,
        locations: Sequence[str],
        options: Options,
        progress: Progress,
        waiting: dict[str, str] | None = None,
    ) -> None:
        # Files may differ in their variables, so those are chosen after joining.
        own = {name: value for name, value in grid_options(options).items() if name != "variables"}
        if own.get("time_axis") == BANDS and options.get("time_pattern"):
            own["time_pattern"] = options["time_pattern"]
        self.files = FolderFiles(listing, locations, own, progress, waiting)
        self.name, self.members = self.files.name, self.files.members
        self.grids = [member for member in self.members.values() if "variables" in member.summary]
        self.fields: list[GribField] = []
        for location, member in self.members.items():
            if member.summary["kind"] == GRIB.name:
                self.fields += fields_of(index_of(location, member.stamp, member.blob), location)

    def runs(self, options: Options) -> dict[str, list[str]]:
        """The files of each instance. Those that overlap in time can only be forecast runs."""
        names = {name for member in self.grids for name in member.summary["runs"]}
        if names and not self.fields:
            names |= {member.summary["run"] for member in self.grids if member.timed} - {""}
        else:
            names = self._overlapping_runs(options)
        if names:
            runs = {
                name: [member.location for member in self.grids if member.parts_of(name)]
                for name in sorted(names)
            }
        else:
            grids = [member.location for member in self.grids]
            runs = {
                name: [*(field.location for field in fields), *grids]
                for name, fields in split_runs(self.fields).items()
            }
        others = [*self.files.twin_archives, *self.files.links]
        return {
            name: list(dict.fromkeys([*(self.members[at].origin for at in locations), *others]))
            for name, locations in runs.items()
        }

    def _overlapping_runs(self, options: Options) -> set[str]:
        """Return the files' reference times if they overlap, and none if they make one series."""
        try:
            Join(self.grids, options)
        except Overlap:
            names = {member.summary["run"] for member in self.grids if member.timed}
            if "" in names or len(names) < 2 or self.fields:
                raise
            return names
        return set()

    def source(self, options: Options) -> GridSource:
        run = options.get("run")
        grids = self.grids
        if run and not self.fields:
            grids = [part for member in grids for part in member.parts_of(run)]
        join = Join(grids, options)
        variables = join.variables()
        metadata = next((member.source().metadata for member in join.leaders()), Metadata())
        if len({member.summary["run"] for member in grids if member.timed}) > 1:
            metadata = replace(metadata, reference_time=None)
        own = dict.fromkeys(text for member in grids[::-1] for text in member.summary["warnings"])
        warnings = [*self.files.warnings, *join.warnings, *list(own)[:MOST_WARNINGS]]
        if self.fields:
            grib = source_of(
                self.fields, lambda at: self.members[at].blob(), {"run": run}, self.name
            )
            if both := sorted(join.plans.keys() & grib.variables.keys()):
                there = join.plans[both[0]].pieces[0].member.label
                raise SourceError(f"{there} and the GRIB files both hold '{both[0]}'. {APART}")
            variables = [*mark_gaps(grib.variables, options).values(), *variables]
            metadata = grib.metadata
            warnings += grib.warnings
        if not (variables := chosen(variables, options, self.name)):
            raise SourceError(f"{self.name} no longer holds the run of {run}. Run `refresh`.")
        warnings += ignored_options({m.summary["kind"] for m in self.members.values()}, options)
        source = GridSource(variables, metadata, dict.fromkeys(warnings))
        if all(member.summary["versioned"] for member in grids):
            source.version = self.files.version
        source.watchers.append(self.files.changed)
        return source
