"""What the catalogue notes of each forecast run, so that runs are joined without being opened."""

from collections.abc import Iterable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from catalog.sampling.axes import TIME, Axis, TimeAxis
from catalog.sampling.layouts import Layout
from catalog.sampling.runs import Timeline, join_times, time_of
from catalog.sampling.source import Source
from catalog.sampling.variable import Variable
from catalog.sources.folders.grids import digest_of
from catalog.storage.paths import digest

Notes = dict[str, Any]
"""A run's JSON. `parameters` gives each one's kind and the number of its entry in `times`."""
UNKNOWN = ""
"""The kind of a parameter whose run could not be opened to be noted."""


def is_start(axis: Axis) -> bool:
    """Return whether an axis only repeats its run's reference time."""
    lone = len(axis) == 1 and not isinstance(axis, TimeAxis)
    return lone and axis.standard_name == "forecast_reference_time"


_grids = WeakKeyDictionary[Layout, str]()


def kind_of(variable: Variable) -> str:
    """Return text that two runs share only if their values can stand in one series."""
    axes: list[Any] = []
    for axis in variable.axes:
        if isinstance(axis, TimeAxis):
            axes.append([axis.calendar, axis.bounds is None])
        elif not is_start(axis):
            # Several levels are matched by value, but 2 m is not 10 m.
            axes.append([axis.name, axis.units, axis.text().tolist() if len(axis) == 1 else None])
    found = variable.parameter
    categories = sorted([int(code), text] for code, text in found.categories.items())
    meaning = found.unit, found.method, found.data_type, categories, found.grid_relative
    if variable.layout not in _grids:
        _grids[variable.layout] = digest_of(variable.layout)
    return digest(_grids[variable.layout], axes, meaning)[:12]


def notes_of(source: Source) -> Notes:
    numbers: dict[TimeAxis, int] = {}
    parameters = {}
    for name in source.parameters:
        variable = source.variable(name)
        if (time := time_of(variable)) is not None:
            number = numbers.setdefault(time, len(numbers))
            parameters[name] = [kind_of(variable), number]
    return {"parameters": parameters, "times": list(map(_note_times, numbers))}


def _note_times(time: TimeAxis) -> dict[str, Any]:
    bounds = None if time.bounds is None else time.bounds.tolist()
    return {"values": time.values.tolist(), "bounds": bounds, "calendar": time.calendar}


def guessed_notes(names: Iterable[str], times: TimeAxis) -> Notes:
    """Return notes for a run whose files are gone, so that its times fail and no others do."""
    return {"parameters": {name: [UNKNOWN, 0] for name in names}, "times": [_note_times(times)]}


class Timetables:
    """The notes of some runs, newest first. The newest decides what the series holds."""

    def __init__(self, notes: Sequence[Notes]) -> None:
        self.notes = notes
        self.entries: dict[str, tuple[int | None, ...]] = {}
        """For each parameter: its entry in each run's times, or None if the run takes no part."""
        self.misfits: dict[int, list[str]] = {}
        """By the number of a run: its parameters that cannot stand beside the newest's."""
        for name, (kind, _) in notes[0]["parameters"].items():
            entries = []
            for number, own in enumerate(notes):
                other, entry = own["parameters"].get(name, (kind, None))
                if other != kind and UNKNOWN not in (other, kind):
                    self.misfits.setdefault(number, []).append(name)
                    entry = None
                entries.append(entry)
            self.entries[name] = tuple(entries)

    def axis(self, run: int, entry: int, like: TimeAxis | None = None) -> TimeAxis:
        """Return one run's times, described as `like` is."""
        noted = self.notes[run]["times"][entry]
        values = np.array(noted["values"], np.int64)
        if like is None:
            return TimeAxis(TIME, values, label="time", calendar=noted["calendar"])
        bounds = None
        if like.bounds is not None:
            bounds = np.array(noted["bounds"] or np.column_stack([values, values]), np.int64)
        described = like.label, like.units, like.standard_name, "", like.calendar
        return TimeAxis(TIME, values, np.arange(len(values)), *described, bounds, like.at_ends)

    def timeline(self, entries: Sequence[int | None], like: TimeAxis | None = None) -> Timeline:
        pairs = enumerate(entries)
        return join_times([None if n is None else self.axis(run, n, like) for run, n in pairs])

    def every_time(self) -> TimeAxis | None:
        """Return the times at which some parameter of the series has a step."""
        axes = [self.timeline(entries).axis for entries in dict.fromkeys(self.entries.values())]
        return axes[0].union(axes[1:]) if axes else None
