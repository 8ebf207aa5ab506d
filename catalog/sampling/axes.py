"""The dimensions of a parameter other than the horizontal ones, and selection on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from catalog.sampling import calendars
from ogcapi.errors import InvalidParameter
from ogcapi.times import End, Instant, Interval, from_latest

TIME, LEVEL = "t", "z"
FLOAT32_ROUNDING = 1.2e-7


class Span(NamedTuple):
    """Both ends are included, and None is open. One value has equal ends."""

    low: float | str | None
    high: float | str | None


def decimal(values: np.ndarray) -> np.ndarray:
    """float64 coordinates; float32 ones become the decimal number that their writer meant."""
    narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
    return (values.astype(str) if narrow else values).astype(np.float64)


def distinct(values: np.ndarray) -> np.ndarray:
    """As `np.unique`, which hashes integers and is many times slower for it."""
    values = np.sort(values, axis=None)
    return values[np.append(True, values[1:] != values[:-1])] if len(values) else values


def nearest(ascending: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.searchsorted(ascending[:-1] + np.diff(ascending) / 2, targets)


def covered(size: int, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The indices that lie in any of the half-open ranges."""
    if len(starts) == 1:
        return np.arange(starts[0], stops[0])
    stops = np.maximum(starts, stops)
    depth = np.bincount(starts, minlength=size + 1) - np.bincount(stops, minlength=size + 1)
    return np.flatnonzero(np.cumsum(depth[:size]))


@dataclass(frozen=True, eq=False)
class Axis:
    """Coordinates (numbers or text) along one dimension, and where each is stored."""

    name: str
    """In a source: `t`, `z`, or the query parameter of a custom dimension."""
    values: np.ndarray
    positions: np.ndarray = field(default=None, repr=False)  # type: ignore[arg-type]
    label: str = ""
    units: str = ""
    standard_name: str = ""
    positive: str = ""
    """`up` or `down` on a vertical axis, else empty."""

    def __post_init__(self) -> None:
        if self.positions is None:
            object.__setattr__(self, "positions", np.arange(len(self.values)))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"

    @cached_property
    def order(self) -> np.ndarray:
        return np.argsort(self.values, kind="stable")

    @cached_property
    def ascending(self) -> np.ndarray:
        return self.values[self.order]

    def text(self) -> np.ndarray:
        """The values as they are written in metadata and accepted in a request."""
        if self.values.dtype.kind != "f":
            return self.values.astype(str)
        return np.array([repr(value).removesuffix(".0") for value in self.values.tolist()], str)

    def take(self, indices: np.ndarray | slice) -> Self:
        return replace(self, values=self.values[indices], positions=self.positions[indices])

    def select(self, spans: Sequence[Span]) -> Self:
        """The values in any of the spans, in the axis's own order."""
        first, last = self.ascending[[0, -1]]
        lows = np.array([first if span.low is None else span.low for span in spans])
        highs = np.array([last if span.high is None else span.high for span in spans])
        if self.values.dtype.kind == "f":
            lows = lows - np.abs(lows) * FLOAT32_ROUNDING
            highs = highs + np.abs(highs) * FLOAT32_ROUNDING
        starts = np.searchsorted(self.ascending, lows)
        stops = np.searchsorted(self.ascending, highs, "right")
        return self.take(np.sort(self.order[covered(len(self), starts, stops)]))

    def nearest(self, targets: np.ndarray) -> Self:
        """The nearest value to each target, in the targets' order."""
        return self.take(self.order[nearest(self.ascending, targets)])

    def covers(self, targets: np.ndarray) -> np.ndarray:
        margin = np.abs(targets) * FLOAT32_ROUNDING
        return (targets + margin >= self.ascending[0]) & (targets - margin <= self.ascending[-1])

    def union(self, others: Sequence[Self]) -> Self:
        """An axis with every value of all, for describing a source. It cannot be read by."""
        if all(np.array_equal(other.values, self.values) for other in others):
            return self
        values = np.unique(np.concatenate([axis.values for axis in (self, *others)]))
        return replace(self.take(np.zeros(len(values), int)), values=values)


@dataclass(frozen=True, eq=False)
class TimeAxis(Axis):
    """Microseconds since 1970 in `calendar`; ascending, when it is a source's."""

    calendar: str = calendars.GREGORIAN
    bounds: np.ndarray | None = field(default=None, repr=False)
    """Each step's CF bounds: the start is included and the end is not."""
    at_ends: bool = False
    """Whether each step is known by its period's end, so that its bounds select nothing.

    Otherwise a run's first instant would select every sum since the run's start.
    """
    numbers: Axis | None = field(default=None, repr=False)
    """Dates as the file has them, such as 20240201, whose positions are their microseconds.

    The first release served them as a custom dimension, by which programs still select.
    """

    def text(self) -> np.ndarray:
        return calendars.to_text(self.values, self.calendar)

    def take(self, indices: np.ndarray | slice) -> Self:
        bounds = None if self.bounds is None else self.bounds[indices]
        values, positions = self.values[indices], self.positions[indices]
        return replace(self, values=values, positions=positions, bounds=bounds)

    def during(self, intervals: Sequence[Interval]) -> Self:
        """Return the steps in each interval; where it has none, those whose bounds overlap it.

        No step is exactly at `now`, so between the first and the last it takes the nearest.
        """
        if not len(self):
            return self
        lows, highs = interval_ends(intervals, self.calendar, int(self.values[-1]))
        starts = np.searchsorted(self.values, lows)
        stops = np.searchsorted(self.values, highs, "right")
        steps = covered(len(self), starts, stops)
        missed = (starts >= stops) & (lows <= highs)
        if self.bounds is not None and not self.at_ends and missed.any():
            order = np.argsort(lows[missed])
            reach = np.maximum.accumulate(highs[missed][order])
            before = np.searchsorted(lows[missed][order], self.bounds[:, 1])
            overlap = (before > 0) & (reach[before - 1] >= self.bounds[:, 0])
            steps = np.union1d(steps, np.flatnonzero(overlap))
        if (clocked := missed & [interval.is_clock_instant for interval in intervals]).any():
            moments = lows[clocked]
            moments = moments[(moments > self.values[0]) & (moments < self.values[-1])]
            if self.bounds is None or self.at_ends:
                steps = np.union1d(steps, nearest(self.values, moments))
        return self.take(steps)

    def covers(self, targets: np.ndarray) -> np.ndarray:
        known = self.values
        if self.bounds is not None and not self.at_ends:
            known = np.append(known, self.bounds)
        return (targets >= known.min()) & (targets <= known.max())

    def union(self, others: Sequence[Self]) -> Self:
        merged = super().union([other for other in others if other.calendar == self.calendar])
        return merged if merged is self else replace(merged, bounds=None)


def interval_ends(
    intervals: Sequence[Interval], calendar: str, latest: int | np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last microsecond of each interval, in a calendar.

    `latest` is the time that the word stands for. If it is an array, each interval has a row.
    If it is not known, an end that counts from it is open.
    """
    last = np.asarray(0 if latest is None else latest, np.int64)
    ends = np.empty((2, len(intervals), *last.shape), np.int64)
    for number, (start, end) in enumerate(intervals):
        if latest is None:
            start, end = (None if from_latest(time) else time for time in (start, end))
        ends[0, number] = _micros(start, calendar, last, end=False)
        ends[1, number] = _micros(end, calendar, last, end=True)
    return ends[0], ends[1]


def _micros(time: End | None, calendar: str, latest: np.ndarray, *, end: bool) -> Any:
    if time is None:
        return 2**62 if end else -(2**62)
    if isinstance(time, Instant):
        if not time.gregorian and calendars.midnight(calendar, *time[:3]) is None:
            date = f"{time.year:04}-{time.month:02}-{time.day:02}"
            raise InvalidParameter("datetime", f"{date} does not exist. Try {date[:-2]}28")
        return calendars.to_micros(time, calendar, end=end)
    if time.base is None:
        micros = latest
    elif time.from_clock:
        # On a day that the calendar lacks, it is the same time on the day before.
        base = time.base
        while calendars.midnight(calendar, *base[:3]) is None:
            base = base._replace(day=base.day - 1)
        micros = np.asarray(calendars.to_micros(base, calendar))
    else:
        micros = np.asarray(_micros(time.base, calendar, latest, end=end))
    for months, more in time.shifts:
        if months:
            micros = calendars.add_months(micros.ravel(), months, calendar).reshape(micros.shape)
        micros = np.asarray(micros + more)
    return micros
