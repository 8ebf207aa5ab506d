from argparse import ArgumentParser, BooleanOptionalAction
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from django.db import transaction

from catalog.commands.summary import summary
from catalog.models import Visibility
from catalog.publishing import publish
from catalog.publishing.readers import add_reader_arguments
from ogcapi import commands


class Command(commands.Command):
    help = "Add or update collections from files, folders, globs or URLs."
    paths_needed = "+"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs=self.paths_needed, metavar="PATH", help="each becomes a collection")
        add("--id", default="", help="the collection's id; all the paths then join into it")
        add("--instance", default="", metavar="NAME", help="publish as this run or version")
        add("--keep", type=int, metavar="N", help="from now on, keep only the N newest instances")
        add("--steps", type=int, metavar="N", help="from now on, a run is complete at N time steps")
        add(
            "--restore",
            action="append",
            metavar="INSTANCE",
            help="bring back a run of these files that was unpublished",
        )
        add("--retain", metavar="P30D", help="from now on, delete older observations; or forever")
        add(
            "--watch",
            action=BooleanOptionalAction,
            help="from now on, the worker keeps the collection in step with its paths",
        )
        add(
            "--optimize",
            action=BooleanOptionalAction,
            help="from now on, an optimized copy follows each change",
        )
        add("--title", default="", help="instead of the file's own")
        add("--visibility", choices=Visibility.values, help="a new collection is public")
        add(
            "--derive",
            action="append",
            default=[],
            metavar="NAME=FORMULA",
            help="add a computed parameter, such as wind=speed(u,v); NAME[UNIT]= states its unit",
        )
        add("--dry-run", action="store_true", help="show what is found, and change nothing")
        self.reader_options = add_reader_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        self.publish(options)

    def publish(self, options: dict[str, Any], root: str = "") -> None:
        paths = options["paths"]
        groups = [paths] if options["id"] and paths else [[path] for path in paths]
        given = {name: options[name] for name in self.reader_options}
        # Several collections are published together or not at all. One locks only to write.
        with commands.progress_bar() as progress, _together(len(groups) > 1):
            reports = [
                publish(
                    group,
                    identifier=options["id"],
                    instance=options["instance"],
                    title=options["title"],
                    visibility=options["visibility"],
                    keep=options["keep"],
                    steps=options["steps"],
                    restore=options["restore"],
                    retain=options["retain"],
                    watch=options["watch"],
                    optimize=options["optimize"],
                    options={name: value for name, value in given.items() if value is not None},
                    derive=options["derive"],
                    dry_run=options["dry_run"],
                    progress=progress,
                )
                for group in groups
            ]
        for report in reports:
            self.stdout.write(summary(report, root=root, dry_run=options["dry_run"]))


def _together(wanted: bool) -> AbstractContextManager[Any]:
    return transaction.atomic() if wanted else nullcontext()
