"""What each column of a table is for: by the publisher's word, its name, and then its cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from catalog.observations.tables.names import fold, split_unit, tidy, usual_role
from catalog.observations.tables.numbers import Numbers, distinct, is_gap, spelled
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.times import DAY, is_clock, read_dates
from ogcapi.errors import SourceError

PARTS = ("year", "month", "day", "hour", "minute", "second")
SEVERAL = ("measurement", "property", "ignore")
"""The roles that more than one column may have."""
ROW_NUMBERS = re.compile(r"|unnamed\d*|index|row(no|id|num(ber)?)?|rec(ord|no)|fid|objectid|no|nr")
ELEVATIONS = ("altitude", "alt", "elevation", "elev", "hohe", "hoehe", "stationshoehe")
ALSO_MEASURED = ("dd", "dy", "hr", "mn", "mo", "ss", "ts")
"""Short names of a part of the time, but also of a wind's direction, manganese and so on."""
JUDGED = 300


@dataclass(eq=False)
class Column:
    index: int
    header: str
    name: str
    unit: str = ""
    role: str = ""
    chosen: bool = False
    """Whether the publisher gave its role."""
    examples: list[str] = field(default_factory=list)
    """Its first distinct cells that are not gaps."""

    @classmethod
    def of(cls, index: int, header: str) -> "Column":
        return cls(index, header, *split_unit(header))

    def look_at(self, cells: Any, missing: Collection[str]) -> None:
        found = (tidy(cell) for cell in distinct(cells)[1] if not isinstance(cell, bytes))
        self.examples = list(islice((t for t in found if not is_gap(t, missing)), JUDGED))

    @property
    def doubtful(self) -> bool:
        return not self.chosen and fold(self.name) in ALSO_MEASURED

    @property
    def numeric(self) -> bool:
        """Whether it holds numbers, perhaps with a few slips that must then be reported."""
        numbers = sum(map(_is_number, self.examples))
        return numbers * 2 >= len(self.examples)


def _is_number(text: str) -> bool:
    return bool(spelled(text.lstrip("<>≤≥ "))) or text.casefold() in ("true", "false")


class Columns(list[Column]):
    def get(self, *roles: str) -> Column | None:
        """The column with the first of these roles that any has."""
        return next((column for role in roles for column in self if column.role == role), None)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self if column.role in roles]

    @property
    def placed(self) -> bool:
        return bool(self.get("geometry") or (self.get("longitude") and self.get("latitude")))

    @property
    def timed(self) -> bool:
        return bool(self.get("time", "date", "year"))

    @property
    def listed(self) -> str:
        return ", ".join(column.header for column in self[:30] if column.header)

    def choose(self, options: TableOptions, file: str, *, strict: bool = True) -> None:
        """Give the roles that the publisher names, and then those that usual names suggest."""
        for header, role in options.columns.items():
            found = [c for c in self if c.header == header]
            found = found or [c for c in self if fold(header) in (fold(c.header), fold(c.name))]
            if not found and strict:
                raise SourceError(f'{file} has no column "{header}". It has: {self.listed}.')
            for column in found[:1]:
                if role not in SEVERAL and (rival := self.get(role)):
                    raise SourceError(f'"{rival.header}" and "{header}" cannot both be the {role}.')
                column.role, column.chosen = role, True
        usual = [(*hint, c) for c in self if not c.role and (hint := usual_role(c.header))]
        for role, _, column in sorted(usual, key=lambda row: (not row[2].examples, row[1])):
            if not self.get(role):
                column.role = role
        for role, _, column in usual:
            if column.role:
                continue
            if role == "station" and not self.get("name") and not column.numeric:
                column.role = "name"
            elif role not in ("depth", "height", "value", "parameter") and not column.doubtful:
                column.role = "ignore"


def recognise(columns: Columns, cells: list[Any], known: Collection[str]) -> None:
    """Settle the roles that names alone cannot. `known` holds the ids of stations with a place."""
    _find_times(columns, cells)
    _find_station(columns, cells, known)
    if not (columns.get("parameter") and columns.get("value")):
        for column in columns.having("parameter", "value", "unit"):
            if not column.chosen:
                column.role = ""
    _find_level(columns, cells)
    for column in columns.having(""):
        unnamed = ROW_NUMBERS.fullmatch(fold(column.header)) and column.header != "NO"
        measured = column.numeric and not (unnamed or columns.get("parameter"))
        column.role = "measurement" if measured else "ignore"
    for column in columns.having("measurement", "value", "depth", "height"):
        # A spreadsheet writes a cell's format with it: `85%`.
        written = {match and match["unit"] for match in map(spelled, column.examples)}
        if (
            not column.unit
            and len(written) == 1
            and re.search("[%‰°/]", unit := written.pop() or "")
        ):
            column.unit = unit


def _reads_as_dates(column: Column, cells: Any) -> bool:
    if isinstance(cells, pd.DatetimeIndex):
        return True
    texts = np.array(column.examples, object)
    if not len(texts) or all(re.fullmatch(r"-?\d*[.,]?\d*", text) for text in texts):
        return False
    return bool(read_dates(texts).bad.mean() < 0.5 or read_dates(texts, "mdy").bad.mean() < 0.5)


def _doubt_short_names(columns: Columns, cells: list[Any]) -> None:
    """Such a column tells the time only if it has the cells for that, and the next larger part."""
    larger = {"month": ("year",), "day": ("year",), "minute": ("hour",), "second": ("minute",)}
    for role in ("time", *PARTS):
        if not ((column := columns.get(role)) and column.doubtful):
            continue
        if role == "time":
            fits = not (column.numeric and columns.get("date", "year"))
        elif role == "hour":
            hours = Numbers()(cells[column.index])[0]
            whole_days = columns.get("date", "day") and not columns.get("time", "clock")
            fits = bool(whole_days) and not ((hours > 24) & (hours % 100 != 0)).any()
        else:
            spelt = role == "second" and any(c.name.lower() in ("mm", "min") for c in columns)
            fits = bool(columns.get(*larger[role])) or spelt
        column.role = role if fits else ""


def _find_times(columns: Columns, cells: list[Any]) -> None:
    _doubt_short_names(columns, cells)
    for column in columns.having("time", "clock"):
        if column.chosen or not column.examples:
            continue
        if _reads_as_dates(column, cells[column.index]):
            column.role = "time" if columns.get("time") in (None, column) else "ignore"
        elif columns.get("date", "day") and is_clock(cells[column.index]):
            column.role = "clock" if columns.get("clock") in (None, column) else "ignore"
        elif column.role == "clock" and not columns.get("time", "date", "day"):
            column.role = "time"
    if not columns.get("time", "date"):
        free = (column for column in columns.having("", "day", "month") if not column.chosen)
        if dated := [column for column in free if _reads_as_dates(column, cells[column.index])]:
            # Not the day on which a station was installed, but the one that tells its rows apart.
            max(dated, key=lambda column: _count(cells, [column])).role = "date"
    if (zones := columns.get("timezone")) and zones.numeric and not zones.chosen:
        offsets = zones.examples and all(re.match(r"[-+]\d{4}$", text) for text in zones.examples)
        zones.role = "timezone" if offsets else "ignore"
    minutes = ("mm",) if any(c.name.lower() == "max" for c in columns) else ("mm", "min")
    for column in columns.having(""):
        if column.name == "MM" and columns.get("year") and not columns.get("month"):
            column.role = "month"
        elif column.name.lower() in minutes and columns.get("hour"):
            column.role = "" if columns.get("minute") else "minute"
        elif columns.get("date", "day") and not columns.get("time", "clock", "hour"):
            clocks = [
                re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[APap][Mm])?", t) for t in column.examples
            ]
            column.role = "clock" if clocks and all(clocks) else ""
    _drop_spare_times(columns)


def _drop_spare_times(columns: Columns) -> None:
    """Of several ways to tell the time, keep the publisher's, or else the most complete."""
    wholes = sorted(columns.having("time", "date", "year"), key=lambda column: not column.chosen)
    if not wholes:
        return
    whole = wholes[0] if wholes[0].chosen else columns.get("time", "date", "year")
    assert whole
    clock = ("clock",) if columns.get("clock") else PARTS[3:]
    # A spreadsheet's dates all carry midnight, and then the clock beside them counts.
    stamps = read_dates(np.array(whole.examples or [""], object))
    complete = whole.role != "year" and ((stamps.micros % DAY != 0) | stamps.aware).any()
    needed = [
        whole.role,
        *(PARTS[:3] if whole.role == "year" else ()),
        *(() if complete else clock),
    ]
    for column in columns.having("time", "date", "clock", *PARTS):
        if column.role not in needed and not (column.chosen and column not in wholes):
            column.role = "ignore"


def _count(cells: list[Any], columns: list[Column]) -> int:
    """How many different rows these columns have."""
    if not columns:
        return 1
    codes = [distinct(cells[column.index])[0] for column in columns]
    return len(pd.DataFrame(dict(enumerate(codes))).drop_duplicates())


def _find_station(columns: Columns, cells: list[Any], known: Collection[str]) -> None:
    station, place = columns.get("station"), columns.having("longitude", "latitude", "geometry")
    if station and not station.chosen and fold(station.name) == "id" and columns.timed:
        # A database's export numbers its rows.
        others = place or columns.having("name")
        counts = all(re.fullmatch(r"0|[1-9]\d*", text) for text in station.examples)
        when = columns.having("time", "date", "clock", "parameter", "depth", "height", *PARTS)
        repeats = others and _count(cells, others + when) > _count(cells, others)
        if counts and repeats and _count(cells, [station]) == len(cells[0]):
            station.role = "ignore"
    if not columns.placed and known:
        named = columns.get("station")
        if named and (named.chosen or any(text in known for text in named.examples)):
            return
        for column in columns.having("", "name", "ignore"):
            if not column.chosen and column.examples and set(column.examples) <= set(known):
                if named:
                    named.role = "ignore"
                column.role = "station"
                return


def _find_level(columns: Columns, cells: list[Any]) -> None:
    """A depth or height may be the level, the station's elevation, or what was measured."""
    station = columns.having("station") or columns.having("name", "longitude", "latitude")
    key = station + columns.having("time", "date", "clock", "parameter", *PARTS)
    candidates = sorted(columns.having("depth", "height"), key=lambda c: (not c.chosen, c.role))
    taken = False
    for column in candidates:
        if not column.chosen:
            name = fold(column.name)
            profiles = _count(cells, [*key, column]) > _count(cells, key)
            alone = not any(c.numeric for c in columns.having("", "value", "measurement"))
            fixed = _count(cells, [*station, column]) == _count(cells, station)
            if not (column.examples and column.numeric):
                column.role = ""
            elif name in ELEVATIONS and fixed and not alone:
                column.role = "property"
            elif taken or alone or (name in (*ELEVATIONS, "level") and not profiles):
                column.role = ""
            elif name == "height" and not (profiles or fixed):
                column.role = ""  # of waves, or of a river
        elif taken:
            raise SourceError("A table has one depth or height column at most.")
        taken |= column.role in ("depth", "height")
