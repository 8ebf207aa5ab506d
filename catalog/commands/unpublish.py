from argparse import ArgumentParser
from typing import Any

from catalog.publishing import unpublish
from ogcapi import commands


class Command(commands.Command):
    help = "Remove a collection or one of its instances. Your own files are left alone."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("id", metavar="ID")
        parser.add_argument("--instance", default="", metavar="NAME", help="only this instance")

    def handle(self, *args: Any, id: str, instance: str, **options: Any) -> None:
        unpublish(id, instance=instance)
        self.stdout.write(f"Unpublished {f'instance {instance} of ' if instance else ''}{id}")
