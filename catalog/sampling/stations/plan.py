"""Plans for stations: the shape picks the stations, and their store filters and counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from catalog.sampling.axes import FLOAT32_ROUNDING, LEVEL, TIME, TimeAxis, interval_ends
from catalog.sampling.bounds import Bounds, geocentric, wrap
from catalog.sampling.buffers import Circles, Corridor, distance
from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.plan import check_ordinates, ordinates
from catalog.sampling.query import Cost, Query
from catalog.sampling.sample import Sample
from catalog.sampling.shapes import Lines, Points
from catalog.sampling.source import Plan, Source
from catalog.sampling.stations.base import Named, Stations, Wanted
from catalog.sampling.stations.series import Visits, merged, samples, within

if TYPE_CHECKING:
    from catalog.sampling.stations.source import StationSource

MARGIN = 10_000
"""How many metres outside the extent a point still finds its nearest station."""
FEW_STATIONS = 2_000
PART = 250_000
"""How many values are read at once. Each takes over 100 bytes until it is sorted."""


@dataclass
class StationPlan(Plan):
    wanted: Wanted
    visits: Visits
    counts: np.ndarray
    """Of the values at each station."""
    cost: Cost

    def run(self, source: Source) -> list[Sample]:
        source = cast("StationSource", source.stored)
        if not self.cost.read:
            return []
        wanted = self.wanted
        values = source.read(wanted)
        if wanted.times is not None:
            values = values[within(values["time"], wanted.times)]
        if wanted.levels is not None:
            levelled = np.isin(wanted.parameters, list(source.levelled))[values["parameter"]]
            values = values[~levelled | within(values["level"], wanted.levels)]
        return samples(values, wanted.parameters, self.visits, source)

    def stream(self, source: Source) -> Iterator[Sample]:
        source = cast("StationSource", source.stored)
        held = 0
        for part in self.split(PART):
            source.read_in_parts |= part is not self
            for sample in part.run(source):
                # Gaps are values too, and only reading tells how many there are.
                self.visits.check(held := held + sum(a.size for a in sample.values.values()))
                yield sample

    def split(self, most: int) -> Iterator[Plan]:
        """Between the stations of a region."""
        if self.visits.points is not None or self.cost.read <= most:
            yield self
            return
        pieces = (np.cumsum(self.counts) - self.counts) // most
        for index in np.split(np.arange(len(pieces)), np.flatnonzero(np.diff(pieces)) + 1):
            visits, count = self.visits.only(index), int(self.counts[index].sum())
            wanted = self.wanted._replace(keys=visits.stations.keys)
            yield StationPlan(wanted, visits, self.counts[index], Cost(count, count))


def make_plan(source: "StationSource", query: Query) -> StationPlan:
    visits = _visits(source, query)
    wanted = Wanted(visits.stations.keys, query.parameters)
    if query.levels and LEVEL in source.frames and visits.z is None:
        wanted = wanted._replace(levels=_level_ranges(query))
    if visits.t is not None and len(wanted.keys):
        first, last = int(visits.t.min()), int(visits.t.max())
        beyond = np.array(source.around(wanted, first, last), np.int64)
        wanted = wanted._replace(times=merged(np.append(beyond, first), np.append(beyond, last)))
    elif query.times and TIME in source.frames:
        calendar = cast(TimeAxis, source.frames[TIME]).calendar
        wanted = wanted._replace(times=merged(*interval_ends(query.times, calendar)))
    nothing = not len(wanted.keys) or (wanted.times is not None and not len(wanted.times))
    counts = np.zeros(len(wanted.keys), int) if nothing else source.count(wanted)
    read = int(counts.sum())
    returned = int(counts[visits.index[visits.index >= 0]].sum())
    if visits.t is not None:
        returned = min(returned, len(visits.index) * len(query.parameters))
    # All that is read is held at once, so it is bounded as an answer is.
    Cost(max(returned, read), read).check(query.limits)
    return StationPlan(wanted, visits, counts, Cost(returned, read))


def _level_ranges(query: Query) -> np.ndarray:
    spans = query.levels or ()
    lows = np.array([-1e29 if span.low is None else span.low for span in spans], float)
    highs = np.array([1e29 if span.high is None else span.high for span in spans], float)
    return merged(lows - np.abs(lows) * FLOAT32_ROUNDING, highs + np.abs(highs) * FLOAT32_ROUNDING)


def _visits(source: "StationSource", query: Query) -> Visits:
    shape, limit = query.shape, query.limits.returned
    if isinstance(shape, Named):
        stations = source.find(ids=shape.ids)
        numbers = {id: number for number, id in enumerate(stations.ids)}
        index = np.array([numbers[id] for id in shape.ids if id in numbers], int)
        used, index = np.unique(index, return_inverse=True)
        stations = stations.take(used)
        points = Points(*shape.crs.from_lonlat(stations.lon[index], stations.lat[index]), shape.crs)
        return Visits(stations, index, shape.crs, limit, points)
    own = shape.lines if isinstance(shape, Corridor) else shape
    following = isinstance(own, Points) and not (own.z is None and own.t is None)
    if following and not source.empty:
        check_ordinates(cast(Points, own), dict(source.axes))
    if isinstance(shape, Points):
        visits = Visits(*_nearest(source, *shape.lonlat), shape.crs, limit, shape)
        return _following(visits, shape, source)
    stations = source.find(shape.bounds)
    if len(stations.keys):
        stations = stations.take(shape.contains(stations.lon, stations.lat))
    visits = Visits(stations, np.arange(len(stations.keys)), shape.crs, limit)
    if isinstance(shape, Corridor) and following and len(stations.keys):
        closest = shape.closest(stations.lon, stations.lat)
        return _following(replace(visits, height=shape.height or 0.0), closest, source)
    return visits


def _following(visits: Visits, points: Points | Lines, source: "StationSource") -> Visits:
    own = {name: ordinates(points, axis) for name, axis in source.frames.items()}
    return replace(visits, t=own.get(TIME), z=own.get(LEVEL))


def _near_extent(bounds: Bounds, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    west, south, east, north = bounds
    near = np.isfinite(lon) & np.isfinite(lat)
    lon, lat = wrap(lon[near], (west + east) / 2 - 180), lat[near]
    near[near] = distance(lon, lat, np.clip(lon, west, east), np.clip(lat, south, north)) <= MARGIN
    return near


def _nearest(
    source: "StationSource", lon: np.ndarray, lat: np.ndarray
) -> tuple[Stations, np.ndarray]:
    """The stations that are nearest to some point, and which each point has; -1 is none."""
    index = np.full(len(lon), -1)
    near = np.zeros(len(lon), bool) if source.empty else _near_extent(source.bounds, lon, lat)
    if not near.any():
        return Stations.of([]), index
    lon, lat = lon[near], lat[near]
    for reach in _reaches(source):
        stations = source.find(Circles(Points(lon, lat), reach).bounds if reach else None)
        if not len(stations.keys):
            continue
        nodes = Circles(Points(stations.lon, stations.lat), 0).neighbours(geocentric(lon, lat))
        nodes = np.sort(nodes)  # of stations at one place, the first is taken
        metres = np.array([distance(lon, lat, stations.lon[n], stations.lat[n]) for n in nodes.T])
        if not reach or metres.min(axis=0).max() <= reach:
            chosen = nodes[np.arange(len(lon)), metres.argmin(axis=0)]
            used, index[near] = np.unique(chosen, return_inverse=True)
            return stations.take(used), index
    return Stations.of([]), index


def _reaches(source: "StationSource") -> list[float]:
    """Metres to search within, each tried in turn; 0 is everywhere."""
    if source.station_count <= FEW_STATIONS:
        return [0]
    west, south, east, north = source.bounds
    apart = max(east - west, north - south, 1e-3) * METRES_PER_DEGREE / source.station_count**0.5
    return [3 * apart, 30 * apart, 0]
