"""Deciding which steps of a parameter are copied already, and which arrays the others go in.

New steps get an array of their own. A series is slower to read from many thin arrays, so each
time that eight of like length stand in a row, they are written again as one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import orjson

from catalog.sampling.axes import TIME
from catalog.sampling.variable import Variable
from catalog.storage.arrays.chunked import Key
from catalog.storage.copies import reading
from catalog.storage.copies.reading import MANIFEST, Entry, Segment, load_entry, with_size
from catalog.storage.copies.shapes import shapes_for
from catalog.storage.paths import digest

MERGED_AT = 8
DEEP_ENOUGH = 512
"""An array with this many steps is never written again to make a longer one."""


class OldArray(NamedTuple):
    entry: Entry
    origins: list[str]
    """For each of its steps, text that tells where the values came from."""


class NewArray(NamedTuple):
    entry: Entry
    origins: list[str]
    corner: tuple[int, ...]
    """Where it starts in the source's array."""


class CopyPlan(NamedTuple):
    segments: list[Segment]
    arrays: list[NewArray]
    """Those that the segments need, and that are not complete yet."""


class Stretch(NamedTuple):
    """Consecutive steps of the source."""

    start: int
    length: int
    entry: Entry | None = None
    """The array that holds them already, if any does."""
    first: int = 0
    """Where they start in that array."""


def shard_keys(entry: Entry) -> Iterator[Key]:
    sides = zip(entry.shape, entry.shards, strict=True)
    return product(*(range(math.ceil(size / side)) for size, side in sides))


def arrays_in(folder: Path) -> dict[str, list[OldArray]]:
    """Return a copy's complete arrays by parameter, whichever version they were written for."""
    found = defaultdict(list)
    for path in sorted(folder.glob(f"*/{MANIFEST}")):
        with suppress(OSError, ValueError, TypeError, LookupError):
            attributes = orjson.loads(path.read_bytes())["attributes"]
            entry = load_entry(**attributes["entry"])
            if all(path.with_name(reading.shard_name(key)).exists() for key in shard_keys(entry)):
                found[attributes["parameter"]].append(OldArray(entry, attributes["origins"]))
    return found


def plan_segments(version: str, name: str, variable: Variable, old: list[OldArray]) -> CopyPlan:
    array, dimension = variable.array, _time_dimension(variable)
    shape = tuple(map(int, array.shape))
    dtype, written = array.dtype.newbyteorder("<").str, array.written(array.everything)
    origins = array.origins(dimension)
    if origins is None:
        origins = [f"{version}-{written}-{step}" for step in range(shape[dimension])]
    layout = digest(reading.FORMAT, dtype, dimension, with_size(shape, dimension, 0))
    origins = [digest(layout, origin) for origin in origins]

    plan = CopyPlan([], [])
    for start, length, entry, first in _merged(_stretches(origins, old)):
        if entry is None:
            own_shape, own = with_size(shape, dimension, length), origins[start : start + length]
            facts = own_shape, dtype, *shapes_for(variable, own_shape), written
            # Named after all that decides its bytes, so that runs can resume and overlap.
            entry = Entry(digest(name, own, facts), *facts)
            corner = with_size((0,) * len(shape), dimension, start)
            plan.arrays.append(NewArray(entry, own, corner))
        plan.segments.append(Segment(entry, dimension, first, length))
    return plan


def _time_dimension(variable: Variable) -> int:
    """Return the dimension along which the array may grow: time, or else the first."""
    for axis, dimension in zip(variable.axes, variable.dimensions, strict=False):
        if axis.name == TIME and dimension is not None:
            return dimension
    return 0


def _stretches(origins: list[str], old: list[OldArray]) -> list[Stretch]:
    """Cut the steps into those that one old array holds in a row, and those that none holds."""
    places: dict[str, tuple[Entry, int]] = {}
    for entry, own in sorted(old, key=lambda array: len(array.origins)):
        places |= {origin: (entry, position) for position, origin in enumerate(own)}
    stretches: list[Stretch] = []
    for step, origin in enumerate(origins):
        holder, position = places.get(origin, (None, 0))
        last = stretches[-1] if stretches else None
        if last and last.entry == holder and (not holder or last.first + last.length == position):
            stretches[-1] = last._replace(length=last.length + 1)
        else:
            stretches.append(Stretch(step, 1, holder, position))
    return stretches


def _merged(stretches: list[Stretch]) -> list[Stretch]:
    """Replace each row of eight short stretches by one, which is to be written."""
    merged: list[Stretch] = []
    for stretch in stretches:
        merged.append(stretch)
        while len(row := merged[-MERGED_AT:]) == MERGED_AT:
            longest = max(own.length for own in row)
            if longest >= DEEP_ENOUGH or longest >= MERGED_AT * row[-1].length:
                break
            merged[-MERGED_AT:] = [Stretch(row[0].start, sum(own.length for own in row))]
    return merged
