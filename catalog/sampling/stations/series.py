"""From single values at stations to Samples."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from catalog.sampling.axes import LEVEL, TIME, Axis
from catalog.sampling.bounds import wrap
from catalog.sampling.buffers import Corridor
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.plan import ordinates
from catalog.sampling.query import ASK_FOR_LESS
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.shapes import Lines, Points, Region
from catalog.sampling.stations.base import Stations
from ogcapi.errors import check_limit

if TYPE_CHECKING:
    from catalog.sampling.stations.source import StationSource


def merged(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Ranges with included ends as rows that ascend and do not overlap."""
    order = np.flatnonzero(lows <= highs)
    order = order[np.argsort(lows[order])]
    lows, highs = lows[order], np.maximum.accumulate(highs[order])
    first = np.ones(len(lows), bool)
    first[1:] = lows[1:] > highs[:-1] + (lows.dtype.kind == "i")
    return np.column_stack([lows[first], highs[np.roll(first, -1)]])


def within(values: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    index = np.searchsorted(ranges[:, 0], values, "right") - 1
    return (index >= 0) & (values <= ranges[index, 1])


def changes(*columns: np.ndarray) -> np.ndarray:
    """Which rows differ from the one before."""
    new = np.zeros(len(columns[0]), bool)
    new[:1] = True
    for column in columns:
        new[1:] |= column[1:] != column[:-1]
    return new


@dataclass(frozen=True, eq=False)
class Visits:
    """The stations of an answer in its order. Several points may visit one station."""

    stations: Stations
    index: np.ndarray
    """Each visit's station, or -1 for a point off the data."""
    crs: Crs
    limit: int
    points: Points | None = None
    """One for each visit, unless a region was asked for."""
    t: np.ndarray | None = None
    """The time that each visit wants the nearest to."""
    z: np.ndarray | None = None
    height: float = 0.0
    region: Region | None = None
    """What was asked for, if some station moves, so that each value must be tested."""

    def following(self, points: Points, axes: dict[str, Axis]) -> "Visits":
        """Return the visits with the times and levels of these points, one for each."""
        own = {name: ordinates(points, axis) for name, axis in axes.items()}
        return replace(self, t=own.get(TIME), z=own.get(LEVEL))

    def only(self, index: np.ndarray) -> "Visits":
        """Some of a region's."""
        t, z = (None if own is None else own[index] for own in (self.t, self.z))
        stations = self.stations.take(index)
        return replace(self, stations=stations, index=np.arange(len(index)), t=t, z=z)

    def check(self, *sizes: int) -> None:
        check_limit(math.prod(sizes), self.limit, "values", ASK_FOR_LESS)


class Rows(NamedTuple):
    """Observations ordered by their owner (a station or a visit), time and level."""

    owner: np.ndarray
    time: np.ndarray
    level: np.ndarray
    values: np.ndarray
    """By parameter and row."""
    positions: np.ndarray
    """Longitudes and latitudes, by row. It has neither if no station moves."""

    def take(self, index: np.ndarray) -> "Rows":
        return Rows(*(column[..., index] for column in self))


def samples(
    values: np.ndarray, names: tuple[str, ...], visits: Visits, source: "StationSource"
) -> list[Sample]:
    """A Sample of the values that have a level, and one of those that have none."""
    found = []
    flat = np.isnan(values["level"])
    for deep, part in (True, ~flat), (False, flat):
        if not part.any():
            continue
        chosen = values if part.all() else values[part]
        shown = np.array([(name in source.levelled) == deep for name in names])
        shown[chosen["parameter"]] = True
        parameters = {n: source.parameters[n] for n, on in zip(names, shown, strict=True) if on}
        rows = _pivot(chosen, np.cumsum(shown) - 1, visits)
        own = visits if deep else replace(visits, z=None)
        if isinstance(own.region, Corridor) and not (own.t is None and own.z is None):
            rows = _along_corridor(rows, own, own.region, source.frames)
        else:
            rows = _visited(rows, own)
        axes = {name: axis for name, axis in source.frames.items() if deep or name != LEVEL}
        write = _trajectory if isinstance(visits.points, Lines) else _series
        sample, arrays = write(rows, visits, axes)
        arrays_by_name = dict(zip(parameters, arrays, strict=True))
        found.append(replace(sample, parameters=parameters, values=arrays_by_name))
    return found


def _pivot(values: np.ndarray, columns: np.ndarray, visits: Visits) -> Rows:
    keys = [values["station"], values["time"], np.nan_to_num(values["level"])]
    if "lon" in (values.dtype.names or ()):
        keys += [values["lon"], values["lat"]]
    order = np.lexsort(keys[::-1])
    keys = [key[order] for key in keys]
    new = changes(*keys)
    shape = int(columns[-1]) + 1, int(new.sum())
    visits.check(*shape)
    table = np.full(shape, np.nan)
    table[columns[values["parameter"][order]], np.cumsum(new) - 1] = values["value"][order]
    station, time, level, *positions = (key[new] for key in keys)
    return Rows(station, time, level, table, np.reshape(positions, (-1, len(station))))


def _visited(rows: Rows, visits: Visits) -> Rows:
    """Each visit's rows: those of its station, at the time and level nearest to its own."""
    first, stop = (np.searchsorted(rows.owner, visits.index, side) for side in ("left", "right"))
    if visits.t is not None:
        first, stop = _at_nearest_time(rows, visits.t, first, stop)
    sizes = stop - first
    visits.check(int(sizes.sum()), len(rows.values))
    owner = np.repeat(np.arange(len(sizes)), sizes)
    index = np.arange(len(owner)) + (first - np.cumsum(sizes) + sizes)[owner]
    rows = rows.take(index)._replace(owner=owner)
    return rows if visits.z is None else _at_levels(rows, visits.z[owner], visits.height)


def _at_levels(rows: Rows, targets: np.ndarray, height: float) -> Rows:
    """Keep each profile's rows within half a height of their targets, or else its nearest."""
    apart = np.abs(rows.level - targets)
    profile = changes(rows.owner, rows.time)
    keep = apart <= height / 2 * (1 + 1e-7)
    keep[np.lexsort((apart, np.cumsum(profile)))[profile]] = True
    return rows.take(keep)


def _along_corridor(rows: Rows, visits: Visits, corridor: Corridor, axes: dict[str, Axis]) -> Rows:
    """As `_visited`, where each row has the time and level of the corridor beside its position."""
    beside = visits.following(corridor.closest(*rows.positions), axes)
    keep = np.ones(len(rows.owner), bool)
    if beside.t is not None:
        firsts = changes(rows.owner)
        best = np.lexsort((np.abs(rows.time - beside.t), rows.owner))[firsts]
        keep = rows.time == rows.time[best][np.cumsum(firsts) - 1]
    if visits.z is None or beside.z is None:
        return rows.take(keep)
    return _at_levels(rows.take(keep), beside.z[keep], visits.height)


def _at_nearest_time(
    rows: Rows, targets: np.ndarray, first: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    times, ranks = np.unique(rows.time, return_inverse=True)
    keys = rows.owner * (len(times) + 1) + ranks
    owners = rows.owner[np.minimum(first, len(keys) - 1)]
    after = np.searchsorted(keys, owners * (len(times) + 1) + np.searchsorted(times, targets))
    before, after = (np.clip(row, first, stop - 1) for row in (after - 1, after))
    earlier = np.abs(targets - rows.time[before]) <= np.abs(rows.time[after] - targets)
    key = keys[np.where(earlier, before, after)]
    start = np.searchsorted(keys, key)
    return start, np.where(stop > first, np.searchsorted(keys, key, "right"), start)


def _filled(axis: Axis, values: np.ndarray) -> Axis:
    return replace(axis, values=values, positions=np.arange(len(values)))


def _with_gaps(rows: Rows, visits: Visits) -> Rows:
    """A row of gaps for each point that has no rows."""
    absent = np.setdiff1d(np.arange(len(visits.index)), rows.owner)
    if visits.points is None or not len(absent):
        return rows
    time = np.full(len(absent), rows.time.min()) if visits.t is None else visits.t[absent]
    level = np.full(len(absent), rows.level[0]) if visits.z is None else visits.z[absent]
    # Only named stations have both positions and gaps, and each is shown at its last position.
    positions = np.empty((0, len(absent)))
    if len(rows.positions):
        positions = np.array([visits.stations.lon, visits.stations.lat])[:, visits.index[absent]]
    gaps = Rows(absent, time, level, np.full((len(rows.values), len(absent)), np.nan), positions)
    at = np.searchsorted(rows.owner, absent)
    return Rows(*(np.insert(old, at, new, axis=-1) for old, new in zip(rows, gaps, strict=True)))


def _series(rows: Rows, visits: Visits, axes: dict[str, Axis]) -> tuple[Sample, np.ndarray]:
    rows = _with_gaps(rows, visits)
    index, stations = visits.index, visits.stations
    x, y = visits.crs.from_lonlat(stations.lon[index], stations.lat[index])
    if points := visits.points:
        asked = wrap(points.x) if visits.crs == CRS84 else points.x
        x, y = np.where(index < 0, asked, x), np.where(index < 0, points.y, y)
    starts = np.flatnonzero(changes(rows.owner))
    shown = index[rows.owner[starts]]
    ids, labels = (
        tuple(np.where(shown < 0, "", c[shown])) for c in (stations.ids, stations.labels)
    )
    columns = {TIME: rows.time, LEVEL: rows.level}
    along = tuple(_filled(axes[name], column) for name, column in columns.items() if name in axes)
    moving = bool(len(rows.positions))
    x, y = visits.crs.from_lonlat(*rows.positions) if moving else (x[rows.owner], y[rows.owner])
    sample = Sample(Kind.SERIES, x, y, visits.crs, along=along, moving=moving)
    return replace(sample, starts=starts, ids=ids, labels=labels), rows.values


def _trajectory(rows: Rows, visits: Visits, axes: dict[str, Axis]) -> tuple[Sample, np.ndarray]:
    """As on a grid: a vertex's own time or level, and else all that any of the stations has."""
    lines = visits.points
    assert isinstance(lines, Lines)
    across, along, places = [], [], []
    for name, column, own in (TIME, rows.time, visits.t), (LEVEL, rows.level, visits.z):
        if name in axes and own is None:
            values, place = np.unique(column, return_inverse=True)
            across.append(_filled(axes[name], values))
            places.append(place)
        elif name in axes and own is not None:
            values = own.astype(column.dtype)
            values[rows.owner] = column
            along.append(_filled(axes[name], values))
    sample = Sample(Kind.TRAJECTORY, lines.x, lines.y, lines.crs, tuple(across), tuple(along))
    visits.check(len(rows.values), *sample.shape)
    arrays = np.full((len(rows.values), *sample.shape), np.nan)
    index: tuple[slice | np.ndarray, ...] = (slice(None), *places, rows.owner)
    arrays[index] = rows.values
    return replace(sample, starts=lines.starts), arrays
