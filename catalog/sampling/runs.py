"""A parameter over several forecast runs: each of its times comes from the newest that has it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from catalog.sampling.axes import TimeAxis, distinct
from catalog.sampling.packing import Packing
from catalog.sampling.variable import Array, Index, Variable

_used: ContextVar[set[str] | None] = ContextVar("ogcapi_runs_used", default=None)


@contextmanager
def noting_runs(names: set[str]) -> Iterator[None]:
    """Add to a set the id of every run that is planned for or read inside this block."""
    token = _used.set(names)
    try:
        yield
    finally:
        _used.reset(token)


class RunStart(NamedTuple):
    id: str
    reference_time: datetime | None


class Timeline(NamedTuple):
    """The steps of a series, and where each comes from."""

    axis: TimeAxis
    owners: np.ndarray
    """The number of each step's run. The newest is 0."""
    positions: np.ndarray
    """Where each step is in its own run."""


def join_times(axes: Sequence[TimeAxis | None]) -> Timeline:
    """Give each time to the first run that has it. A run that takes no part is None."""
    return _joined([(number, axis) for number, axis in enumerate(axes) if axis is not None])


def join_periods(axes: Sequence[TimeAxis | None]) -> Timeline:
    """Join amounts so that no period counts twice.

    The step at a run's start has no period, so it gives way to an older run's step at that time.
    """
    taken, parts, empty = np.empty((0, 2), np.int64), [], []
    for number, axis in enumerate(axes):
        if axis is None or axis.bounds is None:
            continue
        starts, ends = axis.bounds.T
        free = np.searchsorted(taken[:, 1], starts, "right") >= np.searchsorted(taken[:, 0], ends)
        kept = np.flatnonzero(free & (starts < ends))
        parts.append((number, axis.take(kept)))
        empty.append((number, axis.take(np.flatnonzero(free & (starts >= ends)))))
        taken = np.sort(np.vstack([taken, axis.bounds[kept]]), axis=0)
    return _joined(parts + empty)


def _joined(parts: Sequence[tuple[int, TimeAxis]]) -> Timeline:
    numbers, axes = zip(*parts, strict=True)
    values, first = np.unique(np.concatenate([axis.values for axis in axes]), return_index=True)
    owners = np.repeat(numbers, [len(axis) for axis in axes])[first]
    positions = np.concatenate([axis.positions for axis in axes])[first]
    bounds = None
    if all(axis.bounds is not None for axis in axes):
        bounds = np.concatenate([axis.bounds for axis in axes])[first]
    axis = replace(axes[0], values=values, positions=np.arange(len(values)), bounds=bounds)
    return Timeline(axis, owners, positions)


def time_dimension(variable: Variable) -> int | None:
    return next((n for n, axis in enumerate(variable.axes) if isinstance(axis, TimeAxis)), None)


def time_of(variable: Variable) -> TimeAxis | None:
    return next((axis for axis in variable.axes if isinstance(axis, TimeAxis)), None)


class RunsArray(Array):
    """Its dimensions are its axes and then its layout's. It reads only the runs that it needs."""

    def __init__(
        self,
        timeline: Timeline,
        runs: Sequence[RunStart],
        part: Callable[[int], Variable | None],
    ) -> None:
        """`part` gives one run's variable without opening it. Those differ only in their times."""
        self.timeline, self.runs, self.part = timeline, runs, part
        self.newest = self._part(int(timeline.owners.min()))
        self.dimension = time_dimension(self.newest) or 0
        self.axes = tuple(
            timeline.axis if isinstance(axis, TimeAxis) else axis for axis in self.newest.axes
        )
        sizes = (int(axis.positions.max()) + 1 for axis in self.axes)
        self.shape = (*sizes, *self.newest.layout.shape)
        self.dtype, self.chunks = self.newest.packing.dtype, self.newest.chunks
        self.fan_in = self.newest.array.fan_in
        self.derived: dict[Any, Variable] = {}
        """What has been computed run by run from it, kept for later requests."""

    def variable(self) -> Variable:
        dimensions = tuple(range(len(self.shape)))
        parameter, layout = self.newest.parameter, self.newest.layout
        return Variable(parameter, layout, self.axes, self, dimensions, Packing(self.dtype))

    def _part(self, number: int) -> Variable:
        found = self.part(number)
        assert found is not None
        return found

    def _owners(self, index: Index) -> list[int]:
        numbers = distinct(self.timeline.owners[index[self.dimension]]).tolist()
        if (used := _used.get()) is not None:
            used.update(self.runs[number].id for number in numbers)
        return numbers

    def read(self, index: Index) -> np.ndarray:
        steps, own = index[self.dimension], list(index)
        owners, positions = self.timeline.owners[steps], self.timeline.positions[steps]
        numbers = self._owners(index)
        values = np.empty([len(along) for along in index], self.dtype)
        by_step = np.moveaxis(values, self.dimension, 0)
        for number in numbers:
            mine = owners == number
            own[self.dimension] = positions[mine]
            by_step[mine] = np.moveaxis(self._part(number).read(own), self.dimension, 0)
        return values

    def _estimate(self, index: Index, measure: Callable[[Variable, Index], float]) -> float:
        """Take each run to be stored as the newest is, so that planning opens none."""
        count, own = len(self._owners(index)), list(index)
        if not count:
            return 0
        each = -(-len(index[self.dimension]) // count)
        own[self.dimension] = np.sort(self.newest.axes[self.dimension].positions[:each])
        return measure(self.newest, own) * len(index[self.dimension]) / len(own[self.dimension])

    def decoded(self, index: Index) -> int:
        return round(self._estimate(index, Variable.decoded))

    def effort(self, index: Index) -> float:
        return self._estimate(index, Variable.effort)
