"""How an instance's files are now, compared with how they were when they were read."""

from collections.abc import Container, Sequence
from typing import Any, Literal, NamedTuple

from catalog.models import Feed, Instance
from catalog.publishing.readers import open_instance, reader_of
from catalog.sources.folders import manifests
from catalog.sources.folders.listing import Listing
from catalog.storage.paths import from_stored, to_stored
from ogcapi.errors import Error, SourceError


class Finding(NamedTuple):
    state: Literal["missing", "damaged", "stale", "unknown", "current", "stored"]
    file: str = ""
    """The location that is at fault, or that has changed."""


def remembered(instance: Instance) -> Sequence[Instance | Feed]:
    """Return whatever has the `paths`, `options` and `fingerprint` that `refresh` looks at."""
    return list(instance.feeds.all()) if reader_of(instance).stores_values else [instance]


def stale(instance: Instance) -> bool:
    """Whether its files have changed since they were read. Raises SourceError if they are gone."""
    if all(held.fingerprint == current for held, current in _fingerprints(instance)):
        return False
    # The fingerprint is that of a whole folder, in which only other runs may have changed.
    finding = _examine_listed(instance, ())
    return finding is None or finding.state != "current"


def _fingerprints(instance: Instance) -> list[tuple[Any, str]]:
    """Return each of `remembered` whose files are there, with the fingerprint that it has now."""
    found, failure = [], None
    for held in remembered(instance):
        paths = list(map(from_stored, held.paths))
        try:
            found.append((held, reader_of(instance).fingerprint(paths, held.options)))
        except SourceError as error:
            failure = error
    if failure and not found:
        raise failure
    return found


def examine(instance: Instance, waiting: Container[str] = ()) -> Finding:
    """Look at an instance's own files. `waiting` has those that a refresh has left out."""
    if not instance.paths:
        return Finding("stored")
    first, stores_values = from_stored(instance.paths[0]), reader_of(instance).stores_values
    try:
        if finding := _examine_listed(instance, waiting):
            return finding
        pairs = _fingerprints(instance)
        # A feed has no fingerprint while one of its files waits, which is reported by itself.
        if all(held.fingerprint in (current, "") for held, current in pairs):
            return Finding("current")
    except (Error, OSError):
        if stores_values:
            return Finding("stored")
        return Finding("damaged" if _exists(first) else "missing", first)
    return Finding("stale") if stores_values else _changed(instance, [first])


def _examine_listed(instance: Instance, waiting: Container[str]) -> Finding | None:
    """Return None unless it is a folder's run, and the list of its files tells its state."""
    if "files" not in instance.source:
        return None
    listing = Listing(list(map(from_stored, instance.paths)))
    listed, changed = manifests.stamps_of(instance.source), []
    for location, stamp in listed.items():
        if (now := listing.stamp_function(location)(location)) is None:
            if not listing.leads_out(location):
                return Finding("missing", location)
        elif stamp is not None and now != stamp:
            changed.append(location)
    if changed:
        return _changed(instance, changed)
    if not any(listed.values()):
        return None
    options = {name: value for name, value in instance.source["options"].items() if name != "run"}
    # Files that no run has yet are laid at the door of the newest.
    if instance.rank == 0 or "run" not in instance.source["options"]:
        last = manifests.LastScan.load(instance.paths, options)
        if instance.source["files"] not in last.lists.values():
            return None
        for location in listing.locations():
            if to_stored(location) not in last.stamps and location not in waiting:
                return Finding("stale", location)
    return Finding("current")


def _changed(instance: Instance, locations: list[str]) -> Finding:
    """Files that have changed are served as they are now, if they can be read."""
    try:
        open_instance(instance)
    except (Error, OSError) as error:
        named = (location for location in locations if location in str(error))
        return Finding("damaged", next(named, locations[0]))
    return Finding("stale", locations[0])


def _exists(location: str) -> bool:
    try:
        return any(Listing([location]).stamps().values())
    except (Error, OSError):
        return False
