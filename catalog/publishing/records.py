"""Copying what a source says into the catalogue's rows."""

from contextlib import suppress
from html import escape
from typing import TYPE_CHECKING, Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from catalog.models import Collection, Extent, Instance, Parameter
from catalog.models.collections import NEWEST
from catalog.observations.stored import StoredSource
from catalog.publishing.derived import (
    Definitions,
    describe_derived,
    read_definitions,
    store_formulas,
)
from catalog.publishing.review import review
from catalog.publishing.stations import update_stations
from catalog.sampling.axes import TIME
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
    instance.save()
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
    instances = list(collection.instances.select_related("extent"))
    for own in instances:
        if own.pk == instance.pk:
            own.extent.measure(source).save()
    _join_extents(collection, instances)
    update_stations(collection, stock.touched, reshaped=stock.reshaped)


def _record_parameters(collection: Collection, source: Source, *, known_too: bool) -> None:
    known = {row.name: row for row in collection.parameters.all()}
    for name, found in source.parameters.items():
        row = known.get(name) or Parameter(collection=collection, name=name)
        if known_too or not row.found:
            row.describe(found)
            row.save()


def update_collection(collection: Collection, sources: dict[int, Source] | None = None) -> None:
    """Order the instances, drop those past `keep`, and describe the collection by the newest.

    `sources` are those that were just recorded, by their instance's key.
    """
    instances = list(collection.instances.select_related("extent").order_by("-pk"))
    times = {instance.reference_time for instance in instances}
    if None not in times and len(times) == len(instances):
        instances.sort(key=lambda instance: instance.reference_time, reverse=True)
    keep = collection.keep or len(instances)
    for instance in instances[keep:]:
        instance.delete()
    instances = instances[:keep]
    for rank, instance in enumerate(instances):
        instance.rank = rank
    Instance.objects.bulk_update(instances, ["rank"], batch_size=500)

    collection.latest = instances[0]
    if source := (sources or {}).get(instances[0].pk):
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
    _join_extents(collection, instances)
    served = {name for instance in instances for name in instance.parameter_names}
    for row in collection.parameters.all():
        # An edit is kept for the day when its parameter comes back.
        if row.name not in served and not (row.edits or row.hidden or row.formula):
            row.delete()
    # Files that have gone must not stop an instance from being removed.
    with suppress(SourceError, Unavailable, OSError):
        describe_derived(collection, source)


def _join_extents(collection: Collection, instances: list[Instance]) -> None:
    """The box and interval hold every instance; the listed values are the newest's."""
    # The box of an instance that has no observations means nothing.
    extents = [own.extent for own in instances if own.parameter_names] or [instances[0].extent]
    newest, timed = extents[0], [extent for extent in extents if TIME in extent.axes]
    joined = Extent.objects.filter(collection=collection).first() or Extent(collection=collection)
    joined.axes, joined.spacing = newest.axes, newest.spacing
    joined.crs_id, joined.crs_definition = newest.crs_id, newest.crs_definition
    joined.start = min((extent.start for extent in timed), default=None)
    joined.end = max((extent.end for extent in timed), default=None)
    joined.place(Bounds.union(extent.bounds for extent in extents)).save()
    collection.extent = joined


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
    found = collection.instances.filter(Q(rank=0) if name in NEWEST else Q(identifier=name))
    if not found.exists():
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
        named_instances(collection, instance).delete()
    if instance and collection.instances.exists():
        update_collection(collection)
    else:
        collection.delete()
