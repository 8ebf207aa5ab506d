"""Numbers, gaps and coordinates as people write them. Each distinct cell is parsed once."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import orjson
import pandas as pd

from catalog.computing.units import same_unit
from catalog.observations.tables.names import tidy

GAPS = frozenset(
    r"|na|n/a|n.a.|n.a|nan|-nan|nat|<na>|null|\n|none|nil|nd|n.d.|n/d|k.a.|missing|no data|nodata"  # noqa: SIM905
    "|m|mm|?|.|..|...|–|—|#n/a|#na|#nv|#div/0!|#value!|#ref!|#num!|#name?|#null!|#wert!".split("|")
)
SPELLED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)"
    r"(?P<exponent>[eEdD][-+]?\d+)?(?P<minus>-)?(?(open)\)) ?(?P<unit>(?:[^\W\d]|[°%‰]).{0,15})?"
)
ONE_MARK = re.compile(r"-?\d{1,20}([.,])(?:\d\d?|\d{4,20})")
"""The usual number, whose mark cannot be one for thousands."""
UNUSUAL = re.compile(r"^(?![-+]?\d+\.?\d*([eE][-+]?\d+)? *$).*", re.MULTILINE | re.ASCII)
PLAIN = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}
DEGREES = re.compile(
    r"([NSEW])? ?([-+])?([\d.]+) ?[°º:d ]? ?(?:([\d.]+) ?['′’: ]? ?)??"  # noqa: RUF001
    r"(?:(?<![\d.])([\d.]+) ?(?:\"|″|”|''|′′)? ?)??([NSEW])?"  # noqa: RUF001
)
WIDE = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: "-", 0x2013: "-"}


def distinct(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's index among the distinct cells, and those."""
    codes, found = pd.factorize(cells, use_na_sentinel=False)
    return codes, np.asarray(widen(found) if found.dtype == np.float32 else found, object)


def texts(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """As `distinct`, for cells that are text whatever they look like."""
    codes, found = distinct(cells)
    with suppress(TypeError):
        if not re.search(r"[^ -~]|  |^ | $| \||\| ", "|".join(found)):
            return codes, found
    merged, tidied = distinct(np.array([tidy(cell) for cell in found], object))
    return merged[codes], tidied


def widen(values: np.ndarray) -> np.ndarray:
    """As float64, keeping a float32 5.18 from becoming 5.179999828."""
    if values.dtype.kind != "f" or values.dtype.itemsize != 4:
        return values.astype(np.float64)
    flat = np.ascontiguousarray(values, np.float32).ravel()
    shortest = orjson.loads(orjson.dumps(flat, option=orjson.OPT_SERIALIZE_NUMPY))
    return np.array(shortest, np.float64).reshape(values.shape)


def is_gap(text: str, missing: Collection[str] = ()) -> bool:
    return text.casefold() in GAPS or text in missing or not text.strip("-*/")


def spelled(cell: object) -> re.Match[str] | None:
    return SPELLED.fullmatch(tidy(cell)[:80].translate(WIDE).replace("’", "'"))


def decimal_marks(cells: Iterable[object]) -> tuple[set[str], str]:
    """The decimal marks that these cells prove, and one cell that could be read with either."""
    proven, unclear = set(), ""
    for cell in cells:
        if isinstance(cell, str) and (plain := ONE_MARK.fullmatch(cell)):
            proven.add(plain[1])
            continue
        if not (isinstance(cell, str) and ("." in cell or "," in cell)):
            continue
        if match := spelled(cell.strip("<>≤≥=~*#†? ")):
            fits = [mark for mark in ".," if PLAIN[mark].fullmatch(match["digits"])]
            if len(fits) == 1:
                proven.add(fits[0])
            elif fits:
                unclear = cell
    return proven, unclear


@dataclass(frozen=True)
class Numbers:
    """Reads one column. The answer is the values, NaN for gaps, and which cells are bad."""

    decimal: str = "."
    unit: str = ""
    missing: Sequence[str] = ()

    def __call__(self, cells: Any) -> tuple[np.ndarray, np.ndarray]:
        if cells.dtype.kind in "fiub":
            bad = np.isinf(cells)
            return np.where(bad, np.nan, widen(cells)), bad
        codes, found = distinct(cells)
        values = self._plain(found)
        for index in np.flatnonzero(~np.isfinite(values)).tolist():
            values[index] = self.parse(found[index])
        bad = np.isinf(values)
        return np.where(bad, np.nan, values)[codes], bad[codes]

    def _plain(self, found: np.ndarray) -> np.ndarray:
        """The cells that need no thought, at C speed; NaN for the rest."""
        values = np.full(len(found), np.nan)
        try:
            joined = "\n".join(found)
        except TypeError:
            return values
        cells = np.array(UNUSUAL.sub("nan", self._with_points(joined)).split("\n"), object)
        return cells.astype(np.float64) if len(cells) == len(found) else values

    def _with_points(self, text: str) -> str:
        return text.replace(".", "!").replace(",", ".") if self.decimal == "," else text

    def parse(self, cell: object) -> float:
        """NaN for a gap, and infinity for what is no number."""
        if isinstance(cell, int | float | Decimal):
            return float(cell)
        text = tidy(cell)
        if is_gap(text, self.missing):
            return np.nan
        if text.casefold() in ("true", "false"):
            return float(text.casefold() == "true")
        match = spelled(text)
        if not match or not PLAIN[self.decimal].fullmatch(match["digits"]):
            return np.inf
        if match["unit"] and not same_unit(match["unit"], self.unit):
            return np.inf
        digits = re.sub(rf"[^\d{self.decimal}]", "", match["digits"]).replace(",", ".")
        value = float(f"{digits}e{(match['exponent'] or 'e0')[1:]}")
        return -value if match["sign"] == "-" or match["minus"] or match["open"] else value


class Coordinates(Numbers):
    """Degrees, with either decimal mark, or with minutes, seconds and a compass point."""

    def _with_points(self, text: str) -> str:
        return text.replace(",", ".")

    def parse(self, cell: object) -> float:
        if not isinstance(cell, str) or is_gap(tidy(cell), self.missing):
            return super().parse(cell)
        text = tidy(cell)[:80].translate(WIDE).replace(",", ".")
        if np.isfinite(value := Numbers().parse(text)):
            return value
        match = DEGREES.fullmatch(text.upper().replace("D", "d"))
        try:
            degrees, minutes, seconds = (float(p or 0) for p in match.group(3, 4, 5))  # type: ignore[union-attr]
        except (AttributeError, ValueError):
            return np.inf
        assert match
        if minutes >= 60 or seconds >= 60:
            return np.inf
        value = round(degrees + minutes / 60 + seconds / 3600, 9)
        return -value if match[2] == "-" or (match[1] or match[6]) in ("S", "W") else value
