"""Deleting the observations that are older than their collection retains."""

import logging
from datetime import UTC, datetime
from typing import Any

from django.db import DatabaseError, transaction
from django.db.models import Q

from catalog.models import Collection, Instance
from catalog.models.imports import UPLOADS
from catalog.models.jobs import now
from catalog.publishing.leftovers import release_uploads
from catalog.publishing.records import lock_instance, record_stock
from ogcapi.errors import Error, SourceError
from ogcapi.times import MICROSECOND, days_in_month, parse_duration

logger = logging.getLogger("ogcapi.jobs")
FOREVER = "forever"


def check_retain(text: str) -> str:
    """Return what `Collection.retain` stores for the publisher's text."""
    if text.strip().lower() in ("", FOREVER):
        return ""
    try:
        parse_duration(text)
    except (ValueError, OverflowError):
        pass
    else:
        if len(text) <= 50:
            return text.strip()
    raise SourceError(f"--retain takes a duration, such as P30D, PT12H or P1Y, or {FOREVER}.")


def cutoff_of(collection: Collection) -> datetime | None:
    """Return the time of the oldest observations that a collection keeps now, if it has one."""
    if not collection.retain:
        return None
    months, micros = parse_duration(collection.retain)
    moment = now().astimezone(UTC)
    year, month = divmod(moment.year * 12 + moment.month - 1 - months, 12)
    try:
        day = min(moment.day, days_in_month(year, month + 1))
        return moment.replace(year, month + 1, day) - micros * MICROSECOND
    except (ValueError, OverflowError):
        return None  # it is before the year 1


def expire(collection: Collection) -> int:
    """Delete a collection's old observations, and return how many.

    Call it outside a transaction: each step is its own, so that deliveries need not wait long.
    """
    if (cutoff := cutoff_of(collection)) is None:
        return 0
    due = collection.instances.filter(extent__start__lt=cutoff)
    return sum(_expire(instance, cutoff) for instance in due)


def expire_all(**kwargs: Any) -> None:
    """Delete every collection's old observations. The worker's sweep calls it."""
    for collection in Collection.objects.exclude(retain=""):
        try:
            expire(collection)
        except (Error, DatabaseError) as error:
            logger.error("Old values of %s were not deleted: %s", collection.identifier, error)


def _expire(instance: Instance, cutoff: datetime) -> int:
    from catalog.observations import removing
    from catalog.observations.stock import Stock

    first = removing.stored_time(cutoff, Stock(instance).calendar)
    count = 0
    for keys, last in removing.steps_before(instance, first):
        with transaction.atomic():
            locked = lock_instance(instance.pk)
            if locked is None or locked.collection.retain != instance.collection.retain:
                break
            stock = Stock(locked)
            count += removing.remove_until(stock, keys, last)
            stock.remeasure = False  # the bounds are found once, after the last step
            record_stock(stock)
    with transaction.atomic():
        if locked := lock_instance(instance.pk):
            stock = Stock(locked)
            stock.recount(removing.EARLIEST, first - 1)
            stock.remeasure = True
            if locked.collection.retain == instance.collection.retain:
                _forget_deliveries(locked, first)
            record_stock(stock)
    return count


def _forget_deliveries(instance: Instance, first: int) -> None:
    """Delete the pushes and uploads that have no values left.

    A folder's files stay listed, or they would be read again.
    """
    unlisted = Q(path="") | Q(path__startswith=f"{UPLOADS}/")
    old = instance.deliveries.filter(unlisted, last_time__lt=first)
    # One that has fixed a station's position is still needed.
    old = old.exclude(pk__in=instance.tracks.values("fixed_by"))
    uploads = list(old.exclude(path="").values_list("path", "feed"))
    old.delete()
    feeds = instance.feeds.filter(pk__in=[feed for _, feed in uploads if feed], deliveries=None)
    feeds.delete()
    release_uploads([path for path, _ in uploads])
