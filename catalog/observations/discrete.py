"""CF discrete sampling geometries: time series, profiles, points and tracks, however stored.

A value's index on its own dimensions gives, through any ragged arrays, its index on the others.
Each coordinate is then looked up at that index, so one method reads all the representations.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from catalog.observations import argo
from catalog.observations.features import (
    find_features,
)
from catalog.observations.geometry import SamplingGeometry
from catalog.observations.tables.batches import (
    LONGEST_ID,
    BadRows,
    Batch,
    Station,
    StationFile,
    last_of_each,
    own_positions,
    place_id,
    stem_of,
)
from catalog.observations.tables.flags import Labels
from catalog.observations.tables.numbers import distinct, widen
from catalog.observations.tables.options import TableOptions
from catalog.sampling import calendars
from catalog.sampling.sample import ParameterInfo
from catalog.sources.cf.datasets import RawVariable
from catalog.sources.cf.meanings import method_of
from catalog.sources.cf.metadata import metadata_of
from catalog.sources.cf.packing import packing_of
from catalog.sources.cf.parameters import parameter_of
from catalog.sources.cf.roles import positive
from catalog.sources.cf.times import decode_times
from catalog.storage.arrays.memory import MemoryArray
from ogcapi.errors import SourceError

BLOCK = 250_000
NO_TIME = np.iinfo(np.int64).min
PLATFORM_ATTRIBUTES = ("platform_code", "wmo_platform_code", "platform_id", "platform_name")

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
        if argo.is_argo(dataset):
            dataset = argo.as_cf(dataset)
        self.dataset, self.name, self.options = dataset, Path(location).name, options
        self.geometry = SamplingGeometry(dataset, self.name, options.variables)
        self.notes, self.metadata = list(self.geometry.notes), metadata_of(dataset)
        self.calendar = self.calendar if self.geometry.time else ""
        if self.geometry.z:
            label, units = (
                self.geometry.z.text("long_name") or self.geometry.z.name,
                self.geometry.z.text("units"),
            )
            self.level = {"label": label, "units": units, "positive": positive(self.geometry.z)}
        self.labels: dict[str, Labels] = {}
        self.bad_rows = BadRows(options.skip_bad_rows)
        self.places: dict[str, tuple[int, Station]] = {}
        """Each place as it was at its newest time so far."""
        self.unplaced = Counter[str]()
        if options.at:
            self.notes.append(f"--at was ignored, because {self.name} has positions of its own.")

    @property
    def reading(self) -> dict[str, Any]:
        geometry = self.geometry
        columns = {}
        for variable in geometry.measured:
            role = "flag" if variable.name in geometry.flag_of else "measurement"
            columns[variable.name] = {"role": role, "unit": variable.text("units")}
        if geometry.z:
            role = "depth" if positive(geometry.z) == "down" else "height"
            columns[geometry.z.name] = {"role": role, "unit": geometry.z.text("units")}
        if geometry.id:
            columns[geometry.id.name] = {"role": "station", "unit": ""}
        return {"columns": columns}

    def batches(self) -> Iterator[Batch]:
        geometry = self.geometry
        groups: dict[tuple[str, ...], list[RawVariable]] = {}
        for variable in geometry.measured:
            groups.setdefault(variable.value_dims, []).append(variable)
        total, done = sum(map(geometry.size, geometry.measured)), 0
        for dims, variables in groups.items():
            size, shape = geometry.size(variables[0]), variables[0].shape[: len(dims)]
            for start, stop in pairwise([*range(0, size, BLOCK // len(variables) + 1), size]):
                flat = np.arange(start, stop)
                index = {"": flat} | dict(zip(dims, np.unravel_index(flat, shape), strict=True))
                done += len(flat) * len(variables)
                if batch := self._read(variables, self._followed(index, dims), done / total):
                    yield batch
        for name, count in self.unplaced.items():
            self.notes.append(f"Measurements that have no '{name}' were left out: {count:,}.")
        self.notes += self.bad_rows.notes

    def _followed(self, index: Index, dims: tuple[str, ...]) -> Index:
        """With the dimensions that ragged arrays lead to, less the elements that are not in use."""
        geometry = self.geometry
        for variable, start, end in geometry.links(dims):
            if not len(index[""]):
                break
            if geometry.counts(variable):
                parent = np.searchsorted(geometry.ends[variable], index[start], "right")
            else:
                parent = _at(variable, index, RawVariable.values)
            used = (parent >= 0) & (parent < geometry.sizes[end])
            index = {dim: at[used] for dim, at in index.items()} | {end: parent[used].astype(int)}
        return index

    def _micros(self, variable: RawVariable) -> np.ndarray:
        try:
            micros, valid, calendar = decode_times(variable)
        except ValueError as error:
            raise SourceError(f"{self.name}: '{variable.name}' is not a time: {error}.") from error
        if calendar != calendars.GREGORIAN:
            self.calendar = calendar
        return np.where(valid, micros, NO_TIME)

    def _values(self, variable: RawVariable) -> np.ndarray:
        if variable.numeric:
            return _numbers(variable)
        words = variable.strings()
        found, codes = np.unique(words.ravel(), return_inverse=True)
        labels = self.labels.setdefault(variable.name, Labels())
        return labels.encode(found.tolist())[codes].reshape(words.shape)

    def _parameter(self, variable: RawVariable) -> ParameterInfo:
        geometry = self.geometry
        if labels := self.labels.get(variable.name):
            label = variable.text("long_name") or variable.name
            found = ParameterInfo(variable.name, label, data_type="integer", from_text=True)
            found = replace(found, categories=labels.categories)
        else:
            found = parameter_of(variable)
        times = ["time", geometry.time.name, *geometry.time.value_dims] if geometry.time else []
        method = method_of(variable, {name.lower() for name in times})
        owner = geometry.flag_of.get(variable.name, "")
        return replace(
            found,
            method=method,
            duration="" if method == "point" else geometry.duration,
            flag_of=owner if any(other.name == owner for other in geometry.measured) else "",
        )

    def _read(self, variables: list[RawVariable], index: Index, done: float) -> Batch | None:
        geometry = self.geometry
        if not (size := len(index[""])):
            return None
        dims = variables[0].value_dims
        values = np.array([_at(variable, index, self._values) for variable in variables])
        lon, lat = (_at(coordinate, index, _degrees) for coordinate in (geometry.lon, geometry.lat))
        time = (
            _at(geometry.time, index, self._micros) if geometry.time else np.zeros(size, np.int64)
        )
        lacks = {geometry.lon: ~(np.abs(lon) <= 360), geometry.lat: ~(np.abs(lat) <= 90)}
        # An element with neither coordinates nor values only pads an array, whatever its flags say.
        plain = [variable.name not in geometry.flag_of for variable in variables]
        measured = ~np.isnan(values[plain]).all(axis=0)
        level = np.full(size, np.nan)
        if geometry.time:
            lacks[geometry.time] = time == NO_TIME
        if geometry.z and geometry.applies(geometry.z, dims):
            level = _at(geometry.z, index, _degrees) + 0.0
            lacks[geometry.z] = np.isnan(level)
            if geometry.moving and geometry.z.dims == geometry.lon.dims:
                lacks[geometry.z] &= ~measured  # a float at the surface reports no pressure
        good = np.ones(size, bool)
        for coordinate, missing in lacks.items():
            bad = np.flatnonzero(missing & measured & good)
            if len(bad) and geometry.moving:
                # Under water or ice a platform has no fix, so this is no fault of the file.
                self.unplaced[coordinate.name] += len(bad)
            elif len(bad):
                where = ", ".join(f"{dim} {index[dim][bad[0]]}" for dim in dims)
                problem = f"{self.name}, {where}: '{coordinate.name}' is missing."
                self.bad_rows.add(problem, len(bad))
            good &= ~missing
        if not good.any():
            return None
        index = {dim: at[good] for dim, at in index.items()}
        lon, lat, time, level = lon[good], lat[good], time[good], level[good]
        lon = np.where(np.abs(lon) > 180, np.round(lon - np.sign(lon) * 360, 10), lon)
        places, place = self._places(index, lon, lat, time)
        which = np.repeat(np.arange(len(variables)), len(place))
        positions = (lon, lat) if own_positions(places, place, lon, lat) else ()
        place, time, level, *own = (
            np.tile(a, len(variables)) for a in (place, time, level, *positions)
        )
        parameters = list(map(self._parameter, variables))
        values = values[:, good].ravel()
        return Batch(places, parameters, place, which, time, level, values, done, *own)

    def _places(
        self, index: Index, lon: np.ndarray, lat: np.ndarray, time: np.ndarray
    ) -> tuple[list[Station], np.ndarray]:
        """Return the places, each at its newest position, and each element's index among them."""
        geometry = self.geometry
        instance = np.zeros(len(lon), np.intp)
        for dim in geometry.place_dims:
            instance = instance * geometry.sizes[dim] + index.get(dim, 0)
        numbers, first, place = np.unique(instance, return_index=True, return_inverse=True)
        ids = self._texts(geometry.id, {dim: at[first] for dim, at in index.items()})
        for row in (row for row, id in enumerate(ids) if not id):
            ids[row] = self._unnamed(numbers[row], lon[first[row]], lat[first[row]])
        # Argo repeats a float's id for each of its profiles.
        merged, found = distinct(np.array(ids, object))
        place = merged[place]
        order = np.zeros_like(time) if self.options.fixed else time
        last = last_of_each(place, order, len(found))
        index = {dim: at[last] for dim, at in index.items()}
        columns = {
            v.name: _at(v, index, _numbers if v.numeric else RawVariable.strings).tolist()
            for v in geometry.properties
        }
        labels = self._texts(geometry.label, index)
        rows = zip(found, lon[last].tolist(), lat[last].tolist(), order[last].tolist(), strict=True)
        for row, (id, x, y, when) in enumerate(rows):
            if id not in self.places or when >= self.places[id][0]:
                own = {name: cells[row] for name, cells in columns.items()}
                properties = {name: value for name, value in own.items() if value == value != ""}
                self.places[id] = when, Station(id, x, y, labels[row], properties)
        return [self.places[id][1] for id in found], place

    def _texts(self, variable: RawVariable | None, index: Index) -> list[str]:
        if variable is None:
            return [""] * len(index[""])
        found = _at(variable, index, RawVariable.strings).tolist()
        if variable.array.dtype.kind == "f":
            found = [text.removesuffix(".0") for text in found]
        return [text[:LONGEST_ID] for text in found]

    def _unnamed(self, number: int, lon: float, lat: float) -> str:
        """Return an id for a place that has none. A position cannot name what moves."""
        if not self.geometry.moving:
            return place_id(float(lon), float(lat))
        said = (self.dataset.text(name) for name in PLATFORM_ATTRIBUTES)
        name = next(filter(None, said), stem_of(self.name))[: LONGEST_ID - 20]
        several = math.prod(self.geometry.sizes[dim] for dim in self.geometry.place_dims) > 1
        return f"{name}_{number}" if several else name
