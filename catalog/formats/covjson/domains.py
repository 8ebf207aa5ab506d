"""Cutting a Sample into the pieces that CoverageJSON's domain types can hold."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import orjson

from catalog.formats.covjson.metadata import Json
from catalog.formats.text import blocks, dumps, interleave, json_array, json_list
from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.stations.series import changes
from ogcapi.times import DAY, SECOND

MANY_TIMES = 20
SPARSE = 4
"""A station's times and levels make one grid if it has at most this many cells for each value."""

Values = dict[str, np.ndarray]


class Coverage(NamedTuple):
    domain_type: str
    axes: Json
    shape: dict[str, int]
    """The axes of the values, in order."""
    values: Values
    members: Json
    """What tells it from its neighbours: a location, or the values of custom dimensions."""


def pieces(sample: Sample) -> Iterator[Coverage]:
    return CUTTERS[sample.kind](sample)


def _axis(axis: Axis) -> orjson.Fragment:
    """Written once, however many coverages have it."""
    if not isinstance(axis, TimeAxis):
        return orjson.Fragment(dumps({"values": axis.values.tolist()}))
    if axis.bounds is None and _are_plain_seconds(axis):
        # orjson writes these ten times as quickly as NumPy does.
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NAIVE_UTC | orjson.OPT_UTC_Z
        times = axis.values.astype("datetime64[us]")
        return orjson.Fragment(orjson.dumps({"values": times}, option=options))
    listed = {"values": axis.text().tolist()}
    if axis.bounds is not None:
        listed["bounds"] = calendars.to_text(axis.bounds.ravel(), axis.calendar).tolist()
    return orjson.Fragment(dumps(listed))


def _are_plain_seconds(axis: TimeAxis) -> bool:
    """Whether there are many times, all whole Gregorian seconds from about 1000 to 9600."""
    times = axis.values
    if len(times) < MANY_TIMES or axis.calendar != calendars.GREGORIAN or (times % SECOND).any():
        return False
    return bool(times.min() > -350_000 * DAY and times.max() < 2_800_000 * DAY)


def _each_step(axis: Axis) -> list[Json]:
    """Return an axis of one value for each of this one's."""
    values = axis.text() if isinstance(axis, TimeAxis) else axis.values
    steps: list[Json] = [{"values": [value]} for value in values.tolist()]
    if isinstance(axis, TimeAxis) and axis.bounds is not None:
        ends = calendars.to_text(axis.bounds.ravel(), axis.calendar).reshape(-1, 2)
        for step, bounds in zip(steps, ends.tolist(), strict=True):
            step["bounds"] = bounds
    return steps


def _named(axes: Sequence[Axis]) -> dict[str, Axis]:
    return {axis.name: axis for axis in axes if axis.name in (TIME, LEVEL)}


def _cut(values: Values, index: Any) -> Values:
    return {name: array[index] for name, array in values.items()}


def _layers(sample: Sample, location: int | None = None) -> Iterator[tuple[Values, Json]]:
    """The values at each combination of the custom dimensions, which no domain type has."""
    members: Json = {}
    if location is not None and sample.ids:
        members["id"] = sample.ids[location]
        if sample.labels and sample.labels[location]:
            members["label"] = {"en": sample.labels[location]}
    custom = [axis for axis in sample.axes if axis.name not in (TIME, LEVEL)]
    if not custom:
        yield sample.values, members
        return
    for index in product(*(range(len(axis)) for axis in custom)):
        at = {axis.name: axis.values[i].item() for axis, i in zip(custom, index, strict=True)}
        yield _cut(sample.values, index), members | {"dimensions": at}


def _grid(sample: Sample) -> Iterator[Coverage]:
    named = _named(sample.axes)
    axes = {name: _axis(axis) for name, axis in named.items()}
    axes = {"x": _axis(Axis("x", sample.x)), "y": _axis(Axis("y", sample.y))} | axes
    shape = {name: len(axis) for name, axis in named.items()}
    shape |= {"y": len(sample.y), "x": len(sample.x)}
    for values, members in _layers(sample, 0):
        yield Coverage("Grid", axes, shape, values, members)


def _point(x: float, y: float, axes: Json, sizes: dict[str, int], layer: tuple) -> Coverage:
    times, levels = sizes.get(TIME, 0), sizes.get(LEVEL, 0)
    if times and levels <= 1:
        domain_type, shape = "PointSeries", {TIME: times}
    elif levels > 1 and times <= 1:
        domain_type, shape = "VerticalProfile", {LEVEL: levels}
    elif not times:
        domain_type, shape = "Point", {}
    else:
        domain_type, shape = "Grid", {TIME: times, LEVEL: levels, "y": 1, "x": 1}
    return Coverage(domain_type, {"x": {"values": [x]}, "y": {"values": [y]}} | axes, shape, *layer)


def _positions(sample: Sample) -> Iterator[Coverage]:
    named = _named(sample.axes)
    axes = {name: _axis(axis) for name, axis in named.items()}
    sizes = {name: len(axis) for name, axis in named.items()} | {a.name: 1 for a in sample.along}
    own = {axis.name: _each_step(axis) for axis in sample.along}
    for point, (x, y) in enumerate(zip(sample.x.tolist(), sample.y.tolist(), strict=True)):
        here = axes | {name: steps[point] for name, steps in own.items()}
        for values, members in _layers(sample, point):
            yield _point(x, y, here, sizes, (_cut(values, (..., point)), members))


def _runs(starts: Any, count: int) -> Iterator[slice]:
    return (slice(*ends) for ends in pairwise([*np.asarray(starts).tolist(), count]))


def _series(sample: Sample) -> Iterator[Coverage]:
    along = _named(sample.along)
    times = along.get(TIME)
    if isinstance(times, TimeAxis) and len(along) == 1 and not (sample.moving or sample.axes):
        yield from _time_series(sample, times)
        return
    for station, run in enumerate(_runs(sample.starts, len(sample.x))):
        rows = np.arange(run.start, run.stop)
        if sample.moving and changes(sample.x[rows], sample.y[rows])[1:].any():
            yield from _track(sample, station, rows)
        else:
            yield from _stay(sample, station, rows)


def _time_series(sample: Sample, times: TimeAxis) -> Iterator[Coverage]:
    """The usual answer for stations. Those that have the same times share the text of them."""
    written: dict[bytes, Any] = {}
    for station, run in enumerate(_runs(sample.starts, len(sample.x))):
        own = times.values[run]
        if times.bounds is not None or not len(own) or (own[1:] <= own[:-1]).any():
            yield from _stay(sample, station, np.arange(run.start, run.stop))
            continue
        if (key := own.tobytes()) not in written:
            written = {key: _axis(times.take(run))}
        x, y = sample.x[run.start].item(), sample.y[run.start].item()
        for values, members in _layers(sample, station):
            layer = {name: np.ascontiguousarray(a[run]) for name, a in values.items()}, members
            yield _point(x, y, {TIME: written[key]}, {TIME: len(own)}, layer)


def _stay(sample: Sample, station: int, own: np.ndarray) -> Iterator[Coverage]:
    """Some of a station's rows that share their position."""
    for rows, axes, sizes, places in _station(_named(sample.along), own):
        x, y = sample.x[rows[0]].item(), sample.y[rows[0]].item()
        for values, members in _layers(sample, station):
            filled = {name: _scatter(a[rows], places, sizes) for name, a in values.items()}
            yield _point(x, y, axes, sizes, (filled, members))


def _track(sample: Sample, station: int, rows: np.ndarray) -> Iterator[Coverage]:
    """A station that moves: a profile at each position if it has those, else a Trajectory."""
    along = _named(sample.along)
    if TIME not in along:
        yield from _points(sample, rows, None, station)
        return
    starts = np.flatnonzero(changes(along[TIME].values[rows], sample.x[rows], sample.y[rows]))
    if len(starts) < len(rows):
        for profile in np.split(rows, starts[1:]):
            yield from _stay(sample, station, profile)
        return
    columns = [along[TIME].take(rows), Axis("x", sample.x[rows]), Axis("y", sample.y[rows])]
    if LEVEL in along:
        columns.append(along[LEVEL].take(rows))
    for values, members in _layers(sample, station):
        axes, shape = {"composite": _tuples(columns)}, {"composite": len(rows)}
        yield Coverage("Trajectory", axes, shape, _cut(values, (..., rows)), members)


def _station(along: dict[str, Axis], rows: np.ndarray) -> Iterator[tuple]:
    """Rows that share a domain: its axes, their sizes, and each row's place on them."""
    if not len(rows):
        return
    if LEVEL in along and (lacking := np.isnan(along[LEVEL].values[rows])).any():
        yield from _station({k: v for k, v in along.items() if k != LEVEL}, rows[lacking])
        yield from _station(along, rows[~lacking])
        return
    found = {
        name: np.unique(along[name].values[rows], return_index=True, return_inverse=True)
        for name in (TIME, LEVEL)
        if name in along
    }
    sizes = {name: len(distinct) for name, (distinct, _, _) in found.items()}
    if sizes.get(TIME, 0) * sizes.get(LEVEL, 0) > SPARSE * len(rows):
        for profile in _runs(found[TIME][1], len(rows)):
            yield from _station(along, rows[profile])
        return
    axes = {name: _axis(along[name].take(rows[first])) for name, (_, first, _) in found.items()}
    yield rows, axes, sizes, tuple(places for _, _, places in found.values())


def _scatter(values: np.ndarray, places: tuple, sizes: dict[str, int]) -> np.ndarray:
    if not places:
        return values[-1:]
    filled = np.full(tuple(sizes.values()), np.nan, values.dtype)
    filled[places] = values
    return filled


def _tuples(columns: Sequence[Axis], levels: Axis | None = None) -> Json:
    """A composite axis; with `levels`, the points are repeated for each."""

    def lists() -> Iterator[bytes]:
        for end in ["],"] if levels is None else [f",{z}]," for z in json_list(levels)]:
            for block in blocks(len(columns[0])):
                texts = [part for axis in columns for part in (",", json_list(axis.take(block)))]
                yield interleave(block.stop - block.start, ["[", *texts[1:], end])[:-1]

    names = [axis.name for axis in (*columns, levels) if axis is not None]
    return {"dataType": "tuple", "coordinates": names, "values": json_array(lists())}


def _points(
    sample: Sample, rows: Any, times: Axis | None, location: int | None
) -> Iterator[Coverage]:
    levels, own = _named(sample.axes).get(LEVEL), _named(sample.along).get(LEVEL)
    columns = [Axis("x", sample.x[rows]), Axis("y", sample.y[rows])]
    axes: Json = {"composite": _tuples(columns + ([own.take(rows)] if own else []), levels)}
    shape = {"composite": len(columns[0]) * len(levels or "z")}
    if times:
        axes[TIME] = _axis(times)
        shape = ({TIME: len(times)} if len(times) > 1 else {}) | shape
    domain_type = "MultiPointSeries" if TIME in shape else "MultiPoint"
    for values, members in _layers(sample, location):
        yield Coverage(domain_type, axes, shape, _cut(values, (..., rows)), members)


def _multipoint(sample: Sample) -> Iterator[Coverage]:
    own = _named(sample.along).get(TIME)
    if own is None:
        yield from _points(sample, slice(None), _named(sample.axes).get(TIME), 0)
        return
    starts = np.unique(own.ascending, return_index=True)[1]
    for run in _runs(starts, len(own)):
        yield from _points(sample, own.order[run], own.take(own.order[run][:1]), 0)


def _legs(sample: Sample) -> Iterator[tuple[int, slice]]:
    """The lines, each cut where it meets one of its own vertices: an axis cannot repeat a value."""
    columns = [sample.x, sample.y, *(axis.values for axis in sample.along)]
    for line, run in enumerate(_runs(sample.starts, len(sample.x))):
        starts, seen = [run.start], set[tuple]()
        vertices = zip(*(column[run].tolist() for column in columns), strict=True)
        for row, vertex in enumerate(vertices, run.start):
            if vertex in seen:
                starts.append(row)
                seen.clear()
            seen.add(vertex)
        yield from ((line, leg) for leg in _runs(starts, run.stop))


def _trajectories(sample: Sample) -> Iterator[Coverage]:
    """A Trajectory has a time at each vertex and at most one other level."""
    named, along = _named(sample.axes), _named(sample.along)
    for line, rows in _legs(sample):
        if TIME not in named | along:
            yield from _points(sample, rows, None, line)
            continue
        columns = [Axis("x", sample.x[rows]), Axis("y", sample.y[rows])]
        columns += [along[LEVEL].take(rows)] if LEVEL in along else []
        count = len(columns[0])
        for values, members in _layers(sample, line):
            for index in np.ndindex(*map(len, named.values())):
                at = dict(zip(named, index, strict=True))
                if TIME in at:
                    times = named[TIME].take(np.full(count, at[TIME]))
                else:
                    times = along[TIME].take(rows)
                axes: Json = {"composite": _tuples([times, *columns])}
                if LEVEL in at:
                    axes[LEVEL] = {"values": [named[LEVEL].values[at[LEVEL]].item()]}
                cut = _cut(values, (*index, rows))
                yield Coverage("Trajectory", axes, {"composite": count}, cut, members)


CUTTERS = {
    Kind.GRID: _grid,
    Kind.POSITIONS: _positions,
    Kind.MULTIPOINT: _multipoint,
    Kind.TRAJECTORY: _trajectories,
    Kind.SERIES: _series,
}
