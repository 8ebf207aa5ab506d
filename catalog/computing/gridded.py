"""A formula on gridded variables: the axes that it has, true north, and increments."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from catalog.computing.arithmetic import evaluate
from catalog.computing.computed import Aligned, Combined, ComputedArray, flat_cells
from catalog.computing.formulas import FormulaError, Node, parse
from catalog.computing.matching import is_scalar, places
from catalog.computing.quantities import GRID_NORTH, Derivation
from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis, distinct
from catalog.sampling.crs import geod
from catalog.sampling.layouts import Layout, Projected, Rectilinear
from catalog.sampling.runs import RunsArray, join_periods, time_of
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.variable import Index, Variable

PART = ParameterInfo("")
"""Describes a part of a formula, which is never shown."""


def derived_variable(
    derivation: Derivation, find: Callable[[str], Variable], start: datetime | None
) -> Variable:
    """`start` is the run's reference time. Raises FormulaError if the inputs never meet."""
    variable = _variable(derivation.tree, find, start)
    parameter = derivation.parameter
    time = next((axis for axis in variable.axes if isinstance(axis, TimeAxis)), None)
    if parameter.method == "sum" and not parameter.duration and time is not None:
        parameter = replace(parameter, duration=_duration(time))
    return replace(variable, parameter=parameter)


@lru_cache(maxsize=64)
def _duration(time: TimeAxis) -> str:
    if time.bounds is None:
        return ""
    # The step at a run's start has no period.
    periods = time.bounds[time.bounds[:, 1] > time.bounds[:, 0]]
    return calendars.duration_of(periods, time.calendar)


def _variable(tree: Node, find: Callable[[str], Variable], start: datetime | None) -> Variable:
    if tree.operation == "increment":
        sums = _variable(tree.arguments[0], find, start)
        if (runs := _runs_under(sums)) is None:
            return Increments(sums, start).variable(PART)
        return _increments_by_run(tree, sums, runs, find)
    inputs: dict[str, Variable] = {}

    def with_inputs(node: Node) -> Node:
        """Each increment is an input of its own, since it reads other steps."""
        if node.operation == "increment":
            name = f"\0{len(inputs)}"
            inputs[name] = _variable(node, find, start)
            return Node("parameter", name=name)
        if node.operation == "parameter" and node.name != GRID_NORTH:
            inputs[node.name] = find(node.name)
        return node._replace(arguments=tuple(map(with_inputs, node.arguments)))

    tree = with_inputs(tree)
    # An increment's steps have bounds of their own, which the result takes.
    ranked = sorted(inputs.values(), key=lambda variable: variable.parameter is not PART)
    layout, axes = ranked[0].layout, shared_axes(ranked)
    if GRID_NORTH in tree.inputs:
        inputs[GRID_NORTH] = GridNorth(layout).variable(PART)
    function = partial(_evaluate, tree, list(inputs))
    return Combined(layout, axes, list(inputs.values()), function).variable(PART)


def _runs_under(variable: Variable) -> RunsArray | None:
    """Return the series of several runs that a variable is, or is computed from."""
    if isinstance(variable.array, RunsArray):
        return variable.array
    inputs = variable.array.inputs if isinstance(variable.array, Combined) else ()
    return next(filter(None, (_runs_under(found.variable) for found in inputs)), None)


def _in_run(variable: Variable, number: int) -> Variable | None:
    """Return a variable as one run alone gives it, or None if that run lacks a part of it."""
    array = variable.array
    if isinstance(array, RunsArray):
        return array.part(number)
    if not isinstance(array, Combined) or _runs_under(variable) is None:
        return variable
    inputs = [own for found in array.inputs if (own := _in_run(found.variable, number))]
    if len(inputs) < len(array.inputs):
        return None
    ranked = sorted(inputs, key=lambda own: own.parameter is not PART)
    try:
        return Combined(array.layout, shared_axes(ranked), inputs, array.function).variable(PART)
    except FormulaError:
        return None


def _increments_by_run(
    tree: Node, sums: Variable, runs: RunsArray, find: Callable[[str], Variable]
) -> Variable:
    """Each run's sums start afresh, so they are subtracted within it and then joined."""
    arrays = tuple(find(name).array for name in tree.inputs if name != GRID_NORTH)
    if known := runs.derived.get((tree, arrays)):
        return known
    parts: list[Variable | None] = []
    for number, run in enumerate(runs.runs):
        own = _in_run(sums, number)
        try:
            parts.append(own and Increments(own, run.reference_time).variable(PART))
        except FormulaError:
            if not number:
                raise
            parts.append(None)
    if not any(parts):
        raise FormulaError("No one run has all the parameters of the increment.")
    timeline = join_periods([time_of(part) if part else None for part in parts])
    joined = RunsArray(timeline, runs.runs, parts.__getitem__).variable()
    # What is computed is made anew for each request, so it could never be found again.
    if not any(isinstance(array, ComputedArray) for array in arrays):
        runs.derived[tree, arrays] = joined
    return joined


def _evaluate(tree: Node, names: Sequence[str], *arrays: np.ndarray) -> np.ndarray:
    return evaluate(tree, dict(zip(names, arrays, strict=True)))


def shared_axes(variables: Sequence[Variable]) -> list[Axis]:
    """Return every axis that any variable has, with the steps that all who have it share."""
    named: dict[str, list[Axis]] = {}
    for variable in variables:
        for axis in variable.axes:
            named.setdefault(axis.name, []).append(axis)
    axes = []
    for found in named.values():
        if varying := [axis for axis in found if not is_scalar(axis)]:
            axes.append(_common_steps(*varying))
        elif all(np.array_equal(axis.values, found[0].values) for axis in found):
            axes.append(found[0])
    return sorted(axes, key=lambda axis: {TIME: 1, LEVEL: 2}.get(axis.name, 0))


@lru_cache(maxsize=64)
def _common_steps(first: Axis, *others: Axis) -> Axis:
    """It is cached so that formulas on the same inputs share an axis, and so a coverage."""
    shared = np.ones(len(first), bool)
    for other in others:
        if other is not first:
            shared &= places(other.values, first.values) >= 0
    if not shared.any():
        raise FormulaError(f"Its parameters have no {first.label or first.name} in common.")
    return first if shared.all() else first.take(np.flatnonzero(shared))


class GridNorth(ComputedArray):
    """The bearing of the grid's y axis at each cell, in degrees from true north."""

    def __init__(self, layout: Layout) -> None:
        if len(layout.shape) != 2 or (
            layout.shape[1] < 2 and not isinstance(layout, Projected | Rectilinear)
        ):
            raise FormulaError(
                "The components follow the grid, and these cells are not in rows, "
                "so true north is not known."
            )
        super().__init__(layout, (), ())

    def compute(self, index: Index) -> np.ndarray:
        layout, (rows, columns) = self.layout, index
        if isinstance(layout, Rectilinear):
            return np.zeros(())
        if isinstance(layout, Projected):
            x, y = np.meshgrid(layout.x.stored[columns], layout.y.stored[rows])
            ahead = layout.crs.to_lonlat(x, y + layout.y.step / 1000)
            return _bearing(layout.crs.to_lonlat(x, y), ahead)
        # With only the cells' places to go by, x runs along a row and y is square to it.
        cells = flat_cells(layout, index)
        here = layout.centres(cells.ravel())
        east = np.zeros(cells.size, complex)
        for side in 1, -1:
            inside = (columns + side >= 0) & (columns + side < layout.shape[1])
            bearing = _bearing(here, layout.centres((cells + side * inside).ravel()))
            usable = np.tile(inside, len(rows)) & np.isfinite(bearing)
            east += np.where(usable, side * np.exp(1j * np.radians(bearing)), 0)
        return np.where(east == 0, np.nan, np.angle(east, deg=True) - 90).reshape(cells.shape)


def _bearing(start: Sequence[np.ndarray], end: Sequence[np.ndarray]) -> np.ndarray:
    # Given one-element arrays, pyproj tries them as scalars, which NumPy deprecates.
    flat: list[Any] = [a.ravel().tolist() if a.size == 1 else a.ravel() for a in (*start, *end)]
    return np.reshape(geod().inv(*flat)[0], start[0].shape)


class Periods(NamedTuple):
    axis: TimeAxis
    """The same steps, with the bounds of their increments."""
    before: np.ndarray
    """By position: that of the sum to subtract, or WHOLE or UNKNOWN."""


WHOLE, UNKNOWN = -1, -2
DIFFERENCE = parse("now - before")


def earlier_sums(bounds: np.ndarray) -> np.ndarray:
    """Return for each step the latest one before it whose sum has the same start, or WHOLE."""
    order = np.lexsort((bounds[:, 1], bounds[:, 0]))
    starts, ends = bounds[order].T
    follows = (starts[1:] == starts[:-1]) & (ends[:-1] > starts[:-1])
    earlier = np.full(len(bounds), WHOLE)
    earlier[order[1:][follows]] = order[:-1][follows]
    return earlier


@lru_cache(maxsize=64)
def _periods(time: TimeAxis, start: datetime | None) -> Periods:
    if time.bounds is not None:
        earlier, bounds = earlier_sums(time.bounds), time.bounds.copy()
        bounds[earlier >= 0, 0] = time.bounds[earlier[earlier >= 0], 1]
        if (bounds[1:, 0] < bounds[:-1, 1]).any():
            raise FormulaError(
                "increment needs sums from the run's start or in buckets. These overlap in "
                "another way, as sums over the last 24 hours do."
            )
    else:
        # Sums with no bounds are taken to run from the run's start.
        earlier = np.arange(len(time)) - 1
        first = time.values[:1]
        if start is not None:
            micros = np.array([round(start.timestamp() * 1e6)])
            first = np.minimum(first, calendars.from_unix(micros, time.calendar))
        earlier[0] = WHOLE if first[0] < time.values[0] else UNKNOWN
        bounds = np.column_stack([np.append(first, time.values[:-1]), time.values])
    before = np.full(time.positions.max() + 1, UNKNOWN)
    before[time.positions] = np.where(earlier < 0, earlier, time.positions[earlier.clip(0)])
    return Periods(
        replace(time, bounds=bounds, at_ends=time.at_ends or time.bounds is None), before
    )


class Increments(ComputedArray):
    """The amount in each step alone, out of running sums."""

    def __init__(self, sums: Variable, start: datetime | None) -> None:
        axes = list(sums.axes)
        timed = [number for number, axis in enumerate(axes) if isinstance(axis, TimeAxis)]
        if not timed:
            raise FormulaError("increment needs a parameter that has times.")
        self.dimension = timed[0]
        axes[self.dimension], self.before = _periods(axes[self.dimension], start)
        super().__init__(sums.layout, axes, [Aligned(sums, sums.layout, sums.axes)])

    def needed(self, index: Index) -> Index:
        needed, steps = list(index), index[self.dimension]
        before = self.before[steps]
        needed[self.dimension] = distinct(np.append(steps, before[before >= 0]))
        return needed

    def compute(self, index: Index) -> np.ndarray:
        needed, steps = self.needed(index), index[self.dimension]
        sums, before = self.inputs[0].read(needed), self.before[steps]
        now, earlier = (
            sums.take(np.searchsorted(needed[self.dimension], positions), self.dimension)
            for positions in (steps, before)
        )
        by_step = np.moveaxis(earlier, self.dimension, 0)
        by_step[before == WHOLE] = 0
        by_step[before == UNKNOWN] = np.nan
        return evaluate(DIFFERENCE, {"now": now, "before": earlier})
