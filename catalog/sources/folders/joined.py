"""The variables of many files, joined along time and merged by parameter."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.layouts import Layout
from catalog.sampling.packing import Packing
from catalog.sampling.variable import Array, Index, Variable
from catalog.sources.base import Options
from catalog.sources.folders.members import Member, Stored
from catalog.sources.folders.names import time_in
from catalog.sources.kinds import wanted_names
from ogcapi.errors import SourceError
from ogcapi.times import DAY

APART = "Publish them separately, or choose files with a glob."


class Overlap(SourceError):
    """Two files give one parameter at the same time."""


class FileVariable(NamedTuple):
    """One parameter in one file."""

    member: Member
    facts: dict[str, Any]


class JoinedArray(Array):
    """Time, if there is any, then the other axes, then cells. Its values are already unpacked."""

    def __init__(self, like: Variable, pieces: Sequence[FileVariable], order: np.ndarray) -> None:
        self.like, self.members = like, [piece.member for piece in pieces]
        self.versioned = all(member.summary["versioned"] for member in self.members)
        counts = [len(piece.facts["times"] or [0]) for piece in pieces]
        self.owners = np.repeat(np.arange(len(pieces)), counts)[order]
        self.steps = np.concatenate([np.arange(count) for count in counts])[order]
        self.dtype = np.dtype("f8" if any(piece.facts["double"] for piece in pieces) else "f4")
        kept = [i for i in range(len(like.dimensions)) if i != _time_dimension(like)]
        sizes = [*map(len, like.axes), *like.layout.shape]
        self.timed = bool(pieces[0].facts["times"])
        self.shape = (len(order),) * self.timed + tuple(sizes[i] for i in kept)
        self.chunks = like.chunks and (1,) * self.timed + tuple(like.chunks[i] for i in kept)

    def _parts(self, index: Index) -> Iterator[tuple[np.ndarray, Stored, np.ndarray]]:
        """For each file that is needed: which of the times it holds, and its own steps for them."""
        times = index[0] if self.timed else np.zeros(1, int)
        owners = self.owners[times]
        for owner in np.unique(owners).tolist():
            mine = owners == owner
            yield mine, self.members[owner].stored(self.like), self.steps[times[mine]]

    def read(self, index: Index) -> np.ndarray:
        values = np.empty([1] * (not self.timed) + list(map(len, index)), self.dtype)
        for mine, stored, steps in self._parts(index):
            values[mine] = stored.read(steps, index[self.timed :])
        return values if self.timed else values[0]

    def written(self, index: Index) -> int:
        if self.versioned:
            return 0
        return max(
            part.written(steps, index[self.timed :]) for _, part, steps in self._parts(index)
        )


def _time_dimension(variable: Variable) -> int | None:
    return next((i for i, axis in enumerate(variable.axes) if isinstance(axis, TimeAxis)), None)


def _micros(time: datetime) -> int:
    return int(np.datetime64(time, "us").astype(np.int64))


def _dated(piece: FileVariable, pattern: str) -> FileVariable:
    """A file with no time of its own takes the one in its name."""
    if piece.member.timed or not (time := time_in(piece.member.name, pattern)):
        return piece
    start = _micros(time.start)
    bounds = [[start, _micros(time.end)]] if time.end else None
    named = {"times": [start], "bounds": bounds, "calendar": calendars.GREGORIAN}
    return FileVariable(piece.member, piece.facts | named)


def pieces_of(members: Sequence[Member], options: Options) -> dict[str, list[FileVariable]]:
    """By parameter. One that does not vary with time has a single piece. Raises SourceError."""
    found, pattern = defaultdict(list), options.get("time_pattern", "")
    for member in members:
        for name, facts in member.summary["variables"].items():
            found[name].append(FileVariable(member, facts))
    if (wanted := set(wanted_names(options))) and wanted <= found.keys():
        # What was not asked for need not fit.
        found = defaultdict(list, {name: found[name] for name in found if name in wanted})
    for name, own in found.items():
        pieces = [_dated(piece, pattern) for piece in own]
        for piece in pieces[1:]:
            _check_fit(name, pieces[0], piece)
        first = pieces[0].facts
        if len(pieces) == 1 and first["bounds"] and np.ptp(first["bounds"]) >= 365 * DAY:
            # A lone `landmask_2010.tif` is no step of a series.
            pieces = own
        elif not first["times"]:
            _check_static(name, pieces)
            pieces = pieces[-1:]
        found[name] = pieces
    return found


def _misfit(name: str, first: FileVariable, other: FileVariable, reason: str) -> SourceError:
    here, there = other.member.location, first.member.location
    return SourceError(f"{here} does not fit with {there}: '{name}' {reason}. {APART}")


def _check_fit(name: str, first: FileVariable, other: FileVariable) -> None:
    ours, theirs = other.facts, first.facts
    axes = [
        a for a in ours["axes"] | theirs["axes"] if ours["axes"].get(a) != theirs["axes"].get(a)
    ]
    here, there = (facts["grid"].rpartition(" ")[0] for facts in (ours, theirs))
    sizes = "its cells are elsewhere" if here == there else f"{here} cells, not {there}"
    units, calendar = ((ours[fact], theirs[fact]) for fact in ("unit", "calendar"))
    reasons = {
        f"is on a different grid ({sizes})": ours["grid"] != theirs["grid"],
        "has different units ('{}', not '{}')".format(*units): len(set(units)) > 1,
        "has different levels": LEVEL in axes,
        f"differs in the dimension '{axes and axes[0]}'": axes,
        "has a time in only one of them or their names": calendar.count(None) == 1,
        "has a different calendar ({}, not {})".format(*calendar): len(set(calendar)) > 1,
    }
    if reason := next((text for text, holds in reasons.items() if holds), None):
        raise _misfit(name, first, other, reason)


def _check_static(name: str, pieces: Sequence[FileVariable]) -> None:
    """Orography may be repeated in every file of a series; else it must be given once."""
    timeless = [piece.member.location for piece in pieces if not piece.member.timed]
    if len(timeless) > 1:
        raise SourceError(
            f"{timeless[0]} and {timeless[1]} both hold '{name}', with no time in them or their "
            f"names. Say how the names give it with --time-pattern, such as %d-%m-%Y. {APART}"
        )


def time_axis(name: str, pieces: Sequence[FileVariable]) -> tuple[TimeAxis, np.ndarray]:
    """The joined times, and the order that sorts the pieces' own. Raises Overlap."""
    times = np.concatenate([piece.facts["times"] for piece in pieces]).astype(np.int64)
    order = np.argsort(times, kind="stable")
    bounds = [piece.facts["bounds"] for piece in pieces]
    axis = TimeAxis(
        TIME,
        times[order],
        standard_name="time",
        calendar=pieces[0].facts["calendar"],
        bounds=np.concatenate(bounds).astype(np.int64)[order] if all(bounds) else None,
    )
    owners = np.repeat(np.arange(len(pieces)), [len(p.facts["times"]) for p in pieces])[order]
    if len(twice := np.flatnonzero((np.diff(axis.values) == 0) & (np.diff(owners) != 0))):
        one, other = (pieces[owner].member.location for owner in owners[twice[0] :][:2])
        raise Overlap(
            f"{one} and {other} both hold '{name}' at {axis.take(twice[:1]).text()[0]}. If they "
            f"are forecast runs, publish each with --instance. {APART}"
        )
    return axis, order


def join(found: dict[str, list[FileVariable]]) -> list[Variable]:
    """Opens one file for each parameter, to learn what they all have in common."""
    layouts: dict[str, Layout] = {}
    shared: dict[object, Axis] = {}
    variables = []
    for name, pieces in found.items():
        member, facts = pieces[-1]
        like = member.source().variables[name]
        axes, order = [], np.zeros(1, int)
        if facts["times"]:
            time, order = time_axis(name, pieces)
            key = time.calendar, *(a.tobytes() for a in (time.values, time.bounds) if a is not None)
            axes.append(shared.setdefault(key, time))
        for axis in like.axes:
            if not isinstance(axis, TimeAxis):
                # Which vertical axis is `z` is decided again, over all the parameters.
                own = (axis.standard_name or "level") if axis.name == LEVEL else axis.name
                renamed = replace(axis, name=own, positions=np.arange(len(axis)))
                axes.append(shared.setdefault((own, facts["axes"][axis.name]), renamed))
        array = JoinedArray(like, pieces, order)
        layout = layouts.setdefault(facts["grid"], like.layout)
        dimensions = tuple(range(len(array.shape)))
        variables.append(
            Variable(like.parameter, layout, tuple(axes), array, dimensions, Packing(array.dtype))
        )
    return variables
