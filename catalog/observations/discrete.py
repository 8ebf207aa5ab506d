"""CF discrete sampling geometries: time series, profiles and points, in every representation.

A value's index on its own dimensions gives, through any ragged arrays, its index on the others.
Each coordinate is then looked up at that index, so one method reads all the representations.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from catalog.observations.features import IDS, coordinates, find_features
from catalog.observations.tables.batches import (
    LONGEST_ID,
    BadRows,
    Batch,
    Station,
    StationFile,
    place_id,
)
from catalog.observations.tables.numbers import widen
from catalog.observations.tables.options import TableOptions
from catalog.sampling import calendars
from catalog.sources.cf.datasets import RawVariable
from catalog.sources.cf.metadata import metadata_of
from catalog.sources.cf.packing import packing_of
from catalog.sources.cf.parameters import parameter_of
from catalog.sources.cf.roles import Role, positive, role_of
from catalog.sources.cf.times import decode_times
from catalog.storage.arrays.memory import MemoryArray
from ogcapi.errors import SourceError

BLOCK = 250_000

Index = dict[str, np.ndarray]


def _at(variable: RawVariable, index: Index, decode: Callable[[RawVariable], Any]) -> np.ndarray:
    """The decoded values at an index, reading only the block that holds them."""
    size = len(index[""])
    pairs = [np.unique(index.get(d, 0), return_inverse=True) for d in variable.value_dims]
    letters = [np.arange(n) for n in variable.shape[len(pairs) :]]
    positions = [found for found, _ in pairs] + letters
    if positions:
        variable = replace(variable, array=MemoryArray(variable.array.read(positions)))
    return np.broadcast_to(np.asarray(decode(variable))[tuple(back for _, back in pairs)], size)


def _numbers(variable: RawVariable) -> np.ndarray:
    return widen(np.asarray(packing_of(variable).unpack(variable.array.whole())))


def _degrees(variable: RawVariable) -> np.ndarray:
    return widen(np.asarray(variable.values()))


class DiscreteFile(StationFile):
    def __init__(self, location: str, options: TableOptions) -> None:
        if (dataset := find_features(location, options.group)) is None:
            raise SourceError(f"{location} holds neither a table nor CF stations.")
        self.dataset, self.name, self.options = dataset, Path(location).name, options
        self.notes, self.metadata = list(dataset.warnings), metadata_of(dataset)
        self.bad_rows = BadRows(options.skip_bad_rows)
        variables = list(dataset.variables.values())
        self.lon, self.lat = (coordinates(dataset, r)[0] for r in (Role.LONGITUDE, Role.LATITUDE))
        self.time = next(iter(coordinates(dataset, Role.TIME)), None)
        self.calendar = self.calendar if self.time else ""
        self.id = next((v for role in IDS for v in variables if v.text("cf_role") == role), None)
        self.label = self._text("platform_name", "station_name", "name")
        self.id = self.id or self._text("platform_id", "station_id", "station", "id") or self.label
        if (
            self.id
            and not set(self.id.value_dims) <= set(self.lon.dims)
            and self._size(self.id) > 1
        ):
            self.id = None  # the profiles of one place
        self.ragged = [
            v for v in variables if v.text("sample_dimension") or v.text("instance_dimension")
        ]
        self.ends = {
            v: np.cumsum(np.nan_to_num(v.values())) for v in self.ragged if self._counts(v)
        }
        self.z = self._find_level()
        if self.z:
            label, units = self.z.text("long_name") or self.z.name, self.z.text("units")
            self.level = {"label": label, "units": units, "positive": positive(self.z)}
        self.measured: list[RawVariable] = []
        self.properties: list[RawVariable] = []
        self._sort(variables)

    def _size(self, variable: RawVariable) -> int:
        return math.prod(variable.shape[: len(variable.value_dims)])

    def _counts(self, variable: RawVariable) -> bool:
        return bool(variable.text("sample_dimension"))

    def _text(self, standard_name: str, *names: str) -> RawVariable | None:
        own = [
            v for v in self.dataset.variables.values() if set(v.value_dims) == set(self.lon.dims)
        ]
        found = [v for v in own if v.text("standard_name") == standard_name]
        return next(iter(found or [v for name in names for v in own if v.name == name]), None)

    def _find_level(self) -> RawVariable | None:
        """A station's altitude is not a level."""
        found = [v for v in coordinates(self.dataset, Role.VERTICAL) if v.numeric]
        along = [v for v in found if not set(v.dims) <= set(self.lon.dims)]
        if along or (self.time and self.time.dims == self.lon.dims):
            return next(iter(along or found), None)
        sensors = (v for v in found if v.text("standard_name") in ("depth", "height"))
        return next((v for v in sensors if positive(v) == "down" or v.name == "height"), None)

    def _links(self, dims: tuple[str, ...]) -> list[tuple[RawVariable, str, str]]:
        """The ragged arrays that lead on from these dimensions: each, from which and to which."""
        reached, links = set(dims), []
        for variable in self.ragged * 2:
            if self._counts(variable):
                start, end = variable.text("sample_dimension"), "".join(variable.dims)
            else:
                start, end = "".join(variable.dims), variable.text("instance_dimension")
            if start in reached and end not in reached and end in self.dataset.sizes:
                reached.add(end)
                links.append((variable, start, end))
        return links

    def _applies(self, coordinate: RawVariable | None, dims: tuple[str, ...]) -> bool:
        reached = {*dims, *(end for _, _, end in self._links(dims))}
        own = coordinate.value_dims if coordinate else ()
        return all(dim in reached or self.dataset.sizes[dim] == 1 for dim in own)

    def _sort(self, variables: list[RawVariable]) -> None:
        own = [c for c in (self.lon, self.lat, self.time, self.z, self.id, self.label) if c]
        placed = {dim for coordinate in own for dim in coordinate.value_dims}
        placed |= {v.text("sample_dimension") for v in self.ragged}
        references = ("coordinates", "bounds", "grid_mapping", "platform", "instrument")
        described = {
            word for v in variables for name in references for word in v.text(name).split()
        }
        wanted = [name.strip() for name in self.options.variables.split(",") if name.strip()]
        steps = set(self.time.value_dims if self.time else ()) - set(self.lon.dims)
        stepped = any(steps & set(v.dims) for v in variables if v not in own)
        for variable in variables:
            dims = variable.value_dims
            if variable in own or variable in self.ragged or variable.name in dims:
                continue
            varies = dims and self._applies(self.time, dims) and self._applies(self.lon, dims)
            # With a single time, what lacks that dimension still describes the station.
            varies = varies and not (stepped and set(dims) <= set(self.lon.dims))
            if not varies or variable.name in described or variable.text("cf_role"):
                if set(dims) == set(self.lon.dims) and variable.text("grid_mapping_name") == "":
                    self.properties += [variable] if dims or variable.name in described else []
            elif role_of(variable) in (Role.LONGITUDE, Role.LATITUDE, Role.TIME):
                continue
            elif not variable.numeric:
                self.notes.append(f"'{variable.name}' was left out: it holds text.")
            elif extra := [d for d in dims if d not in placed and self.dataset.sizes[d] > 1]:
                self.notes.append(f"'{variable.name}' was left out: it varies along '{extra[0]}'.")
            else:
                self.measured.append(variable)
        names = [variable.name for variable in self.measured]
        for name in wanted:
            if name not in names:
                raise SourceError(
                    f"{self.name} has no variable '{name}'. It has: {', '.join(names)}."
                )
        self.measured = [v for v in self.measured if v.name in (wanted or names)]
        if not self.measured:
            raise SourceError(" ".join([f"{self.name} has nothing to serve.", *self.notes[:3]]))

    def batches(self) -> Iterator[Batch]:
        groups: dict[tuple[str, ...], list[RawVariable]] = {}
        for variable in self.measured:
            groups.setdefault(variable.dims, []).append(variable)
        total, done = sum(map(self._size, self.measured)), 0
        for dims, variables in groups.items():
            size, shape = self._size(variables[0]), variables[0].shape
            for start, stop in pairwise([*range(0, size, BLOCK // len(variables) + 1), size]):
                flat = np.arange(start, stop)
                index = {"": flat} | dict(zip(dims, np.unravel_index(flat, shape), strict=True))
                done += len(flat) * len(variables)
                if batch := self._read(variables, self._followed(index, dims), done / total):
                    yield batch
        self.notes += self.bad_rows.notes

    def _followed(self, index: Index, dims: tuple[str, ...]) -> Index:
        """With the dimensions that ragged arrays lead to, less the elements that are not in use."""
        for variable, start, end in self._links(dims):
            if not len(index[""]):
                break
            if self._counts(variable):
                parent = np.searchsorted(self.ends[variable], index[start], "right")
            else:
                parent = _at(variable, index, RawVariable.values)
            used = (parent >= 0) & (parent < self.dataset.sizes[end])
            index = {dim: at[used] for dim, at in index.items()} | {end: parent[used].astype(int)}
        return index

    def _micros(self, variable: RawVariable) -> np.ndarray:
        try:
            micros, valid, calendar = decode_times(variable)
        except ValueError as error:
            raise SourceError(f"{self.name}: '{variable.name}' is not a time: {error}.") from error
        if calendar != calendars.GREGORIAN:
            self.calendar = calendar
        return np.where(valid, micros, np.iinfo(np.int64).min)

    def _read(self, variables: list[RawVariable], index: Index, done: float) -> Batch | None:
        if not (size := len(index[""])):
            return None
        values = np.array([_at(variable, index, _numbers) for variable in variables])
        lon, lat = (_at(coordinate, index, _degrees) for coordinate in (self.lon, self.lat))
        time = _at(self.time, index, self._micros) if self.time else np.zeros(size, np.int64)
        lacks = {self.lon: ~(np.abs(lon) <= 360), self.lat: ~(np.abs(lat) <= 90)}
        level = np.full(size, np.nan)
        if self.time:
            lacks[self.time] = time == np.iinfo(np.int64).min
        if self.z and self._applies(self.z, variables[0].dims):
            level = _at(self.z, index, _degrees) + 0.0
            lacks[self.z] = np.isnan(level)
        # An element with neither coordinates nor values only pads an array.
        good, measured = np.ones(size, bool), ~np.isnan(values).all(axis=0)
        for coordinate, missing in lacks.items():
            if len(bad := np.flatnonzero(missing & measured & good)):
                where = ", ".join(f"{dim} {index[dim][bad[0]]}" for dim in variables[0].dims)
                self.bad_rows.add(
                    f"{self.name}, {where}: '{coordinate.name}' is missing.", len(bad)
                )
            good &= ~missing
        if not good.any():
            return None
        index = {dim: at[good] for dim, at in index.items()}
        station = index.get("".join(self.lon.dims), index[""] * 0)
        _, first, place = np.unique(station, return_index=True, return_inverse=True)
        stations = {dim: at[first] for dim, at in index.items()}
        places = self._places(stations, lon[good][first], lat[good][first])
        which = np.repeat(np.arange(len(variables)), len(place))
        place, time, level = (np.tile(a, len(variables)) for a in (place, time[good], level[good]))
        parameters = list(map(parameter_of, variables))
        return Batch(places, parameters, place, which, time, level, values[:, good].ravel(), done)

    def _places(self, index: Index, lon: np.ndarray, lat: np.ndarray) -> list[Station]:
        def texts(variable: RawVariable | None) -> list[str]:
            found = _at(variable, index, RawVariable.strings).tolist() if variable else []
            if variable and variable.array.dtype.kind == "f":
                found = [text.removesuffix(".0") for text in found]
            return [text[:LONGEST_ID] for text in found] or [""] * len(lon)

        lon = np.where(np.abs(lon) > 180, np.round(lon - np.sign(lon) * 360, 10), lon)
        columns = {
            v.name: _at(v, index, _numbers if v.numeric else RawVariable.strings).tolist()
            for v in self.properties
        }
        rows = zip(texts(self.id), lon.tolist(), lat.tolist(), texts(self.label), strict=True)
        places = []
        for row, (id, x, y, label) in enumerate(rows):
            own = {name: cells[row] for name, cells in columns.items()}
            properties = {name: value for name, value in own.items() if value == value != ""}
            places.append(Station(id or place_id(x, y), x, y, label, properties))
        return places
