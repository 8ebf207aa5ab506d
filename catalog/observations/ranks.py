"""Which of two deliveries' values is served.

Each stored value has a rank: its `since`, or else its delivery's key. The higher rank is served,
and of equal ranks that of the later delivery. A value that a file merely repeats from its last
version keeps the rank that it had, so a file that grows does not undo a correction.
"""

from pathlib import Path
from typing import NamedTuple

from catalog.models import Delivery
from catalog.observations.sql import DELIVERIES
from catalog.storage.paths import from_stored, is_url


class Standing(NamedTuple):
    """What is known, before a delivery is read, about the ranks of its values."""

    previous: int = 0
    """The last delivery of the same file, or the last push of the same name, or 0."""
    imports: int = 0
    """The delivery "Earlier imports", if it may hold an earlier version of this file."""
    rank: int | None = None
    """The rank of all its values, if the file is older than "Earlier imports"."""
    oldest: int | None = None
    """The lowest rank of the values that it loses by being read again. Deliveries after it stay."""


def rank_of(table: str) -> str:
    """Return SQL for the rank of a table's row."""
    return f"coalesce({table}.since, {table}.delivery_id)"


def previous_version(delivery: Delivery) -> int:
    """Return the key of the last delivery of the same file, or the last such push, or 0."""
    same = Delivery.objects.filter(instance=delivery.instance_id, name=delivery.name)
    earlier = same.filter(path=delivery.path, withdrawn=None, pk__lt=delivery.pk)
    return earlier.values_list("pk", flat=True).first() or 0


def versions_of(delivery: Delivery) -> str:
    """Return an SQL query for the keys of the earlier deliveries of the same file."""
    return (
        f"SELECT v.id FROM {DELIVERIES} v JOIN {DELIVERIES} d ON v.instance_id = d.instance_id "
        f"AND v.name = d.name AND v.path = d.path AND v.id < d.id WHERE d.id = {delivery.pk:d}"
    )


def standing_of(delivery: Delivery, imports: Delivery | None, oldest: int | None) -> Standing:
    """Return the standing of a file's delivery.

    `imports` holds the values from before there were deliveries. It knows only the paths that were
    published last, so any file that is older may have been read, and corrected since.
    """
    standing = Standing(previous_version(delivery), oldest=oldest)
    if imports is None or delivery.feed is None:
        return standing
    location = from_stored(delivery.path)
    old = not is_url(location) and Path(location).stat().st_mtime <= imports.received.timestamp()
    if delivery.feed_id == imports.feed_id:
        return standing._replace(imports=imports.pk, rank=imports.pk if old else None)
    if old and delivery.path not in delivery.feed.paths:
        return standing._replace(rank=imports.pk - 1)
    return standing
