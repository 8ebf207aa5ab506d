"""Which period, or which part of a cycle, each time step belongs to."""

from datetime import tzinfo
from functools import cached_property

import cftime
import numpy as np

from catalog.computing.aggregation.clocks import Clock
from catalog.computing.aggregation.steps import Duration
from catalog.sampling import calendars
from catalog.sampling.axes import Axis, TimeAxis
from ogcapi.times import DAY, SECOND

HOUR = 3600 * SECOND
WEEK = 7 * DAY
CYCLE_AXES = {
    "hour": Axis("hour", np.arange(24), label="Hour of the day"),
    "month": Axis("month", np.arange(1, 13), label="Month of the year"),
    "season": Axis("season", np.array(["DJF", "MAM", "JJA", "SON"]), label="Season"),
}


def spans(axis: TimeAxis) -> np.ndarray:
    """Return each step's start and end, which are equal for an instant."""
    if axis.bounds is None:
        return np.column_stack([axis.values, axis.values])
    return np.sort(axis.bounds, axis=1)


def lengths(axis: TimeAxis) -> np.ndarray | None:
    """Return the weight of each step in a mean, or None if all weigh the same."""
    if axis.bounds is None:
        return None
    # A step of no length still counts where it is alone.
    found = np.maximum(np.abs(axis.bounds[:, 1] - axis.bounds[:, 0]), 1)
    return None if found.min() == found.max() else found / HOUR


def stamped(axis: TimeAxis, bounds: np.ndarray) -> TimeAxis:
    """Return an axis like this one, whose steps are periods that are stamped with their start."""
    starts = bounds[:, 0].copy()
    return TimeAxis(axis.name, starts, label=axis.label, calendar=axis.calendar, bounds=bounds)


def whole_span(axis: TimeAxis) -> np.ndarray:
    """Return the bounds of one period that holds every step."""
    ends = axis.values if axis.bounds is None else axis.bounds
    return np.array([[ends.min(), ends.max()]])


class Periods:
    """Numbers the periods of some time steps.

    A period's number does not depend on the steps, so that blocks of data agree about it.
    """

    def __init__(self, axis: TimeAxis, zone: tzinfo) -> None:
        self.calendar, self.zone = axis.calendar, zone
        self.middles = axis.values
        if axis.bounds is not None:
            self.middles = axis.bounds[:, 0] + (axis.bounds[:, 1] - axis.bounds[:, 0]) // 2
        self.first_year, self.last_year = self._years(self.middles)
        self.clock = Clock(zone, self.calendar, self.first_year, self.last_year)

    def _years(self, times: np.ndarray) -> tuple[int, int]:
        """Return a year before and a year after these times."""
        texts = calendars.to_text(np.array([times.min(), times.max()]), self.calendar).tolist()
        first, last = (int(text[: text.index("-", 1)]) for text in texts)
        return first - 1, last + 1

    def _month_starts(self, months: np.ndarray) -> np.ndarray:
        """Return the local start of months that are counted from January of the year 0."""
        if self.calendar == calendars.GREGORIAN:
            since_epoch = (months - 1970 * 12).astype("datetime64[M]")
            return since_epoch.astype("datetime64[us]").astype(np.int64)
        distinct, inverse = np.unique(months, return_inverse=True)
        dates = (divmod(month, 12) for month in distinct.tolist())
        starts = [calendars.midnight(self.calendar, year, month + 1, 1) for year, month in dates]
        return np.array(starts, np.int64)[inverse].reshape(months.shape)

    def _months(self) -> np.ndarray:
        first = self.first_year * 12
        starts = self._month_starts(np.arange(first, (self.last_year + 1) * 12))
        local = self.clock.to_steady_local(self.middles)
        return np.searchsorted(starts, local, "right") + (first - 1)

    @cached_property
    def _monday(self) -> int:
        return -cftime.datetime(1970, 1, 1, calendar=self.calendar).dayofwk * DAY

    def _origin(self, duration: Duration) -> int:
        return 0 if duration.micros % WEEK else self._monday

    def in_cycle(self, cycle: str) -> np.ndarray:
        """Return each step's position on the cycle's axis."""
        if cycle == "hour":
            return self.clock.to_local(self.middles) % DAY // HOUR
        months = self._months()
        return months % 12 if cycle == "month" else (months + 1) % 12 // 3

    def numbers(self, duration: Duration) -> np.ndarray:
        """Return the number of each step's period."""
        if duration.months:
            return self._months() // duration.months
        if HOUR % duration.micros == 0:
            # The hour that is repeated when the clocks go back makes periods of its own.
            starts = self.middles - self.clock.to_local(self.middles) % duration.micros
            return starts // duration.micros
        local = self.clock.to_steady_local(self.middles)
        return (local - self._origin(duration)) // duration.micros

    def bounds(self, duration: Duration, numbers: np.ndarray) -> np.ndarray:
        """Return the start and end of numbered periods, in UTC."""
        edges = np.column_stack([numbers, numbers + 1])
        if duration.months:
            local = self._month_starts(edges * duration.months)
        elif HOUR % duration.micros == 0:
            times = edges * duration.micros
            return times + -self.clock.offset_at(times) % duration.micros
        else:
            local = edges * duration.micros + self._origin(duration)
        return self.clock.to_utc(local)
