"""Times as int64 microseconds since 1970-01-01, counted in the data's own CF calendar."""

import re
import warnings
from datetime import datetime
from functools import lru_cache

import cftime
import numpy as np

from ogcapi.times import DAY, SECOND, Instant, days_in_month, format_duration, parse_instant

GREGORIAN = "proleptic_gregorian"
CALENDARS = {
    "": "standard",
    "gregorian": "standard",
    "365_day": "noleap",
    "no_leap": "noleap",
    "366_day": "all_leap",
    "360d": "360_day",
    "360": "360_day",
    "365": "noleap",
    "366": "all_leap",
    "365_days": "noleap",
    "360_days": "360_day",
    "thirty_day_months": "360_day",
    "iso8601": GREGORIAN,
    "utc": GREGORIAN,
    "tai": GREGORIAN,
} | {name: name for name in (GREGORIAN, "standard", "julian", "noleap", "all_leap", "360_day")}
EPOCH = "microseconds since 1970-01-01 00:00:00"
REFORM = int(np.datetime64("1582-10-15", "us").astype(np.int64))
LIMIT = 90_000 * 365 * DAY
UNITS = {
    name: micros
    for names, micros in [
        ("nanosecond ns", 0.001),
        ("microsecond us usec", 1),
        ("millisecond ms msec millisec", 1000),
        ("second sec s", SECOND),
        ("minute min", 60 * SECOND),
        ("hour hr h", 3600 * SECOND),
        ("day d", DAY),
        ("week", 7 * DAY),
        ("common_year", 365 * DAY),
    ]
    for name in names.split()
}
MONTHS = {"month": 1, "mon": 1, "year": 12, "yr": 12}
MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
SINCE = re.compile(r"\s*(?:(?:calendar|julian)[_ ])?(\w+)\s+(?:since|after|from)\s+(.+)", re.I)
DATES = [
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:(?=\d\d)|(?!\d))",
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3,9})[- ](?P<year>\d{4})(?!\d)",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})(?!\d)",
    r"(?P<year>\d{4})[/.](?P<month>\d\d?)[/.](?P<day>\d\d?)(?!\d)",
    r"(?P<year>-?\d{1,5})(?:-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?)?(?![\d/.])",
]
CLOCKS = [
    r"[T_ ]*(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d*)?)?",
    r"[T_ ]*(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?",
    "",
]
ZONE = (
    r"\s*(?:Z|\(?(?:UTC?|GMT)\)?)?"
    r"(?:\s*(?P<sign>[-+ ])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?\s*(?:UTC|Z)?\s*"
)
"""It is tried after each form of clock, so that `1200` is noon and not an offset of 12 hours."""
LEAP_SECONDS = np.array(
    [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)]
    + [
        f"{year}-01"
        for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
    ],
    "datetime64[us]",
).astype(np.int64)
"""The midnights that came after a leap second."""
DIGITS = (4, 6, 7, 8, 10, 12, 14)
"""The lengths of whole numbers that spell a date, from a year alone to YYYYMMDDhhmmss."""
SPELT = re.compile(r"days? as %Y%m%d(\.%f)?")


@lru_cache(maxsize=4096)
def midnight(calendar: str, year: int, month: int, day: int) -> int | None:
    """The start of a date, or None if the calendar lacks it."""
    if calendar == GREGORIAN:
        if day > days_in_month(year, month):
            return None
        first = np.datetime64((year - 1970) * 12 + month - 1, "M").astype("datetime64[D]")
        return (int(first.astype(np.int64)) + day - 1) * DAY
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        try:
            date = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
        except ValueError:
            return None
        epoch = cftime.datetime(1970, 1, 1, calendar=calendar, has_year_zero=True)
        return (date - epoch).days * DAY


def to_micros(instant: Instant, calendar: str, *, end: bool = False) -> int:
    """A request's time in a calendar. A date that it lacks falls between its neighbours."""
    year, month, day, micros = instant
    if (start := midnight(calendar, year, month, day)) is not None:
        return start + micros
    while (start := midnight(calendar, year, month, day)) is None:
        day -= 1
    return start + DAY - end


def add_months(micros: np.ndarray, months: int, calendar: str) -> np.ndarray:
    """Move times by calendar months. A day that the month lacks becomes its last."""
    days, inverse = np.unique(micros // DAY, return_inverse=True)
    starts = [
        _by_month(np.array([float(months)]), Instant(year, month, day), calendar)[0]
        for year, month, day, _ in _dates(days * DAY, calendar).tolist()
    ]
    return np.array(starts, np.int64)[inverse] + micros % DAY


def from_unix(micros: np.ndarray, calendar: str) -> np.ndarray:
    """Gregorian times at the same dates and clock times in another calendar."""
    if calendar == GREGORIAN:
        return micros
    days, inverse = np.unique(micros // DAY, return_inverse=True)
    dates = [parse_instant(text)[0] for text in to_text(days * DAY, GREGORIAN).tolist()]
    return np.array([to_micros(date, calendar) for date in dates])[inverse] + micros % DAY


def to_text(micros: np.ndarray, calendar: str) -> np.ndarray:
    """RFC 3339 text, with fractions of a second only where some time has one."""
    fractions = bool((micros % SECOND).any())
    if calendar == GREGORIAN:
        unit = "s" if not fractions else "us" if (micros % 1000).any() else "ms"
        return np.datetime_as_string(micros.astype("datetime64[us]"), unit, "UTC")  # type: ignore[call-overload]
    distinct, inverse = np.unique(micros, return_inverse=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        dates = cftime.num2date(distinct, EPOCH, calendar, has_year_zero=True)
    precision = "microseconds" if fractions else "seconds"
    return np.array([f"{date.isoformat(timespec=precision)}Z" for date in dates], str)[inverse]


def to_span(ends: np.ndarray, calendar: str) -> list[datetime]:
    """Times as real dates, earliest first. A 30 February becomes the month's last day."""
    texts = ("0001-01-01" if text[0] == "-" else text for text in to_text(ends, calendar).tolist())
    return sorted(parse_instant(text)[0].to_datetime() for text in texts)


def decode(numbers: np.ndarray, units: str, calendar: str = "") -> tuple[np.ndarray, str]:
    """CF times as microseconds, and the calendar to read them in. Raises ValueError."""
    given = re.sub("[- ]", "_", calendar.strip().lower())
    name = CALENDARS.get(given)
    if name is None:
        raise ValueError(f"'{calendar}' is not a CF calendar")
    micros = _spelt(numbers, name) if SPELT.fullmatch(units) else _counted(numbers, units, name)
    if given == "utc":
        micros = _without_leap_seconds(micros, units)
    return micros, GREGORIAN if name == "standard" and (micros >= REFORM).all() else name


def _without_leap_seconds(micros: np.ndarray, units: str) -> np.ndarray:
    """In CF's `utc` calendar, a count of seconds includes the leap seconds since its origin."""
    # Times that are all on the minute as they stand were counted without leap seconds.
    if SPELT.fullmatch(units) or not (micros % (60 * SECOND)).any():
        return micros
    origin, one = _counted(np.arange(2), units, GREGORIAN)
    if one - origin > SECOND:
        return micros
    leaps = np.sort(LEAP_SECONDS)
    before = np.searchsorted(leaps, origin, "right")
    counted = leaps + (np.arange(len(leaps)) - before) * SECOND
    return micros - (np.searchsorted(counted, micros, "right") - before) * SECOND


def from_digits(numbers: np.ndarray, calendar: str = "") -> tuple[np.ndarray, str]:
    """Read whole numbers that spell dates, such as 20240201 or 2024. Raises ValueError."""
    name = CALENDARS.get(calendar.strip().lower(), "standard")
    name = GREGORIAN if name == "standard" else name
    texts = numbers.astype(np.int64).astype(str).ravel().tolist()
    length = len(texts[0]) if texts else 8
    if (numbers % 1).any() or length not in DIGITS or {length} < set(map(len, texts)):
        raise ValueError("its numbers are not dates")
    micros = [_from_digits(text, name) for text in texts]
    return np.array(micros, np.int64).reshape(numbers.shape), name


def _from_digits(text: str, calendar: str) -> int:
    year, start = int(text[:4]), None
    # Counts of seconds since 1970 also have ten digits, and begin with 17 or 18 in our time.
    if (1900 if len(text) == 10 else 1600) <= year <= 2300:
        if len(text) == 7:
            first, following = (midnight(calendar, y, 1, 1) or 0 for y in (year, year + 1))
            start = first + (int(text[4:]) - 1) * DAY
            start = start if first <= start < following else None
        else:
            whole = text + "0101000000"[len(text) - 4 :]
            month, day, hour, minute, second = (int(whole[i : i + 2]) for i in range(4, 14, 2))
            if 1 <= month <= 12 and day and hour <= 24 and minute < 60 and second < 60:
                start = midnight(calendar, year, month, day)
            if start is not None:
                start += ((hour * 60 + minute) * 60 + second) * SECOND
    if start is None:
        raise ValueError(f"{text} is not a date")
    return start


def _spelt(numbers: np.ndarray, calendar: str) -> np.ndarray:
    """The absolute times of CDO and ICON, in which 20200131.5 is noon on 31 January."""
    starts = []
    for number in numbers.ravel().tolist():
        year, (month, day) = int(number // 10_000), divmod(int(number % 10_000), 100)
        valid = 0 < year < 10_000 and 1 <= month <= 12 and day
        if not valid or (start := midnight(calendar, year, month, day)) is None:
            raise ValueError(f"{number} is not a date")
        starts.append(start)
    return np.array(starts, np.int64).reshape(numbers.shape) + _rounded(numbers % 1.0, DAY)


def _origin(text: str) -> tuple[int, int, int, int] | None:
    """Return the year, month and day after `since`, and the microseconds from then until UTC."""
    date = next(filter(None, (re.match(form, text, re.IGNORECASE) for form in DATES)), None)
    if date is None:
        return None
    month = date["month"] or "1"
    if month[:3].lower() in MONTH_NAMES:
        month = str(MONTH_NAMES.index(month[:3].lower()) + 1)
    rest = text[date.end() :]
    match = next(filter(None, (re.fullmatch(form + ZONE, rest, re.I) for form in CLOCKS)), None)
    if match is None or not month.isdigit():
        return None
    names = "hour", "minute", "second", "hours", "minutes"
    hour, minute, second, hours, minutes = (float(match.groupdict().get(n) or 0) for n in names)
    # Without a clock before it, an unsigned number is a clock that we could not read.
    unclear = match["sign"] == " " and "hour" not in match.groupdict()
    if unclear or hour > 24 or minute >= 60 or second > 60 or hours > 14 or minutes >= 60:
        return None
    offset = (hours * 60 + minutes) * (-1 if match["sign"] == "-" else 1)
    clock = round(((hour * 60 + minute - offset) * 60 + second) * SECOND)
    return int(date["year"]), int(month), int(date["day"] or 1), clock


def is_duration(units: str) -> bool:
    """Return whether the units are a plain length of time, such as `hours`."""
    unit = units.strip().lower()
    return unit in UNITS or unit.removesuffix("s") in UNITS.keys() | MONTHS.keys()


def _counted(numbers: np.ndarray, units: str, name: str) -> np.ndarray:
    match = SINCE.fullmatch(units.strip())
    if not match or not (origin := _origin(match[2])):
        raise ValueError(f"its units, '{units}', are not of the form 'hours since 2020-01-01'")
    year, month, day, clock = origin
    # These calendars go from year -1 to year 1, and ours are counted with a year 0.
    skips_zero = name in ("standard", "julian")
    exists = 1 <= month <= 12 and day and not (skips_zero and year == 0)
    year += skips_zero and year < 0
    if not exists or (start := midnight(name, year, month, day)) is None:
        raise ValueError(f"the date in '{units}' is not in the {name} calendar")
    unit = match[1].lower()
    unit = unit if unit in UNITS else unit.removesuffix("s")
    if unit not in UNITS and unit not in MONTHS:
        raise ValueError(f"'{match[1]}' is not a unit of time")
    step = UNITS.get(unit) or MONTHS[unit] * 31 * DAY
    if not (np.abs(numbers.astype(np.float64)) < LIMIT / step).all():
        raise ValueError("its values are outside any calendar")
    if unit in MONTHS:
        return _by_month(numbers * float(MONTHS[unit]), Instant(year, month, day), name) + clock
    if numbers.dtype.kind in "iu":
        whole = numbers.astype(np.int64)
        return (whole * int(step) if step >= 1 else whole // 1000) + start + clock
    return _rounded(numbers, step) + start + clock


def _rounded(numbers: np.ndarray, step: float) -> np.ndarray:
    """Fractions of days and hours are inexact, so they are read to the second."""
    micros = numbers.astype(np.float64) * step
    apart = np.diff(np.unique(micros))
    if numbers.dtype.itemsize < 8:
        # Single precision can be minutes out: take the roundest times that it could stand for.
        error = np.abs(np.spacing(numbers)).astype(np.float64) * step
        for grain in (minutes * 60 * SECOND for minutes in (60, 30, 15, 10, 5, 1)):
            snapped = np.round(micros / grain).astype(np.int64) * grain
            if (np.abs(snapped - micros) <= error).all() and len(np.unique(snapped)) > len(apart):
                return snapped
    coarse = step > SECOND and not (apart < SECOND * 0.9).any()
    grain = SECOND if coarse else max(int(min(step, 1000)), 1)
    return np.round(micros / grain).astype(np.int64) * grain


def _by_month(months: np.ndarray, origin: Instant, calendar: str) -> np.ndarray:
    """Whole months step by calendar month; a fraction is that share of the next one."""

    def start(count: int) -> int:
        year, month = divmod(origin.year * 12 + origin.month - 1 + count, 12)
        dates = (midnight(calendar, year, month + 1, day) for day in range(origin.day, 0, -1))
        return next(date for date in dates if date is not None)

    whole = np.floor(months + 1e-4)
    distinct, inverse = np.unique(whole.ravel().astype(np.int64), return_inverse=True)
    starts = np.array([[start(n), start(n + 1)] for n in distinct.tolist()], np.int64)
    first, following = starts.reshape(-1, 2)[inverse].T.reshape(2, *months.shape)
    share = np.where(months - whole < 1e-4, 0, months - whole)
    return first + _rounded(share * (following - first) / DAY, DAY)


def duration_of(bounds: np.ndarray | None, calendar: str) -> str:
    """Return the length of some periods in ISO 8601, or nothing if their lengths differ.

    Whole months count as equal, however many days they have.
    """
    if bounds is None or not len(bounds):
        return ""
    lengths = bounds[:, 1] - bounds[:, 0]
    if lengths.min() <= 0:
        return ""
    equal = lengths.min() == lengths.max()
    if lengths.min() >= 28 * DAY - SECOND:
        # Some writers end a period at 23:59:59 of its last day.
        ends = bounds[:, 1] + SECOND * (lengths % DAY == DAY - SECOND)
        first, last = (_dates(times, calendar) for times in (bounds[:, 0], ends))
        months = np.unique((last[:, 0] - first[:, 0]) * 12 + last[:, 1] - first[:, 1])
        whole = len(months) == 1 and np.array_equal(first[:, 2:], last[:, 2:])
        if whole and (not equal or (first[:, 2] == 1).all()):
            count = int(months[0])
            return f"P{count}M" if count % 12 else f"P{count // 12}Y"
    if not equal:
        return ""
    length = int(lengths[0])
    if length % (3600 * SECOND) == 3599 * SECOND:
        length += SECOND
    return format_duration(length)


def _dates(micros: np.ndarray, calendar: str) -> np.ndarray:
    """Return a row for each time, with its year, month, day and microseconds since midnight."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        dates = cftime.num2date(micros, EPOCH, calendar, has_year_zero=True)
    return np.column_stack([[(date.year, date.month, date.day) for date in dates], micros % DAY])
