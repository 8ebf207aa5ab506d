"""Copying what a source says into the catalogue's rows."""

from contextlib import suppress
from html import escape
from typing import TYPE_CHECKING, Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from catalog.models import Collection, Extent, Instance, Parameter
from catalog.models.collections import NEWEST
from catalog.notifications.events import announce_runs
from catalog.observations.stored import StoredSource
from catalog.publishing import best, runs
from catalog.publishing.derived import (
    Definitions,
    describe_derived,
    read_definitions,
    store_formulas,
)
from catalog.publishing.review import review
from catalog.publishing.stations import update_stations
from catalog.sampling.bounds import Bounds
from catalog.sampling.source import Source
from ogcapi.errors import NotFound, SourceError, Unavailable

if TYPE_CHECKING:
    from catalog.observations.stock import Stock


def record(instance: Instance, source: Source) -> None:
    """Store a saved instance's extent and parameters. `update_collection` must follow."""
    longest = Parameter._meta.get_field("name").max_length or 0
    if name := next((name for name in source.parameters if len(name) > longest), None):
        raise SourceError(f"The parameter '{name[:40]}…' has more than {longest} characters.")
    instance.reference_time = source.metadata.reference_time
    instance.parameter_names = list(source.parameters)
    instance.warnings = review(instance, source)
    instance.step_count = runs.count_steps(source) if source.gridded else None
    instance.save()
    best.record_timetable(instance, source)
    extent = Extent.objects.filter(instance=instance).first() or Extent(instance=instance)
    extent.measure(source).save()
    _record_parameters(instance.collection, source, known_too=False)


def record_stock(stock: "Stock") -> None:
    """Save an inventory whose values have changed, and bring the catalogue into step with it."""
    stock.save()
    instance, collection = stock.instance, stock.instance.collection
    source = StoredSource(instance)
    if stock.redescribed or collection.latest_id is None:
        record(instance, source)
        update_collection(collection, {instance.pk: source})
        return
    # The usual delivery changes only the extent and its own stations.
    Extent.objects.get(instance=instance).measure(source).save()
    _join_extents(collection)
    update_stations(collection, stock.touched, reshaped=stock.reshaped)


def _record_parameters(collection: Collection, source: Source, *, known_too: bool) -> None:
    known = {row.name: row for row in collection.parameters.all()}
    for name, found in source.parameters.items():
        row = known.get(name) or Parameter(collection=collection, name=name)
        if known_too or not row.found:
            row.describe(found)
            row.save()


def update_collection(
    collection: Collection, sources: dict[int, Source] | None = None
) -> list[str]:
    """Order the instances, drop those past `keep`, and describe the collection by the latest.

    `sources` are those that were just recorded, by their instance's key. It returns remarks.
    """
    runs.arrange(collection)
    announce_runs(collection)
    if collection.latest is None:
        collection.save()
        return []
    if source := (sources or {}).get(collection.latest.pk):
        _record_parameters(collection, source, known_too=True)
        found = source.metadata
        collection.update_from_source(
            title=found.title or collection.identifier,
            description=found.description,
            keywords=[word for word in found.keywords if word and "\0" not in word],
            license=found.license,
            attribution=escape(found.attribution, quote=False),
        )
    collection.save()
    if collection.stations and not collection.live:
        update_stations(collection)
    remarks = _join_extents(collection)
    lists = collection.instances.values_list("parameter_names", flat=True)
    served = {name for names in lists for name in names}
    for row in collection.parameters.all():
        # An edit is kept for the day when its parameter comes back.
        if row.name not in served and not (row.edits or row.hidden or row.formula or row.styled):
            row.delete()
    # Files that have gone must not stop an instance from being removed.
    with suppress(SourceError, Unavailable, OSError):
        describe_derived(collection, source)
    return remarks


def _join_extents(collection: Collection) -> list[str]:
    """Give a collection the box of its complete instances, and the latest one's levels.

    Runs give it the times of their best series. Other instances give it the interval that holds
    them all, and the latest one's listed times. It returns remarks.
    """
    own = Extent.objects.filter(instance__collection=collection).order_by("instance__rank")
    fields = "pk", "start", "end", "west", "south", "east", "north", "instance__parameter_names"
    rows = list(own.filter(instance__complete=True).values_list(*fields, named=True))
    complete = bool(rows)
    rows = rows or list(own.values_list(*fields, named=True)[:1])
    # The box of an instance that has no observations means nothing.
    rows = [row for row in rows if row.instance__parameter_names] or rows[:1]
    newest, timed = own.get(pk=rows[0].pk), [row for row in rows if row.start]
    joined = Extent.objects.filter(collection=collection).first() or Extent(collection=collection)
    joined.axes, joined.spacing = newest.axes, newest.spacing
    joined.crs_id, joined.crs_definition = newest.crs_id, newest.crs_definition
    joined.start = min((row.start for row in timed), default=None)
    joined.end = max((row.end for row in timed), default=None)
    remarks = []
    if not complete:
        joined.list_times(None)
    elif collection.has_runs and len(rows) > 1:
        ids, timetables = best.read_timetables(collection)
        joined.list_times(timetables.every_time() if timetables else None)
        remarks = best.misfit_remarks(ids, timetables)
        # Its own queries answer only on the latest run's cells.
        rows = rows[:1]
    boxes = (Bounds(row.west, row.south, row.east, row.north) for row in rows)
    joined.place(Bounds.union(boxes)).save()
    collection.extent = joined
    return remarks


def lock_or_create(identifier: str, **defaults: Any) -> tuple[Collection, bool]:
    """The collection and whether it is new. Other publishers wait until the transaction ends."""
    return Collection.objects.select_for_update().get_or_create(defaults, identifier=identifier)


def lock_instance(key: int) -> Instance | None:
    """Wait for the other writers of an instance's collection, and return it as it then is."""
    # A write takes the lock on SQLite too, whatever the host's transaction mode.
    Collection.objects.filter(pk__in=Instance.objects.filter(pk=key).values("collection")).update(
        updated=timezone.now()
    )
    return Instance.objects.select_related("collection").filter(pk=key).first()


def get_collection(identifier: str, *, lock: bool = False) -> Collection:
    collections = Collection.objects.select_for_update() if lock else Collection.objects.all()
    if collection := collections.filter(identifier=identifier).first():
        return collection
    raise NotFound(f"There is no collection '{identifier}'.")


def named_instances(collection: Collection, name: str) -> QuerySet[Instance]:
    """The one that has this id or alias; with no name, all."""
    if not name:
        return collection.instances.all()
    wanted = Q(pk=collection.latest_id) if name in NEWEST else Q(identifier=name)
    found = collection.instances.filter(wanted)
    if not found.exists():
        if old := runs.find_by_old_id(collection, name):
            return collection.instances.filter(pk=old.pk)
        raise NotFound(f"'{collection.identifier}' has no instance '{name}'.")
    return found


@transaction.atomic
def derive(identifier: str, formulas: Definitions) -> None:
    """Add, change or remove a collection's derived parameters, as `publish --derive` does."""
    store_formulas(get_collection(identifier, lock=True), read_definitions(formulas))


@transaction.atomic
def unpublish(identifier: str, *, instance: str = "") -> None:
    """Remove a collection or one instance. The user's own files are left alone."""
    collection = get_collection(identifier, lock=True)
    if instance:
        runs.withhold(collection, named_instances(collection, instance).get())
    if instance and collection.instances.exists():
        update_collection(collection)
    else:
        collection.delete()
