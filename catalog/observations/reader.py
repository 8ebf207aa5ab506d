"""Tables and CF stations, one file or many. Serving them imports no parser."""

from argparse import ArgumentParser
from collections.abc import Sequence
from typing import TYPE_CHECKING

from catalog.models import Instance
from catalog.observations.files import station_files
from catalog.observations.stored import StoredSource
from catalog.observations.tables.options import TableOptions, add_table_arguments
from catalog.sources.base import Options, Reader, Run
from catalog.sources.files import stamp_of
from catalog.sources.kinds import sniff
from catalog.storage.finding import open_blob
from catalog.storage.paths import digest, to_stored
from ogcapi.progress import Progress

if TYPE_CHECKING:
    from django.http import HttpRequest


def stamp(location: str) -> str:
    """Return text that changes with a file, without reading it."""
    return open_blob(location).stamp if sniff(location) is None else stamp_of(location)


class StationReader(Reader):
    """Its files become deliveries, which `catalog.publishing.feeds` stores."""

    name = "stations"
    stores_values = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_table_arguments(parser)

    def claims(self, paths: Sequence[str], options: Options) -> bool:
        return bool(station_files(paths, TableOptions.of(options)))

    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        chosen = TableOptions.of(options)
        files = [*station_files(paths, chosen), *filter(None, [chosen.stations])]
        return digest(list(map(to_stored, files)), list(map(stamp, files)))

    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        return [Run({"reader": self.name})]

    def open(self, instance: Instance, request: "HttpRequest | None" = None) -> StoredSource:
        return StoredSource(instance)
