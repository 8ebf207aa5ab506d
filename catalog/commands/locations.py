from argparse import ArgumentParser
from typing import Any

from catalog.commands.summary import CONTROL
from catalog.observations.tables.options import add_table_arguments
from catalog.publishing.records import get_collection
from ogcapi import commands


class Command(commands.Command):
    help = "Add or update named places, from a table, GeoJSON, a GeoPackage or a shapefile."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="points or polygons, with ids or names")
        parser.add_argument("--id", required=True, help="the collection's id")
        add_table_arguments(parser, values=False)

    def handle(self, *args: Any, file: str, id: str, **options: Any) -> None:
        from catalog.publishing.places import add_places

        added, updated, remarks = add_places(get_collection(id), file, options)
        self.stdout.write(f"Locations of {id}: {added:,} added, {updated:,} updated")
        for remark in remarks:
            self.stdout.write(f"  Note        {CONTROL.sub(' ', remark)}")
