"""Finding the station that is nearest to a point. One that moves is wherever it has measured."""

from typing import TYPE_CHECKING

import numpy as np

from catalog.sampling.bounds import Bounds, geocentric, wrap
from catalog.sampling.buffers import Circles, distance
from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.query import Cost
from catalog.sampling.shapes import Points
from catalog.sampling.stations.base import Stations, Wanted
from catalog.sampling.stations.latest import with_windows

if TYPE_CHECKING:
    from catalog.sampling.stations.source import StationSource

MARGIN = 10_000
"""How many metres outside the extent a point still finds its nearest station."""
FEW_STATIONS = 2_000
TRACK_REACHES = (5e3, 40e3, 300e3, 2_000e3, 0.0)
MANY_VALUES = 200_000
"""Points are searched for in smaller groups if the tracks around them have more than this."""


def nearest(
    source: "StationSource", lon: np.ndarray, lat: np.ndarray, wanted: Wanted, limits: Cost
) -> tuple[Stations, np.ndarray]:
    """Return the stations that are nearest to some point, and which each point has; -1 is none.

    A moving station comes once for each of its stops that is nearest, with that position. Only
    its stops that have wanted values count.
    """
    index = np.full(len(lon), -1)
    near = np.zeros(len(lon), bool) if source.empty else _near_extent(source.bounds, lon, lat)
    if not near.any():
        return Stations.of([]), index
    chosen = _search(source, lon[near], lat[near], wanted, limits)
    if chosen is None:
        return Stations.of([]), index
    ids = np.unique(chosen.ids, return_inverse=True)[1]
    places = np.column_stack([ids, chosen.lon, chosen.lat])
    _, firsts, used = np.unique(places, axis=0, return_index=True, return_inverse=True)
    index[near] = used.ravel()
    return chosen.take(firsts), index


def _search(
    source: "StationSource", lon: np.ndarray, lat: np.ndarray, wanted: Wanted, limits: Cost
) -> Stations | None:
    """Return each point's station, looking in ever wider boxes."""
    for reach in _reaches(source):
        box = Circles(Points(lon, lat), reach).bounds if reach else None
        stations = source.find(box, times=wanted.times)
        if stations.moving.any():
            movers = stations.take(stations.moving)
            around = with_windows(source, wanted.at(movers))._replace(box=box)
            count = int(source.count(around).sum())
            if count > MANY_VALUES and len(lon) > 1:
                halves = np.array_split(np.arange(len(lon)), 2)
                first, second = (_search(source, lon[h], lat[h], wanted, limits) for h in halves)
                return first and second and _joined(first, second)
            Cost(count, count).check(limits)
            stops = np.sort(source.stops(around))
            visited = movers.take(stops["station"])._replace(lon=stops["lon"], lat=stops["lat"])
            stations = _joined(stations.take(~stations.moving), visited)
        if not len(stations.keys):
            continue
        nodes = Circles(Points(stations.lon, stations.lat), 0).neighbours(geocentric(lon, lat))
        nodes = np.sort(nodes)  # of stations at one place, the first is taken
        metres = np.array([distance(lon, lat, stations.lon[n], stations.lat[n]) for n in nodes.T])
        if not reach or metres.min(axis=0).max() <= reach:
            return stations.take(nodes[np.arange(len(lon)), metres.argmin(axis=0)])
    return None


def _joined(first: Stations, second: Stations) -> Stations:
    return Stations(*map(np.concatenate, zip(first, second, strict=True)))


def _near_extent(bounds: Bounds, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    west, south, east, north = bounds
    near = np.isfinite(lon) & np.isfinite(lat)
    lon, lat = wrap(lon[near], (west + east) / 2 - 180), lat[near]
    near[near] = distance(lon, lat, np.clip(lon, west, east), np.clip(lat, south, north)) <= MARGIN
    return near


def _reaches(source: "StationSource") -> list[float]:
    """Metres to search within, each tried in turn; 0 is everywhere."""
    if source.moves:
        return list(TRACK_REACHES)
    if source.station_count <= FEW_STATIONS:
        return [0]
    west, south, east, north = source.bounds
    apart = max(east - west, north - south, 1e-3) * METRES_PER_DEGREE / source.station_count**0.5
    return [3 * apart, 30 * apart, 0]
