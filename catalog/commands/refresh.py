from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from catalog.commands.summary import summary, unchanged
from catalog.models import Collection
from catalog.publishing import refresh
from catalog.publishing.live import sync
from ogcapi import commands
from ogcapi.errors import Error


class Command(commands.Command):
    help = "Read again the sources that have changed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ids", nargs="*", metavar="ID", help="by default, every collection")
        parser.add_argument("--force", action="store_true", help="also those that look unchanged")

    def handle(self, *args: Any, ids: list[str], force: bool, **options: Any) -> None:
        sync()
        failures = []
        # One missing file must not keep the other collections stale.
        everything = Collection.objects.without_scratch().values_list("identifier", flat=True)
        for identifier in ids or list(everything):
            try:
                with commands.progress_bar() as progress:
                    report = refresh(identifier, force=force, progress=progress)
            except Error as error:
                failures.append(f"{identifier}: {error}")
            else:
                self.stdout.write(summary(report) if report.changed else unchanged(report))
        if failures:
            raise CommandError("\n".join(failures))
