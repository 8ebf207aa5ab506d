"""The `datetime` grammar. Times are kept as fields, because the data decides the calendar."""

import re
from calendar import monthrange
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from ogcapi.errors import check_limit

SECOND = 1_000_000
DAY = 86_400 * SECOND
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
EXAMPLE = "2021-03-02T06:00:00Z, 2021-03-02/2021-03-09 or 2021-03-02T06:00:00Z/.."

# A space before the offset is a "+" that the client did not escape.
INSTANT = re.compile(
    r"(-?\d{4,5})-(\d\d)-(\d\d)"
    r"(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?(?:Z|([-+ ])(\d\d)(?::?(\d\d))?)?)?",
    re.IGNORECASE | re.ASCII,
)
DURATION = re.compile(
    r"P(?:(\d{1,4})Y)?(?:(\d{1,5})M)?(?:(\d{1,5})W)?(?:(\d{1,6})D)?"
    r"(?:T(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:(\d{1,10}(?:\.\d{1,6})?)S)?)?",
    re.IGNORECASE | re.ASCII,
)
PERIOD = re.compile(r"(\d{4})(?:-(0[1-9]|1[0-2]))?", re.ASCII)
REPEAT = re.compile(r"R(\d{1,9})/([^/]*)/([^/]*)", re.IGNORECASE | re.ASCII)
OPEN = {"", "..", "null"}
MOVED = re.compile(r"(now|latest)(?:(-|\+| +)(\S*))?", re.IGNORECASE | re.ASCII)
NOW = re.compile(r"\bnow\b", re.IGNORECASE)
ZERO = re.compile(r"P0+[YMWD]|PT0+[HMS]", re.IGNORECASE | re.ASCII)
RELATIVE_EXAMPLE = "now-PT6H/now, latest, 2021-03-02/P1D or PT6H/latest"


def days_in_month(year: int, month: int) -> int:
    # The Gregorian calendar repeats every 400 years, so any year maps into the library's range.
    return monthrange(2000 + year % 400, month)[1]


class Instant(NamedTuple):
    year: int
    month: int
    day: int
    micros: int = 0
    """Since the date's midnight UTC; an offset or a repeat can take it outside the day."""

    @property
    def gregorian(self) -> bool:
        return self.day <= days_in_month(self.year, self.month)

    def to_datetime(self) -> datetime:
        """The nearest time that Python and the databases can hold."""
        # A day's margin keeps the result convertible to any time zone.
        first, last = datetime(1, 1, 2, tzinfo=UTC), datetime(9999, 12, 30, tzinfo=UTC)
        try:
            day = min(self.day, days_in_month(self.year, self.month))
            midnight = datetime(self.year, self.month, day, tzinfo=UTC)
            return min(max(midnight + timedelta(microseconds=self.micros), first), last)
        except (ValueError, OverflowError):
            return first if self.year <= 1 and self.micros < DAY * 366 else last


class Relative(NamedTuple):
    """A time that durations lead to. The data decides how long a month is, and what is `latest`."""

    base: Instant | None
    """None is the last step of the data."""
    shifts: tuple[tuple[int, int], ...] = ()
    """Calendar months and microseconds, to be added in turn."""
    from_clock: bool = False
    """Whether the base is the time of asking."""

    def to_datetime(self) -> datetime:
        """Return it in the Gregorian calendar. It must have a base."""
        assert self.base is not None
        moment = self.base.to_datetime()
        for months, micros in self.shifts:
            moment = _shift(instant_of(moment), months, micros).to_datetime()
        return moment

    def offset(self, *, end: bool) -> int:
        """Return the shifts in microseconds, with months as long or short as widens an interval."""
        months, micros = (sum(shift[part] for shift in self.shifts) for part in (0, 1))
        forward = months > 0
        years, months = divmod(abs(months), 12)
        days = years * 366 + months * 31 if forward == end else years * 365 + months * 28
        return micros + (days if forward else -days) * DAY


End = Instant | Relative


def from_latest(end: End | None) -> bool:
    return isinstance(end, Relative) and end.base is None


class Interval(NamedTuple):
    """Both ends are included, and None is open. An instant has equal ends."""

    start: End | None
    end: End | None

    @property
    def uses_latest(self) -> bool:
        return from_latest(self.start) or from_latest(self.end)

    @property
    def is_clock_instant(self) -> bool:
        """Whether it is one moment that is counted from `now`, which no step is exactly at."""
        return isinstance(self.start, Relative) and self.start.from_clock and self.start == self.end


def instant_of(moment: datetime) -> Instant:
    moment = moment.astimezone(UTC)
    return Instant(moment.year, moment.month, moment.day, (moment - EPOCH) // MICROSECOND % DAY)


def parse_instant(text: str) -> tuple[Instant, Instant]:
    """The first and last moment that the text names: a bare date is a whole day."""
    match = INSTANT.fullmatch(text.strip())
    if not match:
        raise ValueError(f"'{text[:50]}' is not an RFC 3339 time. Try {EXAMPLE}")
    year, month, day, hour, minute, second = (int(field or 0) for field in match.groups()[:6])
    fraction, sign, east_hours, east_minutes = match.groups("0")[6:]
    # Every month has 30 days in the 360-day calendar.
    date_exists = 1 <= month <= 12 and 1 <= day <= max(30, days_in_month(year, month))
    clock_exists = max(hour, int(east_hours)) < 24 and max(minute, int(east_minutes)) < 60
    if not (date_exists and clock_exists and second <= 60):
        raise ValueError(f"'{text}' is not a time that exists. Try {EXAMPLE}")
    if match[4] is None:
        return Instant(year, month, day), Instant(year, month, day, DAY - 1)
    offset = (int(east_hours) * 60 + int(east_minutes)) * (-1 if sign == "-" else 1)
    seconds = (hour * 60 + minute - offset) * 60 + second
    instant = Instant(year, month, day, seconds * SECOND + int(fraction.ljust(6, "0")[:6]))
    return instant, instant


def spell_out(text: str) -> str:
    """Write a year or a month, alone or at an end of an interval, as its first or last day."""
    first, slash, last = (part.strip() for part in text.partition("/"))
    start, end = PERIOD.fullmatch(first), PERIOD.fullmatch(last if slash else first)
    if start:
        first = f"{start[1]}-{start[2] or '01'}-01"
    if end:
        year, month = int(end[1]), int(end[2] or 12)
        last = f"{end[1]}-{month:02}-{days_in_month(year, month)}"
    return f"{first}/{last}" if start or end else text


def _parse_ends(text: str, now: datetime | None) -> tuple[End, End]:
    """Read a time as `parse_instant` does, or `now` or `latest` plus or minus a duration."""
    match = MOVED.fullmatch(text.strip())
    if not match:
        return parse_instant(text)
    time = Relative(None)
    if match[1].lower() == "now":
        time = Relative(instant_of(now or datetime.now(UTC)), from_clock=True)
    if match[2]:
        time = _moved_by(time, match[3], -1 if match[2] == "-" else 1)
    return time, time


def _moved_by(time: End, duration: str, sign: int) -> Relative:
    if ZERO.fullmatch(duration):
        return _moved(time, 0, 0)
    months, micros = parse_duration(duration, RELATIVE_EXAMPLE)
    return _moved(time, sign * months, sign * micros)


def _moved(time: End, months: int, micros: int) -> Relative:
    if abs(months) > 120_000 or abs(micros) > 3_650_000 * DAY:
        raise ValueError(f"A duration may be at most 10,000 years. Try {RELATIVE_EXAMPLE}")
    time = Relative(time) if isinstance(time, Instant) else time
    return time._replace(shifts=(*time.shifts, (months, micros))) if months or micros else time


def parse_interval(text: str, now: datetime | None = None) -> Interval:
    now = now or datetime.now(UTC)
    if "/" not in text:
        return Interval(*_parse_ends(text, now))
    first, _, last = (part.strip() for part in text.partition("/"))
    for duration, other, sign in (last, first, 1), (first, last, -1):
        if duration[:1] in ("P", "p"):
            if other in OPEN or other[:1] in ("P", "p"):
                raise ValueError(
                    f"A duration needs a time at the other end. Try {RELATIVE_EXAMPLE}"
                )
            fixed = _parse_ends(other, now)[0 if sign > 0 else 1]
            moved = _moved_by(fixed, duration, sign)
            return Interval(fixed, moved) if sign > 0 else Interval(moved, fixed)
    start = None if first in OPEN else _parse_ends(first, now)[0]
    end = None if last in OPEN else _parse_ends(last, now)[1]
    if start and end and _reversed(start, end):
        raise ValueError(f"'{text}' ends before it starts. Try {last}/{first}")
    return Interval(start, end)


def _reversed(start: End, end: End) -> bool:
    if isinstance(start, Instant) and isinstance(end, Instant):
        if start.gregorian and end.gregorian and 1 < start.year < 9999 and 1 < end.year < 9999:
            return start.to_datetime() > end.to_datetime()
        return start > end
    if isinstance(start, Relative) and isinstance(end, Relative) and start.base == end.base:
        return start.offset(end=False) > end.offset(end=True)
    # Whether the others are in order depends on the data or the clock, so they select nothing.
    return False


def parse_duration(text: str, example: str = "R4/2021-03-02T00:00:00Z/PT6H") -> tuple[int, int]:
    """An ISO 8601 duration as calendar months and microseconds."""
    match = DURATION.fullmatch(text.strip())
    if match:
        years, months, weeks, days, hours, minutes, seconds = map(float, match.groups("0"))
        seconds += (((weeks * 7 + days) * 24 + hours) * 60 + minutes) * 60
        if years or months or seconds:
            return int(years * 12 + months), round(seconds * SECOND)
    raise ValueError(f"'{text[:50]}' is not a duration. Try {example}")


def _shift(instant: Instant, months: int, micros: int) -> Instant:
    year, month = divmod(instant.year * 12 + instant.month - 1 + months, 12)
    if year > 99_999 or micros > 36_500_000 * DAY:
        raise ValueError("The repeats run past any calendar. Try R4/2021-03-02T00:00:00Z/PT6H")
    day = min(instant.day, days_in_month(year, month + 1)) if months else instant.day
    return Instant(year, month + 1, day, instant.micros + micros)


def _repeated(end: End, months: int, micros: int) -> End:
    return _shift(end, months, micros) if isinstance(end, Instant) else _moved(end, months, micros)


def parse_times(text: str, most: int, now: datetime | None = None) -> tuple[Interval, ...]:
    """Read instants, intervals and `Rn/start/duration` repeats that are separated by commas.

    There may be `most` in all. `now` is the time of asking, if that is not the present.
    """
    intervals: list[Interval] = []
    now = now or datetime.now(UTC)
    for item in text.split(","):
        repeat = REPEAT.fullmatch(item.strip())
        count = int(repeat[1]) if repeat else 1
        if not count:
            raise ValueError("R counts the times, from 1. Try R4/2021-03-02T00:00:00Z/PT6H")
        check_limit(len(intervals) + count, most, "entries in a list", "Give an interval instead.")
        if not repeat:
            intervals.append(parse_interval(item, now))
            continue
        ends, (months, micros) = _parse_ends(repeat[2], now), parse_duration(repeat[3])
        for step in range(count):
            intervals.append(Interval(*(_repeated(e, months * step, micros * step) for e in ends)))
    return tuple(intervals)


def format_datetime(value: datetime) -> str:
    return value.astimezone(UTC).isoformat().replace("+00:00", "Z")


def format_duration(micros: int) -> str:
    days, rest = divmod(micros, DAY)
    hours, rest = divmod(rest, 3600 * SECOND)
    minutes, rest = divmod(rest, 60 * SECOND)
    seconds = f"{rest / SECOND:.6f}".rstrip("0").rstrip(".") if rest else 0
    clock = "".join(f"{n}{unit}" for n, unit in [(hours, "H"), (minutes, "M"), (seconds, "S")] if n)
    return "P" + (f"{days}D" if days else "") + (f"T{clock}" if clock else "")
