"""The reader of folders, globs, archives and several paths."""

from argparse import ArgumentParser
from collections.abc import Sequence

from catalog.sampling.grids import GridSource
from catalog.sources.base import Arrivals, Description, Options, Run
from catalog.sources.files import grid_options
from catalog.sources.folders import manifests
from catalog.sources.folders.folder import Folder
from catalog.sources.folders.listing import Listing, is_folder, is_glob
from catalog.sources.folders.scanning import FolderScan
from catalog.sources.kinds import ARCHIVE, sniff
from catalog.sources.opening import GridReader
from catalog.storage.paths import digest, from_stored, to_stored
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress, quietly


def _options(options: Options) -> dict[str, str]:
    pattern = options.get("time_pattern")
    return grid_options(options) | ({"time_pattern": pattern} if pattern else {})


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
        return several or bool(options.get("time_pattern")) or sniff(paths[0]) is ARCHIVE

    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        stamps = [(to_stored(at), stamp) for at, stamp in Listing(paths).stamps().items()]
        return digest(stamps, _options(options))

    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        return self.rescan(paths, options, progress, None)

    def rescan(
        self, paths: Sequence[str], options: Options, progress: Progress, arrivals: Arrivals | None
    ) -> list[Run]:
        try:
            scan = FolderScan(paths, _options(options), progress, self.open_described, arrivals)
            return scan.runs()
        except Unavailable as error:
            raise SourceError(str(error)) from error

    def build(self, description: Description) -> GridSource:
        paths, options = [from_stored(p) for p in description["paths"]], description["options"]
        folder = Folder(Listing(paths), manifests.recall(description), options, quietly)
        return folder.source(options)
