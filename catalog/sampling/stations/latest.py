"""Each station's last values. Stations keep their own clocks, so few share an instant."""

from typing import TYPE_CHECKING, cast

import numpy as np

from catalog.sampling.axes import TIME, TimeAxis, interval_ends
from catalog.sampling.stations.base import NEVER, Wanted
from ogcapi.errors import check_limit
from ogcapi.times import SECOND

if TYPE_CHECKING:
    from catalog.sampling.stations.source import StationSource

ALWAYS_CURRENT = 3 * 3600 * SECOND
"""A value that is younger than this is current, however often its station reports."""
MOST_WINDOWS = 300_000


def with_windows(source: "StationSource", wanted: Wanted) -> Wanted:
    """Turn `recent` into windows, with `latest` as each station's last time with a wanted value."""
    if not wanted.recent or not len(wanted.keys):
        return wanted
    count = len(wanted.keys) * len(wanted.recent)
    check_limit(count, MOST_WINDOWS, "times at locations", "Give fewer times in datetime.")
    lasts = source.last_times(wanted, 1).max(axis=(1, 2), initial=NEVER)
    stations = np.flatnonzero(lasts != NEVER)
    calendar = cast(TimeAxis, source.frames[TIME]).calendar
    lows, highs = interval_ends(wanted.recent, calendar, lasts[stations])
    # A station's windows must not overlap, so each starts after those before it.
    order = np.argsort(lows, axis=0)
    lows, highs = np.take_along_axis(lows, order, 0), np.take_along_axis(highs, order, 0)
    lows[1:] = np.maximum(lows[1:], np.maximum.accumulate(highs, axis=0)[:-1] + 1)
    windows = np.stack(np.broadcast_arrays(stations, lows, highs), axis=-1)[lows <= highs]
    return wanted._replace(recent=None, windows=windows)


def is_instant(times: np.ndarray | None) -> bool:
    return times is not None and len(times) == 1 and bool(times[0, 0] == times[0, 1])


def up_to_instant(times: np.ndarray | None) -> np.ndarray | None:
    """Return the ranges in which last values are looked for. An instant reaches back."""
    if times is not None and is_instant(times):
        return np.array([[NEVER + 1, times[0, 1]]])
    return times


def current_times(source: "StationSource", wanted: Wanted) -> np.ndarray:
    """Return the last wanted time of each station and parameter, or NEVER.

    If one instant is wanted, that is the last time up to it, unless the next value is overdue:
    a value stands for as long as the longer of the two intervals before it.
    """
    if wanted.times is None or not is_instant(wanted.times):
        return source.last_times(wanted, 1)[..., 0]
    found = source.last_times(wanted._replace(times=up_to_instant(wanted.times)), 3)
    intervals = np.where(found[..., 1:] == NEVER, 0, found[..., :-1] - found[..., 1:])
    lasts = np.maximum(intervals.max(axis=-1), ALWAYS_CURRENT)
    return np.where(found[..., 0] > wanted.times[0, 1] - lasts, found[..., 0], NEVER)


def only_last(source: "StationSource", wanted: Wanted) -> Wanted:
    """Narrow a selection to the times at which each station last measured its parameters."""
    times = current_times(source, wanted)
    if wanted.moving is not None:
        # A platform is in one place, so what it last measured elsewhere is left out.
        times[wanted.moving] = times[wanted.moving].max(axis=1, keepdims=True)
    stations, _ = np.nonzero(times != NEVER)
    moments = times[times != NEVER]
    windows = np.unique(np.column_stack([stations, moments, moments]), axis=0)
    return wanted._replace(times=None, windows=windows)
