"""When a GRIB field is valid, and over which period it was summed or averaged."""

import calendar
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from catalog.sources.grib.codes import Message

SECONDS = {0: 60, 1: 3600, 2: 86_400, 10: 10_800, 11: 21_600, 12: 43_200, 14: 1800, 254: 1}
MONTHS = {3: 1, 4: 12, 5: 120, 6: 360, 7: 1200}
"""The units of time, by their codes. The editions differ on 13 and 15."""
METHODS = {
    0: "mean",
    1: "sum",
    2: "maximum",
    3: "minimum",
    5: "root_mean_square",
    6: "standard_deviation",
    7: "variance",
    11: "sum",
    13: "median",
    101: "mode",
}
"""CF's words for edition 2's code table 4.10."""
RANGE_METHODS = {3: "mean", 4: "sum", 6: "mean", 7: "mean", 114: "sum", 124: "sum"}
RANGE_METHODS |= dict.fromkeys((113, 123, 128, 129, 130, 131), "mean")
"""The same for edition 1's time range indicators. From 113 on, they combine many runs."""
MONTHLY_METHODS = {"fcmax": "maximum", "fcmin": "minimum", "fcstdev": "standard_deviation"}
MONTHLY_STREAMS = frozenset({"moda", "edmo", "wamd", "ewmo", "mdfa"})
BY_HOUR_STREAMS = frozenset({"mnth", "edmm", "wamo", "ewmm"})
"""ECMWF's monthly means of whole days, and those of each hour of the day."""
ONE_DAY = timedelta(days=1)


class Period(NamedTuple):
    valid: datetime
    """The time at which the field is served."""
    start: datetime | None = None
    end: datetime | None = None
    method: str = ""
    analysis: bool = False
    """Whether it describes the time at which it was made, rather than forecasting a later one."""


def reference_time(message: Message) -> datetime:
    """Return the start of the run. Raises ValueError for an impossible date."""
    date = int(message.number("dataDate"))
    hours, minutes, seconds = (message.get(key, int, 0) for key in ("hour", "minute", "second"))
    return _day(date) + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def lagged_run(message: Message) -> datetime | None:
    """Return the nominal start of a seasonal forecast whose members begin on different days."""
    if not (message.get("verifyingMonth", int) and (date := message.get("indexingDate", int))):
        return None
    hours, minutes = divmod(message.get("indexingTime", int, 0), 100)
    return _day(date) + timedelta(hours=hours, minutes=minutes)


def period_of(message: Message, reference: datetime) -> Period:
    if message.get("edition") == 1:
        period = _first_edition(message, reference)
    else:
        period = _second_edition(message, reference)
    if period.method == "sum" and message.get("marsClass", str) == "l5":
        # ERA5-Land's sums run from the forecast's start, whatever range they state.
        period = period._replace(start=reference)
    return _as_month(message, period) or period


def _day(date: int) -> datetime:
    first = datetime(date // 10_000, date // 100 % 100, 1)
    return first + timedelta(days=date % 100 - 1)


def _add_months(time: datetime, months: int) -> datetime:
    year, month = divmod(time.year * 12 + time.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return time.replace(year=year, month=month + 1, day=min(time.day, last))


def _add(message: Message, time: datetime, count: int, unit: int) -> datetime:
    """Add some units of time. ecCodes would take every month as 30 days."""
    if not count:
        return time
    if unit in MONTHS:
        return _add_months(time, count * MONTHS[unit])
    own = {13: 900, 15: 1} if message.get("edition") == 1 else {13: 1, 14: 900, 15: 1800}
    if (seconds := own.get(unit) or SECONDS.get(unit)) is None:
        raise ValueError("its unit of time is unknown")
    return time + timedelta(seconds=count * seconds)


def _method_by_name(message: Message) -> str:
    """Return the method of a field that states a period, but not what was done over it."""
    name = message.get("name", str, "").lower()
    if re.search(r"\bmin(imum)?\b", name):
        return "minimum"
    if re.search(r"\bmax(imum)?\b|gust", name):
        return "maximum"
    return "sum" if re.search(r"(precipitation|snowfall|runoff)$", name) else ""


def _first_edition(message: Message, reference: datetime) -> Period:
    kind, unit = message.get("timeRangeIndicator", int), message.get("unitOfTimeRange", int)
    first, second = message.get("P1", int, 0), message.get("P2", int, 0)
    method = RANGE_METHODS.get(kind, "")

    def after(count: int) -> datetime:
        return _add(message, reference, count, unit)

    if kind in (0, 1, 10):
        valid = after({0: first, 1: 0, 10: first * 256 + second}[kind])
        # ECMWF writes its sums as instants, and ecCodes knows which parameters those are.
        if message.get("stepTypeForConversion", str) != "accum":
            return Period(valid, analysis=valid == reference)
        if message.get("marsClass", str) == "ea":
            # ERA5's sums start at the step before, which such a message does not state.
            return Period(valid, method="sum", analysis=valid == reference)
        return Period(valid, reference, valid, "sum", valid == reference)
    if 2 <= kind <= 7:
        start = after(-first if kind >= 6 else first)
        end = after(-second if kind == 6 else second)
        if kind == 2:
            method = _method_by_name(message)
        if start > end:
            return Period(end, method=method, analysis=end == reference)
        return Period(end, start, end, method, start <= reference)
    valid = reference
    with suppress(message.library.CodesInternalError):
        hours, minutes = divmod(message.get("validityTime", int, 0), 100)
        valid = _day(int(message.number("validityDate"))) + timedelta(hours=hours, minutes=minutes)
    if not method:
        return Period(valid, analysis=valid == reference or not first)
    count = message.get("numberIncludedInAverage", int, 0)
    if kind in (128, 130):
        end = reference + count * ONE_DAY
    else:
        end = after(count * (second - first if kind in (129, 131) else second))
    if end <= reference:
        return Period(valid, method=method, analysis=True)
    return Period(valid, reference, end, method, analysis=True)


def _stated_end(message: Message) -> datetime | None:
    parts = "year", "month", "day", "hour", "minute", "second"
    try:
        numbers = [message.get(f"{part}OfEndOfOverallTimeInterval", int, 0) for part in parts]
        midnight = datetime(*numbers[:3])
    except ValueError:
        return None
    return midnight + timedelta(hours=numbers[3], minutes=numbers[4], seconds=numbers[5])


def _second_edition(message: Message, reference: datetime) -> Period:
    # The templates of satellite and radar images have no forecast time.
    lead = message.signed("forecastTime") or 0
    begun = _add(message, reference, lead, message.get("indicatorOfUnitOfTimeRange", int, 1))
    if not (ranges := message.get("numberOfTimeRange", int)):
        return Period(begun, analysis=begun == reference)
    # Of nested ranges, such as a month's mean of daily maxima, the outermost comes first.
    process, increment, unit, length = message.outermost_range()
    if length >= 2**31:
        # Canada's analyses count backwards from their end, and all ones mean "missing".
        length = 0 if length == 2**32 - 1 else 2**32 - length
    if unit == 255:
        length = 0
    end = _stated_end(message) or _add(message, begun, length, unit)
    many_runs = increment == 1 or ranges > 1
    if begun < end and (many_runs or not length):
        start = begun
    else:
        # Where the three disagree, as in the NDFD, it is the forecast time that is off.
        start = _add(message, end, -length, unit)
    method = METHODS.get(process, "")
    if process == 255:
        method = _method_by_name(message)
    elif process in (193, 194, 204, 205) and many_runs:
        method = "mean"  # NCEP's means of many analyses or forecasts.
    period = Period(end, start, end, method, end == reference or not lead)
    month_end = _add_months(start, 1)
    # The end that is stated may be that of the last analysis, or the month's last second.
    slack = ONE_DAY if many_runs else timedelta(seconds=1)
    if method == "mean" and start.day == 1 and month_end - slack <= end < month_end:
        return period._replace(end=month_end)
    return period


def _as_month(message: Message, period: Period) -> Period | None:
    """Return a monthly mean's period, stamped in its own month. Any other field gives None."""
    start, end = period.start, period.end
    brief = start is not None and end is not None and start < end < start + 27 * ONE_DAY
    if (month := message.get("verifyingMonth", int)) and not brief:
        first = _day(month * 100 + 1)
        method = MONTHLY_METHODS.get(message.get("marsType", str), "mean")
        return Period(first, first, _add_months(first, 1), method, period.analysis)
    stream = message.get("marsStream", str)
    if message.get("edition") == 1 and stream in MONTHLY_STREAMS | BY_HOUR_STREAMS:
        # Means of forecasts are dated by the first run, which starts in the month before.
        valid = period.valid.replace(day=1)
        first = valid.replace(hour=0, minute=0)
        valid = valid if stream in BY_HOUR_STREAMS else first
        return Period(valid, first, _add_months(first, 1), "mean", analysis=True)
    if period.method == "mean" and start and start.day == 1 and end == _add_months(start, 1):
        return period._replace(valid=start)
    return None
