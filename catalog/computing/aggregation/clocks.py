"""The wall clock of a time zone, for whole arrays of times in any calendar."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from catalog.computing.aggregation.steps import shortened
from catalog.sampling import calendars
from ogcapi.times import DAY, EPOCH, MICROSECOND, SECOND

# An address turns a plus sign into a space, so an offset may come without it.
OFFSET = re.compile(r"([-+]?)([01]\d):?([0-5]\d)", re.ASCII)
FIRST_YEAR, LAST_YEAR = 1840, 9997
"""No zone changed its clocks before the first, and Python has few dates after the last."""
PROBE = 3 * DAY
"""No zone has changed its clocks twice within this time."""
LONG_AGO = -(2**62)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def parse_zone(text: str) -> tzinfo:
    """Return the zone with an IANA name or a fixed offset. Raises ValueError."""
    if match := OFFSET.fullmatch(text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3]))
        return timezone(-offset if match[1] == "-" else offset)
    if name := _zone_names().get(text.lower().replace(" ", "+")):
        return ZoneInfo(name)
    raise ValueError(
        f"{shortened(text)} is neither the IANA name of a time zone nor an offset such as -05:00."
    )


def _offset(zone: tzinfo, micros: int) -> int:
    offset = (EPOCH + micros * MICROSECOND).astimezone(zone).utcoffset()
    return (offset or timedelta()) // MICROSECOND


def _new_year(year: int) -> int:
    return calendars.midnight(calendars.GREGORIAN, year, 1, 1) or 0


@lru_cache(maxsize=4096)
def _changes(zone: tzinfo, year: int) -> list[tuple[int, int]]:
    """Return each time in a year at which the zone changes its offset, with the new offset."""
    found = []
    first, last = _new_year(year), _new_year(year + 1)
    offset = _offset(zone, first)
    for low in range(first, last, PROBE):
        high = min(low + PROBE, last)
        if (following := _offset(zone, high)) == offset:
            continue
        while high - low > SECOND:
            middle = low + (high - low) // (2 * SECOND) * SECOND
            if _offset(zone, middle) == offset:
                low = middle
            else:
                high = middle
        offset = following
        found.append((high, offset))
    return found


class Clock:
    """Converts between UTC and a zone's local time, over some years.

    In a model's calendar, the clocks change on the same dates as they really did.
    """

    def __init__(self, zone: tzinfo, calendar: str, first_year: int, last_year: int) -> None:
        first_year = min(max(first_year, FIRST_YEAR), LAST_YEAR)
        changes = [(LONG_AGO, _offset(zone, _new_year(first_year)))]
        if zone.utcoffset(None) is None:
            for year in range(first_year, min(last_year, LAST_YEAR) + 1):
                changes += _changes(zone, year)
        self.starts, self.offsets = np.array(changes, np.int64).T
        if len(changes) > 1:
            self.starts[1:] = calendars.from_unix(self.starts[1:], calendar)
        self.local_ends = self.starts[1:] + self.offsets[:-1]
        """The local time at which each offset but the last stops."""

    def offset_at(self, times: np.ndarray) -> np.ndarray:
        return self.offsets[np.searchsorted(self.starts[1:], times, "right")]

    def to_local(self, times: np.ndarray) -> np.ndarray:
        if len(self.offsets) == 1:
            return times + self.offsets[0]
        return times + self.offset_at(times)

    def to_steady_local(self, times: np.ndarray) -> np.ndarray:
        """Return local times that stand still, where the real ones are put back and repeat."""
        if len(self.offsets) == 1:
            return self.to_local(times)
        spells = np.searchsorted(self.starts[1:], times, "right")
        reached = np.append(LONG_AGO, self.local_ends - 1)
        return np.maximum(times + self.offsets[spells], reached[spells])

    def to_utc(self, local: np.ndarray) -> np.ndarray:
        """Return the first instant at which the clock shows each time, or has skipped it."""
        spells = np.searchsorted(self.local_ends, local, "right")
        return np.maximum(local - self.offsets[spells], self.starts[spells])
