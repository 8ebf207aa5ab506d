"""Observations that a program sends, and empty collections to send them to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.db import connection, transaction

from catalog.models import Collection, Instance, Visibility
from catalog.observations.sql import execute
from catalog.publishing.readers import convert_files, stored_options
from catalog.publishing.records import get_collection, named_instances
from catalog.sources.base import Options
from catalog.storage.paths import from_stored
from ogcapi import work
from ogcapi.errors import SourceError

LOCK_SECONDS = 10


@dataclass(frozen=True)
class PushReport:
    """What a push did."""

    delivery: int
    """The number by which it can be withdrawn."""
    added: int
    corrected: int
    unchanged: int
    remarks: list[str]
    warnings: list[str]
    """Where it was read differently from the last delivery."""


def create(
    identifier: str, *, title: str = "", visibility: str = Visibility.PUBLIC, retain: str = ""
) -> Collection:
    """Make a collection of observations that is empty until something is pushed to it."""
    from catalog.publishing.deliveries import create_empty

    if visibility not in Visibility.values:
        raise SourceError(f"The visibility is one of {', '.join(Visibility.values)}.")
    return create_empty(identifier, title=title, visibility=visibility, retain=retain)


def push(
    identifier: str,
    data: str | bytes | Mapping[str, Any],
    *,
    instance: str = "",
    options: Options | None = None,
    name: str = "Push",
    user: Any = None,
) -> PushReport:
    """Deliver a table's contents, or GeoJSON Points, to a collection. All is stored or nothing.

    It is read with the last delivery's options, and any that are given. `name` tells the sender.
    """
    collection = get_collection(identifier)
    target = named_instances(collection, instance or "latest").get()
    return push_to(target, data, options=options, name=name, user=user)


def push_to(
    instance: Instance,
    data: str | bytes | Mapping[str, Any],
    *,
    options: Options | None,
    name: str,
    user: Any,
) -> PushReport:
    """Push to an instance that has been found already."""
    from catalog.observations.pushes import open_push
    from catalog.publishing import deliveries, feeds

    if not isinstance(data, str | bytes | Mapping):
        raise SourceError("Push the contents of a table, as text or bytes, or GeoJSON as a dict.")
    given = convert_files(from_stored, stored_options(options or {}))
    with transaction.atomic():
        if connection.vendor == "postgresql" and work.current():
            # A request must not wait for the whole of a long import.
            execute(f"SET LOCAL lock_timeout = '{LOCK_SECONDS:d}s'")
        # The last delivery and the stations must be those that the writer before has left.
        instance = deliveries.lock_store(instance.pk)
        inherited = deliveries.last_options(instance)
        if "columns" in given:
            given["columns"] = inherited.get("columns", {}) | given["columns"]
        with open_push(data, inherited, given, feeds.known_stations(instance)) as table:
            receipt = deliveries.deliver(
                instance, table, options=inherited | given, name=name, user=user
            )
    delivery = receipt.delivery
    counts = delivery.added, delivery.corrected, delivery.unchanged
    return PushReport(delivery.pk, *counts, receipt.remarks, receipt.warnings)
