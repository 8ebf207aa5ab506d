"""Plans for stations: the shape picks the stations, and their store filters and counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from catalog.sampling.axes import FLOAT32_ROUNDING, LEVEL, TIME, TimeAxis, interval_ends
from catalog.sampling.bounds import Bounds
from catalog.sampling.buffers import Corridor
from catalog.sampling.plan import check_ordinates
from catalog.sampling.query import Cost, Query
from catalog.sampling.sample import Sample
from catalog.sampling.shapes import Lines, Points, Region
from catalog.sampling.source import Plan, Source
from catalog.sampling.stations.base import VALUES, Chosen, Named, Stations, Wanted
from catalog.sampling.stations.latest import only_last, with_windows
from catalog.sampling.stations.nearest import nearest
from catalog.sampling.stations.series import Visits, merged, samples, within
from ogcapi import work

if TYPE_CHECKING:
    from catalog.sampling.stations.source import StationSource

PART = 250_000
"""How many values are read at once. Each takes over 100 bytes until it is sorted."""
LEAST_SAVING = 3
"""The store is asked for totals only if they are so many times fewer than the values."""


@dataclass
class StationPlan(Plan):
    wanted: Wanted
    visits: Visits
    stations: Stations
    """Those of `wanted`. The visits have the same, unless they are to a moving station's stops."""
    counts: np.ndarray
    """Of the values at each station. For one that moves it counts a box around the shape."""
    cost: Cost

    def run(self, source: Source) -> list[Sample]:
        source = cast("StationSource", source.stored)
        if not self.cost.read:
            return []
        work.checkpoint()
        wanted = self.wanted
        values = source.read(wanted)
        if wanted.times is not None:
            values = values[within(values["time"], wanted.times)]
        if wanted.levels is not None:
            levelled = np.isin(wanted.parameters, list(source.levelled))[values["parameter"]]
            values = values[~levelled | within(values["level"], wanted.levels)]
        if wanted.moving is not None:
            values = self._placed(values)
        return samples(values, wanted.parameters, self.visits, source)

    def _placed(self, values: np.ndarray) -> np.ndarray:
        """Give each value its position, and keep those that were measured in the query's shape."""
        moving = self.stations.moving[values["station"]]
        values["lon"] = np.where(moving, values["lon"], self.stations.lon[values["station"]])
        values["lat"] = np.where(moving, values["lat"], self.stations.lat[values["station"]])
        if self.visits.stations is not self.stations:
            return self._at_stops(values)
        if self.visits.region is not None and moving.any():
            keep = ~moving
            positions = values["lon"][moving] + 1j * values["lat"][moving]
            positions, index = np.unique(positions, return_inverse=True)
            keep[moving] = self.visits.region.contains(positions.real, positions.imag)[index]
            return values[keep]
        return values

    def _at_stops(self, values: np.ndarray) -> np.ndarray:
        """Return the values of the visited stops, as if each stop were a station."""
        stops, count = self.visits.stations, len(self.visits.stations.keys)
        numbers = {key: number for number, key in enumerate(self.stations.keys)}
        owners = np.array([numbers[key] for key in stops.keys])
        positions = np.append(stops.lon + 1j * stops.lat, values["lon"] + 1j * values["lat"])
        places = np.unique(positions, return_inverse=True)[1]
        pairs = places * len(numbers) + np.append(owners, values["station"])
        order = np.argsort(pairs[:count])
        stop = order[np.searchsorted(pairs[:count], pairs[count:], sorter=order) % count]
        values["station"] = stop
        return values[pairs[stop] == pairs[count:]][list(VALUES.names or ())]

    def stream(self, source: Source) -> Iterator[Sample]:
        source = cast("StationSource", source.stored)
        held = 0
        for part in self.split(PART):
            source.read_in_parts |= part is not self
            for sample in part.run(source):
                # Gaps are values too, and only reading tells how many there are.
                self.visits.check(held := held + sum(a.size for a in sample.values.values()))
                yield sample

    def totals(
        self, source: Source, periods: np.ndarray, methods: Sequence[str]
    ) -> Iterator[Sequence[Sample]] | None:
        source, wanted = cast("StationSource", source.stored), self.wanted
        plain = wanted.moving is None and wanted.windows is None and self.visits.t is None
        plain &= not source.levelled & set(wanted.parameters)
        plain &= not isinstance(self.visits.points, Lines)
        results = len(periods) * len(wanted.keys) * len(wanted.parameters)
        if not (plain and source.can_total(wanted)) or self.cost.read < LEAST_SAVING * results:
            return None
        source.read_in_parts = True
        parts = self.split(PART * self.cost.read // results)
        return (found for part in parts for found in part._totals(source, periods, methods))

    def _totals(
        self, source: "StationSource", periods: np.ndarray, methods: Sequence[str]
    ) -> Iterator[Sequence[Sample]]:
        work.checkpoint()
        totals = source.totals(self.wanted, periods, methods)
        found = [samples(values, self.wanted.parameters, self.visits, source) for values in totals]
        return zip(*found, strict=True)

    def split(self, most: int) -> Iterator["StationPlan"]:
        """Between the stations of a region."""
        if self.visits.points is not None or self.cost.read <= most:
            yield self
            return
        pieces = (np.cumsum(self.counts) - self.counts) // most
        for index in np.split(np.arange(len(pieces)), np.flatnonzero(np.diff(pieces)) + 1):
            visits, count = self.visits.only(index), int(self.counts[index].sum())
            # Every part has positions if any does, so that all are the same kind of answer.
            moving = None if self.wanted.moving is None else visits.stations.moving
            wanted = self.wanted._replace(keys=visits.stations.keys, moving=moving)
            if (windows := wanted.windows) is not None:
                own = windows[(windows[:, 0] >= index[0]) & (windows[:, 0] <= index[-1])]
                wanted = wanted._replace(windows=own - [index[0], 0, 0])
            cost = Cost(count, count)
            yield StationPlan(wanted, visits, visits.stations, self.counts[index], cost)


def make_plan(source: "StationSource", query: Query) -> StationPlan:
    shape = query.shape
    own = shape.lines if isinstance(shape, Corridor) else shape
    timed = isinstance(own, Points) and own.t is not None
    deep = isinstance(own, Points) and own.z is not None
    if (timed or deep) and not source.empty:
        check_ordinates(cast(Points, own), dict(source.axes))
    wanted = Wanted(np.empty(0), query.parameters)
    if query.levels and LEVEL in source.frames and not deep:
        wanted = wanted._replace(levels=_level_ranges(query))
    if query.times and TIME in source.frames and not timed:
        calendar = cast(TimeAxis, source.frames[TIME]).calendar
        if any(interval.uses_latest for interval in query.times):
            wanted = wanted._replace(recent=query.times)
        else:
            wanted = wanted._replace(times=merged(*interval_ends(query.times, calendar)))
    if wanted.times is not None and not len(wanted.times):
        visits = Visits(Stations.of([]), np.empty(0, int), shape.crs, query.limits.returned)
    else:
        visits = _visits(source, query, wanted, following=timed or deep)
    stations, box = visits.stations, shape.bounds if isinstance(shape, Region) else None
    owners = np.arange(len(stations.keys))
    if stations.moving.any() and not isinstance(shape, Region | Named):
        # The visits are to stops, of which one station may have several.
        lon, lat = stations.lon[stations.moving], stations.lat[stations.moving]
        _, firsts, owners = np.unique(stations.ids, return_index=True, return_inverse=True)
        stations, box = stations.take(firsts), Bounds.around(lon, lat, lon, lat)
    # A station's last time is its last anywhere, so it is found before the box is given.
    wanted = with_windows(source, wanted.at(stations))
    wanted = wanted._replace(box=None if isinstance(shape, Chosen) else box)
    if query.last and len(wanted.keys) and wanted.windows is None:
        wanted = only_last(source, wanted)
    # A moving station's times next to a point's may be those at other positions.
    if visits.t is not None and len(wanted.keys) and wanted.moving is None:
        first, last = int(visits.t.min()), int(visits.t.max())
        beyond = np.array(source.around(wanted, first, last), np.int64)
        wanted = wanted._replace(times=merged(np.append(beyond, first), np.append(beyond, last)))
    counts = source.count(wanted) if len(wanted.keys) else np.zeros(0, int)
    read = int(counts.sum())
    returned = int(counts[owners[visits.index[visits.index >= 0]]].sum())
    if visits.t is not None:
        returned = min(returned, len(visits.index) * len(query.parameters))
    elif stations is not visits.stations:
        returned = min(returned, read)
    # All that is read is held at once, so it is bounded as an answer is.
    Cost(max(returned, read), read).check(query.limits)
    return StationPlan(wanted, visits, stations, counts, Cost(returned, read))


def _level_ranges(query: Query) -> np.ndarray:
    spans = query.levels or ()
    lows = np.array([-1e29 if span.low is None else span.low for span in spans], float)
    highs = np.array([1e29 if span.high is None else span.high for span in spans], float)
    return merged(lows - np.abs(lows) * FLOAT32_ROUNDING, highs + np.abs(highs) * FLOAT32_ROUNDING)


def _visits(source: "StationSource", query: Query, wanted: Wanted, *, following: bool) -> Visits:
    """`following` says that the shape's points have times or levels of their own."""
    shape, limit = query.shape, query.limits.returned
    if isinstance(shape, Chosen):
        return Visits(shape.stations, np.arange(len(shape.stations.keys)), shape.crs, limit)
    if isinstance(shape, Named):
        stations = source.find(ids=shape.ids)
        numbers = {id: number for number, id in enumerate(stations.ids)}
        index = np.array([numbers[id] for id in shape.ids if id in numbers], int)
        used, index = np.unique(index, return_inverse=True)
        stations = stations.take(used)
        points = Points(*shape.crs.from_lonlat(stations.lon[index], stations.lat[index]), shape.crs)
        return Visits(stations, index, shape.crs, limit, points)
    if isinstance(shape, Points):
        stations, index = nearest(source, *shape.lonlat, wanted, query.limits)
        return Visits(stations, index, shape.crs, limit, shape).following(shape, source.frames)
    stations = source.find(shape.bounds, times=wanted.times)
    if len(stations.keys):
        stations = stations.take(stations.moving | shape.contains(stations.lon, stations.lat))
    visits = Visits(stations, np.arange(len(stations.keys)), shape.crs, limit)
    if stations.moving.any():
        visits = replace(visits, region=shape)
    if isinstance(shape, Corridor) and following and len(stations.keys):
        visits = replace(visits, height=shape.height or 0.0)
        return visits.following(shape.closest(stations.lon, stations.lat), source.frames)
    return visits
