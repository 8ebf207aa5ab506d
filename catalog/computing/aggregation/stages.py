"""A reduction, as it applies to the coordinates of one Sample.

A stage is made from a frame, which is a Sample without values, and has the frame of its result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catalog.computing.aggregation import periods
from catalog.computing.aggregation.groups import Groups, number_rows
from catalog.computing.aggregation.reductions import Reduction, Values
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.sample import Kind, Sample


@dataclass(frozen=True, eq=False)
class Block:
    """A part of a Sample that has all its cells."""

    index: dict[str, slice]
    """Where it lies on each axis."""
    values: Values
    """A grid's rows and columns are one last dimension. It is empty in a rehearsal."""


def cell_count(frame: Sample) -> int:
    return math.prod(frame.shape[len(frame.axes) :])


def whole_index(axes: Sequence[Axis]) -> dict[str, slice]:
    return {axis.name: slice(0, len(axis)) for axis in axes}


def flattened(sample: Sample) -> Values:
    shape = (*map(len, sample.axes), -1)
    return {name: values.reshape(shape) for name, values in sample.values.items()}


def in_order(axes: Sequence[Axis]) -> tuple[Axis, ...]:
    """Sort axes as a Sample has them: custom dimensions, then time, then level."""
    return tuple(sorted(axes, key=lambda axis: {TIME: 1, LEVEL: 2}.get(axis.name, 0)))


class Stage:
    """Summarises each value alone. It serves where a Sample does not have the step's axis."""

    def __init__(self, frame: Sample, reduction: Reduction) -> None:
        self.given, self.reduction = frame, reduction
        self.frame = replace(frame, parameters=reduction.parameters(frame.parameters), values={})

    def apply(self, block: Block) -> Block:
        values = {name: array[..., None] for name, array in block.values.items()}
        results = self.reduction.reduce(values, Groups.single(1), 1)
        return self.masked(block.index, {name: array[..., 0] for name, array in results.items()})

    def masked(self, index: dict[str, slice], results: Values) -> Block:
        """Keep the cells outside the shape as gaps, although their count would be 0."""
        if (inside := self.frame.inside) is not None:
            results = {n: np.where(inside.ravel(), array, np.nan) for n, array in results.items()}
        return Block(index, results)

    def apply_whole(self, sample: Sample) -> Sample:
        block = self.apply(Block(whole_index(sample.axes), flattened(sample)))
        shape = self.frame.shape
        values = {name: array.reshape(shape) for name, array in block.values.items()}
        return replace(self.frame, values=values)


class AxisStage(Stage):
    """Summarises along one of the axes. `apply` needs all of that axis, and a Fold does not."""

    def __init__(self, frame: Sample, reduction: Reduction) -> None:
        super().__init__(frame, reduction)
        self.dimension = [axis.name for axis in frame.axes].index(reduction.axis_name)
        axis = frame.axes[self.dimension]
        self.numbers = np.zeros(len(axis), int)
        """The result that each position on the axis belongs to."""
        self.weights: np.ndarray | None = None
        self.result: Axis | None = None
        """What replaces the axis, unless it is dropped."""
        if isinstance(axis, TimeAxis):
            reduction.check_overlap(axis, frame.parameters)
            self.weights = periods.lengths(axis)
            self.numbers, self.result = self._periods(axis)
        self.size = 1 if self.result is None else len(self.result)
        axes = [self.result if old is axis else old for old in frame.axes]
        self.frame = replace(self.frame, axes=tuple(a for a in axes if a is not None))

    def _periods(self, axis: TimeAxis) -> tuple[np.ndarray, Axis]:
        step = self.reduction.step
        if step.takes_all_time:
            return self.numbers, periods.stamped(axis, periods.whole_span(axis))
        found = periods.Periods(axis, self.reduction.zone)
        if step.duration is None:
            present, numbers = np.unique(found.in_cycle(step.cycle), return_inverse=True)
            return numbers, periods.CYCLE_AXES[step.cycle].take(present)
        present, numbers = np.unique(found.numbers(step.duration), return_inverse=True)
        joined = np.ones(len(present) - 1, bool)
        bounds, places = self.reduction.with_empty_periods(found, present, joined)
        return places[numbers], periods.stamped(axis, bounds)

    def groups(self, positions: np.ndarray | slice, first: int = 0) -> Groups:
        """Group some positions of the axis, and number the results from `first`."""
        weights = None if self.weights is None else self.weights[positions]
        return Groups.of(self.numbers[positions] - first, weights)

    def axis_last(self, values: Values) -> Values:
        return {name: np.moveaxis(array, self.dimension, -1) for name, array in values.items()}

    def result_block(self, index: dict[str, slice], span: slice, results: Values) -> Block:
        """Make a block of results that have the axis last, and lie at `span` on it."""
        index = {name: cut for name, cut in index.items() if name != self.reduction.axis_name}
        if self.result is None:
            return self.masked(index, {name: array[..., 0] for name, array in results.items()})
        moved = {name: np.moveaxis(array, -1, self.dimension) for name, array in results.items()}
        return self.masked(index | {self.result.name: span}, moved)

    def apply(self, block: Block) -> Block:
        groups = self.groups(slice(None))
        results = self.reduction.reduce(self.axis_last(block.values), groups, self.size)
        return self.result_block(block.index, slice(0, self.size), results)


class CellStage(Stage):
    """Summarises groups of cells or points, of which each block has all."""

    def __init__(
        self,
        frame: Sample,
        reduction: Reduction,
        groups: Groups,
        places: Sample,
        added: Sequence[Axis] = (),
    ) -> None:
        """`places` are the result's points. Groups are numbered by the `added` axes, then those."""
        super().__init__(frame, reduction)
        self.groups, self.added = groups, added
        axes = [*frame.axes, *added]
        self.frame = replace(places, axes=in_order(axes), parameters=self.frame.parameters)
        self.shape = (*map(len, added), len(places.x))
        self.order = [*map(axes.index, self.frame.axes), len(axes)]
        if added:
            reduction.check_size(math.prod(self.shape))

    def apply(self, block: Block) -> Block:
        results = self.reduction.reduce(block.values, self.groups, math.prod(self.shape))
        shaped = {name: self.shaped(array) for name, array in results.items()}
        return Block(block.index | whole_index(self.added), shaped)

    def shaped(self, results: np.ndarray) -> np.ndarray:
        """Turn a last dimension with an entry for each group number into the frame's dimensions."""
        return results.reshape(*results.shape[:-1], *self.shape).transpose(self.order)


def sort_key(axis: Axis) -> np.ndarray:
    """Return an axis's values, with an unknown level made equal to any other unknown one."""
    return axis.values if isinstance(axis, TimeAxis) else np.nan_to_num(axis.values, nan=np.inf)


def pooling_stage(frame: Sample, reduction: Reduction, place: Sample) -> CellStage:
    """Summarise stations or points as one place, apart for each of their own times and levels."""
    numbers, added = np.zeros(cell_count(frame), int), []
    for axis in frame.along:
        positions, firsts = number_rows(sort_key(axis))
        numbers = numbers * len(firsts) + positions
        added.append(axis.take(firsts))
    weights = shares = None
    if frame.kind is Kind.GRID and frame.crs.cylindrical:
        # Evenly spaced points stand for less ground the nearer they are to a pole.
        latitudes = frame.crs.to_lonlat(0, frame.y)[1]
        heights = np.gradient(latitudes) if len(latitudes) > 1 else 1
        areas = np.maximum(np.cos(np.radians(latitudes)) * heights, 1e-12)
        weights = np.repeat(areas, len(frame.x))
        shares = np.ones(len(weights))
    return CellStage(frame, reduction, Groups.of(numbers, weights, shares), place, added)
