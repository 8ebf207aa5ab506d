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
REPEAT = re.compile(r"R(\d{1,9})/([^/]*)/([^/]*)", re.IGNORECASE | re.ASCII)
OPEN = {"", "..", "null"}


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


class Interval(NamedTuple):
    """Both ends are included, and None is open. An instant has equal ends."""

    start: Instant | None
    end: Instant | None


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


def parse_interval(text: str) -> Interval:
    if "/" not in text:
        return Interval(*parse_instant(text))
    first, _, last = (part.strip() for part in text.partition("/"))
    start = None if first in OPEN else parse_instant(first)[0]
    end = None if last in OPEN else parse_instant(last)[1]
    if start and end and _reversed(start, end):
        raise ValueError(f"'{text}' ends before it starts. Try {last}/{first}")
    return Interval(start, end)


def _reversed(start: Instant, end: Instant) -> bool:
    if start.gregorian and end.gregorian and 1 < start.year < 9999 and 1 < end.year < 9999:
        return start.to_datetime() > end.to_datetime()
    return start > end


def parse_duration(text: str) -> tuple[int, int]:
    """An ISO 8601 duration as calendar months and microseconds."""
    match = DURATION.fullmatch(text.strip())
    if match:
        years, months, weeks, days, hours, minutes, seconds = map(float, match.groups("0"))
        seconds += (((weeks * 7 + days) * 24 + hours) * 60 + minutes) * 60
        if years or months or seconds:
            return int(years * 12 + months), round(seconds * SECOND)
    raise ValueError(f"'{text[:50]}' is not a duration. Try R4/2021-03-02T00:00:00Z/PT6H")


def _shift(instant: Instant, months: int, micros: int) -> Instant:
    year, month = divmod(instant.year * 12 + instant.month - 1 + months, 12)
    if year > 99_999 or micros > 36_500_000 * DAY:
        raise ValueError("The repeats run past any calendar. Try R4/2021-03-02T00:00:00Z/PT6H")
    day = min(instant.day, days_in_month(year, month + 1)) if months else instant.day
    return Instant(year, month + 1, day, instant.micros + micros)


def parse_times(text: str, most: int) -> tuple[Interval, ...]:
    """A comma list of instants, intervals and `Rn/start/duration` repeats, `most` in all."""
    intervals: list[Interval] = []
    for item in text.split(","):
        repeat = REPEAT.fullmatch(item.strip())
        count = int(repeat[1]) if repeat else 1
        if not count:
            raise ValueError("R counts the times, from 1. Try R4/2021-03-02T00:00:00Z/PT6H")
        check_limit(len(intervals) + count, most, "entries in a list", "Give an interval instead.")
        if not repeat:
            intervals.append(parse_interval(item))
            continue
        ends, (months, micros) = parse_instant(repeat[2]), parse_duration(repeat[3])
        for step in range(count):
            intervals.append(Interval(*(_shift(e, months * step, micros * step) for e in ends)))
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
