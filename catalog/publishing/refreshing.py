"""Bringing a collection into step with all of its paths. What cannot be read yet waits."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.db import transaction

from catalog.models import Collection, Feed, Instance
from catalog.publishing import optimizing
from catalog.publishing.publish import Report, deliver_feed, expire, note_waiting, publish
from catalog.publishing.readers import convert_files, open_instance, reader_of
from catalog.publishing.records import get_collection, record, record_stock, update_collection
from catalog.sources.base import Arrivals, NothingYet
from catalog.sources.folders.lookout import look_until_settled
from catalog.storage.paths import digest, from_stored
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress, quietly

Looks = Mapping[str, Arrivals | SourceError]
"""What was seen at each publication's paths, by its key."""


class Publication(NamedTuple):
    """Some paths that were published together, as they are stored."""

    name: str
    paths: list[str]
    options: dict[str, Any]
    feed: int | None = None
    """The key of their feed, if they hold observations."""
    awaited: bool = False
    """Whether they have given no data yet."""

    @property
    def key(self) -> str:
        return digest(self.name, self.paths)

    @property
    def locations(self) -> list[str]:
        return list(map(from_stored, self.paths))


def publications_of(collection: Collection) -> list[Publication]:
    """Return what a refresh looks at, oldest first."""
    found = [Publication(**entry, awaited=True) for entry in collection.awaited]
    if collection.stations:
        feeds = Feed.objects.filter(instance__collection=collection).order_by("pk")
        rows: Any = feeds.values_list("instance__name", "paths", "options", "pk")
    else:
        rows = collection.instances.order_by("-rank").values_list("name", "paths", "options")
    found[:0] = [Publication(*row) for row in rows]
    return list({(own.name, *own.paths): own for own in found if own.paths}.values())


def refresh(identifier: str, *, force: bool = False, progress: Progress = quietly) -> Report:
    """Read again whichever of a collection's sources have changed.

    What cannot be read is in the report's `waiting`. It raises SourceError only if nothing can be.
    """
    looks: dict[str, Arrivals | SourceError] = {}
    for publication in publications_of(get_collection(identifier)):
        try:
            looks[publication.key] = look_until_settled(publication.locations)
        except SourceError as error:
            looks[publication.key] = error
    report = refresh_as_seen(identifier, looks, force=force, progress=progress)
    report.warnings += optimizing.follow(report.collection, progress)
    return report


def refresh_as_seen(
    identifier: str, looks: Looks, *, force: bool = False, progress: Progress = quietly
) -> Report:
    """Refresh a collection whose paths have just been looked at. It leaves the copy alone."""
    total = Report(get_collection(identifier))
    if total.collection.live:
        with transaction.atomic():
            return _refresh_live(Report(_lock(identifier)))
    # Paths that were published after the look have been read since.
    publications = [own for own in publications_of(total.collection) if own.key in looks]
    failures = []
    for publication in publications:
        if failure := _try(total, publication, looks[publication.key], force, progress):
            failures.append(failure)
    with transaction.atomic():
        total.collection = collection = _lock(identifier)
        note_waiting(collection, total.waiting, below=[""])
        if total.changed:
            total.instances = list(collection.instances.select_related("extent"))
        else:
            total.instances = list(collection.instances.all())
        total.parameters = list(collection.parameters.all())
    if failures and len(failures) == len(publications):
        raise failures[-1]
    expire(total)
    return total


def _lock(identifier: str) -> Collection:
    # A write takes the lock on SQLite too, whatever the host's transaction mode.
    Collection.objects.filter(identifier=identifier).update(identifier=identifier)
    return get_collection(identifier, lock=True)


def _try(
    total: Report,
    publication: Publication,
    look: Arrivals | SourceError,
    force: bool,
    progress: Progress,
) -> Exception | None:
    """Refresh one publication, and return the error if none of its files could be read."""
    arrivals = Arrivals({}) if isinstance(look, SourceError) else look
    try:
        if isinstance(look, SourceError):
            raise look
        if publication.feed:
            with transaction.atomic():
                _lock(total.collection.identifier)
                _refresh_feed(total, publication.feed, arrivals, force, progress)
        else:
            # It scans the files before it takes the lock.
            _publish_again(total, publication, arrivals, force, progress)
    except (SourceError, Unavailable, OSError) as error:
        empty = isinstance(error, NothingYet)
        if empty and (publication.awaited or arrivals.waiting.keys() & arrivals.unsettled):
            return None
        # An imported table is in the database, so its file may be deleted.
        if publication.feed and not arrivals.stamps and not force:
            if total.collection.watch and not empty:
                total.waiting[publication.locations[0]] = str(error)
            return None
        if arrivals.waiting and empty:
            return SourceError(next(iter(arrivals.waiting.values())))
        total.waiting[publication.locations[0]] = str(error)
        return error
    finally:
        total.waiting |= arrivals.waiting
    return None


def _publish_again(
    total: Report, publication: Publication, arrivals: Arrivals, force: bool, progress: Progress
) -> None:
    report = publish(
        publication.locations,
        identifier=total.collection.identifier,
        instance=publication.name,
        options=convert_files(from_stored, publication.options),
        restore=(),
        force=force,
        progress=progress,
        arrivals=arrivals,
    )
    total.changed |= report.changed
    total.remarks += report.remarks
    total.warnings += report.warnings
    total.deliveries += report.deliveries


def _refresh_feed(
    total: Report, key: int, arrivals: Arrivals, force: bool, progress: Progress
) -> None:
    if not (feed := Feed.objects.select_related("instance__collection").filter(pk=key).first()):
        return  # It has been unpublished meanwhile.
    instance, delivered = feed.instance, len(total.deliveries)
    current = reader_of(instance).fingerprint(list(map(from_stored, feed.paths)), feed.options)
    if feed.fingerprint == current and not force:
        return
    feed.fingerprint = current
    stock = deliver_feed(
        total, instance, feed, arrivals, progress=progress, force=force, refreshing=True
    )
    if len(total.deliveries) > delivered:
        if feed.paths == instance.paths:
            instance.fingerprint = current
            instance.save()
        record_stock(stock)
        total.changed = True


def _refresh_live(report: Report) -> Report:
    collection = report.collection
    instance: Instance | None = collection.latest
    if instance:
        record(instance, source := open_instance(instance))
        update_collection(collection, {instance.pk: source})
        report.changed, report.instances = True, [instance]
        report.parameters = list(collection.parameters.all())
    return report
