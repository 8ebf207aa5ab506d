"""Delivering the files of published paths. The caller holds the collection's lock.

Importing this loads the parsers of tables.
"""

import hashlib
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from django.db.models import Max

from catalog.models import Delivery, Event, Feed, Instance
from catalog.models.jobs import now
from catalog.notifications.events import announce_delivery
from catalog.observations import differences
from catalog.observations.discrete import DiscreteFile
from catalog.observations.files import file_name, holds_arrays, skipped_notes, station_files
from catalog.observations.importing import Importer, Receipt, counted
from catalog.observations.places import listed_stations
from catalog.observations.ranks import standing_of
from catalog.observations.reader import stamp
from catalog.observations.removing import remove_values
from catalog.observations.stock import Stock
from catalog.observations.tables.batches import Station, StationFile
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from catalog.publishing.retention import cutoff_of
from catalog.sources.base import Arrivals, NothingYet, Options
from catalog.sources.folders.members import stamp_function
from catalog.storage.blobs import BlobFile
from catalog.storage.finding import open_blob
from catalog.storage.paths import from_stored, is_url, to_stored
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress

MOST_WARNINGS = 20
EARLIER_IMPORTS = "Earlier imports"
"""The name of the delivery that holds what was stored before there were deliveries."""


class Due(NamedTuple):
    """A file that is to be read."""

    delivery: Delivery
    """A new one, which is not saved yet, or one to read again in its place."""
    options: dict[str, Any]


@dataclass
class Intake:
    """What reading some files did."""

    receipts: list[Receipt] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def known_stations(instance: Instance) -> dict[str, Station]:
    """Return the stations' last positions, which place the rows of a table that has none."""
    shared = instance.collection.locations.filter(station=True).order_by()
    rows = list(shared.values_list("identifier", "west", "south"))
    if instance.identifier:
        rows += instance.tracks.values_list("location__identifier", "lon", "lat")
    return {row[0]: Station(*row) for row in rows}


def last_delivery(instance: Instance) -> Delivery | None:
    return instance.deliveries.filter(withdrawn=None).defer("fixes").first()


def load_feed(
    stock: Stock,
    wanted: Feed,
    progress: Progress,
    *,
    force: bool = False,
    refreshing: bool = False,
    user: Any = None,
    arrivals: Arrivals | None = None,
) -> Intake:
    """Remember some paths with their options, and deliver the files that are new or changed.

    With `arrivals`, a file that cannot be read is entered there before SourceError is raised, and
    is left out of the next call.
    """
    instance, paths = stock.instance, list(map(from_stored, wanted.paths))
    feed = instance.feeds.filter(paths=wanted.paths).first()
    retold = feed is None or feed.options != wanted.options
    feed = feed or Feed(instance=instance, paths=wanted.paths)
    feed.options, feed.fingerprint = wanted.options, wanted.fingerprint
    feed.save()
    options = TableOptions.of(feed.options)
    intake = Intake(remarks=skipped_notes(paths, options))
    # A refresh repeats what the publisher said, which other feeds' deliveries have no bearing on.
    last = feed.deliveries.filter(withdrawn=None).first() if refreshing else last_delivery(instance)
    earlier = instance.deliveries.exclude(path="").order_by()
    if len(paths) == 1 and Path(paths[0]).is_file():
        earlier = earlier.filter(name=file_name(paths[0])[:300])
    keys = earlier.values("path").annotate(newest=Max("pk")).values("newest")
    newest = {held.path: held for held in Delivery.objects.filter(pk__in=keys).defer("fixes")}
    due = []
    for location in sorted(station_files(paths, options), key=_age):
        if arrivals and _must_wait(location, arrivals):
            continue
        held = newest.get(to_stored(location))
        # A file that was read again with options of its own keeps them.
        own = feed.options if retold or held is None else held.options
        named = location in paths and not refreshing
        if held is None or has_changed(held) or (held.withdrawn and named):
            path, name = to_stored(location), file_name(location)[:300]
            new = Delivery(instance=instance, feed=feed, name=name, path=path, user=user)
            due.append(Due(new, own))
            if held and not held.withdrawn and held.options != own:
                intake.warnings.append(
                    f"The values that were read from {name} before it changed, with other options, "
                    f"stay. Withdraw delivery {held.pk}, and any earlier one of it, to drop them."
                )
        elif held.withdrawn:
            intake.remarks.append(f"{held.name} was withdrawn, and is left out until it changes.")
        elif force or own != held.options:
            due.append(Due(held, own))
        elif held.stations_stamp != _stations_stamp(own):
            intake.remarks.append("The table of stations has changed, so its files are read again.")
            due.append(Due(held, own))
    if last and due and not refreshing:
        intake.warnings += differences.of_options(last, feed.options)
    if arrivals and arrivals.waiting:
        # The files that wait must be looked at again, also if nothing has changed by then.
        feed.fingerprint = ""
        feed.save()
        if not (due or stock.parameters or instance.deliveries.exists()):
            raise NothingYet(next(iter(arrivals.waiting.values())))
    # The values from before there were deliveries go, if these very files are all they came from.
    for first in feed.deliveries.filter(path="", stamp=feed.fingerprint or "-", withdrawn=None):
        announce_delivery(instance, first, Event.DELIVERY_WITHDRAWN, stock.calendar)
        remove_values(stock, first)
        first.withdrawn = now()
        first.save()
    read_files(stock, due, intake, progress, last, arrivals)
    rows = any(receipt.places or receipt.expired for receipt in intake.receipts)
    if due and not rows and not feed.deliveries.exclude(first_time=None).exists():
        problem = f"{file_name(paths[0])} has no rows to publish."
        raise NothingYet(" ".join([problem, *intake.receipts[-1].remarks[-1:]]))
    if due and not stock.parameters and not any(r.expired for r in intake.receipts):
        raise SourceError("There are no values to publish: every one is missing.")
    return intake


def _must_wait(location: str, arrivals: Arrivals) -> bool:
    if location in arrivals.waiting:
        return True
    if is_url(location) or (location in arrivals.restless and _ends_a_line(location)):
        return False
    now = stamp_function(location)(location)
    if location in arrivals.unsettled or arrivals.stamps.get(location) != now:
        arrivals.wait_for(location)
    return location in arrivals.waiting


def _ends_a_line(location: str) -> bool:
    """A table that is still growing is read only when its last row is whole."""
    if holds_arrays(location):
        return True
    blob = open_blob(location)
    return blob.size > 0 and blob.read(blob.size - 1, 1) in b"\r\n"


@contextmanager
def _setting_aside(location: str, arrivals: Arrivals | None) -> Iterator[None]:
    try:
        yield
    except (SourceError, Unavailable, OSError) as error:
        if arrivals is None:
            raise
        named = file_name(location) in str(error)
        arrivals.waiting[location] = str(error) if named else f"{location}: {error}"
        raise SourceError(str(error)) from error


def read_files(
    stock: Stock,
    due: list[Due],
    intake: Intake,
    progress: Progress,
    last: Delivery | None,
    arrivals: Arrivals | None = None,
) -> None:
    """Deliver files in their order, and warn where one is read differently from the `last`."""
    if not due:
        return
    known, cutoff = known_stations(stock.instance), cutoff_of(stock.instance.collection)
    # All go before any is read again, so that they can change a unit or a position together.
    oldest = {}
    for delivery, options in due:
        if delivery.pk:
            misread = options != delivery.options
            oldest[delivery.pk] = remove_values(stock, delivery, misread=misread)
    imports = (
        stock.instance.deliveries.filter(name=EARLIER_IMPORTS, path="").exclude(feed=None).first()
    )
    fresh, notes = not stock.parameters, []
    for number, (delivery, options) in enumerate(due):

        def report(task: str, done: int, total: int, number: int = number) -> None:
            progress(task, number * total + done, len(due) * total)

        location = from_stored(delivery.path)
        event = _event_of(delivery, options)
        delivery.options, delivery.withdrawn = options, None
        delivery.received = delivery.received or now()
        with _setting_aside(location, arrivals):
            delivery.stamp, delivery.checksum = stamp(location), _checksum(location)
            delivery.stations_stamp = _stations_stamp(options)
            delivery.save()
            standing = standing_of(delivery, imports, oldest.get(delivery.pk))
            with open_file(location, options, known) as file:
                receipt = Importer(stock, delivery, cutoff, standing).read(file, report)
            if delivery.stamp != stamp(location):
                raise SourceError(f"{delivery.name} changed while it was read. Publish it again.")
        known |= {id: Station(id, place.lon, place.lat) for id, place in receipt.places.items()}
        if event:
            announce_delivery(stock.instance, delivery, event, stock.calendar, receipt.places)
        intake.receipts.append(receipt)
        notes += receipt.remarks
        intake.warnings += receipt.warnings
        if last:
            intake.warnings += differences.of_reading(last, delivery)
        last = delivery
    progress("Indexing", 0, 0)
    intake.remarks = list(dict.fromkeys([_totals(intake.receipts, fresh), *notes, *intake.remarks]))
    if (more := len(intake.warnings) - MOST_WARNINGS) > 0:
        intake.warnings[MOST_WARNINGS:] = [f"There are {more:,} more such differences."]


def _event_of(delivery: Delivery, options: Options) -> Event | None:
    """Return what clients are told once a file is read. Reading it just as before is no news."""
    if delivery.pk is None or delivery.withdrawn:
        return Event.DELIVERY_CREATED
    if (delivery.options, delivery.stations_stamp) != (options, _stations_stamp(options)):
        return Event.DELIVERY_CHANGED
    return None


def _totals(receipts: list[Receipt], fresh: bool) -> str:
    values = counted(sum(receipt.values for receipt in receipts), "value")
    stations = counted(len({id for receipt in receipts for id in receipt.places}), "station")
    added = sum(receipt.delivery.added for receipt in receipts)
    corrected = sum(receipt.delivery.corrected for receipt in receipts)
    if fresh and not corrected:
        return f"Read {values} at {stations}."
    return f"Read {values} at {stations}: {added:,} added, {corrected:,} corrected."


@contextmanager
def open_file(
    location: str, options: Options, known: Mapping[str, Station]
) -> Iterator[StationFile]:
    """Open a table or a CF file, at a path or a URL. `known` places rows that have no position."""
    chosen = TableOptions.of(options)
    with ExitStack() as stack:
        if chosen.stations:
            chosen = replace(chosen, stations=str(_local(chosen.stations, stack)))
        listed, notes = listed_stations(chosen)
        file: StationFile
        if holds_arrays(location):
            file = DiscreteFile(location, chosen)
        else:
            file = Table(_local(location, stack), chosen, listed or known)
        file.notes[:0] = notes
        yield file


def _local(location: str, stack: ExitStack) -> Path:
    if not is_url(location):
        return Path(location)
    path = Path(stack.enter_context(TemporaryDirectory()), file_name(location))
    with path.open("wb") as file:
        shutil.copyfileobj(BlobFile(open_blob(location)), file, 8 << 20)
    return path


def _age(location: str) -> tuple[int, str]:
    """The order in which files are delivered: by modification time, then name."""
    return (0 if is_url(location) else Path(location).stat().st_mtime_ns), location


def _checksum(location: str) -> str:
    """Return a digest of a local file's bytes, or nothing for a URL or a Zarr store."""
    if is_url(location) or not Path(location).is_file():
        return ""
    with Path(location).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stations_stamp(options: Options) -> str:
    location = TableOptions.of(options).stations
    return location and (_checksum(location) or stamp(location))


def has_changed(delivery: Delivery) -> bool:
    """Whether its file has other contents now. One that was only touched is stamped anew."""
    location = from_stored(delivery.path)
    if (current := stamp(location)) == delivery.stamp:
        return False
    if not delivery.checksum or _checksum(location) != delivery.checksum:
        return True
    delivery.stamp = current
    delivery.save(update_fields=["stamp"])
    return False
