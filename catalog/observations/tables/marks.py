"""Cells that hold a number and a flag at once, such as `<0.5`, `7.9*`, `T` and `+0011,1`."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from catalog.observations.tables.names import tidy
from catalog.observations.tables.numbers import Numbers, distinct, is_gap, texts

MARKED = re.compile(
    r"(?P<before>[<>]=?|[≤≥~*]|E(?= ?\d))? ?(?P<number>[-+−]?[.,]?\d.*?)"
    r" ?(?P<after>[*#†?]+|(?<=[\d ])[sVJU])?"
)
"""The letters mean estimated, suspect, variable, estimated and undetected."""
TRACES = frozenset({"t", "tr", "trace", "ts"})
NO_NUMBER = re.compile(
    r"vrb|var|calm|bdl|bld|<? ?(lod|loq|[mr]?dl|rl)|\*?non-?detect|not detected"
    r"|ice|eqp|ssn|bkw|dis|rat|mnt|fld|dry|zfl|pmp",
    re.IGNORECASE,
)
"""Words that say why there is no number. The second line has those of the USGS."""


class Marked(NamedTuple):
    """A column's values, and for each row the index of its mark. An empty mark is none."""

    values: np.ndarray
    bad: np.ndarray
    codes: np.ndarray | None = None
    marks: Sequence[str] = ()


def is_word(text: str) -> bool:
    """Whether a cell is one of the words that may stand in a column of numbers."""
    return text.casefold() in TRACES or bool(NO_NUMBER.fullmatch(text))


def without_mark(text: str) -> str:
    match = MARKED.fullmatch(text)
    return match["number"] if match else text


def read_marked(cells: Any, numbers: Numbers) -> Marked:
    """Read a column of numbers. Only the cells that are not plain numbers are looked at again."""
    values, bad = numbers(cells)
    if not bad.any() or cells.dtype != object:
        return Marked(values, bad)
    rows = np.flatnonzero(bad)
    index, found = distinct(cells[rows])
    parsed, marks = zip(*(_split(tidy(cell)[:80], numbers) for cell in found), strict=True)
    again = np.array(parsed)[index]
    bad[rows] = np.isinf(again)
    values[rows] = np.where(bad[rows], np.nan, again)
    if not any(marks):
        return Marked(values, bad)
    codes = np.zeros(len(values), np.intp)
    codes[rows] = index + 1
    return Marked(values, bad, codes, ["", *marks])


def _split(text: str, numbers: Numbers) -> tuple[float, str]:
    """Return a cell's number, which is infinite if it has none, and its mark."""
    if text.casefold() in TRACES:
        return 0.0, text
    if NO_NUMBER.fullmatch(text):
        return np.nan, text
    if match := MARKED.fullmatch(text):
        value = numbers.parse(match["number"])
        if np.isfinite(value):
            return value, (match["before"] or "") + (match["after"] or "")
    return np.inf, ""


class PackedField(NamedTuple):
    """One measurement in a cell of NOAA's Integrated Surface Database (ISD)."""

    name: str
    unit: str
    divisor: int
    part: int = 0
    """Where its digits are among the cell's parts, which are separated by commas."""
    flag_part: int | None = 1


class Packing(NamedTuple):
    pattern: str
    fields: tuple[PackedField, ...]

    def fits(self, examples: Sequence[str]) -> bool:
        return sum(bool(re.fullmatch(self.pattern, text)) for text in examples) * 2 > len(examples)


TEMPERATURE = Packing(r"[-+]\d{4},\w", (PackedField("", "°C", 10),))
TENTHS = Packing(TEMPERATURE.pattern, (PackedField("", "", 10),))
RAIN = Packing(
    r"\d\d,\d{4},\w,\w", (PackedField("", "mm", 10, 1, 3), PackedField("period", "h", 1, 0, None))
)
PACKINGS = {
    "TMP": TEMPERATURE,
    "DEW": TEMPERATURE,
    "SLP": Packing(r"\d{5},\w", (PackedField("", "hPa", 10),)),
    "CIG": Packing(r"\d{5},\w,\w,\w", (PackedField("", "m", 1),)),
    "VIS": Packing(r"\d{6},\w,\w,\w", (PackedField("", "m", 1),)),
    "OC1": Packing(r"\d{4},\w", (PackedField("", "m/s", 10),)),
    "WND": Packing(
        r"\d{3},\w,\w,\d{4},\w",
        (PackedField("direction", "degrees", 1), PackedField("speed", "m/s", 10, 3, 4)),
    ),
    "MA1": Packing(
        r"\d{5},\w,\d{5},\w",
        (PackedField("altimeter", "hPa", 10), PackedField("pressure", "hPa", 10, 2, 3)),
    ),
    **dict.fromkeys(("AA1", "AA2", "AA3", "AA4"), RAIN),
}


def unpack(cells: Any, packing: Packing, field: PackedField, missing: Sequence[str]) -> Marked:
    """Read one field of a column of packed cells. A field of nines is a gap."""
    codes, found = texts(cells)
    values, bad = np.full(len(found), np.nan), np.zeros(len(found), bool)
    marks = [""] * len(found)
    for index, text in enumerate(found):
        if not re.fullmatch(packing.pattern, text):
            bad[index] = not is_gap(text, missing)
            continue
        parts = text.split(",")
        if parts[field.part].lstrip("+-").strip("9"):
            values[index] = int(parts[field.part]) / field.divisor
            if field.flag_part is not None:
                marks[index] = parts[field.flag_part]
    return Marked(values[codes], bad[codes], codes if any(marks) else None, marks)
