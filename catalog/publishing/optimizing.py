"""Copies that make series and boxes quick to read, for the catalogue's instances."""

import shutil
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

import numpy as np

from catalog.models import Collection, Instance
from catalog.publishing.readers import open_instance
from catalog.publishing.records import get_collection, named_instances
from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Variable
from catalog.sources.base import Description
from catalog.storage.copies import reading
from catalog.storage.copies.reading import MANIFEST, folder_for, segments_of
from catalog.storage.copies.shapes import series_dimension
from catalog.storage.locks import file_lock
from catalog.storage.overviews import reading as overviews
from catalog.storage.paths import digest
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress, quietly

if TYPE_CHECKING:
    from catalog.storage.copies.writing import Map

FOLLOWED = ".followed"
"""A file in a copy that says for which edition of its instance `follow` last wrote it."""
SLOW = 100e6
"""Nanoseconds for one series, past which a copy is suggested."""


class Copied(NamedTuple):
    instance: Instance
    size: int
    """In bytes."""
    written: bool
    """False if the copy was there already."""


def optimize(
    identifier: str,
    *,
    instance: str = "",
    force: bool = False,
    map: "Map" = map,
    progress: Progress = quietly,
) -> list[Copied]:
    """Copy every instance of a collection, or one. `map` runs the tasks, which can be pickled."""
    done = []
    for found in instances_of(identifier, instance):
        with file_lock(f"copy-{found.collection_id}"):
            if force:
                discard(found.source)
            done.append(copy_instance(found, map, progress))
    return done


def copy_instance(instance: Instance, map: "Map", progress: Progress) -> Copied:
    from catalog.storage.copies.writing import write_copy
    from catalog.storage.overviews.writing import write_overviews

    written = write_copy(_open_grid(instance), instance.source, map, progress)
    written |= write_overviews(_open_grid(instance), instance.source, map, progress)
    paths = [*folder_for(instance.source).glob("*/c.*")]
    paths += overviews.folder_for(instance.source).glob("*")
    return Copied(instance, sum(path.stat().st_size for path in paths), written)


def follow(collection: Collection, progress: Progress = quietly, map: "Map" = map) -> list[str]:
    """Bring the copies up to date if the collection keeps them, and return what went wrong.

    A run that is not complete is left until it is. One that has not changed is not opened.
    """
    if not collection.optimize or collection.stations:
        return []
    problems = []
    for instance in collection.instances.filter(complete=True):
        mark = folder_for(instance.source) / FOLLOWED
        edition = digest(reading.FORMAT, instance.source, instance.fingerprint)
        with suppress(OSError):
            if mark.read_text() == edition:
                continue
        try:
            with file_lock(f"copy-{collection.pk}"):
                copy_instance(instance, map, progress)
                mark.write_text(edition)
        except (SourceError, Unavailable, OSError) as error:
            problems.append(f"The optimized copy of {instance} is not up to date. {error}")
        # A run that dropped out while it was being copied would leave its copy behind.
        if not Instance.objects.filter(pk=instance.pk).exists():
            discard_unused(instance.source)
    return problems


def _open_grid(instance: Instance) -> GridSource:
    return cast(GridSource, open_instance(instance))


def instances_of(identifier: str, instance: str = "") -> list[Instance]:
    collection = get_collection(identifier)
    if collection.stations:
        raise SourceError(f"'{identifier}' holds stations, which are read from the database.")
    return list(named_instances(collection, instance))


def state(instance: Instance) -> Literal["none", "current", "stale"]:
    """It opens the source only if there is a copy."""
    if not (folder_for(instance.source) / MANIFEST).exists():
        return "none"
    with suppress(SourceError, Unavailable):
        source = _open_grid(instance)
        copied = segments_of(source, instance.source)
        pairs = ((source.variables[name].array, own[0].entry) for name, own in copied.items())
        if copied and all(a.written(a.everything) <= entry.written for a, entry in pairs):
            return "current"
    return "stale"


def needs_copy(instance: Instance) -> bool:
    """Whether a series is slow to read from the files, and no copy stands in for them."""
    with suppress(SourceError, Unavailable):
        if not instance.collection.stations and state(instance) != "current":
            return max(map(_series_effort, _open_grid(instance).variables.values())) > SLOW
    return False


def needs_overviews(instance: Instance) -> bool:
    """Return whether it has a large raster that a map must read whole when it is zoomed out."""
    with suppress(SourceError, Unavailable):
        if not instance.collection.stations and not overviews.folder_for(instance.source).exists():
            return any(overviews.wanted_files(_open_grid(instance)))
    return False


def _series_effort(variable: Variable) -> float:
    series, array = series_dimension(variable), variable.array
    index = [np.arange(size if d == series else 1) for d, size in enumerate(array.shape)]
    return 0 if series is None else array.effort(index)


def discard_unused(description: Description) -> None:
    """Remove the copy of a source that has gone or changed, unless an instance has a use for it."""
    folder = folder_for(description)
    # Version 1 kept a folder's copy under a name that changed with its files.
    if (former := folder.with_name(digest(description))) != folder:
        shutil.rmtree(former, ignore_errors=True)
    used = Instance.objects.values_list("source", flat=True)
    if folder.exists() and not any(folder_for(source) == folder for source in used):
        discard(description)


def discard(description: Description) -> None:
    folder = folder_for(description)
    with suppress(OSError):
        (folder / MANIFEST).unlink()
    shutil.rmtree(folder, ignore_errors=True)
    shutil.rmtree(overviews.folder_for(description), ignore_errors=True)
