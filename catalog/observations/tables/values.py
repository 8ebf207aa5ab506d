"""The parameters of a table, wide or long, with their values and flags."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from catalog.computing.units import same_unit
from catalog.observations.tables.cells import Cells, Faults
from catalog.observations.tables.columns import Column
from catalog.observations.tables.flags import Labels, are_codes, flag_words
from catalog.observations.tables.gaps import Gaps
from catalog.observations.tables.marks import Marked, unpack
from catalog.observations.tables.names import fold, parameter_id, split_unit
from catalog.observations.tables.numbers import texts
from catalog.sampling.sample import ParameterInfo

MIXED_UNITS = ("resultmeasuremeasureunitcode", "resultmeasureunit")
"""The Water Quality Portal gives one name to results in several units, such as `mg/l as N`."""


class Piece(NamedTuple):
    """The values that one column gives, with an entry for each row of a chunk."""

    parameters: list[ParameterInfo]
    which: np.ndarray
    values: np.ndarray
    used: np.ndarray | None = None
    """The rows that count, if not all do."""


class Values:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.columns = cells, cells.columns
        self.gaps = Gaps(self.columns, cells.options.missing)
        self.parameters: dict[str, ParameterInfo] = {}
        """Those of a long table, by id."""
        self.labels: dict[tuple[Column, str], Labels] = {}
        self.coded: dict[Column, bool] = {}
        """Whether a flag holds whole numbers, once it has held anything."""
        self.marks: dict[str, dict[str, None]] = {}
        self.in_other_units: dict[str, None] = {}

    @property
    def notes(self) -> Iterator[str]:
        spellings: dict[str, list[str]] = {}
        for name in self.parameters:
            spellings.setdefault(fold(name), []).append(name)
        for names in (names for names in spellings.values() if len(names) > 1):
            yield f"These look alike, but are published as separate parameters: {', '.join(names)}."
        if self.in_other_units:
            names_with_units = ", ".join(self.in_other_units)
            yield f"Results in another unit are parameters of their own: {names_with_units}."
        if packed := [column.header for column in self.columns if column.packing]:
            yield (
                f"These were read as NOAA ISD's packed numbers, in which +0011,1 is 1.1 with the "
                f"flag 1: {', '.join(packed)}."
            )
        if self.marks:
            found = (f"{header} ({' '.join(marks)})" for header, marks in self.marks.items())
            yield (
                f"Marks became flags, named PARAMETER_flag: {', '.join(found)}. "
                "A marked number keeps its value, a trace is 0, and another word is a gap."
            )
        yield from self.gaps.notes

    def plain(self, column: Column, faults: Faults) -> np.ndarray:
        """Read a column in which a mark would be a mistake, such as the level."""
        return self.gaps.remove(column, self.cells.numbers(column, faults))

    def read(self, faults: Faults) -> list[Piece]:
        """Read every measurement and flag of a chunk. A long table's values come first."""
        kinds, qualifiers = self._qualifiers(faults)
        pieces = []
        if value := self.columns.get("value"):
            marked = self._marked(value, faults)
            piece = Piece(*self._long(faults, kinds, qualifiers), marked.values)
            pieces += self._with_flags(value, piece, marked, faults)
        for column in self._measurements(faults):
            for parameter, marked in self._fields(column, faults):
                piece = Piece([_qualified(parameter, q) for q in qualifiers], kinds, marked.values)
                absent = faults.chunk.absent.get(column.index)
                found = self._with_flags(column, piece, marked, faults)
                pieces += [_without(absent, each) for each in found]
        return pieces

    def describe(self, column: Column) -> ParameterInfo:
        """Return the parameter of a column in a wide table."""
        # Columns such as `temp (air)` and `temp (water)` need their whole headers.
        others = self.columns.having(column.role)
        twins = sum(other.name == column.name for other in others) > 1
        name = f"{column.name} {column.unit}" if twins else column.name
        return ParameterInfo(
            parameter_id(name) or f"column_{column.index + 1}",
            label=column.header if twins else column.name,
            unit=column.unit,
            method=column.method,
        )

    def _measurements(self, faults: Faults) -> list[Column]:
        """A column that was empty so far is judged by its first cells."""
        for column in self.columns.having("measurement"):
            if not (column.examples or column.chosen):
                column.look_at(faults.chunk.columns[column.index], self.cells.options.missing)
                column.role = "measurement" if column.numeric else "ignore"
                self.columns.find_packing(column)
        return self.columns.having("measurement")

    def _qualifiers(self, faults: Faults) -> tuple[np.ndarray, list[str]]:
        """Return each row's index among the words that are added to its parameter, and those."""
        kinds, words = np.zeros(len(faults.bad), np.intp), [""]
        for column in self.columns.having("qualifier"):
            codes, found = flag_words(faults.chunk.columns[column.index], ())
            kinds, pairs = pd.factorize(kinds * len(found) + codes)
            words = [f"{words[p // len(found)]} {found[p % len(found)]}".strip() for p in pairs]
        return kinds, words

    def _marked(self, column: Column, faults: Faults) -> Marked:
        marked = self.cells.marked_numbers(column, faults)
        if marked.codes is not None:
            seen = self.marks.setdefault(column.header, {})
            seen.update(dict.fromkeys(filter(None, marked.marks)))
        return marked._replace(values=self.gaps.remove(column, marked.values))

    def _fields(self, column: Column, faults: Faults) -> Iterator[tuple[ParameterInfo, Marked]]:
        parameter = self.describe(column)
        if not column.packing:
            yield parameter, self._marked(column, faults)
            return
        cells = faults.chunk.columns[column.index]
        for field in column.packing.fields:
            marked = unpack(cells, column.packing, field, self.cells.options.missing)
            faults.add(marked.bad, column, "is not packed as the column's other cells are")
            own = replace(_qualified(parameter, field.name), unit=field.unit or column.unit)
            yield own, marked

    def _with_flags(
        self, column: Column, piece: Piece, marked: Marked, faults: Faults
    ) -> list[Piece]:
        pieces = [piece]
        flags = [flag for flag in self.columns.having("flag") if flag.flag_of is column]
        for flag in flags:
            values, labels = self._flag_values(flag, faults)
            found = _flag_piece(piece, self._suffix(flag, column), values, labels)
            if self._keeps_its_name(flag, column):
                own = self.describe(flag)
                named = replace(found.parameters[0], name=own.name, label=own.label)
                found = Piece([named], found.which, values)
            pieces.append(found)
        if marked.codes is not None:
            labels = self.labels.setdefault((column, "marks"), Labels())
            taken = {fold(p.name) for flag in pieces[1:] for p in flag.parameters}
            taken |= {fold(other.name) for other in self.columns.having("measurement")}
            clash = any(fold(f"{p.name}flag") in taken for p in piece.parameters)
            values = labels.encode(marked.marks)[marked.codes]
            pieces.append(_flag_piece(piece, "mark" if clash else "flag", values, labels))
        return pieces

    def _keeps_its_name(self, flag: Column, measurement: Column) -> bool:
        """Whether a flag is one parameter, whose header no other flag has."""
        if measurement.role == "value" or measurement.packing or self.columns.get("qualifier"):
            return False
        return sum(other.header == flag.header for other in self.columns) == 1

    def _suffix(self, flag: Column, measurement: Column) -> str:
        if measurement.role == "value":
            return flag.name
        return flag.name.removeprefix(measurement.name).strip("_ .-") or flag.name

    def _flag_values(self, flag: Column, faults: Faults) -> tuple[np.ndarray, Labels | None]:
        codes, words = flag_words(faults.chunk.columns[flag.index], self.cells.options.missing)
        if not any(words):
            return np.full(len(codes), np.nan), self.labels.get((flag, ""))
        if self.coded.setdefault(flag, are_codes(words)):
            return self.plain(flag, faults), None
        labels = self.labels.setdefault((flag, ""), Labels())
        return labels.encode(words)[codes], labels

    def _long(
        self, faults: Faults, kinds: np.ndarray, qualifiers: list[str]
    ) -> tuple[list[ParameterInfo], np.ndarray]:
        """Return the parameters that a chunk's rows name, and each row's index among them."""
        named, value, unit = (self.columns.get(role) for role in ("parameter", "value", "unit"))
        assert named and value
        codes, names = texts(faults.chunk.columns[named.index])
        unit_codes, units = np.zeros_like(codes), np.array([""], object)
        if unit:
            unit_codes, units = texts(faults.chunk.columns[unit.index])
        shape = (len(names), len(units), len(qualifiers))
        codes, triples = pd.factorize(np.ravel_multi_index((codes, unit_codes, kinds), shape))
        sound = np.bincount(codes[~faults.bad], minlength=len(triples)) > 0
        parameters = []
        for number, (n, u, q) in enumerate(zip(*np.unravel_index(triples, shape), strict=True)):
            name, own = split_unit(names[n])
            if unit and own and not same_unit(own, units[u]):
                name, own = names[n], ""
            found = ParameterInfo(parameter_id(name), name, unit=units[u] or own or value.unit)
            if not found.name:
                faults.add(codes == number, named, "names no parameter")
            elif sound[number]:
                found = self._register(_qualified(found, qualifiers[q]), unit)
                held = self.parameters[found.name].unit
                if found.unit and not same_unit(held, found.unit):
                    problem = f'differs from "{held}", the unit of earlier rows of {name}'
                    faults.add(codes == number, unit or named, problem)
            parameters.append(found)
        return [self.parameters.get(found.name, found) for found in parameters], codes

    def _register(self, found: ParameterInfo, unit: Column | None) -> ParameterInfo:
        first = self.parameters.setdefault(found.name, found)
        if not first.unit:
            self.parameters[found.name] = found
            return found
        mixed = unit is not None and fold(unit.name) in MIXED_UNITS
        if mixed and found.unit and not same_unit(first.unit, found.unit):
            found = _qualified(found, found.unit)
            self.parameters.setdefault(found.name, found)
            self.in_other_units[found.name] = None
        return found


def _qualified(parameter: ParameterInfo, words: str) -> ParameterInfo:
    if not words:
        return parameter
    name = f"{parameter.name}_{parameter_id(words)}"
    return replace(parameter, name=name, label=f"{parameter.label}, {words}")


def _flag_piece(piece: Piece, suffix: str, values: np.ndarray, labels: Labels | None) -> Piece:
    """Make a flag for each of a piece's parameters, less those that have no flag in any row."""
    categories = labels.categories if labels else {}
    parameters = [
        ParameterInfo(
            f"{parameter.name}_{parameter_id(suffix)}",
            label=f"{parameter.label}, {suffix}",
            data_type="integer",
            categories=categories,
            flag_of=parameter.name,
            from_text=labels is not None,
        )
        for parameter in piece.parameters
    ]
    flagged = np.bincount(piece.which[~np.isnan(values)], minlength=len(parameters)) > 0
    return Piece(parameters, piece.which, values, flagged[piece.which])


def _without(absent: np.ndarray | None, piece: Piece) -> Piece:
    """Leave out the rows that do not mention a column. As gaps they would replace stored values."""
    if absent is None:
        return piece
    used = ~(absent & np.isnan(piece.values))
    return piece._replace(used=used if piece.used is None else used & piece.used)
