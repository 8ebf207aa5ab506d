"""What each column of a table is for: by the publisher's word, its name, and then its cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from catalog.observations.tables.marks import PACKINGS, TENTHS, Packing, is_word, without_mark
from catalog.observations.tables.names import fold, split_unit, tidy, usual_role
from catalog.observations.tables.numbers import Numbers, distinct, is_gap, spelled
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.times import DAY, is_clock, read_dates
from ogcapi.errors import SourceError

PARTS = ("year", "month", "day", "hour", "minute", "second")
SEVERAL = ("measurement", "flag", "qualifier", "property", "ignore")
"""The roles that more than one column may have."""
ROW_NUMBERS = re.compile(r"|unnamed\d*|index|row(no|id|num(ber)?)?|rec(ord|no)|fid|objectid|no|nr")
ELEVATIONS = ("altitude", "alt", "elevation", "elev", "hohe", "hoehe", "stationshoehe")
ALSO_MEASURED = ("dd", "dy", "hr", "mn", "mo", "ss", "ts")
"""Short names of a part of the time, but also of a wind's direction, manganese and so on."""
PRECIPITATION = re.compile(r"prec|prcp|rain|snow|^p\d\d[im]$|^rr", re.IGNORECASE)
"""Names of columns that may hold nothing but traces."""
PLATFORM = re.compile(r"(ship|vessel|float|glider|drifter|trajectory)(id)?|callsign|mmsi")
SNOW_UNITS = ("cm", "mm", "in", "inch", "inches")
UTC_WORD = re.compile(r"(utc|gmt)(?! ?[-+]\d)", re.IGNORECASE)
PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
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
    method: str = ""
    """How a value stands for its period, if a logger says so below the unit."""
    flag_of: "Column | None" = field(default=None, repr=False)
    packing: Packing | None = None
    in_utc: bool = False
    """Whether it tells the time in UTC, and was preferred to a local one."""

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
        if self.packing:
            return True
        others = [text for text in self.examples if not _is_number(text)]
        numbers = len(self.examples) - len(others)
        if numbers or PRECIPITATION.search(self.name):
            others = [text for text in others if not is_word(text)]
        return numbers >= len(others)


def _is_number(text: str) -> bool:
    if PLAIN_NUMBER.fullmatch(text):
        return True
    return bool(spelled(without_mark(text[:80]))) or text.casefold() in ("true", "false")


class Columns(list[Column]):
    commas_may_pack = False
    """Whether a comma in a cell is unlikely to be a decimal mark."""

    def find_packing(self, column: Column) -> None:
        """Recognise the cells of NOAA's ISD, which hold several numbers and their flags."""
        if not column.examples or column.role not in ("", "measurement", "ignore"):
            return
        if column.chosen and column.role == "ignore":
            return
        packing = PACKINGS.get(column.name, TENTHS)
        if self.commas_may_pack and packing.fits(column.examples[:20]):
            column.role, column.packing = "measurement", packing
            return
        # Its other groups of codes, such as `61,1`, would pass for decimal commas.
        grouped = any(other.packing for other in self) and "," in "".join(column.examples)
        if grouped and not column.chosen:
            column.role = "ignore"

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
        usual = [row for row in usual if not self._is_stray_letter(row[2], usual)]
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

    def _is_stray_letter(self, column: Column, usual: list[tuple[str, int, Column]]) -> bool:
        """Whether a column `X` or `Y` lacks the other half of a position, and so was measured."""
        letter = fold(column.name)
        if letter not in ("x", "y"):
            return False
        if {"x", "y"} <= {fold(other.name) for other in self}:
            return False
        own, other = ("longitude", "latitude") if letter == "x" else ("latitude", "longitude")
        roles = [role for role, _, c in usual if c is not column] + [c.role for c in self]
        return own in roles or other not in roles


def recognise(columns: Columns, cells: list[Any], known: Collection[str]) -> None:
    """Settle the roles that names alone cannot. `known` holds the ids of stations with a place."""
    _drop_empty(columns, cells)
    for column in sorted(columns.having("", "measurement"), key=lambda c: c.name not in PACKINGS):
        columns.find_packing(column)
    _prefer_utc(columns, cells)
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
        if column.unit or not column.examples or PLAIN_NUMBER.fullmatch(column.examples[0]):
            continue
        written = {match and match["unit"] for match in map(spelled, column.examples)}
        if len(written) == 1 and re.search("[%‰°/]", unit := written.pop() or ""):
            column.unit = unit


def _drop_empty(columns: Columns, cells: list[Any]) -> None:
    """A column with nothing in it does not name the station or tell the time."""
    dated = any(column.examples for column in columns.having("time", "date", "year"))
    for column in columns.having("station", "name", "time", "date", "hour", "minute", "second"):
        if column.chosen or column.examples or column.doubtful:
            continue
        if column.role in ("station", "name"):
            # `M` and `NA` are gaps elsewhere, but may be ids.
            if not any(map(tidy, distinct(cells[column.index])[1])):
                only_id = column.role == "station" or not columns.get("station")
                column.role = "ignore" if only_id else column.role
        elif dated and column.role == "time" and not columns.get("clock"):
            column.role = "clock"
        elif dated:
            column.role = "ignore"


def _prefer_utc(columns: Columns, cells: list[Any]) -> None:
    """Of a local time and the same time in UTC, take the one that needs no zone."""
    timing = ("time", "date", "clock", *PARTS)
    if any(column.chosen for column in columns.having(*timing)):
        return
    named = [c for c in columns if not c.chosen and c.examples and _names_a_time(c)]
    if len(named) < 2:
        return
    in_utc = [column for column in named if _is_in_utc(column)]
    if len(in_utc) in (0, len(named)):
        return
    dates = [column for column in in_utc if _reads_as_dates(column, cells[column.index])]
    dates += [c for c in in_utc if c not in dates and _spells_dates(c)]
    clocks = [c for c in in_utc if c not in dates and is_clock(cells[c.index])]
    complete = [c for c in dates if any(re.search(r"\d:\d|\d{10}", text) for text in c.examples)]
    if complete:
        roles = {complete[0]: "time"}
    elif dates and clocks:
        roles = {dates[0]: "date", clocks[0]: "clock"}
    else:
        return
    for column in named + columns.having(*timing, "timezone"):
        if not column.chosen:
            column.role = roles.get(column, "" if column.doubtful else "ignore")
            column.in_utc = column in roles


def _names_a_time(column: Column) -> bool:
    if column.doubtful:
        return False
    name = re.sub("^(utc|gmt|local)|(utc|gmt|local|lst)$", "", fold(column.name))
    hint = usual_role(name) or usual_role(column.header)
    return bool(column.name and not name) or bool(hint and hint[0] in ("time", "date", "clock"))


def _is_in_utc(column: Column) -> bool:
    if UTC_WORD.search(f"{column.header} {column.unit}"):
        return True
    return all(re.search(r"\d:\d\d(\.\d+)?(Z|\+00:?00)$", text) for text in column.examples)


def _spells_dates(column: Column) -> bool:
    """Whether plain digits, such as 20210301, are all dates of the last few centuries."""
    pattern = r"(1[789]|20)\d{6}(\d\d){0,3}"
    if not (column.examples and all(re.fullmatch(pattern, text) for text in column.examples)):
        return False
    return not read_dates(np.array(column.examples, object)).bad.any()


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
        dated = [column for column in free if _reads_as_dates(column, cells[column.index])]
        if not (dated or columns.get("year")):
            dated = list(filter(_spells_dates, columns.having("")))
            for column in dated:
                column.role = "ignore"  # the others, such as a period's end, are no measurements
        if dated:
            # Not the day on which a station was installed, but the one that tells its rows apart.
            max(dated, key=lambda column: count_distinct(cells, [column])).role = "date"
    if (zones := columns.get("timezone")) and zones.numeric and not zones.chosen:
        offsets = zones.examples and all(re.match(r"[-+]\d{4}$", text) for text in zones.examples)
        if "offset" in fold(zones.name):
            offsets = offsets or all(re.fullmatch(r"[-+]?(1[0-4]|\d)", t) for t in zones.examples)
        zones.role = "timezone" if offsets else "ignore"
    minutes = ("mm",) if any(c.name.lower() == "max" for c in columns) else ("mm", "min")
    for column in columns.having(""):
        if _is_month(column, columns):
            column.role = "month"
        elif column.name.lower() in minutes and columns.get("hour"):
            column.role = "" if columns.get("minute") else "minute"
        elif columns.get("date", "day") and not columns.get("time", "clock", "hour"):
            clocks = [
                re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[APap][Mm])?", t) for t in column.examples
            ]
            column.role = "clock" if clocks and all(clocks) else ""
    _drop_spare_times(columns)


def _is_month(column: Column, columns: Columns) -> bool:
    """In lower case, `mm` may also be a minute or a millimetre of rain."""
    if not (year := columns.get("year")) or columns.get("month"):
        return False
    figures = [text for text in column.examples if not text.isalpha()]
    months = all(re.fullmatch(r"0?[1-9]|1[012]", text) for text in figures)
    follows = column.index == year.index + 1
    return column.name == "MM" or (column.name == "mm" and months and follows)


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


def count_distinct(cells: list[Any], columns: list[Column]) -> int:
    """Count the different rows that these columns have."""
    rows, count = np.zeros(len(cells[0]), np.intp), 1
    for column in columns:
        codes, found = pd.factorize(cells[column.index], use_na_sentinel=False)
        rows, combinations = pd.factorize(rows * len(found) + codes)
        count = len(combinations)
    return count


def _find_station(columns: Columns, cells: list[Any], known: Collection[str]) -> None:
    station, place = columns.get("station"), columns.having("longitude", "latitude", "geometry")
    if station and not station.chosen and fold(station.name) == "id" and columns.timed:
        # A database's export numbers its rows.
        others = columns.having("name") or place
        counts = all(re.fullmatch(r"0|[1-9]\d*", text) for text in station.examples)
        when = columns.having("time", "date", "clock", "parameter", "depth", "height", *PARTS)
        repeats = others and count_distinct(cells, others + when) > count_distinct(cells, others)
        if counts and repeats and count_distinct(cells, [station]) == len(cells[0]):
            station.role = "ignore"
    name = columns.get("name")
    if station and name and not station.chosen and PLATFORM.fullmatch(fold(station.name)):
        # A plain `name` is the id of what has only a call sign or the like beside it.
        alike = count_distinct(cells, [station, name]) == count_distinct(cells, [name])
        if alike and not fold(name.name).startswith(("ship", "vessel", "buoy")) and name.examples:
            station.role = "property"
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


def _may_be_snow(column: Column, columns: Columns, *, fixed: bool) -> bool:
    """Whether a depth that changes from day to day was measured, and is not a sensor's."""
    if fold(column.name) != "depth" or columns.get("parameter"):
        return False
    snowy = any("snow" in fold(other.name) or fold(other.name) == "swe" for other in columns)
    bare = not any(text.strip("0.,") for text in column.examples)
    return (snowy or column.unit.lower() in SNOW_UNITS) and (bare or not fixed)


def _find_level(columns: Columns, cells: list[Any]) -> None:
    """A depth or height may be the level, the station's elevation, or what was measured."""
    station = columns.having("station") or columns.having("name", "longitude", "latitude")
    key = station + columns.having("time", "date", "clock", "parameter", *PARTS)
    candidates = sorted(columns.having("depth", "height"), key=lambda c: (not c.chosen, c.role))
    taken = False
    for column in candidates:
        if not column.chosen:
            name = fold(column.name)
            profiles = count_distinct(cells, [*key, column]) > count_distinct(cells, key)
            alone = not any(c.numeric for c in columns.having("", "value", "measurement"))
            fixed = count_distinct(cells, [*station, column]) == count_distinct(cells, station)
            if not (column.examples and column.numeric):
                column.role = ""
            elif name in ELEVATIONS and fixed and not alone:
                column.role = "property"
            elif taken or alone or (name in (*ELEVATIONS, "level") and not profiles):
                column.role = ""
            elif name == "height" and not (profiles or fixed):
                column.role = ""  # of waves, or of a river
            elif not profiles and _may_be_snow(column, columns, fixed=fixed):
                column.role = ""
        elif taken:
            raise SourceError("A table has one depth or height column at most.")
        taken |= column.role in ("depth", "height")
