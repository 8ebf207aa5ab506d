"""Tables and CF stations, one file or many. Serving them imports no parser."""

import shutil
from argparse import ArgumentParser
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from catalog.models import Instance, Inventory
from catalog.observations.files import file_name, holds_arrays, skipped_notes, station_files
from catalog.observations.stored import StoredSource
from catalog.observations.tables.options import TableOptions, add_table_arguments
from catalog.sources.base import Options, Reader, Run
from catalog.sources.files import stamp_of
from catalog.sources.kinds import sniff
from catalog.storage.blobs import BlobFile
from catalog.storage.finding import open_blob
from catalog.storage.paths import digest, from_stored, is_url, to_stored
from ogcapi.errors import SourceError
from ogcapi.progress import Progress

if TYPE_CHECKING:
    from django.http import HttpRequest

    from catalog.observations.tables.batches import Station, StationFile


def _stamps(paths: Sequence[str], options: TableOptions) -> str:
    files = [*station_files(paths, options), *filter(None, [options.stations])]
    stamps = (open_blob(f).stamp if sniff(f) is None else stamp_of(f) for f in files)
    return digest(list(map(to_stored, files)), list(stamps))


def _local(location: str, stack: ExitStack) -> Path:
    if not is_url(location):
        return Path(location)
    path = Path(stack.enter_context(TemporaryDirectory()), file_name(location))
    with path.open("wb") as file:
        shutil.copyfileobj(BlobFile(open_blob(location)), file, 8 << 20)
    return path


class StationReader(Reader):
    name = "stations"
    stores_values = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_table_arguments(parser)

    def claims(self, paths: Sequence[str], options: Options) -> bool:
        return bool(station_files(paths, TableOptions.of(options)))

    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        return _stamps(paths, TableOptions.of(options))

    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        return [Run({"reader": self.name})]

    def open(self, instance: Instance, request: "HttpRequest | None" = None) -> StoredSource:
        return StoredSource(instance)

    def load(self, instance: Instance, progress: Progress) -> list[str]:
        from catalog.observations.importing import Importer
        from catalog.observations.places import listed_stations

        options, paths = TableOptions.of(instance.options), list(map(from_stored, instance.paths))
        files, stamps = station_files(paths, options), _stamps(paths, options)
        inventory, remarks = _inventory(instance, stamps, options)
        with ExitStack() as stack:
            if options.stations:
                options = replace(options, stations=str(_local(options.stations, stack)))
            known, notes = listed_stations(options)
        notes += skipped_notes(paths, options)
        work = Importer(instance, inventory)
        for number, file in enumerate(_opened(files, options, known or _stations_of(instance))):
            for batch in file.batches():
                work.add(file, batch)
                progress("Reading", round((number + batch.done) * 100), len(files) * 100)
            notes += file.notes
        if not work.places:
            raise SourceError(
                " ".join([f"{file_name(paths[0])} has no rows to publish.", *notes[-1:]])
            )
        if stamps != _stamps(paths, TableOptions.of(instance.options)):
            raise SourceError(f"{file_name(paths[0])} changed while it was read. Publish it again.")
        progress("Indexing", 0, 0)
        return [*work.finish(), *dict.fromkeys(notes), *remarks]


def _inventory(
    instance: Instance, stamps: str, options: TableOptions
) -> tuple[Inventory, list[str]]:
    """What is held already. It is dropped if these very files are all that it came from."""
    inventory = Inventory.objects.filter(instance=instance).first()
    reading = digest(asdict(replace(options, stations="", skip_bad_rows=False)))
    this = {"origin": stamps, "paths": instance.paths, "reading": reading}
    if inventory is None or inventory.contents["origin"] == stamps:
        instance.series.all().delete()
        return Inventory(instance=instance, contents=this), []
    held, remarks = inventory.contents, []
    if held["paths"] == instance.paths and held["reading"] != reading:
        remarks = ["Values read earlier, with other options, stay. Unpublish first to drop them."]
    inventory.contents |= this | {"origin": "several"}
    return inventory, remarks


def _stations_of(instance: Instance) -> dict[str, "Station"]:
    from catalog.observations.tables.batches import Station

    points = instance.collection.locations.filter(station=True)
    return {row[0]: Station(*row) for row in points.values_list("identifier", "west", "south")}


def _opened(
    files: Sequence[str], options: TableOptions, known: Mapping[str, "Station"]
) -> Iterator["StationFile"]:
    from catalog.observations.discrete import DiscreteFile
    from catalog.observations.tables.table import Table

    for location in files:
        if holds_arrays(location):
            yield DiscreteFile(location, options)
            continue
        with ExitStack() as stack:
            yield Table(_local(location, stack), options, known)
