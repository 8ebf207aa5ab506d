"""The lines along which platforms have moved. Each is the same whichever tile asks for it."""

from typing import NamedTuple

import numpy as np
import shapely

from catalog.maps.matrices import Tile
from catalog.maps.vector.clipping import reached
from catalog.maps.vector.values import TileSelection
from catalog.sampling.axes import TIME
from catalog.sampling.query import Cost
from catalog.sampling.stations import Stations, StationSource, Wanted
from catalog.sampling.stations.base import NEVER
from catalog.sampling.stations.latest import current_times, is_instant
from catalog.sampling.stations.series import changes, within
from ogcapi.times import DAY

USUAL_LENGTH = 30 * DAY
"""How far back a track reaches, unless the request gives the start of an interval."""
LONGEST_STEP = 15.0
"""Positions that are more degrees apart are not joined, as the way between them is not known."""
MOST_VALUES = 100_000
"""A track that has more is shortened from its start."""


class Tracks(NamedTuple):
    platforms: Stations
    lines: np.ndarray
    """In degrees. They run on past the antimeridian."""
    spans: np.ndarray
    """The first and last time of each."""


def find_tracks(selection: TileSelection, tile: Tile) -> Tracks | None:
    """Return the tracks that may cross a tile."""
    store = selection.store
    if TIME not in store.frames or not store.moves:
        return None
    # A step may cross the tile although both its ends are outside.
    near = selection.find_stations(reached(tile).padded(LONGEST_STEP / 2))
    platforms, ranges = near.take(near.moving), selection.ranges
    if not len(platforms.keys) or (ranges is not None and not len(ranges)):
        return None
    stored = tuple(name for name in selection.names if name in store.parameters)
    wanted = Wanted(platforms.keys, stored or tuple(store.parameters), ranges).at(platforms)
    last = current_times(store, wanted).max(axis=1)
    first = last - USUAL_LENGTH
    bounded = ranges is not None and not is_instant(ranges)
    if ranges is not None and bounded and ranges[0, 0] > NEVER:
        first[:] = max(ranges[0, 0], store.axes[TIME].values[0])
    windows = np.column_stack([np.arange(len(last)), first, last])[last != NEVER]
    wanted = wanted._replace(times=None, windows=windows)
    values = store.read(_shortened(store, wanted, selection.query.limits))
    if ranges is not None and bounded:
        values = values[within(values["time"], ranges)]
    return _joined(values, platforms) if len(values) else None


def _shortened(store: StationSource, wanted: Wanted, limits: Cost) -> Wanted:
    assert wanted.windows is not None
    stations, first, last = wanted.windows.T
    while True:
        counts = store.count(wanted)[stations]
        long = (counts > MOST_VALUES) & (first < last)
        if not long.any():
            Cost(int(counts.sum())).check(limits)
            return wanted
        share = np.minimum(MOST_VALUES / counts[long], 0.5)
        first = first.copy()
        first[long] = last[long] - ((last - first)[long] * share).astype(np.int64)
        wanted = wanted._replace(windows=np.column_stack([stations, first, last]))


def _joined(values: np.ndarray, platforms: Stations) -> Tracks | None:
    values = values[np.lexsort([values["level"], values["time"], values["station"]])]
    values = values[changes(values["station"], values["time"])]
    lon, lat = values["lon"], values["lat"]
    turns = np.round(np.diff(lon, prepend=lon[0]) / 360)
    steps = np.maximum(
        np.abs(np.diff(lon, prepend=lon[0]) - 360 * turns), np.abs(np.diff(lat, prepend=lat[0]))
    )
    joined = ~changes(values["station"]) & (steps <= LONGEST_STEP)
    # A step over the antimeridian ends one line beyond it, and begins the next.
    crossing = np.flatnonzero(joined & (turns != 0))
    points = np.column_stack([lon, lat])
    beyond = np.column_stack([lon[crossing] - 360 * turns[crossing], lat[crossing]])
    joined[crossing] = False
    points = np.insert(points, crossing, beyond, axis=0)
    stations = np.insert(values["station"], crossing, values["station"][crossing])
    line = np.cumsum(~np.insert(joined, crossing, True)) - 1
    drawn = np.bincount(line)[line] > 1
    if not drawn.any():
        return None
    _, starts, line = np.unique(line[drawn], return_index=True, return_inverse=True)
    shown, owners = np.unique(stations[drawn][starts], return_inverse=True)
    lines = shapely.multilinestrings(
        shapely.linestrings(points[drawn], indices=line), indices=owners
    )
    firsts, stops = (np.searchsorted(values["station"], shown, side) for side in ("left", "right"))
    spans = np.column_stack([values["time"][firsts], values["time"][stops - 1]])
    return Tracks(platforms.take(shown), np.asarray(lines), spans)
