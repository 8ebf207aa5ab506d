"""Which changes are announced. The caller holds the transaction and the collection's lock."""

import hashlib
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from django.db.models import F, Q, QuerySet
from django.db.models.signals import post_save, pre_delete, pre_save
from django.dispatch import receiver

from catalog.models import (
    AnnouncedRun,
    Collection,
    Delivery,
    Event,
    Extent,
    FormerCollection,
    Instance,
    Notification,
    Visibility,
)
from catalog.notifications import log
from catalog.sampling import calendars
from catalog.sampling.bounds import Bounds
from ogcapi.times import format_datetime

if TYPE_CHECKING:
    from catalog.observations.tables.batches import Station

NAMED_LOCATIONS = 10
"""A delivery's message names its stations if there are at most so many."""


def announce_runs(collection: Collection) -> None:
    """Announce each run of grids that is no longer as clients were last told, oldest first."""
    if collection.stations:
        return
    same = Q(announced__updated=F("updated"), announced__complete=F("complete"))
    saved_since = collection.instances.filter(Q(announced=None) | ~same)
    for run in saved_since.select_related("announced", "extent").order_by("-rank"):
        told, version = getattr(run, "announced", None), _version(run)
        events = []
        if told is None:
            events.append(Event.RUN_CREATED)
        if run.complete and (not told.complete if told else collection.steps):
            events.append(Event.RUN_COMPLETED)
        elif told and (told.version, told.complete) != (version, run.complete):
            events.append(Event.RUN_CHANGED)
        for event in events:
            _announce_run(collection, run, event)
        AnnouncedRun(
            instance_id=run.pk, version=version, complete=run.complete, updated=run.updated
        ).save()


def _version(run: Instance) -> str:
    """Return text that changes with a run's own files, its options and its id."""
    # A folder's fingerprint changes with any of its runs, but each run lists its own files.
    stamp = "" if "files" in run.source else run.fingerprint
    facts = json.dumps([run.identifier, run.source, stamp], sort_keys=True)
    return hashlib.sha256(facts.encode()).hexdigest()


def _announce_run(collection: Collection, run: Instance, event: Event) -> None:
    details: dict[str, Any] = {}
    if run.reference_time:
        details["reference_time"] = format_datetime(run.reference_time)
    extent: Extent | None = None
    if event != Event.RUN_REMOVED:
        extent = run.extent
        details["complete"] = run.complete
        if run.step_count is not None:
            details["steps"] = run.step_count
        if extent.interval:
            details["start_datetime"], details["end_datetime"] = extent.interval
    box = extent.bounds if extent else None
    log.add(collection, event, instance=run.identifier, box=box, details=details)


def announce_delivery(
    instance: Instance,
    delivery: Delivery,
    event: Event,
    calendar: str,
    places: Mapping[str, "Station"] | None = None,
) -> None:
    """`calendar` is that of the delivery's times, and `places` are its stations by their ids."""
    details: dict[str, Any] = {"delivery": delivery.pk}
    if event != Event.DELIVERY_WITHDRAWN:
        for name in "added", "corrected", "unchanged":
            details[name] = getattr(delivery, name)
    if calendar and delivery.first_time is not None:
        span = calendars.to_span(np.array([delivery.first_time, delivery.last_time]), calendar)
        details["start_datetime"], details["end_datetime"] = map(format_datetime, span)
    box = None
    if places:
        # A list of ids in a path is separated by commas.
        if len(places) <= NAMED_LOCATIONS and "," not in "".join(places):
            details["locations"] = list(places)
        # Of a platform that moves, only the last position is at hand.
        if not instance.tracks.filter(moving=True).exists():
            lon, lat = np.array([(place.lon, place.lat) for place in places.values()]).T
            box = Bounds.around(lon, lat, lon, lat)
    log.add(instance.collection, event, instance=instance.identifier, box=box, details=details)


def _announce_removal(collection: Collection, run: Instance) -> None:
    """A run that `keep` dropped as soon as it came was never announced, and nor is its end."""
    named_store = collection.stations and run.identifier
    if named_store or AnnouncedRun.objects.filter(instance=run).exists():
        _announce_run(collection, run, Event.RUN_REMOVED)


@receiver(pre_delete, sender=Instance)
def _instance_deleted(instance: Instance, origin: Any, **kwargs: Any) -> None:
    model = origin.model if isinstance(origin, QuerySet) else type(origin)
    if not issubclass(model, Collection):
        _announce_removal(Collection.objects.get(pk=instance.collection_id), instance)


@receiver(pre_delete, sender=Collection)
def _collection_deleted(instance: Collection, **kwargs: Any) -> None:
    collection = Collection.objects.get(pk=instance.pk)
    if collection.is_scratch:
        return
    for run in collection.instances.order_by("-rank"):
        _announce_removal(collection, run)
    log.add(collection, Event.COLLECTION_REMOVED)
    former = FormerCollection.objects.create(
        identifier=collection.identifier, visibility=collection.visibility
    )
    former.users.set(collection.users.all())
    former.groups.set(collection.groups.all())
    Notification.objects.filter(collection=collection).update(collection=None, former=former)


@receiver(pre_save, sender=Collection)
def _note_visibility(instance: Any, raw: bool, update_fields: Any, **kwargs: Any) -> None:
    saved = instance.pk and not raw and (update_fields is None or "visibility" in update_fields)
    hidden = Collection.objects.filter(pk=instance.pk).exclude(visibility=Visibility.PUBLIC)
    instance._made_public = saved and instance.visibility == Visibility.PUBLIC and hidden.exists()


@receiver(post_save, sender=Collection)
def _collection_saved(instance: Any, **kwargs: Any) -> None:
    """The public has heard nothing of what came while a collection was hidden."""
    if instance._made_public:
        log.add(instance, Event.COLLECTION_PUBLISHED)
