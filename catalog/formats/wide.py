"""`layout=wide`: Samples rearranged so that an answer opens ready for analysis.

Each function reads one Sample at a time and yields blocks, so that it can serve a job too.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from catalog.formats.blocks import joined_axis, positions_on
from catalog.formats.common import cells_digest, unused
from catalog.formats.text import blocks
from catalog.sampling.axes import TIME, Axis, TimeAxis
from catalog.sampling.query import ASK_FOR_LESS
from catalog.sampling.sample import Kind, ParameterInfo, Sample
from ogcapi.errors import InvalidParameter, check_limit

BLOCK = 4_000_000
"""About how many values are put together at once."""
MOST_COLUMNS = 2_000
LEAVE_OUT = "Leave out layout=wide, or ask for less with datetime, z or parameter-name."

Level = tuple[str, ...]
"""A place on each of a parameter's vertical axes, as text."""


def _is_vertical(axis: Axis) -> bool:
    return bool(axis.positive)


def _row_axes(sample: Sample) -> list[Axis]:
    return [axis for axis in sample.axes if not _is_vertical(axis)]


def _maps(sample: Sample) -> Iterator[tuple[Level, tuple[int | slice, ...]]]:
    """Yield each combination of the Sample's levels, and the index that picks it."""
    vertical = [axis for axis in sample.axes if _is_vertical(axis)]
    texts = {axis: axis.text().tolist() for axis in vertical}
    for place in np.ndindex(*map(len, vertical)):
        chosen = dict(zip(vertical, place, strict=True))
        level = tuple(texts[axis][number] for axis, number in chosen.items())
        yield level, tuple(chosen.get(axis, slice(None)) for axis in sample.axes)


@dataclass
class _SharedRows:
    """The Samples whose values go in the same rows: they differ only in levels and steps."""

    numbers: list[int] = field(default_factory=list)
    axes: list[list[Axis]] = field(default_factory=list)
    columns: dict[tuple[str, Level], np.dtype] = field(default_factory=dict)


def merge_levels(samples: Sequence[Sample], most: int) -> Iterator[Sample]:
    """Give a table one row for each cell and time, and a column for each parameter and level."""
    groups: dict[tuple, _SharedRows] = {}
    parameters: dict[str, ParameterInfo] = {}
    for number, sample in enumerate(samples):
        axes = _row_axes(sample)
        kinds = tuple((axis.name, getattr(axis, "calendar", "")) for axis in axes)
        group = groups.setdefault((cells_digest(sample), kinds), _SharedRows())
        group.numbers.append(number)
        group.axes.append(axes)
        parameters |= sample.parameters
        for name, values in sample.values.items():
            group.columns |= {(name, level): values.dtype for level, _ in _maps(sample)}
    described = _columns(parameters, [key for group in groups.values() for key in group.columns])
    count = 0
    for group in groups.values():
        shared = tuple(map(_ordered, zip(*group.axes, strict=True)))
        own = {described[key].name: described[key] for key in group.columns}
        frame = replace(samples[group.numbers[0]], axes=shared, parameters=own, values={})
        count += frame.size
        check_limit(count, most, "values and gaps", LEAVE_OUT)
        for part in _cut(frame):
            yield _merged(part, samples, group, described)


def _columns(
    parameters: dict[str, ParameterInfo], keys: list[tuple[str, Level]]
) -> dict[tuple[str, Level], ParameterInfo]:
    """Name the columns. A parameter with one level in the answer keeps its id."""
    levels: dict[str, dict[Level, None]] = {}
    for name, level in keys:
        levels.setdefault(name, {})[level] = None
    check_limit(sum(map(len, levels.values())), MOST_COLUMNS, "columns", LEAVE_OUT)
    taken, columns = set(parameters), {}
    for name, own in levels.items():
        for level in own:
            column = name if len(own) == 1 else unused(taken, "_".join([name, *level]))
            columns[name, level] = replace(parameters[name], name=column)
    return columns


def _ordered(parts: Sequence[Axis]) -> Axis:
    joined = joined_axis(parts)
    if isinstance(joined, TimeAxis):
        # The parameters' periods may differ, and a table does not show them.
        return replace(joined.take(joined.order), bounds=None)
    return joined


def _cut(frame: Sample) -> Iterator[Sample]:
    """Cut along the longest axis, which is nearly always time."""
    if not frame.axes:
        yield frame
        return
    longest = max(frame.axes, key=len)
    for part in blocks(len(longest), max(BLOCK * len(longest) // frame.size, 1)):
        axes = tuple(axis.take(part) if axis is longest else axis for axis in frame.axes)
        yield replace(frame, axes=axes)


def _merged(
    frame: Sample,
    samples: Sequence[Sample],
    group: _SharedRows,
    described: dict[tuple[str, Level], ParameterInfo],
) -> Sample:
    """Fill a frame from those of the group's Samples that have any of its steps."""
    values = {
        described[key].name: np.full(frame.shape, np.nan, dtype)
        for key, dtype in group.columns.items()
    }
    passing = np.zeros(frame.shape, bool)
    for number, axes in zip(group.numbers, group.axes, strict=True):
        pairs = zip(axes, frame.axes, strict=True)
        shared = [np.flatnonzero(np.isin(own.values, whole.values)) for own, whole in pairs]
        if not all(map(len, shared)):
            continue
        sample, taken = samples[number], np.ix_(*shared)
        parts = [axis.take(steps) for axis, steps in zip(axes, shared, strict=True)]
        place = np.ix_(*map(positions_on, frame.axes, parts))
        for level, index in _maps(sample):
            passing[place] |= True if sample.passing is None else sample.passing[index][taken]
            for name, array in sample.values.items():
                values[described[name, level].name][place] = array[index][taken]
    return replace(frame, values=values, passing=None if passing.all() else passing)


def align_stations(samples: Sequence[Sample], most: int) -> Iterator[Sample]:
    """Put all stations on the same times and levels, with gaps where one has no value."""
    shared: dict[str, Axis] = {}
    sizes = []
    for sample in samples:
        if sample.kind is Kind.SERIES:
            _check_fixed(sample)
            for axis in sample.along:
                shared[axis.name] = _ordered_union(shared.get(axis.name), axis)
            names = [axis.name for axis in sample.along]
            sizes.append((len(sample.starts) * len(sample.parameters), names))
    count = sum(size * math.prod(len(shared[name]) for name in names) for size, names in sizes)
    advice = f"The stations' times or levels differ. Leave out layout=wide. {ASK_FOR_LESS}"
    check_limit(count, most, "values and gaps", advice)
    for sample in samples:
        if sample.kind is Kind.SERIES:
            yield from _aligned(sample, shared)
        else:
            yield sample


def _ordered_union(known: Axis | None, axis: Axis) -> Axis:
    joined = joined_axis([axis] if known is None else [known, axis])
    return joined.take(joined.order)


def _owners(sample: Sample) -> np.ndarray:
    return np.repeat(np.arange(len(sample.starts)), np.diff(sample.starts, append=len(sample.x)))


def _check_fixed(sample: Sample) -> None:
    owners = _owners(sample)
    firsts = sample.starts[owners]
    moved = (sample.x != sample.x[firsts]) | (sample.y != sample.y[firsts])
    if moved.any():
        name = f"'{sample.ids[owners[moved][0]]}'" if sample.ids else "a location"
        raise InvalidParameter(
            "layout", f"NetCDF can be wide only for fixed stations, and {name} moves. Try f=CSV"
        )


def _aligned(sample: Sample, shared: dict[str, Axis]) -> Iterator[Sample]:
    along = sorted(sample.along, key=lambda axis: axis.name != TIME)
    axes = tuple(shared[axis.name] for axis in along)
    places = list(map(positions_on, axes, along))
    owners = _owners(sample)
    each = math.prod(map(len, (*sample.axes, *axes))) * len(sample.parameters)
    for stations in blocks(len(sample.starts), max(BLOCK // each, 1)):
        rows = slice(*np.searchsorted(owners, [stations.start, stations.stop]))
        firsts = np.minimum(sample.starts[stations], len(sample.x) - 1)
        block = Sample(
            Kind.POSITIONS,
            sample.x[firsts],
            sample.y[firsts],
            sample.crs,
            axes=(*sample.axes, *axes),
            parameters=sample.parameters,
            ids=sample.ids[stations],
            labels=sample.labels[stations],
        )
        index: tuple = (..., *(place[rows] for place in places), owners[rows] - stations.start)
        for name, values in sample.values.items():
            block.values[name] = np.full(block.shape, np.nan, values.dtype)
            block.values[name][index] = values[..., rows]
        yield block
