"""The best series of a collection's forecast runs, as one gridded source."""

import math
import weakref
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from catalog.computing.matching import places
from catalog.sampling import calendars
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import GridLayout, Layout
from catalog.sampling.packing import Packing
from catalog.sampling.runs import RunsArray, RunStart, Timeline, time_of
from catalog.sampling.variable import Array, Index, Variable
from catalog.sources.base import Description
from catalog.sources.timetables import Notes, Timetables, is_start, kind_of
from catalog.storage.caches import Lru
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable
from ogcapi.times import Interval

ATTEMPTS = 3
FEW_CELLS = 50_000
"""Hundreds of runs are kept open only if each holds no more coordinates than this."""


class RunRecord(NamedTuple):
    """What the catalogue knows of one run. It pickles, so that a Dask worker can open the run."""

    id: str
    reference_time: datetime | None
    reader: Any
    description: Description
    notes: Notes


class OpenRun:
    """Opens a run when it is read. It keeps no file open itself."""

    def __init__(self, record: RunRecord, *, small: bool) -> None:
        self.record, self.small = record, small
        self._last: Callable[[], GridSource | None] = lambda: None
        self._found: weakref.WeakKeyDictionary[GridSource, dict] = weakref.WeakKeyDictionary()

    def open(self) -> GridSource:
        try:
            source = self.record.reader.open_described(self.record.description, run=self.small)
        except (SourceError, OSError) as error:
            raise Unavailable(f"The run {self.record.id} cannot be opened. {error}") from error
        self._last = weakref.ref(source)
        return source

    def read(self, like: Variable, index: Index) -> np.ndarray:
        """Read at positions along `like`'s axes, and again if the files have changed."""
        source = self._last() or self.open()
        for _ in range(ATTEMPTS):
            # Looking at the files afterwards is enough, and they may be many.
            held = source
            try:
                values = self._read(held, like, index)
            except (SourceError, Unavailable, OSError):
                if (source := self.open()) is held:
                    raise
            else:
                if (source := self.open()) is held:
                    return values
        raise Unavailable(f"The run {self.record.id} keeps changing.")

    def _read(self, source: GridSource, like: Variable, index: Index) -> np.ndarray:
        name, found = like.parameter.name, self._found.setdefault(source, {})
        if name not in found:
            found[name] = self._match(source, like)
        own, lacking = [], {}
        for dimension, table in found[name]:
            positions = table if dimension is None else table[index[dimension]]
            if positions.min() < 0:
                lacking[dimension] = positions < 0
                positions = positions.clip(0)
            own.append(positions)
        own += index[len(like.axes) :]
        values = source.variables[name].cheapest(lambda copy: copy.effort(own)).read(own)
        values = values.reshape([len(positions) for positions in index])
        for dimension, absent in lacking.items():
            np.moveaxis(values, dimension, 0)[absent] = np.nan
        return values

    def _match(self, source: GridSource, like: Variable) -> list[tuple[int | None, np.ndarray]]:
        """Return for each of the run's axes its dimension in `like`, and its position by `like`'s.

        A level or member that it lacks has the position -1.
        """
        name, record = like.parameter.name, self.record
        changed = Unavailable(f"The run {record.id} is no longer as published. Run `refresh`.")
        variable = source.variables.get(name)
        if variable is None or source.metadata.reference_time != record.reference_time:
            raise changed
        # Either this run's files or the newest's may have been rewritten since they were noted.
        if kind_of(variable) != kind_of(like):
            raise changed
        dimensions = {axis.name: number for number, axis in enumerate(like.axes)}
        tables: list[tuple[int | None, np.ndarray]] = []
        for axis in variable.axes:
            if is_start(axis):
                tables.append((None, axis.positions))
                continue
            wanted = like.axes[dimensions[axis.name]]
            steps = places(axis.values, wanted.values)
            if isinstance(axis, TimeAxis) and (steps < 0).any():
                raise changed
            table = np.full(wanted.positions.max() + 1, -1)
            table[wanted.positions] = np.where(steps < 0, -1, axis.positions[steps])
            tables.append((dimensions[axis.name], table))
        return tables


class RunArray(Array):
    """One run's values of a parameter, on the newest run's levels and members."""

    def __init__(self, run: OpenRun, newest: Variable, time: TimeAxis) -> None:
        self.run, self.newest, self.dtype = run, newest, newest.packing.dtype
        self.kept = [not is_start(axis) for axis in newest.axes]
        self.kept += [True] * len(newest.layout.shape)
        axes = tuple(
            time if isinstance(axis, TimeAxis) else axis
            for axis in newest.axes
            if not is_start(axis)
        )
        self.shape = (*(int(axis.positions.max()) + 1 for axis in axes), *newest.layout.shape)
        if chunks := newest.chunks:
            self.chunks = tuple(n for n, kept in zip(chunks, self.kept, strict=True) if kept)
        dimensions, packing = tuple(range(len(self.shape))), Packing(self.dtype)
        self.variable = Variable(newest.parameter, newest.layout, axes, self, dimensions, packing)

    def read(self, index: Index) -> np.ndarray:
        return self.run.read(self.variable, index)

    def _in_newest(self, index: Index) -> tuple[Variable, Index]:
        """Return a like read of the newest run, from whichever of its copies is the cheaper."""
        given = iter(index)
        own = [next(given) if kept else np.zeros(1, int) for kept in self.kept]
        for number, axis in enumerate(self.newest.axes):
            if isinstance(axis, TimeAxis):
                own[number] = np.sort(axis.positions[: len(own[number])])
        return self.newest.cheapest(lambda copy: copy.effort(own)), own

    def decoded(self, index: Index) -> int:
        return Variable.decoded(*self._in_newest(index))

    def effort(self, index: Index) -> float:
        return Variable.effort(*self._in_newest(index))


class BestSource(GridSource):
    """It has the newest run's parameters, cells, levels and members, and the times of all.

    Only the newest run is opened to describe it. A parameter with no time is that run's.
    """

    def __init__(self, records: Sequence[RunRecord]) -> None:
        self.records, self.timetables = records, Timetables([run.notes for run in records])
        self.newest = self._open_newest()
        self._newest_variables = self.newest.variables
        small = all(map(_is_small, self.newest.layouts))
        self.runs = [OpenRun(run, small=small and n > 0) for n, run in enumerate(records)]
        self.starts = [RunStart(run.id, run.reference_time) for run in records]
        self.timelines: dict[tuple[Axis, object], Timeline] = {}
        variables = map(self._joined, self.newest.variables.values())
        super().__init__(variables, replace(self.newest.metadata, reference_time=None))

    def _open_newest(self) -> GridSource:
        return self.records[0].reader.open_described(self.records[0].description)

    def _joined(self, newest: Variable) -> Variable:
        time = time_of(newest)
        entries = self.timetables.entries.get(newest.parameter.name)
        if time is None or entries is None:
            return newest
        if (time, entries) not in self.timelines:
            self.timelines[time, entries] = self.timetables.timeline(entries, time)
        timeline = self.timelines[time, entries]

        @cache
        def part(number: int) -> Variable | None:
            if (entry := entries[number]) is None:
                return None
            own = self.timetables.axis(number, entry, time)
            return RunArray(self.runs[number], newest, own).variable

        variable = RunsArray(timeline, self.starts, part).variable()
        if (bounds := timeline.axis.bounds) is None or not newest.parameter.duration:
            return variable
        # An older run may have periods of another length.
        duration = calendars.duration_of(bounds[bounds[:, 1] > bounds[:, 0]], time.calendar)
        return replace(variable, parameter=replace(newest.parameter, duration=duration))

    def needs_older_runs(self, times: Sequence[Interval]) -> bool:
        return any(
            timeline.owners[timeline.axis.during(times).positions].any()
            for timeline in self.timelines.values()
        )

    def is_current(self) -> bool:
        """Return whether the newest run, and its optimized copy, are still as they were opened."""
        return self._open_newest().variables is self._newest_variables

    def changed(self) -> bool:
        """Each read looks at the files of its own run."""
        return self.newest.changed()


def _is_small(layout: Layout) -> bool:
    return isinstance(layout, GridLayout) or math.prod(layout.shape) <= FEW_CELLS


_series = Lru[BestSource](lambda: max(settings.OPEN_SOURCES // 4, 1))


def open_runs(key: Hashable, records: Callable[[], Sequence[RunRecord]]) -> BestSource:
    """Return the series of some runs, newest first. The key must change whenever they do."""
    source = _series.get(key)
    if source is None or not source.is_current():
        runs = source.records if source else records()
        source = BestSource(runs)
        source.opener = partial(open_runs, key, partial(list, runs))
        _series.put(key, source)
    return source
