"""The time in a file's name, for files that hold none."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PurePosixPath
from typing import NamedTuple

from ogcapi.errors import SourceError

CODES = {
    "%Y": r"(?P<Y>(?:1[89]|2[0-2])\d\d)",
    "%y": r"(?P<y>\d\d)",
    "%m": r"(?P<m>0[1-9]|1[0-2])",
    "%d": r"(?P<d>[0-3]\d)",
    "%j": r"(?P<j>[0-3]\d\d)",
    "%b": r"(?P<b>[A-Za-z]{3})",
    "%H": r"(?P<H>[01]\d|2[0-3])",
    "%M": r"(?P<M>[0-5]\d)",
    "%S": r"(?P<S>[0-5]\d)",
}
USUAL = [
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


class NamedTime(NamedTuple):
    start: datetime
    end: datetime | None
    """Of the day, month or year, where no time of day is given."""


def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("%.", lambda code: CODES[code[0]], rf"(?<!\d){pattern}(?!{NO_TIME})"))


def _given(pattern: str) -> re.Pattern[str]:
    with suppress(KeyError, re.error):
        if "%y" in pattern.lower():
            return _compile(re.escape(pattern))
    raise SourceError(
        f"--time-pattern needs a year and may use each of {' '.join(CODES)} once, as in %d-%m-%Y."
    )


def _time(match: re.Match[str]) -> NamedTime | None:
    parts = {f"%{code}": text for code, text in match.groupdict().items() if text and code != "gap"}
    try:
        start = datetime.strptime(" ".join(parts.values()), " ".join(parts))
    except ValueError:
        return None
    if "%H" in parts:
        return NamedTime(start, None)
    if parts.keys() & {"%d", "%j"}:
        return NamedTime(start, start + timedelta(days=1))
    if parts.keys() & {"%m", "%b"}:
        return NamedTime(start, (start + timedelta(days=31)).replace(day=1))
    return NamedTime(start, start.replace(year=start.year + 1))


def time_in(name: str, pattern: str = "") -> NamedTime | None:
    """In a path below the published folder: the file's own name counts before its folders'."""
    texts = PurePosixPath(name).name, name
    if not pattern and AMBIGUOUS.search(texts[0]):
        return None
    patterns = [_given(pattern)] if pattern else map(_compile, USUAL)
    matches = (match for found in patterns for text in texts for match in found.finditer(text))
    return next(filter(None, map(_time, matches)), None)
