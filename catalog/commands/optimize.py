from argparse import ArgumentParser
from typing import Any

from django.template.defaultfilters import filesizeformat

from catalog.jobs.cluster import ordered_map
from catalog.models import Collection
from catalog.publishing.optimizing import discard, instances_of, optimize
from ogcapi import commands


class Command(commands.Command):
    help = "Write a copy of a gridded collection that is laid out for series and boxes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("identifier", metavar="ID")
        parser.add_argument("--instance", default="", metavar="NAME", help="by default, every one")
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument("--force", action="store_true", help="write it again from the start")
        choice.add_argument("--remove", action="store_true", help="delete the copy")

    def handle(self, *args: Any, identifier: str, instance: str, **options: Any) -> None:
        if options["remove"]:
            for found in instances_of(identifier, instance):
                discard(found.source)
            if not instance:
                Collection.objects.filter(identifier=identifier).update(optimize=False)
            self.stdout.write(f"Removed the copy of {identifier}.")
            return
        with commands.progress_bar() as progress:
            done = optimize(
                identifier,
                instance=instance,
                force=options["force"],
                map=ordered_map,
                progress=progress,
            )
        for found, size, written in done:
            name = "/".join(filter(None, [identifier, found.identifier]))
            verb = "Optimized" if written else "Unchanged:"
            self.stdout.write(f"{verb} {name}, with a copy of {filesizeformat(size)}.")
