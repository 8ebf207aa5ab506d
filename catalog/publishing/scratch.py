"""Importing large tables on SQLite without holding its write lock throughout.

A new collection is filled in short stretches, under an id that nobody can ask for. One short
transaction then gives it the real id, so it still appears whole or not at all.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from catalog.models import Collection
from catalog.models.collections import SCRATCH
from catalog.notifications import log
from catalog.observations import stretches
from catalog.observations.files import station_files
from catalog.observations.tables.options import TableOptions
from catalog.sources.base import Options
from catalog.storage.finding import open_blob
from catalog.storage.locks import file_lock
from catalog.storage.paths import digest
from ogcapi.errors import SourceError

LARGE_BYTES = 1_000_000
"""Files that are smaller than this together are imported within a second or so."""


def is_needed(identifier: str, paths: Sequence[str], options: Options) -> bool:
    if not stretches.possible() or Collection.objects.filter(identifier=identifier).exists():
        return False
    size = 0
    for location in station_files(paths, TableOptions.of(options)):
        try:
            size += open_blob(location).size
        except (SourceError, OSError):
            return True  # A Zarr store has no one size.
        if size >= LARGE_BYTES:
            return True
    return False


@contextmanager
def collection_for(identifier: str, retain: str) -> Iterator[Collection | None]:
    """Yield a scratch collection, which is deleted unless it is adopted within the block.

    It is None if another import of that id, which it waits for, has made the collection.
    """
    name = SCRATCH + digest(identifier)
    with file_lock(name):
        _delete(name)
        if Collection.objects.filter(identifier=identifier).exists():
            yield None
            return
        try:
            title = f"{identifier} (being imported)"
            yield Collection.objects.create(identifier=name, title=title, retain=retain)
        finally:
            _delete(name)


def adopt(scratch: Collection, identifier: str) -> None:
    """Give a scratch collection its real id. The caller holds the transaction."""
    if Collection.objects.filter(identifier=identifier).exists():
        raise SourceError(f"'{identifier}' was published by another meanwhile. Publish it again.")
    scratch.identifier, scratch.title = identifier, ""
    scratch.save()


def announce(collection: Collection) -> None:
    """Tell of an adopted collection's deliveries, once it has its visibility."""
    for event, fields in collection.untold:
        log.add(collection, event, **fields)


def _delete(name: str) -> None:
    from catalog.observations.staging import drop_tables

    drop_tables()
    Collection.objects.filter(identifier=name).delete()


def delete_abandoned(**kwargs: Any) -> None:
    """Delete what an import that was killed has left."""
    rows = Collection.objects.filter(identifier__startswith=SCRATCH)
    for name in rows.values_list("identifier", flat=True):
        with file_lock(name, wait=False) as taken:
            if taken:
                rows.filter(identifier=name).delete()
