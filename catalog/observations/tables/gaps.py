"""Numbers that stand for gaps: the certain ones are removed, and the likely ones pointed out."""

from collections.abc import Iterator, Sequence

import numpy as np

from catalog.observations.tables.columns import Column, Columns
from catalog.observations.tables.names import fold
from catalog.observations.tables.numbers import Numbers

SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
NETCDF_FILL = 9.96921e36
SUSPECTS = (-99.0, -99.9, -99.99, -888.0, -8888.0, 9999.0, 9999.9, 99999.0, 999999.0)
"""Marks for gaps in some tables, and measurements in others."""
NINES = (9.99, 99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.99, 99999.9, 32767.0, 65535.0)
"""These are ordinary humidities and pressures too, so they are suspect only far above the rest."""


class Gaps:
    def __init__(self, columns: Columns, missing: Sequence[str]) -> None:
        """Each of `missing` is a mark for every column, or `HEADER=MARK` for one."""
        self.given = {column: _numbers(marks_of(column, missing)) for column in columns}
        self.sentinels: set[float] = set()
        self.suspects: dict[Column, set[float]] = {}

    def remove(self, column: Column, values: np.ndarray) -> np.ndarray:
        marked = np.isin(values, SENTINELS) | (np.abs(values / NETCDF_FILL - 1) < 1e-5)
        if marked.any():
            self.sentinels.update(np.unique(values[marked]).tolist())
        values = np.where(marked | np.isin(values, self.given[column]), np.nan, values)
        suspects = np.unique(values[np.isin(values, SUSPECTS)]).tolist()
        highest = float(np.fmax.reduce(values, initial=0))
        if highest in NINES and not ((values > 0.7 * highest) & (values < highest)).any():
            suspects.append(highest)
        if suspects:
            self.suspects.setdefault(column, set()).update(suspects)
        return values

    @property
    def notes(self) -> Iterator[str]:
        if self.sentinels:
            yield f"These were read as gaps: {_listed(self.sentinels)}."
        if self.suspects:
            marks = _listed(set().union(*self.suspects.values()))
            headers = ", ".join(column.header for column in self.suspects)
            column, own = next(iter(self.suspects.items()))
            yield (
                f"These were read as values: {marks}. They may mark gaps in {headers}. "
                "--missing names a mark for gaps, also for one column: "
                f'"{column.name}={max(own):g}".'
            )


def marks_of(column: Column, missing: Sequence[str]) -> list[str]:
    """Return the publisher's marks for gaps that apply to a column."""
    marks = list(missing)
    for text in missing:
        header, equals, mark = text.rpartition("=")
        if equals and fold(header) in (fold(column.header), fold(column.name)):
            marks.append(mark.strip())
    return marks


def _numbers(marks: list[str]) -> list[float]:
    return [number for number in map(Numbers().parse, marks) if np.isfinite(number)]


def _listed(marks: set[float]) -> str:
    return ", ".join(f"{mark:g}" for mark in sorted(marks))
