"""Copies that make series and boxes quick to read, for the catalogue's instances."""

import shutil
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

import numpy as np

from catalog.models import Instance
from catalog.publishing.readers import open_instance
from catalog.publishing.records import get_collection, named_instances
from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Variable
from catalog.sources.base import Description
from catalog.storage.copies.reading import MANIFEST, folder_for, segments_of
from catalog.storage.copies.shapes import series_dimension
from catalog.storage.overviews import reading as overviews
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress, quietly

if TYPE_CHECKING:
    from catalog.storage.copies.writing import Map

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
    from catalog.storage.copies.writing import write_copy
    from catalog.storage.overviews.writing import write_overviews

    done = []
    for found in instances_of(identifier, instance):
        if force:
            discard(found.source)
        written = write_copy(_open_grid(found), found.source, map, progress)
        written |= write_overviews(_open_grid(found), found.source, map, progress)
        paths = [*folder_for(found.source).glob("*/c.*")]
        paths += overviews.folder_for(found.source).glob("*")
        size = sum(path.stat().st_size for path in paths)
        done.append(Copied(found, size, written))
    return done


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


def discard(description: Description) -> None:
    folder = folder_for(description)
    with suppress(OSError):
        (folder / MANIFEST).unlink()
    shutil.rmtree(folder, ignore_errors=True)
    shutil.rmtree(overviews.folder_for(description), ignore_errors=True)
