"""Time coordinates."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catalog.sampling import calendars
from catalog.sources.cf.datasets import RawVariable, held
from catalog.sources.cf.packing import packing_of
from ogcapi.times import parse_instant

NOT_A_TIME = np.iinfo(np.int64).min
NO_UNITS = re.compile(r"1|-|none|n/a|unitless|dimensionless|date|", re.IGNORECASE)
SPELLING = re.compile(
    r"(\w+ (as )?)?[(<\[]?(yyyy(mm(dd(hh(mm(ss)?)?)?)?|ddd)?|%Y(%[mdjHMS])*)[)>\]]?", re.I
)
"""Units that say how a number spells a date, such as `YYYYMMDD`."""
YEARS = re.compile(r"(calendar[_ ])?years?( a\.?d\.?| ce)?|yr|yyyy|%Y", re.IGNORECASE)
LEAD_NAMES = re.compile(
    r"(steps?|lead\w*|l|fhr|tau|horizon|prediction_timedelta|time(_?offset)?"
    r"|f(ore)?ca?st_?(hour|time|period|step|lead\w*)s?)\d*",
    re.IGNORECASE,
)


class Times(NamedTuple):
    micros: np.ndarray
    valid: np.ndarray
    """False where the file has a gap."""
    calendar: str


def decode_times(variable: RawVariable, parent: RawVariable | None = None) -> Times:
    """Of any shape. Bounds take their units from `parent`. Raises ValueError."""
    kind = variable.array.dtype.kind
    if kind == "M":
        micros = variable.array.whole().astype("datetime64[us]").astype(np.int64)
        return Times(micros, micros != NOT_A_TIME, calendars.GREGORIAN)
    if not variable.numeric:
        return _from_text(variable.strings())
    numbers = variable.values()
    valid = np.isfinite(numbers)
    if kind in "iu" and not packing_of(variable).scaled:
        # A float cannot hold a count of nanoseconds exactly.
        numbers = variable.array.whole().astype(np.int64)
        valid = valid & (numbers != NOT_A_TIME)
    units, calendar = (
        variable.text(name) or (parent.text(name) if parent else "")
        for name in ("units", "calendar")
    )
    micros = np.zeros(numbers.shape, np.int64)
    if _spells_dates(variable, numbers[valid], units):
        micros[valid], calendar = calendars.from_digits(numbers[valid], calendar)
    else:
        micros[valid], calendar = calendars.decode(numbers[valid], units, calendar)
    return Times(micros, np.asarray(valid), calendar)


def _spells_dates(variable: RawVariable, numbers: np.ndarray, units: str) -> bool:
    """Return whether the numbers are meant as dates, like 20240201, and not as a count."""
    if not numbers.size or calendars.SPELT.fullmatch(units):
        return False
    if numbers.dtype == np.float32 and numbers.max() > 2**24:
        # Single precision has already lost the day.
        return False
    if numbers.max() < 10_000:
        named = NO_UNITS.fullmatch(units) and YEARS.fullmatch(variable.name)
        return bool(named or YEARS.fullmatch(units))
    return bool(NO_UNITS.fullmatch(units) or SPELLING.fullmatch(units))


def is_guessed(variable: RawVariable) -> bool:
    """Return whether only the look of its numbers could make it a time."""
    return variable.numeric and bool(NO_UNITS.fullmatch(variable.text("units")))


def is_lead_time(variable: RawVariable) -> bool:
    """Return whether it holds the time that has passed since the start of a forecast."""
    if variable.text("standard_name") == "forecast_period" or variable.name == "forecastMonth":
        return True
    lasts = variable.array.dtype.kind == "m" or calendars.is_duration(variable.text("units"))
    return lasts and bool(LEAD_NAMES.fullmatch(variable.name))


def in_plain_units(lead: RawVariable) -> RawVariable:
    """Return a lead time as numbers whose `units` are a length of time."""
    if lead.array.dtype.kind == "m":
        seconds = lead.array.whole() / np.timedelta64(1, "s")
        return held(lead.name, lead.dims, seconds, lead.attrs | {"units": "seconds"})
    if lead.name == "forecastMonth":
        # ECMWF counts the month in which a seasonal forecast starts as its first.
        return held(lead.name, lead.dims, lead.values() - 1, {"units": "months"})
    return lead


def counted_from(lead: RawVariable, start: RawVariable) -> RawVariable:
    """Return the valid times that reference times and lead times give. Raises ValueError."""
    micros, valid, calendar = decode_times(start)
    lead = in_plain_units(lead)
    if not valid.all():
        raise ValueError("it has no reference time")
    if micros.size == 1:
        units = f"{lead.text('units')} since {calendars.to_text(micros.ravel(), calendar)[0]}"
        return replace(lead, attrs=lead.attrs | {"units": units, "calendar": calendar})
    if lead.text("units").lower().removesuffix("s") in calendars.MONTHS:
        origins = calendars.to_text(micros, calendar).tolist()
        pairs = zip(origins, np.broadcast_to(lead.values().ravel(), micros.shape), strict=True)
        units = lead.text("units")
        times = [
            calendars.decode(np.array([n]), f"{units} since {t}", calendar)[0] for t, n in pairs
        ]
        micros = np.concatenate(times)
    else:
        units = f"{lead.text('units')} since 1970-01-01"
        micros = micros + calendars.decode(lead.values().ravel(), units)[0]
    return held(
        start.name, start.value_dims, micros, {"units": calendars.EPOCH, "calendar": calendar}
    )


def _from_text(texts: np.ndarray) -> Times:
    """RFC 3339, or WRF's 2020-01-01_00:00:00."""
    micros = np.zeros(texts.shape, np.int64)
    valid = np.asarray(texts != "")
    if valid.any() and np.char.isdigit(texts[valid]).all() and texts.dtype.itemsize <= 14 * 4:
        micros[valid], calendar = calendars.from_digits(texts[valid].astype(np.int64))
        return Times(micros, valid, calendar)
    instants = [parse_instant(text.replace("_", "T"))[0] for text in texts[valid].tolist()]
    if not all(instant.gregorian for instant in instants):
        raise ValueError("its dates are not Gregorian")
    micros[valid] = [calendars.to_micros(instant, calendars.GREGORIAN) for instant in instants]
    return Times(micros, valid, calendars.GREGORIAN)
