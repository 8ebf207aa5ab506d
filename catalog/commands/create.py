from argparse import ArgumentParser
from typing import Any

from catalog.models import Visibility
from catalog.publishing import create
from ogcapi import commands


class Command(commands.Command):
    help = "Make an empty collection, to which observations can be pushed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("id", metavar="ID", help="its name in URLs")
        add("--title", default="")
        add("--visibility", choices=Visibility.values, default=Visibility.PUBLIC)
        add("--retain", default="", metavar="P30D", help="delete older observations")

    def handle(self, *args: Any, id: str, **options: Any) -> None:
        create(id, **{name: options[name] for name in ("title", "visibility", "retain")})
        self.stdout.write(f"Created {id}. `token USER --write {id}` gives a token to push with.")
