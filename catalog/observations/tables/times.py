"""Dates and times as people write them, as microseconds since 1970.

Cells are grouped by shape (`00.00.0000 00:00`). A pattern finds the fields in each shape once,
and NumPy then reads the digits of the whole group.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, time, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from catalog.observations.tables.names import fold, tidy
from catalog.observations.tables.numbers import WIDE, Numbers, distinct
from ogcapi.errors import SourceError
from ogcapi.times import DAY, SECOND

MINUTE, HOUR = 60 * SECOND, 3600 * SECOND
FIRST, LAST = -62135596800 * SECOND, 253402300800 * SECOND  # the years 1 to 9999

MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
ZONES = {"z": 0, "utc": 0, "gmt": 0, "ut": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
ZONES |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pdt": -7}
ZONES |= {"pst": -8, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
ZONES |= {"cst": -6, "akst": -9, "akdt": -8, "hst": -10, "hdt": -9, "ast": -4, "adt": -3}
ZONES |= {"chst": 10, "wet": 0, "awst": 8}
AMERICAN = re.compile(r" ?(?<![a-z])(cst|ast)(?![a-z])", re.IGNORECASE)
"""In Asia these are China's and Arabia's standard times."""

NAME = r"(?P<name>[^\W\d]{3,10})\.?"
YEAR = r"(?P<Y>0000|00)"
OFFSET = r"(?P<zone>[a-z]{1,4})?(?:(?P<sign>[-+])(?P<OH>00?)(?::?(?P<OM>00))?)?"
CLOCK = (
    r"(?P<H>00?)(?:[:.h]?(?P<M>00)(?:[:.]?(?P<S>00)(?:[.,](?P<F>0+))?)?)?"
    rf"(?: ?(?P<half>[ap])\.?m\.?| ?uhr| ?h(?![a-z]))? ?{OFFSET}"
)
DATES = (
    r"(?P<Y>0000)[-/.年] ?(?P<m>00?)[-/.月] ?(?P<d>00?)[.日]?",
    rf"(?P<a>00?)[-/.] ?(?P<b>00?)[-/.] ?{YEAR}",
    rf"(?P<d>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{NAME}[-/, ]*(?:de )?{YEAR}",
    rf"{NAME}[-/ ](?P<d>00?)(?:st|nd|rd|th)?[-/, ]+{YEAR}",
    rf"(?P<Y>0000)[-/ ]{NAME}[-/ ](?P<d>00?)",
    r"(?P<Y>0000)(?P<m>00)(?P<d>00)",
)
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
STAMPS = [
    re.compile(pattern)
    for pattern in (
        *(rf"{WEEKDAY}{day}(?:(?:t|,? |_|:| at | - ){CLOCK}|(?P<utc>z))?" for day in DATES),
        r"(?P<Y>0000)(?P<m>00)(?P<d>00)(?P<H>00)(?::?(?P<M>00)(?P<S>00)?)?(?P<utc>z)?",
        r"(?P<Y>0000)(?:[-/]?(?P<m>00))?",
        r"(?P<m>00?)[-/](?P<Y>0000)",
        rf"{NAME}[-/ ](?P<Y>0000)",
    )
]
CLOCKS = [re.compile(CLOCK)]
ZEROS = str.maketrans("123456789", "0" * 9)
# Times that are plain numbers: the microseconds in one, and where they start.
COUNTS = {
    "spreadsheet days": (DAY, -25569 * DAY),
    "seconds since 1970": (SECOND, 0),
    "milliseconds since 1970": (1000, 0),
}


@dataclass
class Stamps:
    micros: np.ndarray  # in UTC where `aware`, else on the writer's clock
    aware: np.ndarray
    bad: np.ndarray

    @classmethod
    def unread(cls, count: int) -> "Stamps":
        return cls(np.zeros(count, np.int64), np.zeros(count, bool), np.ones(count, bool))

    def take(self, index: np.ndarray) -> "Stamps":
        return Stamps(self.micros[index], self.aware[index], self.bad[index])


def find_zone(name: str) -> tzinfo:
    if match := re.fullmatch(
        r"(?:UTC|GMT)? ?(?:([-+])(2[0-3]|[01]?\d):?([0-5]\d)?)?", name.upper()
    ):
        offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset) if offset else UTC
    for known in available_timezones():
        if known.casefold() == name.casefold():
            return ZoneInfo(known)
    raise SourceError(f"--timezone {name} is unknown. Give a name like Europe/Berlin, or +01:00.")


def month_number(name: str) -> int:
    name = fold(name)
    found = [n for n, names in enumerate(MONTHS, 1) if len(name) > 2 and f" {name}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return str(cell).replace("1 day, 0:", "24:")
    if isinstance(cell, date | time):
        return cell.isoformat().lower()
    return tidy(cell)[:80].translate(WIDE).lower()


def _fields(
    cells: np.ndarray, patterns: list[re.Pattern[str]]
) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """For each shape that a pattern fits: its cells' indices, and their fields."""
    try:
        joined = "\n".join(cells)
    except TypeError:
        joined = "\0"
    if joined.count("\n") >= len(cells) or re.search(r"[^ -~\n]|  |^ | $", joined, re.MULTILINE):
        joined = "\n".join(map(_text, cells))
    written = np.array(joined.split("\n"), object)
    codes, shapes = distinct(np.array(joined.lower().translate(ZEROS).split("\n"), object))
    for code, shape in enumerate(shapes):
        match = next(filter(None, (pattern.fullmatch(shape) for pattern in patterns)), None)
        if match is None:
            continue
        index = np.flatnonzero(codes == code)
        digits = written[index].astype(f"U{len(shape)}").view(np.int32).reshape(len(index), -1)
        fields: dict[str, Any] = {}
        for name, text in match.groupdict().items():
            if text and text[0] == "0":
                start, width = match.start(name), min(len(text), 6)
                scale = np.arange(width)[::-1] + (6 - width if name == "F" else 0)
                fields[name] = (digits[:, start : start + width] - ord("0")) @ 10**scale
            elif text:
                fields[name] = text
        fields["short"] = match.groupdict().get("Y") == "00"
        yield index, fields


def full_year(short: np.ndarray) -> np.ndarray:
    """Two digits mean a year that is at most ten years ahead."""
    latest = date.today().year + 10
    return latest - (latest - short) % 100


def civil_days(year: Any, month: Any, day: Any) -> tuple[np.ndarray, np.ndarray]:
    """Days since 1970, and which dates do not exist."""
    months = np.asarray((year - 1970) * 12 + month - 1).astype("M8[M]")
    first, following = (
        m.astype("M8[D]").astype(np.int64) for m in (months, months + np.timedelta64(1, "M"))
    )
    bad = (year < 1) | (year > 9999) | (month < 1) | (month > 12) | (day < 1)
    return first + day - 1, bad | (day > following - first)


def _time_of_day(fields: dict[str, Any]) -> tuple[Any, bool, Any]:
    hour, minute, second = (fields.get(name, 0) for name in "HMS")
    bad = (minute > 59) | (second > 60) | (fields.get("OH", 0) > 14) | (fields.get("OM", 0) > 59)
    if "half" in fields:
        bad = bad | (hour > 12)
        hour = hour % 12 + 12 * (fields["half"] == "p")
    micros = hour * HOUR + minute * MINUTE + second * SECOND + fields.get("F", 0)
    zone = fields.get("zone", fields.get("utc"))
    bad = bad | (micros > DAY) | (zone is not None and zone not in ZONES)
    offset = fields.get("OH", 0) * HOUR + fields.get("OM", 0) * MINUTE
    offset = ZONES.get(zone or "z", 0) * HOUR + (-offset if fields.get("sign") == "-" else offset)
    return micros - offset, zone is not None or "sign" in fields, bad


def read_dates(cells: Any, order: str = "", count: str = "") -> Stamps:
    """Dates, with or without a time of day. `count` is a key of COUNTS, if they are numbers."""
    if isinstance(cells, pd.DatetimeIndex):
        aware = np.full(len(cells), cells.tz is not None)
        return Stamps(cells.as_unit("us").asi8.copy(), aware, np.array(cells.isna()))
    codes, found = distinct(cells)
    stamps = Stamps.unread(len(found))
    for index, fields in _fields(found, STAMPS):
        year, month, day = fields["Y"], fields.get("m", 1), fields.get("d", 1)
        if "name" in fields:
            month = month_number(fields["name"])
        elif "a" in fields and order == "ymd" and fields["short"]:
            year, month, day = fields["a"], fields["b"], year
        elif "a" in fields:
            day, month = (fields[name] for name in ("ba" if order == "mdy" else "ab"))
        if fields["short"]:
            year = full_year(year)
        days, no_day = civil_days(year, month, day)
        micros, stamps.aware[index], no_time = _time_of_day(fields)
        stamps.micros[index], stamps.bad[index] = days * DAY + micros, no_day | no_time
    if count:
        step, origin = COUNTS[count]
        numbers = _plain_numbers(found)
        counted = np.abs(numbers) < LAST / step
        # A spreadsheet's fraction of a day is only good to the second.
        grain = SECOND if step == DAY else 1
        stamps.micros[counted] = np.round(numbers[counted] * (step // grain)) * grain + origin
        stamps.aware[counted], stamps.bad[counted] = step != DAY, False
    stamps.bad |= (stamps.micros < FIRST + DAY) | (stamps.micros >= LAST - DAY)
    return stamps.take(codes)


def read_clocks(cells: Any) -> Stamps:
    """Times of day: `6:30`, `6:30 PM`, `0630`, `630`, or a spreadsheet's fraction of a day."""
    codes, found = distinct(cells)
    written = np.array([_text(cell) for cell in found], object)
    whole = [text for text in written if text.isdigit()]
    if any(len(text) > 2 for text in whole):
        width = 6 if any(len(text) > 4 for text in whole) else 4
        written = np.array([t.zfill(width) if t.isdigit() else t for t in written], object)
    stamps = Stamps.unread(len(found))
    for index, fields in _fields(written, CLOCKS):
        stamps.micros[index], stamps.aware[index], stamps.bad[index] = _time_of_day(fields)
    numbers = _plain_numbers(found)
    fraction = (numbers > 0) & (numbers < 1)
    if (numbers > 1).any():  # then 0.30 is half past midnight, as 6.30 is half past six
        fraction &= stamps.bad
    stamps.micros[fraction] = np.round(numbers[fraction] * 86400) * SECOND
    stamps.bad[fraction] = False
    return stamps.take(codes)


def _plain_numbers(found: np.ndarray) -> np.ndarray:
    point, comma = Numbers(".")(found)[0], Numbers(",")(found)[0]
    return np.where(np.isnan(point), comma, point)


def is_clock(cells: Any) -> bool:
    """Whether most of these cells are a time of day with no date."""
    if isinstance(cells, pd.DatetimeIndex):
        return False
    return bool(read_clocks(distinct(cells)[1][:500]).bad.mean() < 0.5)


def find_count(cells: Any) -> str:
    """Which of COUNTS a column of plain numbers is, unless they spell dates: `2021030206`."""
    if isinstance(cells, pd.DatetimeIndex):
        return ""
    found = distinct(cells)[1][:500]
    numbers = _plain_numbers(found)
    found, numbers = found[np.isfinite(numbers)], numbers[np.isfinite(numbers)]
    if not len(found):
        return ""
    spelled = read_dates(found)
    recent = (spelled.micros > -270 * 365 * DAY) & (spelled.micros < 330 * 365 * DAY)
    if (~spelled.bad & recent).mean() > 0.8:
        return ""
    size = np.median(np.abs(numbers))
    ranges = ((3000, 80_000), (1e8, 1e10), (1e11, 1e13))
    return next((n for n, (low, high) in zip(COUNTS, ranges, strict=True) if low < size < high), "")


def date_orders(cells: Any) -> tuple[int, int, str]:
    """How many distinct cells must be day first, how many month first, and one that is unclear."""
    if isinstance(cells, pd.DatetimeIndex):
        return 0, 0, ""
    found = distinct(cells)[1]
    day_first, month_first, unclear = 0, 0, ""
    for index, fields in _fields(found, STAMPS):
        if "a" in fields:
            a, b = fields["a"], fields["b"]
            day_first += int(((a > 12) & (a < 32) & (b <= 12)).sum())
            month_first += int(((b > 12) & (b < 32) & (a <= 12)).sum())
            if (either := ((a <= 12) & (b <= 12) & (a != b)) | (a > 31)).any():
                unclear = unclear or tidy(found[index[either][0]])
    return day_first, month_first, unclear


def to_utc(local: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A clock's times in UTC: the earlier reading, the later one, and which never happened."""
    codes, found = pd.factorize(local)
    index = pd.DatetimeIndex(found.astype("M8[us]"))
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    earlier, later = np.minimum(one.asi8, other.asi8), np.maximum(one.asi8, other.asi8)
    return earlier[codes], later[codes], np.array(one.isna())[codes]
