from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError
from django.db.models import QuerySet

from catalog.commands.summary import CONTROL
from catalog.models import Delivery
from catalog.publishing.readers import add_reader_arguments
from catalog.publishing.records import get_collection, named_instances
from ogcapi import commands

HEADINGS = ("Delivery", "Received (UTC)", "By", "Added", "Corrected", "Unchanged", "From")
LISTED = 50


class Command(commands.Command):
    help = "List a collection's deliveries of observations, withdraw one, or read one again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("id", metavar="ID", help="the collection")
        add("--instance", default="", metavar="NAME", help="list only this instance's")
        add("--all", action="store_true", help=f"list more than the latest {LISTED}")
        action = parser.add_mutually_exclusive_group().add_argument
        action("--withdraw", type=int, metavar="N", help="what it had replaced then returns")
        action("--read-again", type=int, metavar="N", help="with its options, and those given")
        add(
            "--forget-options",
            action="store_true",
            help="with --read-again: take only the options that are given",
        )
        self.reader_options = add_reader_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        collection = get_collection(options["id"])
        if collection.live or not collection.stations:
            raise CommandError(f"'{collection.identifier}' does not store observations.")
        found = Delivery.objects.filter(
            instance__in=named_instances(collection, options["instance"])
        )
        given = {name: options[name] for name in self.reader_options if options[name] is not None}
        if (given or options["forget_options"]) and options["read_again"] is None:
            raise CommandError("Options for reading a file go with --read-again N.")
        if options["withdraw"] is not None:
            lines = self.withdraw(_one(found, options["withdraw"]))
        elif options["read_again"] is not None:
            delivery = _one(found, options["read_again"])
            lines = self.read_again(delivery, given, forget=options["forget_options"])
        else:
            lines = _table(found, None if options["all"] else LISTED)
        # Text from a file must not be able to steer the terminal.
        self.stdout.write("\n".join(CONTROL.sub(" ", line) for line in lines))

    def withdraw(self, delivery: Delivery) -> list[str]:
        from catalog.publishing.deliveries import withdraw

        withdraw(delivery)
        return [f"Withdrew delivery {delivery.pk}: {delivery.name}"]

    def read_again(self, delivery: Delivery, given: dict[str, Any], *, forget: bool) -> list[str]:
        from catalog.publishing.deliveries import options_of, read_again

        kept = {} if forget else options_of(delivery)
        if "columns" in given:
            given["columns"] = kept.get("columns", {}) | given["columns"]
        with commands.progress_bar() as progress:
            receipt = read_again(delivery, kept | given, progress=progress)
        notes = [f"  Note        {remark}" for remark in receipt.remarks]
        notes += [f"  Warning     {warning}" for warning in receipt.warnings]
        return [f"Read delivery {delivery.pk} again: {delivery.name}", *notes]


def _one(deliveries: QuerySet[Delivery], number: int) -> Delivery:
    if (found := deliveries.filter(pk=number).first()) is None:
        raise CommandError(f"The collection has no delivery {number}.")
    return found


def _table(deliveries: QuerySet[Delivery], most: int | None) -> list[str]:
    shown = deliveries.select_related("user", "instance").defer("fixes", "reading")[:most]
    if not shown:
        return ["There are no deliveries."]
    rows = [HEADINGS, *map(_row, shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if (earlier := deliveries.count() - len(shown)) > 0:
        lines.append(f"--all lists {earlier:,} earlier ones too.")
    return lines


def _row(delivery: Delivery) -> tuple[str, ...]:
    source = delivery.path or delivery.name
    if delivery.instance.identifier:
        source += f", in instance {delivery.instance.identifier}"
    if delivery.withdrawn:
        source += f" (withdrawn {delivery.withdrawn:%F %R})"
    counts = (f"{count:,}" for count in (delivery.added, delivery.corrected, delivery.unchanged))
    user = delivery.user.get_username() if delivery.user else "-"
    return str(delivery.pk), f"{delivery.received:%F %T}", user, *counts, source
