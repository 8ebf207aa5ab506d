"""Time coordinates."""

from typing import NamedTuple

import numpy as np

from catalog.sampling import calendars
from catalog.sources.cf.datasets import RawVariable
from catalog.sources.cf.packing import packing_of
from ogcapi.times import parse_instant

NOT_A_TIME = np.iinfo(np.int64).min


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
    micros[valid], calendar = calendars.decode(numbers[valid], units, calendar)
    return Times(micros, np.asarray(valid), calendar)


def _from_text(texts: np.ndarray) -> Times:
    """RFC 3339, or WRF's 2020-01-01_00:00:00."""
    micros = np.zeros(texts.shape, np.int64)
    valid = np.asarray(texts != "")
    instants = [parse_instant(text.replace("_", "T"))[0] for text in texts[valid].tolist()]
    if not all(instant.gregorian for instant in instants):
        raise ValueError("its dates are not Gregorian")
    micros[valid] = [calendars.to_micros(instant, calendars.GREGORIAN) for instant in instants]
    return Times(micros, valid, calendars.GREGORIAN)
