"""Delivering observations to a collection, reading a delivery again, and withdrawing it.

Each function is one transaction, and waits for the collection's other writers. They raise
SourceError or NotFound. Importing this loads the parsers of tables.
"""

from typing import Any

from django.db import transaction

from catalog.models import Collection, Delivery, Event, Instance, Visibility
from catalog.models.jobs import now
from catalog.notifications.events import announce_delivery
from catalog.observations import differences
from catalog.observations.importing import Importer, Receipt
from catalog.observations.reader import StationReader
from catalog.observations.removing import remove_values
from catalog.observations.stock import Stock
from catalog.observations.tables.batches import StationFile
from catalog.publishing import names
from catalog.publishing.feeds import Due, Intake, has_changed, last_delivery, read_files
from catalog.publishing.leftovers import release_uploads
from catalog.publishing.readers import convert_files, stored_options
from catalog.publishing.records import lock_instance, lock_or_create, record_stock
from catalog.publishing.retention import check_retain, cutoff_of
from catalog.sources.base import Options
from catalog.storage.paths import from_stored
from ogcapi.errors import NotFound, SourceError
from ogcapi.progress import Progress, quietly


@transaction.atomic
def create_empty(
    identifier: str, *, title: str = "", visibility: str = Visibility.PUBLIC, retain: str = ""
) -> Collection:
    """Make a collection of stations that has no values yet, to be delivered to."""
    defaults = {"title": title[:300], "visibility": visibility, "retain": check_retain(retain)}
    collection, created = lock_or_create(names.check(identifier, "--id"), stations=True, **defaults)
    if not created:
        raise SourceError(f"The id '{identifier}' is taken.")
    instance = Instance.objects.create(collection=collection, source={"reader": StationReader.name})
    record_stock(Stock(instance))
    return collection


def options_of(delivery: Delivery) -> dict[str, Any]:
    """Return a delivery's options, as `publish` and `read_again` take them."""
    return convert_files(from_stored, delivery.options)


def last_options(instance: Instance) -> dict[str, Any]:
    """Return the options of the latest delivery, as `publish` takes them."""
    last = last_delivery(instance)
    return options_of(last) if last else {}


@transaction.atomic
def deliver(
    instance: Instance,
    file: StationFile,
    *,
    options: Options | None = None,
    name: str = "",
    user: Any = None,
    progress: Progress = quietly,
) -> Receipt:
    """Store the values of an open file that is not kept, such as a push, as the latest delivery.

    `options` are those that it was opened with. Give each sender's pushes the same `name`: what
    one repeats of the one before is then stored once.
    """
    instance = lock_store(instance.pk)
    stock, last = Stock(instance), last_delivery(instance)
    delivery = Delivery.objects.create(
        instance=instance,
        name=(name or file.name)[:300],
        options=stored_options(options or {}),
        user=user,
        received=now(),
    )
    receipt = Importer(stock, delivery, cutoff_of(instance.collection)).read(file, progress)
    if last:
        receipt.warnings += differences.of_options(last, delivery.options)
        receipt.warnings += differences.of_reading(last, delivery)
    record_stock(stock)
    announce_delivery(instance, delivery, Event.DELIVERY_CREATED, stock.calendar, receipt.places)
    return receipt


@transaction.atomic
def withdraw(delivery: Delivery) -> Delivery:
    """Take a delivery's values away, and serve again what it had replaced. It stays listed."""
    instance, delivery = _lock_delivery(delivery)
    if delivery.withdrawn:
        raise SourceError(f"Delivery {delivery.pk} has been withdrawn already.")
    stock = Stock(instance)
    announce_delivery(instance, delivery, Event.DELIVERY_WITHDRAWN, stock.calendar)
    remove_values(stock, delivery)
    delivery.withdrawn = now()
    delivery.save()
    record_stock(stock)
    return delivery


@transaction.atomic
def read_again(
    delivery: Delivery, options: Options | None = None, *, progress: Progress = quietly
) -> Receipt:
    """Read a delivery's file again, with its own options or with only those that are given.

    It keeps its place among the others, so later corrections stay. One that was withdrawn returns.
    """
    instance, delivery = _lock_delivery(delivery)
    if not delivery.path:
        advice = "Publish its paths with other options" if delivery.feed else "Withdraw it"
        raise SourceError(f"Delivery {delivery.pk} has no file to read again. {advice} instead.")
    if has_changed(delivery):
        raise SourceError(
            f"{delivery.name} has changed since delivery {delivery.pk}. "
            "Refresh the collection, and read the file's newest delivery again."
        )
    before = delivery.options
    chosen = before if options is None else stored_options(options)
    stock, intake = Stock(instance), Intake()
    others = instance.deliveries.exclude(path=delivery.path).filter(withdrawn=None)
    last = others.filter(pk__lt=delivery.pk).defer("fixes").first()
    read_files(stock, [Due(delivery, chosen)], intake, progress, last)
    if (feed := delivery.feed) and feed.paths == [delivery.path]:
        feed.options = chosen
        feed.fingerprint = StationReader().fingerprint([from_stored(delivery.path)], chosen)
        feed.save()
        if instance.paths == feed.paths:
            instance.options, instance.fingerprint = feed.options, feed.fingerprint
            instance.save()
    record_stock(stock)
    release_uploads(before)
    (receipt,) = intake.receipts
    receipt.remarks, receipt.warnings = intake.remarks, intake.warnings
    return receipt


def lock_store(key: int) -> Instance:
    """Wait for the other writers of an instance of observations, and return it as it then is."""
    if (instance := lock_instance(key)) is None:
        raise NotFound("The collection has been unpublished.")
    if instance.source["reader"] != StationReader.name:
        raise SourceError(f"'{instance.collection.identifier}' does not store observations.")
    return instance


def _lock_delivery(delivery: Delivery) -> tuple[Instance, Delivery]:
    """Return a delivery and its instance as they are once no one else can change them."""
    instance = lock_store(delivery.instance_id)
    if (current := instance.deliveries.filter(pk=delivery.pk).first()) is None:
        raise NotFound(f"There is no delivery {delivery.pk}.")
    return instance, current
