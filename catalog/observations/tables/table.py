"""A table of measurements, wide or long, as batches of values."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catalog.computing.units import same_unit
from catalog.observations.tables.batches import LONGEST_ID, Batch, Station, StationFile, place_id
from catalog.observations.tables.cells import Cells, Faults
from catalog.observations.tables.clocks import Clock
from catalog.observations.tables.columns import Column, recognise
from catalog.observations.tables.names import fold, parameter_id, split_unit
from catalog.observations.tables.numbers import (
    NETCDF_FILL,
    SENTINELS,
    SUSPECTS,
    Numbers,
    distinct,
    texts,
)
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.sheets import Chunk
from catalog.sampling.sample import ParameterInfo
from ogcapi.errors import SourceError

MOVED = 0.001
"""Degrees by which a station's rows may differ before the publisher is told."""


class Table(StationFile):
    def __init__(self, path: Path, options: TableOptions, known: Mapping[str, Station]) -> None:
        """`known` places the stations of a table that has no coordinates."""
        self.cells = Cells(path, options)
        self.name, self.options, self.known = path.name, options, known
        self.columns = columns = self.cells.columns
        recognise(columns, self.cells.first.columns, known)
        self.notes = list(self.cells.sheet.notes)
        self.station = columns.get("station", "name")
        self.clock = Clock(self.cells) if columns.timed else None
        self.calendar = self.calendar if self.clock else ""
        if level := columns.get("depth", "height"):
            down = level.role == "depth" or level.unit.lower() in ("hpa", "pa", "mb", "dbar")
            positive = "down" if down else "up"
            self.level = {"label": level.name, "units": level.unit, "positive": positive}
        self.parameters: dict[str, ParameterInfo] = {}
        self.sentinels: set[float] = set()
        self.suspects: set[float] = set()
        self.moved: dict[str, None] = {}
        self.places: dict[str, Station] = {}
        numbers = Numbers()(np.array(["", *options.missing], object))[0]
        self.missing = numbers[np.isfinite(numbers)]

    @property
    def reading(self) -> dict[str, Any]:
        columns = {c.header: {"role": c.role, "unit": c.unit} for c in self.columns if c.header}
        return {
            "columns": columns,
            "time zone": self.clock.zone_name if self.clock else "",
            "separator": self.cells.sheet.dialect.get("separator", ""),
            "gap marks": ", ".join(sorted(self.options.missing)),
        }

    def check(self) -> None:
        """Refuse a table that lacks a column, and say how to name it."""
        columns = self.columns

        def lacks(what: str, advice: str) -> SourceError:
            return SourceError(f"{self.name} has no {what}. {advice} It has: {columns.listed}.")

        if not columns.placed and not self.known:
            raise lacks(
                "longitude and latitude",
                'Name them with --column "HEADER=longitude" and --column "HEADER=latitude", '
                "or give a table of stations with --stations FILE.",
            )
        if not columns.placed and not self.station:
            raise lacks("station ids", 'Name their column with --column "HEADER=station".')
        for role, other in ("parameter", "value"), ("value", "parameter"):
            if columns.get(role) and not columns.get(other):
                raise lacks(f"{other} column", f'Name it with --column "HEADER={other}".')
        if not columns.get("measurement", "value"):
            raise lacks("column of numbers", "The command `locations` adds places without values.")
        if not self.clock and (columns.get("clock", "month", "day", "hour") or self._repeats()):
            raise lacks("dates", 'Name their column with --column "HEADER=time".')
        named: dict[str, Column] = {}
        for column in columns.having("measurement"):
            if (first := named.setdefault(self._wide(column).name, column)) is not column:
                raise SourceError(f'{self.name} has two columns called "{first.header}".')

    def _repeats(self) -> bool:
        """Whether, without times, some rows would replace others."""
        place = [self.station] if self.station else self.columns.having("longitude", "latitude")
        key = [*place, *self.columns.having("geometry", "depth", "height", "parameter")]
        rows = pd.DataFrame({c.index: self.cells.first.columns[c.index] for c in key})
        return bool(rows[(rows != "").any(axis=1)].duplicated().any())

    def batches(self) -> Iterator[Batch]:
        self.check()
        for chunk in self.cells.chunks():
            if batch := self.read(chunk):
                yield batch
        self.notes += self._remarks()

    def _remarks(self) -> Iterator[str]:
        told = [c for c in self.columns if c.role not in ("measurement", "ignore")]
        roles = (c.header if c.header.lower() == c.role else f"{c.header} ({c.role})" for c in told)
        yield f"Recognised {', '.join(roles)}."
        if left := [c.header for c in self.columns.having("ignore") if c.header and not c.chosen]:
            yield f'Not published: {", ".join(left)}. --column "HEADER=ROLE" changes a role.'
        yield from self.clock.notes if self.clock else ["The table has no times."]
        spellings: dict[str, list[str]] = {}
        for name in self.parameters:
            spellings.setdefault(fold(name), []).append(name)
        for names in (names for names in spellings.values() if len(names) > 1):
            yield f"These look alike, but are published as separate parameters: {', '.join(names)}."
        if self.sentinels:
            marks = ", ".join(f"{mark:g}" for mark in sorted(self.sentinels))
            yield f"These were read as gaps: {marks}."
        if suspects := self.suspects - set(self.missing):
            marks = ", ".join(f"{mark:g}" for mark in sorted(suspects))
            yield f"These were read as values: {marks}. --missing names a mark for gaps."
        if self.moved:
            ids = ", ".join(list(self.moved)[:5]) + (", …" if len(self.moved) > 5 else "")
            yield f"Some stations have several positions, and the last is used: {ids}."
        yield from self.cells.bad_rows.notes

    def read(self, chunk: Chunk) -> Batch | None:
        faults, size = Faults(chunk), len(chunk.lines)
        codes, ids, lon, lat = self._stations(faults)
        level = np.full(size, np.nan)
        if column := self.columns.get("depth", "height"):
            level = self._values(column, faults) + 0.0  # -0.0 is 0.0
        keys = [ids[codes], level]
        if column := self.columns.get("parameter"):
            keys.append(chunk.columns[column.index])
        time = self.clock.read(faults, keys) if self.clock else np.zeros(size, np.int64)
        parameters, which, values = self._long(faults) if column else self._measured(faults)
        rows = self.cells.good_rows(faults)
        if not (len(rows) and parameters):
            return None
        place, used = pd.factorize(codes[rows])
        places = self._places(chunk, ids[used], rows, place, lon, lat)
        place, time, level = (np.tile(a, len(values)) for a in (place, time[rows], level[rows]))
        which, values = which[:, rows].ravel(), values[:, rows].ravel()
        return Batch(places, parameters, place, which, time, level, values, chunk.done)

    def _stations(self, faults: Faults) -> tuple[np.ndarray, ...]:
        """Each row's index among the ids, those, and each row's longitude and latitude."""
        if not self.station:
            lon, lat = self.cells.coordinates(faults)
            codes, pairs = distinct(np.where(faults.bad, 0, lon + 1j * np.nan_to_num(lat)))
            ids = np.array([place_id(pair.real, pair.imag) for pair in pairs], object)
            merged, ids = distinct(ids)
            return merged[codes], ids, lon, lat
        codes, ids = texts(faults.chunk.columns[self.station.index])
        unfit = np.array([not 0 < len(id) <= LONGEST_ID for id in ids])
        faults.add(unfit[codes], self.station, f"is longer than {LONGEST_ID} characters")
        if self.columns.placed and not self.options.stations:
            return codes, ids, *self.cells.coordinates(faults)
        absent = Station("", np.nan, np.nan)
        lon, lat = np.array([self.known.get(id, absent)[1:3] for id in ids])[codes].T
        where = Path(self.options.stations).name or "the collection (--stations gives its place)"
        faults.add(np.isnan(lon), self.station, f"is not a station in {where}")
        return codes, ids, lon, lat

    def _places(
        self, chunk: Chunk, ids: np.ndarray, rows: np.ndarray, place: np.ndarray, *at: np.ndarray
    ) -> list[Station]:
        """Each station as its last row has it."""
        last = np.zeros(len(ids), int)
        np.maximum.at(last, place, rows)
        apart = sum(np.abs(degrees[rows] - degrees[last][place]) for degrees in at)
        self.moved |= dict.fromkeys(ids[np.unique(place[apart > MOVED])])
        labels = np.full(len(ids), "", object)
        if column := self.columns.get("name"):
            codes, names = texts(chunk.columns[column.index])
            named = (names != "")[codes[rows]]
            labels[place[named]] = names[codes[rows]][named]
        extra, places = self.columns.having("property"), []
        columns = (column.tolist() for column in (ids, labels, last, at[0][last], at[1][last]))
        for id, label, row, lon, lat in zip(*columns, strict=True):
            if (same := self.places.get(id)) and same[1:4] == (lon, lat, label or same.label):
                places.append(same)
                continue
            listed = self.known.get(id) if self.options.stations else None
            before = self.places.get(id) or listed or Station(id, lon, lat)
            if abs(before.lon - lon) + abs(before.lat - lat) > MOVED:
                self.moved[id] = None
            properties = {**before.properties, **self.cells.properties(chunk, row, extra)}
            self.places[id] = Station(id, lon, lat, label or before.label, properties)
            places.append(self.places[id])
        return places

    def _values(self, column: Column, faults: Faults) -> np.ndarray:
        values = self.cells.numbers(column, faults)
        self.suspects.update(np.unique(values[np.isin(values, SUSPECTS)]).tolist())
        marked = np.isin(values, SENTINELS) | (np.abs(values / NETCDF_FILL - 1) < 1e-5)
        if marked.any():
            self.sentinels.update(np.unique(values[marked]).tolist())
        return np.where(marked | np.isin(values, self.missing), np.nan, values)

    def _wide(self, column: Column) -> ParameterInfo:
        # Columns such as `temp (air)` and `temp (water)` need their whole headers.
        twins = sum(other.name == column.name for other in self.columns.having("measurement")) > 1
        name = f"{column.name} {column.unit}" if twins else column.name
        id = parameter_id(name) or f"column_{column.index + 1}"
        return ParameterInfo(id, label=column.header if twins else column.name, unit=column.unit)

    def _measured(self, faults: Faults) -> tuple[list[ParameterInfo], np.ndarray, np.ndarray]:
        """The parameters, and by column and row each value's parameter and the value."""
        for column in self.columns.having("measurement"):
            if not (column.examples or column.chosen):
                column.look_at(faults.chunk.columns[column.index], self.options.missing)
                column.role = "measurement" if column.numeric else "ignore"
        columns = self.columns.having("measurement")
        values = np.array([self._values(column, faults) for column in columns])
        which = np.broadcast_to(np.arange(len(columns))[:, None], (len(columns), len(faults.bad)))
        return list(map(self._wide, columns)), which, values

    def _long(self, faults: Faults) -> tuple[list[ParameterInfo], np.ndarray, np.ndarray]:
        named, value, unit = (self.columns.get(role) for role in ("parameter", "value", "unit"))
        assert named and value
        codes, names = texts(faults.chunk.columns[named.index])
        units = np.array([""], object)
        if unit:
            unit_codes, units = texts(faults.chunk.columns[unit.index])
            codes = codes * len(units) + unit_codes
        codes, pairs = pd.factorize(codes)
        values = self._values(value, faults)
        sound = np.bincount(codes[~faults.bad], minlength=len(pairs)) > 0
        parameters = []
        for number, pair in enumerate(pairs.tolist()):
            name, own = split_unit(names[pair // len(units)])
            if unit and own and not same_unit(own, units[pair % len(units)]):
                name, own = names[pair // len(units)], ""
            given = units[pair % len(units)] or own or value.unit
            found = ParameterInfo(parameter_id(name), label=name, unit=given)
            if not found.name:
                faults.add(codes == number, named, "names no parameter")
            elif sound[number]:
                first = self.parameters.setdefault(found.name, found)
                if not first.unit:
                    self.parameters[found.name] = found
                elif found.unit and not same_unit(first.unit, found.unit):
                    problem = f'differs from "{first.unit}", the unit of earlier rows of {name}'
                    faults.add(codes == number, unit or named, problem)
            parameters.append(found)
        parameters = [self.parameters.get(found.name, found) for found in parameters]
        if not self.columns.get("measurement"):
            return parameters, codes[None], values[None]
        others, which, more = self._measured(faults)
        which = np.vstack([codes, which + len(parameters)])
        return parameters + others, which, np.vstack([values, more.reshape(-1, len(values))])
