"""Adding named places to a collection."""

from pathlib import Path
from typing import NamedTuple

from django.db import transaction

from catalog.models import Collection, Location
from catalog.observations.places import read_places
from catalog.observations.tables.options import TableOptions
from catalog.sources.base import Options

FIELDS = ["label", "geometry", "properties", "west", "south", "east", "north"]


class Added(NamedTuple):
    added: int
    updated: int
    remarks: list[str]


def add_places(collection: Collection, path: str | Path, options: Options | None = None) -> Added:
    """Add named places, or update those with the same ids. Raises SourceError."""
    found, remarks = read_places(Path(path), TableOptions.of(options or {}))
    with transaction.atomic():
        changed, kept = [], []
        for old in collection.locations.all():
            if (new := found.pop(old.identifier, None)) is None:
                continue
            if old.station:
                kept.append(old.identifier)
            elif any(getattr(old, name) != getattr(new, name) for name in FIELDS):
                new.pk = old.pk
                changed.append(new)
        for location in found.values():
            location.collection = collection
        Location.objects.bulk_create(found.values(), batch_size=1000)
        Location.objects.bulk_update(changed, FIELDS, batch_size=100)
        if found or changed:
            collection.save(update_fields=["updated"])
    if kept:
        ids = ", ".join(kept[:5]) + (", …" if len(kept) > 5 else "")
        remarks.append(f"These ids are those of stations, which were left as they are: {ids}.")
    return Added(len(found), len(changed), remarks)
