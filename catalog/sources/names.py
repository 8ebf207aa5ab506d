"""The time in a file's name, for files that hold none."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from ogcapi.errors import SourceError

CODES = {
    "%Y": r"(?P<Y>(?:1[89]|2[0-2])\d\d)",
    "%y": r"(?P<y>\d\d)",
    "%m": r"(?P<m>0[1-9]|1[0-2])",
    "%d": r"(?P<d>[0-3]\d)",
    "%e": r"(?P<e>[0-3]?\d)",
    "%P": r"(?P<P>0?[1-6])",
    "%K": r"(?P<K>0?[1-3])",
    "%Q": r"(?P<Q>[0-7]?\d)",
    "%N": r"(?P<N>[0-3]?\d)",
    "%j": r"(?P<j>[0-3]\d\d)",
    "%b": r"(?P<b>[A-Za-z]{3})",
    "%H": r"(?P<H>[01]\d|2[0-3])",
    "%M": r"(?P<M>[0-5]\d)",
    "%S": r"(?P<S>[0-5]\d)",
}
"""As in strftime. P and K are the pentad and dekad of a month, and Q and N those of a year."""
USUAL = [
    r"%Y[-_./]?%m[-_.]?(?i:pentad|pen|pt)[-_]?%P",
    r"%Y[-_./]?%m[-_.]?(?i:dekad|dek|dk)[-_]?%K",
    r"%Y(?P<gap>[-_./]?)%m(?P=gap)%d(?:[-_./ T]?[tS]?%H(?:[-_.:h]?%M(?:[-_.:]?%S)?)?)?",
    r"%Y[-_./]?%j(?:[-_.T]?%H%M(?:%S)?)?",
    r"%Y[-_./]?%m",
    r"%Y",
]
"""From the most telling to the least."""
NO_TIME = r"\d|(?:[kc]?m|hPa|mb)(?![a-z])"
"""What follows a number that is a resolution or a level, as in `cover_2020_10m`."""
AMBIGUOUS = re.compile(r"(?<!\d)\d\d?([-_.])\d\d?\1(19|20)\d\d(?!\d|[-_.]\d\d)")
"""The day or the month may be first."""
COUNTED = r"%Y[-_./]?%m[-_.]"
"""What comes before the lone digit in `chirps-v2.0.2020.01.3`."""


class NamedTime(NamedTuple):
    start: datetime
    end: datetime | None
    """Of the day, pentad, dekad, month or year, where no time of day is given."""


@lru_cache(maxsize=64)
def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("%.", lambda code: CODES[code[0]], rf"(?<!\d){pattern}(?!{NO_TIME})"))


def _given(pattern: str) -> re.Pattern[str]:
    with suppress(KeyError, re.error):
        if "%y" in pattern.lower():
            return _compile(re.escape(pattern))
    raise SourceError(
        f"--time-pattern needs a year and may use each of {' '.join(CODES)} once, as in %d-%m-%Y."
    )


def _next_month(time: datetime) -> datetime:
    return (time.replace(day=1) + timedelta(days=31)).replace(day=1)


def _part_of_month(month: datetime, number: int, days: int) -> NamedTime:
    """The last pentad or dekad runs to the month's end."""
    start = month + timedelta(days=days * (number - 1))
    last = days * number == 30
    return NamedTime(start, _next_month(start) if last else start + timedelta(days=days))


def _pentad_of_year(year: datetime, number: int) -> NamedTime | None:
    """There are 73, on the same dates each year, so the twelfth takes in a leap day."""
    if not 1 <= number <= 73:
        return None
    start, end = (datetime(2001, 1, 1) + timedelta(days=5 * n) for n in (number - 1, number))
    return NamedTime(start.replace(year=year.year), end.replace(year=year.year + end.year - 2001))


def _time(match: re.Match[str]) -> NamedTime | None:
    parts = {f"%{code}": text for code, text in match.groupdict().items() if text and code != "gap"}
    counts = {code: int(parts.pop(code)) for code in ("%P", "%K", "%Q", "%N") if code in parts}
    if "%e" in parts:
        parts["%d"] = parts.pop("%e")
    try:
        start = datetime.strptime(" ".join(parts.values()), " ".join(parts))
        if "%N" in counts:
            months, dekads = divmod(counts["%N"] - 1, 3)
            return _part_of_month(start.replace(month=months + 1), dekads + 1, 10)
    except ValueError:
        return None
    if "%P" in counts:
        return _part_of_month(start, counts["%P"], 5)
    if "%K" in counts:
        return _part_of_month(start, counts["%K"], 10)
    if "%Q" in counts:
        return _pentad_of_year(start, counts["%Q"])
    if "%H" in parts:
        return NamedTime(start, None)
    if parts.keys() & {"%d", "%j"}:
        return NamedTime(start, start + timedelta(days=1))
    if parts.keys() & {"%m", "%b"}:
        return NamedTime(start, _next_month(start))
    return NamedTime(start, start.replace(year=start.year + 1))


@lru_cache(maxsize=65_536)
def time_in(name: str, pattern: str = "", period: str = "") -> NamedTime | None:
    """Return the time in a path below the published folder. Its own name counts first.

    `period` is the code for what a lone digit after the month counts, if that is known.
    """
    texts = name.rpartition("/")[2], name
    if pattern:
        patterns = [_given(pattern)]
    elif AMBIGUOUS.search(texts[0]):
        return None
    elif period and month_and_count(name):
        patterns = [_compile(COUNTED + period)]
    else:
        patterns = list(map(_compile, USUAL))
    matches = (match for found in patterns for text in texts for match in found.finditer(text))
    return next(filter(None, map(_time, matches)), None)


@lru_cache(maxsize=65_536)
def month_and_count(name: str) -> tuple[str, int] | None:
    """Return the month and the lone digit after it, as in `2020.01.3`."""
    if found := _compile(COUNTED + r"(?P<count>[1-9])(?![a-zA-Z])").search(name):
        return found["Y"] + found["m"], int(found["count"])
    return None


def has_date(name: str) -> bool:
    return bool(AMBIGUOUS.search(name) or time_in(name))


@lru_cache(maxsize=65_536)
def has_further_date(name: str) -> bool:
    """Return whether a name has two different days, such as those of a scene and its making."""
    days = _compile(r"%Y[-_.]?%m[-_.]?%d(?:T?\d{4,6})?").finditer(name.rpartition("/")[2])
    return len({day.group("Y", "m", "d") for day in days}) > 1


def unused_date(name: str) -> list[str]:
    """Return a warning if the name of a file that is served with no time seems to hold one."""
    if not has_date(name):
        return []
    return [
        f"The date in the name '{name}' was not used, so `datetime` does not apply to that file. "
        "To use it, give --time-pattern, such as %Y%m%d."
    ]
