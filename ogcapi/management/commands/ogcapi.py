"""One command that holds all of ours, so that none can clash with a host's."""

from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from ogcapi import commands
from ogcapi.registry import parts


class Command(commands.Command):
    help = "Publish and manage OGC API collections."

    def add_arguments(self, parser: ArgumentParser) -> None:
        subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
        for name, module in (item for part in parts() for item in part.commands.items()):
            command = import_module(module).Command()
            subparser = subparsers.add_parser(name, help=command.help, description=command.help)
            subparser.set_defaults(subcommand=command)
            command.add_arguments(subparser)

    def handle(self, *args: Any, subcommand: commands.Command, **options: Any) -> Any:
        subcommand.stdout, subcommand.stderr = self.stdout, self.stderr
        subcommand.style = self.style
        return subcommand.handle(*args, **options)
