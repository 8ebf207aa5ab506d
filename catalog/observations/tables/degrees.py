"""A coordinate whose minutes, seconds or compass point stand in its header or in other columns."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from catalog.observations.tables.columns import Column, Columns
from catalog.observations.tables.names import fold
from catalog.observations.tables.numbers import Coordinates, texts

POINTS = {"longitude": ("E", "W"), "latitude": ("N", "S")}
PARTS = {60: r"(lat|lon)[a-z]*min(ute)?s?", 3600: r"(lat|lon)[a-z]*sec(ond)?s?"}
"""By how many make a degree."""


class Degrees:
    """Reads `lat_deg, lat_min, lat_sec, N/S`, of which only the first is needed."""

    def __init__(self, column: Column, columns: Columns) -> None:
        self.column, self.parts = column, dict[int, Column]()
        following = columns[column.index + 1 :]
        whole = all(re.fullmatch(r"[-+]?\d+", text) for text in column.examples)
        for count, name in PARTS.items():
            if not (whole and following and _free(following[0])):
                break
            # `lat_min` beside `lat_max` is a bound.
            bound = any(re.fullmatch("(lat|lon)[a-z]*max", fold(c.name)) for c in columns)
            if bound or not re.fullmatch(name, fold(following[0].header)):
                break
            self.parts[count] = following.pop(0)
        self.compass = None
        if following and _free(next_ := following[0]) and next_.examples:
            pointed = {text.upper() for text in next_.examples} <= set(POINTS[column.role])
            self.compass = next_ if pointed else None

    @property
    def others(self) -> list[Column]:
        return [*self.parts.values(), *filter(None, [self.compass])]

    def read(self, cells: list[Any], missing: Sequence[str]) -> np.ndarray:
        """NaN for what is no coordinate."""
        read = Coordinates(missing=missing)
        values = read(cells[self.column.index])[0]
        for count, column in self.parts.items():
            part = read(cells[column.index])[0]
            part = np.where((part >= 0) & (part < 60), part, np.nan)
            values = np.round(values + np.copysign(part / count, values), 9)
        ahead, back = POINTS[self.column.role]
        if self.compass:
            codes, found = texts(cells[self.compass.index])
            points = np.char.upper(found.astype(str))[codes]
            return np.select([points == back, points == ahead], [-np.abs(values), values], np.nan)
        return -np.abs(values) if _counted_towards(back, self.column) else values


def find_degrees(columns: Columns) -> list[Degrees]:
    """The longitude and the latitude, if both are there. Their further columns are claimed."""
    found = [Degrees(column, columns) for role in POINTS if (column := columns.get(role))]
    if len(found) < 2:
        return []
    # One such column alone is more likely a flag, such as S for suspect.
    if not all(degrees.compass for degrees in found):
        found[0].compass = found[1].compass = None
    for column in found[0].others + found[1].others:
        column.role, column.chosen = "ignore", True
    return found


def _free(column: Column) -> bool:
    return not column.chosen and column.role in ("", "ignore")


def _counted_towards(point: str, column: Column) -> bool:
    """As in `Longitude (°W)`, `lon_W` or `degrees_west`."""
    pattern = rf"(^|[ _°º]|^deg(rees)?_?(?=(?-i:[WS]))){point}(est|outh)?$"
    return any(re.search(pattern, text, re.IGNORECASE) for text in (column.unit, column.name))
