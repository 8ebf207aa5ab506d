"""Rows of one station and time that differ in another column, and so must not replace each other.

A column that is named like a level becomes the level, and one that is named like a fraction or a
statistic becomes a part of the parameter. Any other stops the import, and is named.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from catalog.observations.tables.cells import Cells
from catalog.observations.tables.columns import PARTS, Column, Columns, count_distinct
from catalog.observations.tables.names import fold, tidy, usual_role
from catalog.observations.tables.numbers import is_gap
from ogcapi.errors import SourceError

DOWNWARDS = re.compile(r"depth|tiefe|profond|profund|diepte|^dep[h]?$|^(ctd)?prs$|pres|^dbar$")
UPWARDS = re.compile(r"height|hoe?he|hauteur|altura|hoogte|altitude|level|^p?lev$|^hght$")
MEASURED = re.compile(
    r"snow|wave|sealevel|^water|towater|cloud|ceiling|secchi|bottom|gau?ge|tide|mixing|qc$|flag$"
)
"""Heights and depths that are measurements, and no sensor's."""
OF_A_SENSOR = re.compile(r"sensor|sampl|activity|instrument|probe|soil|measurement")
LENGTH_AT_THE_END = re.compile(r"[ _](mm|cm|m|km|ft|in|dbar|hPa|mb)$", re.IGNORECASE)
QUALIFIER = re.compile(r"fraction|fraktion|^statistic|^phase$|^matrix$|^medium$|^species$")
ALWAYS_A_QUALIFIER = ("resultsamplefractiontext", "resultsamplefraction")
COUNTER = re.compile(
    r"sensor|probe|instrument|channel|replicate|member|bottle|cast|method|layer|^(poc|rep|run)$"
)
"""Names of columns of numbers that tell things apart, and measure nothing."""
ABOUT_A_ROW = re.compile(r"remark|comment|note|bemerkung|updated|modified|revis|version|^(row)?id$")
"""Names of columns in which a correction may differ from the row that it corrects."""
MOST_KINDS = 50
EXAMINED = 2000


def find_separating(columns: Columns, cells: list[Any]) -> list[str]:
    """Give roles to the columns that tell the first rows apart, and return notes about them."""
    place = columns.having("station") or columns.having("name")
    key = place or columns.having("longitude", "latitude", "geometry")
    key = key + columns.having("time", "date", "clock", "parameter", "depth", "height", *PARTS)
    key += columns.having("qualifier")
    free = [c for c in columns.having("measurement", "ignore") if not c.chosen and c.examples]
    notes = []
    for column in free:
        name = fold(column.name)
        if column.numeric or not QUALIFIER.search(name):
            continue
        named = columns.having("parameter")
        several = count_distinct(cells, [*named, column]) > count_distinct(cells, named)
        if name in ALWAYS_A_QUALIFIER or (several if named else _separates(cells, key, column)):
            column.role = "qualifier"
            key.append(column)
            notes.append(f'"{column.header}" is a part of each parameter\'s id.')
    if columns.get("depth", "height"):
        return notes
    levels = [c for c in free if c.numeric and c.role != "qualifier" and _level_role(c)]
    # The level has the fewest values: an air pressure differs from row to row as well.
    for column in sorted(levels, key=lambda c: (len(c.examples), "pres" in fold(c.name))):
        alone = columns.having("measurement", "value") == [column]
        if not alone and _is_level(cells, key, column) and _take_unit(column, columns):
            column.role = _level_role(column)
            notes.append(f'"{column.header}" tells rows of one time apart, so it is the level.')
            break
    return notes


def _level_role(column: Column) -> str:
    name = fold(column.name)
    if MEASURED.search(name):
        return ""
    if DOWNWARDS.search(name) or column.unit.lower() in ("dbar", "decibar"):
        return "depth"
    return "height" if UPWARDS.search(name) else ""


def _separates(cells: list[Any], key: list[Column], column: Column) -> bool:
    return count_distinct(cells, [*key, column]) > count_distinct(cells, key)


def _is_level(cells: list[Any], key: list[Column], column: Column) -> bool:
    """A few corrected rows do not make the pressure of a weather station its level."""
    before, after = count_distinct(cells, key), count_distinct(cells, [*key, column])
    if after == before:
        return False
    name = fold(column.name)
    if OF_A_SENSOR.search(name):
        return True
    if after < 1.5 * before:
        return False
    if "pres" not in name or column.unit.lower() in ("dbar", "decibar"):
        return True
    # Two readings of one barometer are close together, and the levels of a profile are not.
    values = pd.to_numeric(pd.Series(column.examples), errors="coerce").abs()
    return bool(values.min() < 0.9 * values.max())


def _take_unit(column: Column, columns: Columns) -> bool:
    """Find a level's unit in its name or in the next column. It must have only one."""
    for following in columns[column.index + 1 : column.index + 2]:
        if re.search(r"units?(code)?$", fold(following.name)) and following.role == "ignore":
            if len(following.examples) > 1:
                return False
            column.unit = column.unit or "".join(following.examples)
    if not column.unit and (match := LENGTH_AT_THE_END.search(column.name)):
        column.name, column.unit = column.name[: match.start()], match[1]
    return True


class Repeats:
    """Remembers a hash of each row's station, time, level and parameter."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.hashes: list[np.ndarray] = []
        self.lines: list[np.ndarray] = []

    def add(self, lines: np.ndarray, keys: list[np.ndarray]) -> None:
        """`keys` are arrays of 64-bit numbers, with an entry for each line."""
        hashes = np.zeros(len(lines), np.uint64)
        for key in keys:
            hashes = pd.util.hash_array(hashes ^ key.view(np.uint64))
        self.hashes.append(hashes)
        self.lines.append(lines)

    def check(self) -> list[str]:
        """Raise SourceError if a column tells rows with different values apart, or return notes."""
        rows = self._clashing_rows()
        if rows is None:
            return []
        first = rows[rows["key"] == rows["key"].iloc[0]]["line"].tolist()
        where = f"{self.cells.name}, {self.cells.sheet.line_word}s {first[0]} and {first[-1]}"
        problem = f"{where} have the same station and time, but different values"
        groups = rows["key"].nunique()
        separating = [
            column
            for column in self.cells.columns.having("ignore", "measurement")
            if (rows.groupby("key")[column.index].nunique() > 1).sum() * 2 > groups
        ]
        if not any(column.chosen and column.role == "ignore" for column in separating):
            for column in separating:
                if _is_a_kind(column, rows):
                    raise SourceError(f"{problem}. {_advice(column)}")
        return [f"{problem}. In such rows the last value is served."]

    def _clashing_rows(self) -> pd.DataFrame | None:
        """Return the cells of the first rows that share their key and disagree in a value."""
        if not self.hashes:
            return None
        hashes, lines = np.concatenate(self.hashes), np.concatenate(self.lines)
        repeated = hashes[pd.Series(hashes).duplicated().to_numpy()]
        if not len(repeated):
            return None
        wanted = np.flatnonzero(np.isin(hashes, pd.unique(repeated)[:EXAMINED]))
        wanted = wanted[np.argsort(hashes[wanted], kind="stable")[: 10 * EXAMINED]]
        wanted.sort()
        rows = self._read_again(lines[wanted])
        rows["key"] = hashes[wanted][np.searchsorted(lines[wanted], rows["line"])]
        clash = np.zeros(len(rows), bool)
        for column in self.cells.columns.having("measurement", "value"):
            cells = rows[column.index]
            gaps = [text for text in cells.unique() if is_gap(text, self.cells.options.missing)]
            said = cells.mask(cells.isin(gaps))
            clash |= said.groupby(rows["key"]).transform("nunique").to_numpy() > 1
        return rows[clash] if clash.any() else None

    def _read_again(self, lines: np.ndarray) -> pd.DataFrame:
        first, parts = self.cells.first, []
        for chunk in [first] if lines[-1] <= first.lines[-1] else self.cells.sheet.chunks():
            at = np.flatnonzero(np.isin(chunk.lines, lines))
            found = {n: list(map(tidy, cells[at])) for n, cells in enumerate(chunk.columns)}
            parts.append(pd.DataFrame(found, dtype=object).assign(line=chunk.lines[at]))
            if chunk.lines[-1] >= lines[-1]:
                break
        return pd.concat(parts, ignore_index=True)


def _is_a_kind(column: Column, rows: pd.DataFrame) -> bool:
    """Whether a column sorts rows into kinds, as opposed to measuring or remarking."""
    name, hint = fold(column.name), usual_role(column.header)
    if column.chosen or not name or ABOUT_A_ROW.search(name) or name.endswith("identifier"):
        return False
    if hint and hint[0] in ("time", "date"):
        return False
    if not column.numeric:
        dated = all(re.match(r"\d+[-/.]\d+[-/.]\d", text) for text in column.examples)
        return len(column.examples) <= MOST_KINDS and not dated
    if COUNTER.search(name) and all(text.isdigit() for text in column.examples):
        return True
    if _level_role(column) and ("depth" in name or OF_A_SENSOR.search(name)):
        return True
    # At every time it has the same few values, while what was measured changes.
    sizes = rows.groupby("key").size()
    kinds = rows[column.index].nunique()
    return len(sizes) > 1 and kinds <= sizes.max() and len(column.examples) <= kinds


def _advice(column: Column) -> str:
    role = f'--column "{column.header}='
    level = f'{role}depth" or {role}height" to make it the level, ' if column.numeric else ""
    return (
        f'They differ in "{column.header}". Pass {level}{role}qualifier" to make it a part of '
        f'the parameter, or {role}ignore" to keep only the last row.'
    )
