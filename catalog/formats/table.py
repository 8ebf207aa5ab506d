"""Samples as one table: a row for each cell, time and level, and a column for each parameter."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from catalog.formats.common import fits_int32, owners, unused
from catalog.formats.text import ROWS, blocks, number_list
from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis, decimal
from catalog.sampling.bounds import wrap
from catalog.sampling.crs import CRS84
from catalog.sampling.sample import Kind, ParameterInfo, Sample
from ogcapi.times import SECOND

X, Y, LOCATION, LABEL = ("x",), ("y",), ("location",), ("label",)
Key = tuple[str, ...]
"""One of those four, `("axis", name)`, `("parameter", name)` or `(WORDS, name)`."""
WORDS = "words"
"""Marks the column that has the words of a flag that was text, whose codes mean nothing alone."""
RESERVED = ("datetime", "label", "geometry", "parameter-name", "edrqueryendpoint")
"""Names with a meaning in GeoJSON or GeoParquet, which a parameter gives way to."""


class Type(Enum):
    FLOAT32 = auto()
    FLOAT64 = auto()
    INTEGER = auto()
    TIME = auto()
    TEXT = auto()


class Cells(NamedTuple):
    """Part of a column: `values[picks]`, kept apart so that each value is formatted once."""

    values: np.ndarray
    picks: np.ndarray | None = None
    calendar: str = ""

    @classmethod
    def of(cls, values: np.ndarray, index: np.ndarray, calendar: str = "") -> "Cells":
        low, high = index.min(), index.max() + 1
        if high - low >= len(index):
            return cls(values[index], None, calendar)
        return cls(values[low:high], index - low, calendar)

    def spread(self, formatted: np.ndarray) -> np.ndarray:
        return formatted if self.picks is None else formatted[self.picks]


@dataclass
class Column:
    type: Type
    unit: str = ""
    parameter: ParameterInfo | None = None
    name: str = ""
    fraction: int = 0
    """Microseconds with as many digits as the finest of its times."""
    optional: bool = False
    """Whether its empty text is a gap."""

    def times(self, cells: Cells) -> np.ndarray:
        """With one precision in every block, which readers that infer a format rely on."""
        return calendars.to_text(np.append(cells.values, self.fraction), cells.calendar)[:-1]

    def text(self, cells: Cells, quote: Callable[[str], str], null: str, mark: str) -> list[str]:
        """`quote` writes text, `null` is a gap, and `mark` goes on both sides of a time."""
        if self.type is Type.TIME:
            texts = np.strings.add(np.strings.add(mark, self.times(cells)), mark).tolist()
        elif self.type is Type.TEXT:
            words = cells.values.astype(str).tolist()
            texts = [null if self.optional and not word else quote(word) for word in words]
        else:
            texts = number_list(cells.values, integer=self.type is Type.INTEGER, null=null)
        return texts if cells.picks is None else cells.spread(np.array(texts, object)).tolist()


class Block(NamedTuple):
    size: int
    cells: dict[Key, Cells]
    """A column that its Sample lacks is absent."""


class Table:
    def __init__(self, samples: Iterable[Sample], id_column: str = "location") -> None:
        """`samples` is gone through now, and again by each call of `blocks`."""
        self.samples, self.count, self.crs = samples, 0, CRS84
        self.calendars: set[str] = set()
        found: dict[Key, Column] = {}
        for sample in samples:
            self.crs = sample.crs
            self.count += _row_count(sample)
            self.calendars |= {
                a.calendar for a in (*sample.axes, *sample.along) if isinstance(a, TimeAxis)
            }
            for key, column in _columns(sample):
                _widen(found.setdefault(key, column), column)
        order = [LOCATION, LABEL, X, Y, ("axis", TIME), ("axis", LEVEL)]
        order += sorted(found, key=lambda key: key[0])
        self.columns = {key: found[key] for key in order if key in found}
        self.taken = set(RESERVED)
        self._name(id_column)

    def _name(self, id_column: str) -> None:
        for column in self.columns.values():
            if column.parameter:
                column.name = unused(self.taken, column.parameter.name)
        fixed = {LABEL: "label", ("axis", TIME): "datetime"}
        usual: dict[Key, tuple[str, ...]] = {
            ("axis", LEVEL): (LEVEL, "level"),
            LOCATION: (id_column,),
        }
        if self.crs == CRS84:
            usual |= {X: ("longitude",), Y: ("latitude",)}
        for key, column in self.columns.items():
            if key[0] == WORDS:
                usual[key] = (f"{self.columns['parameter', key[1]].name}_label",)
            if not column.parameter:
                choices = usual.get(key, key[-1:])
                column.name = fixed.get(key) or unused(self.taken, *choices, fold=True)

    def blocks(self, size: int = ROWS) -> Iterator[Block]:
        """Of at most `size` rows, and fewer if the table is wide."""
        size = max(1, min(size, size * 8 // max(len(self.columns), 1)))
        for sample in self.samples:
            yield from _blocks(sample, size)

    @property
    def categories(self) -> dict[str, dict[str, str]]:
        """The label of each code, for the columns that have categories."""
        return {
            column.name: {str(code): label for code, label in column.parameter.categories.items()}
            for column in self.columns.values()
            if column.parameter and column.parameter.categories
        }


def head(
    samples: Iterable[Sample], limit: int, id_column: str = "location"
) -> tuple[list[str], list[list[str]], int]:
    """Headings with their units, the first rows as text, and the number of all rows."""
    table = Table(list(samples), id_column)
    # A page shows each label beside its code.
    table.columns = {key: column for key, column in table.columns.items() if key[0] != WORDS}

    def texts(block: Block, key: Key, column: Column) -> list[str]:
        if key not in block.cells:
            return [""] * block.size
        found = column.text(block.cells[key], str, "", "")
        if column.parameter and column.parameter.categories:
            named = {str(c): f"{c} ({name})" for c, name in column.parameter.categories.items()}
            return [named.get(text, text) for text in found]
        return found

    rows = (
        list(row)
        for block in table.blocks(limit)
        for row in zip(*(texts(block, *item) for item in table.columns.items()), strict=True)
    )
    headings = [f"{c.name} ({c.unit})" if c.unit else c.name for c in table.columns.values()]
    return headings, list(islice(rows, limit)), table.count


def _row_count(sample: Sample) -> int:
    if sample.passing is not None:
        inside = True if sample.inside is None else sample.inside
        return int((sample.passing & inside).sum())
    if sample.inside is None:
        return math.prod(sample.shape)
    return math.prod(map(len, sample.axes)) * int(sample.inside.sum())


def _columns(sample: Sample) -> Iterator[tuple[Key, Column]]:
    if sample.ids:
        yield LOCATION, Column(Type.TEXT)
    if sample.ids and any(sample.labels):
        yield LABEL, Column(Type.TEXT)
    yield from ((key, Column(Type.FLOAT64)) for key in (X, Y))
    yield from ((("axis", a.name), _axis_column(a)) for a in (*sample.axes, *sample.along))
    for name, parameter in sample.parameters.items():
        values = sample.values[name]
        if parameter.data_type == "integer" and fits_int32(values):
            type = Type.INTEGER
        else:
            type = Type.FLOAT32 if values.dtype == np.float32 else Type.FLOAT64
        yield ("parameter", name), Column(type, parameter.unit, parameter)
        if _was_text(parameter):
            yield (WORDS, name), Column(Type.TEXT, optional=True)


def _was_text(parameter: ParameterInfo) -> bool:
    return parameter.from_text and bool(parameter.categories)


def _words(parameter: ParameterInfo, codes: np.ndarray) -> Cells:
    distinct, picks = np.unique(codes, return_inverse=True)
    words = [parameter.categories.get(code, "") for code in distinct.tolist()]
    return Cells(np.array(words, object), picks)


def _axis_column(axis: Axis) -> Column:
    if isinstance(axis, TimeAxis):
        grain = math.gcd(int(np.gcd.reduce(axis.values)), SECOND)
        return Column(Type.TIME, fraction=1 if grain % 1000 else 1000 if grain < SECOND else 0)
    if not axis.numeric:
        return Column(Type.TEXT)
    whole = axis.values.dtype.kind != "f" and fits_int32(axis.values)
    return Column(Type.INTEGER if whole else Type.FLOAT64, axis.units)


def _widen(column: Column, other: Column) -> None:
    if column.type is not other.type:
        column.type = Type.TEXT if Type.TEXT in (column.type, other.type) else Type.FLOAT64
    column.fraction = min(filter(None, (column.fraction, other.fraction)), default=0)


def _blocks(sample: Sample, size: int) -> Iterator[Block]:
    # Separate points come one after another; other cells come map by map.
    shift = int(sample.kind is Kind.POSITIONS)
    shape = np.roll(sample.shape, shift)
    ids, labels = np.array(sample.ids, object), np.array(sample.labels, object)
    for block in blocks(math.prod(sample.shape), size):
        index: Any = np.unravel_index(np.arange(block.start, block.stop), shape)
        index = index[shift:] + index[:shift]
        if sample.inside is not None:
            kept = sample.inside[index[-2:]]
            index = tuple(positions[kept] for positions in index)
        if sample.passing is not None:
            kept = sample.passing[index]
            index = tuple(positions[kept] for positions in index)
        if not len(cell := index[-1]):
            continue
        x = Cells.of(sample.x, cell)
        if sample.crs == CRS84:
            x = x._replace(values=np.where(np.abs(x.values) > 180, wrap(x.values), x.values))
        cells: dict[Key, Cells] = {X: x}
        cells[Y] = Cells.of(sample.y, index[-2] if sample.kind is Kind.GRID else cell)
        for key, names in (LOCATION, ids), (LABEL, labels):
            if len(ids) and len(names):
                cells[key] = Cells.of(names, owners(sample, cell))
        for axis, at in [
            *zip(sample.axes, index, strict=False),
            *((a, cell) for a in sample.along),
        ]:
            found = Cells.of(axis.values, at, getattr(axis, "calendar", ""))
            if found.values.dtype == np.float32:
                found = found._replace(values=decimal(found.values))
            cells["axis", axis.name] = found
        cells |= {("parameter", name): Cells(array[index]) for name, array in sample.values.items()}
        for name, parameter in sample.parameters.items():
            if _was_text(parameter):
                cells[WORDS, name] = _words(parameter, cells["parameter", name].values)
        yield Block(len(cell), cells)
