"""A table of measurements, wide or long, as batches of values."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catalog.observations.tables.batches import (
    LONGEST_ID,
    Batch,
    Station,
    StationFile,
    last_of_each,
    own_positions,
    place_id,
    stem_of,
)
from catalog.observations.tables.cells import Cells, Faults
from catalog.observations.tables.clocks import ORDERS, Clock
from catalog.observations.tables.columns import Column, recognise
from catalog.observations.tables.flags import find_flags
from catalog.observations.tables.numbers import distinct, texts
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.repeats import Repeats, find_separating
from catalog.observations.tables.sheets import Chunk, Sheet
from catalog.observations.tables.values import Piece, Values
from catalog.sampling.sample import ParameterInfo
from ogcapi.errors import SourceError

PRESSURE_UNITS = ("hpa", "pa", "mb", "mbar", "dbar", "decibar")


class Whereabouts(NamedTuple):
    """The stations of a chunk, and for each row the index of its station and its own position."""

    ids: np.ndarray
    codes: np.ndarray
    lon: np.ndarray
    lat: np.ndarray


class Table(StationFile):
    def __init__(
        self,
        path: Path,
        options: TableOptions,
        known: Mapping[str, Station],
        *,
        whole: bool = False,
        sheet: Sheet | None = None,
    ) -> None:
        """`known` places the stations of a table that has no coordinates.

        A `whole` table came in a request: it cannot be half written, and its name means nothing.
        It may lack columns that its options name. A `sheet` is read in place of the file.
        """
        self.cells = Cells(path, options, strict=not whole, sheet=sheet)
        self.name, self.options, self.known, self.whole = path.name, options, known, whole
        self.columns = columns = self.cells.columns
        recognise(columns, self.cells.first.columns, known)
        self.notes = find_separating(columns, self.cells.first.columns)
        find_flags(columns)
        self.station = columns.get("station", "name")
        self.clock = Clock(self.cells) if columns.timed else None
        self.calendar = self.calendar if self.clock else ""
        if level := columns.get("depth", "height"):
            down = level.role == "depth" or level.unit.lower() in PRESSURE_UNITS
            positive = "down" if down else "up"
            self.level = {"label": level.name, "units": level.unit, "positive": positive}
        self.values, self.repeats = Values(self.cells), Repeats(self.cells)
        self.places: dict[str, Station] = {}
        self.newest: dict[str, int] = {}
        """The time of each station's position in `places`."""

    @property
    def reading(self) -> dict[str, Any]:
        columns = {c.header: {"role": c.role, "unit": c.unit} for c in self.columns if c.header}
        zone = self.clock.zone_name if self.clock else ""
        if self.clock and self.clock.zones:
            zone = f'the column "{self.clock.zones.header}"'
        return {
            "columns": columns,
            "time zone": zone,
            "separator": self.cells.sheet.dialect.get("separator", ""),
            "gap marks": ", ".join(sorted(self.options.missing)),
            "date order": ORDERS.get(self.clock.order, "") if self.clock else "",
        }

    def check(self) -> None:
        """Refuse a table that lacks a column, and say how to name it."""
        columns = self.columns

        def lacks(what: str, advice: str) -> SourceError:
            return SourceError(f"{self.name} has no {what}. {advice} It has: {columns.listed}.")

        placed = columns.placed or self.options.at
        if not placed and not self.known:
            raise lacks(
                "longitude and latitude",
                'Name them with --column "HEADER=longitude" and --column "HEADER=latitude", '
                "or give a table of stations with --stations FILE. "
                "--at=LON,LAT places a single station.",
            )
        if not placed and not self.station:
            raise lacks(
                "station ids",
                'Name their column with --column "HEADER=station", '
                "or place a single station with --at=LON,LAT.",
            )
        for role, other in ("parameter", "value"), ("value", "parameter"):
            if columns.get(role) and not columns.get(other):
                raise lacks(f"{other} column", f'Name it with --column "HEADER={other}".')
        if not columns.get("measurement", "value"):
            raise lacks("column of numbers", "The command `locations` adds places without values.")
        if not self.clock and (columns.get("clock", "month", "day", "hour") or self._repeats()):
            raise lacks("dates", 'Name their column with --column "HEADER=time".')
        named: dict[str, Column] = {}
        for column in columns.having("measurement"):
            if (first := named.setdefault(self.values.describe(column).name, column)) is not column:
                raise SourceError(f'{self.name} has two columns called "{first.header}".')

    def _repeats(self) -> bool:
        """Whether, without times, some rows would replace others."""
        place = [self.station] if self.station else self.columns.having("longitude", "latitude")
        others = self.columns.having("geometry", "depth", "height", "parameter", "qualifier")
        if not (place or others):
            return len(self.cells.first.lines) > 1
        rows = pd.DataFrame({c.index: self.cells.first.columns[c.index] for c in place + others})
        return bool(rows[(rows != "").any(axis=1)].duplicated().any())

    def batches(self) -> Iterator[Batch]:
        self.check()
        for chunk in self.cells.chunks():
            if batch := self.read(chunk):
                yield batch
        self.notes = [*self.cells.sheet.notes, *self._remarks(), *self.notes]
        self.notes += [*self.repeats.check(), *self.cells.bad_rows.notes]

    def _remarks(self) -> Iterator[str]:
        told = [c for c in self.columns if c.role not in ("measurement", "ignore")]
        yield f"Recognised {', '.join(map(_with_role, told))}."
        if left := [c.header for c in self.columns.having("ignore") if c.header and not c.chosen]:
            yield f'Not published: {", ".join(left)}. --column "HEADER=ROLE" changes a role.'
        if self.options.at and self.columns.placed:
            yield "--at places the station, so the table's own coordinates were ignored."
        yield from self.clock.notes if self.clock else ["The table has no times."]
        yield from self.values.notes

    def read(self, chunk: Chunk) -> Batch | None:
        faults, size = self.cells.faults(chunk, whole=self.whole), len(chunk.lines)
        where = self._stations(faults)
        level = np.full(size, np.nan)
        if column := self.columns.get("depth", "height"):
            level = self.values.plain(column, faults) + 0.0  # -0.0 is 0.0
        names = [chunk.columns[c.index] for c in self.columns.having("parameter", "qualifier")]
        time = np.zeros(size, np.int64)
        if self.clock:
            self.clock.check_longitudes(where.lon[~faults.bad])
            time = self.clock.read(faults, [where.ids[where.codes], level, *names])
        pieces = self.values.read(faults)
        rows = self.cells.good_rows(faults)
        if not (len(rows) and pieces):
            return None
        if self.options.at:
            self._check_one_station(where.ids[pd.unique(where.codes[rows])])
        ids = np.array([parameter.name for parameter in pieces[0].parameters], object)
        keys = [_hashes(where.ids)[where.codes], time, level, _hashes(ids)[pieces[0].which]]
        self.repeats.add(chunk.lines[rows], [key[rows] for key in keys])
        return self._batch(chunk, where, rows, time, level, pieces)

    def _batch(
        self,
        chunk: Chunk,
        where: Whereabouts,
        rows: np.ndarray,
        time: np.ndarray,
        level: np.ndarray,
        pieces: list[Piece],
    ) -> Batch:
        """Put the values of the good rows one after another, column by column."""
        place = np.zeros(len(time), np.intp)
        place[rows], used = pd.factorize(where.codes[rows])
        places = self._places(chunk, where._replace(ids=where.ids[used], codes=place), rows, time)
        parameters: list[ParameterInfo] = []
        taken, which, values = [], [], []
        for piece in pieces:
            taken.append(rows if piece.used is None else rows[piece.used[rows]])
            which.append(piece.which[taken[-1]] + len(parameters))
            values.append(piece.values[taken[-1]])
            parameters += piece.parameters
        at = np.concatenate(taken)
        lon = lat = None
        if own_positions(places, place[rows], where.lon[rows], where.lat[rows]):
            lon, lat = where.lon[at], where.lat[at]
        arrays = place[at], np.concatenate(which), time[at], level[at], np.concatenate(values)
        return Batch(places, parameters, *arrays, chunk.done, lon, lat)

    def _stations(self, faults: Faults) -> Whereabouts:
        size = len(faults.bad)
        if self.station:
            codes, ids = texts(faults.chunk.columns[self.station.index])
            unfit = np.array([not 0 < len(id) <= LONGEST_ID for id in ids])
            faults.add(unfit[codes], self.station, f"is longer than {LONGEST_ID} characters")
        elif self.options.at:
            codes, ids = np.zeros(size, np.intp), np.array([self._only_id()], object)
        else:
            return self._named_by_position(faults)
        if position := self.options.position:
            return Whereabouts(ids, codes, np.full(size, position[0]), np.full(size, position[1]))
        if self.columns.placed and not self.options.stations:
            return Whereabouts(ids, codes, *self.cells.coordinates(faults))
        assert self.station
        absent = Station("", np.nan, np.nan)
        lon, lat = np.array([self.known.get(id, absent)[1:3] for id in ids])[codes].T
        where = Path(self.options.stations).name or "the collection (--stations gives its place)"
        faults.add(np.isnan(lon), self.station, f"is not a station in {where}")
        return Whereabouts(ids, codes, lon, lat)

    def _named_by_position(self, faults: Faults) -> Whereabouts:
        lon, lat = self.cells.coordinates(faults)
        codes, pairs = distinct(np.where(faults.bad, 0, lon + 1j * np.nan_to_num(lat)))
        ids = np.array([place_id(pair.real, pair.imag) for pair in pairs], object)
        merged, ids = distinct(ids)
        return Whereabouts(ids, merged[codes], lon, lat)

    def _only_id(self) -> str:
        """Return the id of the station that `--at` places, in a table that names none."""
        if self.whole and (position := self.options.position):
            for station in self.known.values():
                if (station.lon, station.lat) == position:
                    return station.id
            return place_id(*position)
        return stem_of(self.name)

    def _check_one_station(self, ids: np.ndarray) -> None:
        found = list(dict.fromkeys([*self.places, *ids]))
        if len(found) > 1:
            raise SourceError(
                f"--at places one station, but {self.name} has both {found[0]} and {found[1]}. "
                "Give a table of stations with --stations FILE."
            )

    def _places(
        self, chunk: Chunk, where: Whereabouts, rows: np.ndarray, time: np.ndarray
    ) -> list[Station]:
        """Describe each station as its newest row does, or with `--fixed` as its last row does."""
        place = where.codes[rows]
        order = np.zeros(len(rows), np.int64) if self.options.fixed else time[rows]
        newest = last_of_each(place, order, len(where.ids))
        last = rows[newest]
        labels = np.full(len(where.ids), self.cells.sheet.station_name, object)
        if column := self.columns.get("name"):
            codes, names = texts(chunk.columns[column.index])
            named = (names != "")[codes[rows]]
            labels[place[named]] = names[codes[rows]][named]
        extra, places = self.columns.having("property"), []
        arrays = where.ids, labels, last, order[newest], where.lon[last], where.lat[last]
        for id, label, row, when, lon, lat in zip(*(a.tolist() for a in arrays), strict=True):
            before = self.places.get(id)
            if before and when < self.newest[id]:
                lon, lat = before.lon, before.lat
            else:
                self.newest[id] = when
            if not (before and before[1:4] == (lon, lat, label or before.label)):
                listed = self.known.get(id) if self.options.stations else None
                before = before or listed or Station(id, lon, lat)
                properties = {**before.properties, **self.cells.properties(chunk, row, extra)}
                self.places[id] = Station(id, lon, lat, label or before.label, properties)
            places.append(self.places[id])
        return places


def _hashes(words: np.ndarray) -> np.ndarray:
    return np.fromiter(map(hash, words), np.int64, len(words))


def _with_role(column: Column) -> str:
    if column.role == "flag" and column.flag_of:
        return f"{column.header} (flag of {column.flag_of.name})"
    if column.header.lower() == column.role:
        return column.header
    return f"{column.header} ({column.role})"
