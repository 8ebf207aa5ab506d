"""Plans for gridded variables: the layout picks the cells, and the axes pick the steps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.buffers import Corridor
from catalog.sampling.cells import Picks, batches, blend
from catalog.sampling.query import ASK_FOR_LESS, Cost, Query
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.selection import Cells, Selection, select
from catalog.sampling.shapes import Points
from catalog.sampling.source import Plan, Source
from catalog.sampling.variable import Variable
from ogcapi.errors import InvalidParameter, check_limit

if TYPE_CHECKING:
    from catalog.sampling.grids import GridSource


@dataclass(frozen=True)
class Part:
    """The parameters that share a layout and axes, and so one Sample."""

    frame: Sample
    """The Sample without its values."""
    cells: Cells
    axes: tuple[Axis, ...]
    """What to read. These are the frame's, unless levels are interpolated."""
    level_weights: np.ndarray | None = None
    """Then two levels are read for each one returned."""

    def read(self, variable: Variable) -> np.ndarray:
        values = self.cells.read(variable, self.axes)
        if self.level_weights is not None:
            values = values.reshape(*self.frame.shape[: len(self.axes)], 2, -1).swapaxes(-1, -2)
            values = blend(values, self.level_weights[:, None], variable)
        return values.reshape(self.frame.shape)

    def split(self, most: int) -> Iterator["Part"]:
        """Along the axes, never within a map."""
        whole = self.level_weights is not None
        sizes = [len(axis) for axis in (self.axes[:-1] if whole else self.axes)]
        for batch in batches(sizes, most * math.prod(sizes) // self.frame.size):
            cut = tuple(axis.take(part) for axis, part in zip(self.axes, batch, strict=False))
            frame = replace(self.frame, axes=cut + self.frame.axes[len(cut) :])
            yield replace(self, frame=frame, axes=cut + self.axes[len(cut) :])


@dataclass
class GridPlan(Plan):
    parts: list[Part]
    cost: Cost

    @property
    def frames(self) -> list[Sample]:
        return [part.frame for part in self.parts]

    def run(self, source: Source) -> list[Sample]:
        variables = cast("GridSource", source.stored).variables
        return [
            replace(part.frame, values={n: part.read(variables[n]) for n in part.frame.parameters})
            for part in self.parts
        ]

    def split(self, most: int) -> Iterator[Plan]:
        for part in self.parts:
            for piece in part.split(most):
                yield GridPlan([piece], Cost(piece.frame.size))


def make_plan(source: "GridSource", query: Query) -> GridPlan:
    own = query.shape.lines if isinstance(query.shape, Corridor) else query.shape
    if isinstance(own, Points):
        check_ordinates(own, source.axes)
    groups: dict[object, list[Variable]] = {}
    asked = [source.variables[name] for name in query.parameters]
    for variable in _on_shared_times(asked) if query.together else asked:
        groups.setdefault((variable.layout, variable.axes), []).append(variable)
    parts, costs = [], []
    for variables in groups.values():
        if part := _part(variables, query, own if isinstance(own, Points) else None):
            parts.append(part)
            read = Cost.total([part.cells.cost(variable, part.axes) for variable in variables])
            costs.append(read._replace(returned=part.frame.size))
            Cost.total(costs).check(query.limits)
    return GridPlan(parts, Cost.total(costs))


def _on_shared_times(variables: list[Variable]) -> list[Variable]:
    """Give one time axis to the variables that differ only in the periods that end at its steps."""
    times = {axis: None for v in variables for axis in v.axes if isinstance(axis, TimeAxis)}
    if len(times) < 2 or not any(axis.at_ends for axis in times):
        return variables
    alike: dict[object, list[tuple[int, TimeAxis]]] = {}
    for number, variable in enumerate(variables):
        others = tuple(axis for axis in variable.axes if axis not in times)
        for axis in variable.axes:
            if isinstance(axis, TimeAxis) and (axis.at_ends or axis.bounds is None):
                steps = axis.calendar, axis.values.tobytes(), axis.positions.tobytes()
                alike.setdefault((variable.layout, others, steps), []).append((number, axis))
    shared = list(variables)
    for members in alike.values():
        if len({axis for _, axis in members}) > 1:
            time = replace(members[0][1], bounds=None, at_ends=False)
            for number, own in members:
                axes = tuple(time if axis is own else axis for axis in variables[number].axes)
                shared[number] = replace(variables[number], axes=axes)
    return shared


def ordinates(points: Points | None, axis: Axis) -> np.ndarray | None:
    """The points' own coordinates on an axis, if they have any."""
    if points is not None and isinstance(axis, TimeAxis) and points.t is not None:
        return calendars.from_unix(points.t, axis.calendar)
    return points.z if points is not None and axis.name == LEVEL else None


def check_ordinates(points: Points, axes: dict[str, Axis]) -> None:
    """Refuse a Z or M outside the data's extent."""
    for name, letter in (LEVEL, "Z"), (TIME, "M, in seconds since 1970,"):
        if (axis := axes.get(name)) is None or (targets := ordinates(points, axis)) is None:
            continue
        if not axis.covers(targets).all():
            first, last = axis.take(axis.order[[0, -1]]).text()
            raise InvalidParameter("coords", f"Each {letter} must be from {first} to {last}.")


def _part(variables: Sequence[Variable], query: Query, own: Points | None) -> Part | None:
    first = variables[0]
    along = [axis for axis in first.axes if ordinates(own, axis) is not None]
    axes = [query.select(axis) for axis in first.axes if axis not in along]
    shown, weights = list(axes), None
    if query.resolution.z and axes and axes[-1].name == LEVEL:
        shown[-1], axes[-1], weights = _resampled_levels(first.axes[-1], query)
    depth = math.prod(map(len, shown)) * len(variables)
    if not depth or not (selection := select(first.layout, query, depth)):
        return None
    frame, cells, _ = _follow(selection, along, query, depth) if along else selection
    if not frame.x.size:
        return None
    parameters = {}
    for parameter in (variable.parameter for variable in variables):
        blended = query.linear and parameter.blends
        parameters[parameter.name] = replace(parameter, data_type="float") if blended else parameter
    return Part(
        replace(frame, axes=tuple(shown), parameters=parameters), cells, tuple(axes), weights
    )


def _resampled_levels(axis: Axis, query: Query) -> tuple[Axis, Axis, np.ndarray | None]:
    """The levels to report, those to read, and the weights between pairs of the latter."""
    low, high = axis.ascending[[0, -1]]
    if query.levels:
        low = max(low, min(low if span.low is None else span.low for span in query.levels))
        high = min(high, max(high if span.high is None else span.high for span in query.levels))
    targets = np.unique(np.linspace(low, high, query.resolution.z if low <= high else 0).round(10))
    read = axis.nearest(targets)
    shown = replace(read, values=targets)
    if not query.linear:
        return shown, read, None
    place = np.interp(targets, axis.ascending, np.arange(len(axis)))
    pairs = np.stack([np.floor(place), np.ceil(place)], axis=-1).astype(int)
    return shown, axis.take(axis.order[pairs.ravel()]), np.stack([1 - place % 1, place % 1], -1)


def _follow(selection: Selection, axes: Sequence[Axis], query: Query, depth: int) -> Selection:
    """Give each pick the level and time nearest to its own."""
    frame, picks, points = selection
    assert isinstance(picks, Picks)
    along: list[Axis] = []
    keep = np.arange(len(picks.cells))
    height = query.shape.height if isinstance(query.shape, Corridor) else None
    for axis in axes:
        targets = cast(np.ndarray, ordinates(points, axis))
        matched = axis.nearest(targets)
        # Parameters can differ in their levels and times; one that stops short has a gap there.
        picks.cells[~axis.covers(targets)] = -1
        if axis.name == LEVEL and height:
            count = query.resolution.z or len(axis)
            check_limit(len(keep) * count * depth, query.limits.read, "values", ASK_FOR_LESS)
            keep, matched = _over_height(axis, targets, height, query.resolution.z)
            along = [earlier.take(keep) for earlier in along]
            frame = replace(frame, kind=Kind.MULTIPOINT, starts=frame.starts[:1])
        along.append(matched)
    weights = None if picks.weights is None else picks.weights[keep]
    frame = replace(frame, x=frame.x[keep], y=frame.y[keep], along=tuple(along))
    return Selection(frame, Picks(picks.cells[keep], weights, tuple(along)))


def _over_height(axis: Axis, z: np.ndarray, height: float, count: int) -> tuple[np.ndarray, Axis]:
    """Each point repeated for every level within a corridor's height, or nearest to `count`."""
    wanted = np.zeros((len(z), len(axis)), bool)
    offsets = np.linspace(-height / 2, height / 2, count) if count > 1 else np.zeros(1)
    numbered = Axis(axis.name, axis.values)
    for offset in offsets:
        wanted[np.arange(len(z)), numbered.nearest(z + offset).positions] = True
    if not count:
        wanted |= np.abs(axis.values - z[:, None]) <= height / 2 * (1 + 1e-7)
    points, levels = np.nonzero(wanted)
    return points, axis.take(levels)
