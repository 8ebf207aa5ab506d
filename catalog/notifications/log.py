"""The log of notifications: adding to it, putting it in order, and deleting what is old."""

from datetime import datetime, timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import F, Max
from django.dispatch import Signal

from catalog.models import Bookmark, Collection, Notification, Visibility
from catalog.models.jobs import now
from catalog.notifications.messages import describe, site_root
from ogcapi.conf import settings

data_changed = Signal()
"""Sent with `message` and `public` for each notification, once its change is committed."""

NUMBERED, SENT = "numbered", "sent"
"""The names of the two bookmarks."""
TIDY_EVERY = 1_000
AT_ONCE = 500
LONGEST_DAYS = 36_500


def add(collection: Collection, event: str, **fields: Any) -> None:
    """Write a notification in the transaction that makes its change."""
    if collection.is_scratch:
        collection.untold.append((event, fields))
        return
    public = collection.visibility == Visibility.PUBLIC
    notification = Notification(
        collection=collection, event=event, public=public, pubtime=now(), **fields
    )
    if connection.vendor == "sqlite":
        # There is one writer at a time, and a poller must not have to wait for it.
        numbered, _ = Bookmark.objects.get_or_create(name=NUMBERED)
        notification.position = numbered.position = numbered.position + 1
        numbered.save()
    else:
        transaction.on_commit(give_positions, robust=True)
    notification.save()
    transaction.on_commit(lambda: _send_signal(notification.pk), robust=True)
    if notification.pk % TIDY_EVERY == 0:
        # A project may run no worker at all.
        transaction.on_commit(delete_old, robust=True)


def give_positions() -> None:
    """Put the notifications that have been committed at the end of the log.

    Keys cannot give the order: a transaction may commit after one with a higher key, which a
    poller has passed already. Positions are given after the commit, by one process at a time.
    Pollers call this too, in case a writer died just after its commit.
    """
    waiting = Notification.objects.filter(position=None).order_by("pk")
    while waiting.exists():
        with transaction.atomic():
            numbered, _ = Bookmark.objects.select_for_update().get_or_create(name=NUMBERED)
            if keys := list(waiting.values_list("pk", flat=True)[:AT_ONCE]):
                shift = numbered.position + 1 - keys[0]
                waiting.filter(pk__in=keys).update(position=F("pk") + shift, pubtime=now())
                numbered.position = keys[-1] + shift
                numbered.save()
        if len(keys) < AT_ONCE:
            return


def _send_signal(key: int) -> None:
    if not data_changed.has_listeners(Collection):
        return
    for notification in Notification.objects.filter(pk=key).select_related("collection", "former"):
        message = describe(notification, site_root())
        data_changed.send_robust(Collection, message=message, public=notification.public)


def oldest_kept() -> datetime:
    return now() - timedelta(days=min(settings.NOTIFICATION_DAYS, LONGEST_DAYS))


def delete_old(**kwargs: Any) -> None:
    """Delete the notifications that have expired, unless the broker has yet to get them.

    Each collection's last one stays, unlisted. By it a poller learns whether it has missed any.
    """
    old = Notification.objects.filter(pubtime__lt=oldest_kept(), position__isnull=False)
    if settings.BROKER_URL:
        sent = Bookmark.objects.filter(name=SENT).values_list("position", flat=True).first()
        old = old.filter(position__lte=sent or 0)
    lasts = old.values("collection", "former", "public").annotate(last=Max("position"))
    if (spare := old.exclude(position__in=lasts.values("last"))).exists():
        spare.delete()
