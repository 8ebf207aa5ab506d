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
    IDS,
    TRACK_ID,
    coordinates,
    find_features,
    is_moving,
    with_role,
)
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
from catalog.sources.cf.meanings import FLAG_NAME, measurements_of_flags, method_of
from catalog.sources.cf.metadata import metadata_of
from catalog.sources.cf.packing import packing_of
from catalog.sources.cf.parameters import parameter_of
from catalog.sources.cf.roles import Role, positive, role_of
from catalog.sources.cf.times import decode_times
from catalog.storage.arrays.memory import MemoryArray
from ogcapi.errors import SourceError

BLOCK = 250_000
NO_TIME = np.iinfo(np.int64).min
PLATFORM_VARIABLES = ("platform_id", "platform_code", "platform_number", "trajectory", "wmo_id")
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
        self.notes, self.metadata = list(dataset.warnings), metadata_of(dataset)
        self.bad_rows = BadRows(options.skip_bad_rows)
        self.moving = is_moving(dataset)
        variables = list(dataset.variables.values())
        self.lon, self.lat = (coordinates(dataset, r)[0] for r in (Role.LONGITUDE, Role.LATITUDE))
        self.time = next(iter(coordinates(dataset, Role.TIME)), None)
        self.calendar = self.calendar if self.time else ""
        self.ragged = [
            v for v in variables if v.text("sample_dimension") or v.text("instance_dimension")
        ]
        self.ends = {
            v: np.cumsum(np.nan_to_num(v.values())) for v in self.ragged if self._counts(v)
        }
        self.id: RawVariable | None = None
        self.label: RawVariable | None = None
        self.place_dims = self.lon.dims
        """The dimensions along which the stations or platforms lie."""
        if self.moving:
            self._find_platforms()
        else:
            self._find_stations()
        self.z = self._find_level()
        if self.z:
            label, units = self.z.text("long_name") or self.z.name, self.z.text("units")
            self.level = {"label": label, "units": units, "positive": positive(self.z)}
        self.flag_of = self._find_flags()
        self.labels: dict[str, Labels] = {}
        self.measured: list[RawVariable] = []
        self.properties: list[RawVariable] = []
        self._sort(variables)
        self.duration = self._find_duration()
        self.places: dict[str, tuple[int, Station]] = {}
        """Each place as it was at its newest time so far."""
        self.unplaced = Counter[str]()
        if options.at:
            self.notes.append(f"--at was ignored, because {self.name} has positions of its own.")

    @property
    def reading(self) -> dict[str, Any]:
        columns = {}
        for variable in self.measured:
            role = "flag" if variable.name in self.flag_of else "measurement"
            columns[variable.name] = {"role": role, "unit": variable.text("units")}
        if self.z:
            role = "depth" if positive(self.z) == "down" else "height"
            columns[self.z.name] = {"role": role, "unit": self.z.text("units")}
        if self.id:
            columns[self.id.name] = {"role": "station", "unit": ""}
        return {"columns": columns}

    def _find_stations(self) -> None:
        self.label = self._text("platform_name", "station_name", "name")
        named = with_role(self.dataset, *IDS)
        self.id = named or self._text("platform_id", "station_id", "station", "id") or self.label
        elsewhere = self.id and not set(self.id.value_dims) <= set(self.lon.dims)
        if self.id and elsewhere and self._size(self.id) > 1:
            self.id = None  # the profiles of one place

    def _find_platforms(self) -> None:
        """Find the dimension of the tracks, which a file with only one track may lack."""
        self.id = with_role(self.dataset, TRACK_ID)
        if self.id:
            self.place_dims = self.id.value_dims
        elif len(self.lon.dims) == 2:
            assert self.time
            timeless = tuple(dim for dim in self.lon.dims if dim not in self.time.value_dims)
            self.place_dims = timeless or self.lon.dims[:1]
        else:
            self.place_dims = tuple(end for _, _, end in self._links(self.lon.dims))[-1:]
        self.label = self._text("platform_name", "platform_name", "name")
        self.id = self.id or self._text("platform_id", *PLATFORM_VARIABLES) or self.label

    def _find_flags(self) -> dict[str, str]:
        """Return the measurement of each flag, by `ancillary_variables` or else by its name."""
        variables = self.dataset.variables
        found = measurements_of_flags(self.dataset, list(variables))
        for name, variable in variables.items():
            for word in variable.text("ancillary_variables").split():
                flag = variables.get(word)
                if flag and not flag.numeric and FLAG_NAME.search(word):
                    found.setdefault(word, name)
            owner, _, suffix = name.rpartition("_")
            if owner in variables and suffix.lower() in ("qc", "flag", "flags"):
                found.setdefault(name, owner)
        return found

    def _find_duration(self) -> str:
        if not (self.time and (bounds := self.dataset.bounds(self.time))) or 0 in bounds.shape:
            return ""
        if bounds.shape[-1] != 2 or self.time.text("climatology"):
            return ""
        units = {name: self.time.text(name) for name in ("units", "calendar")}
        try:
            micros, valid, calendar = decode_times(replace(bounds, attrs=bounds.attrs | units))
        except ValueError:
            return ""
        known = np.reshape(valid, (-1, 2)).all(axis=1)
        return calendars.duration_of(np.reshape(micros, (-1, 2))[known], calendar)

    def _size(self, variable: RawVariable) -> int:
        return math.prod(variable.shape[: len(variable.value_dims)])

    def _counts(self, variable: RawVariable) -> bool:
        return bool(variable.text("sample_dimension"))

    def _text(self, standard_name: str, *names: str) -> RawVariable | None:
        own = [
            v for v in self.dataset.variables.values() if set(v.value_dims) == set(self.place_dims)
        ]
        found = [v for v in own if v.text("standard_name") == standard_name]
        return next(iter(found or [v for name in names for v in own if v.name == name]), None)

    def _find_level(self) -> RawVariable | None:
        """A station's altitude is not a level."""
        found = [v for v in coordinates(self.dataset, Role.VERTICAL) if v.numeric]
        along = [v for v in found if not set(v.dims) <= set(self.lon.dims)]
        if along or self.moving or (self.time and self.time.dims == self.lon.dims):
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
        left_out: dict[str, list[str]] = {}
        for variable in variables:
            dims = variable.value_dims
            if variable in own or variable in self.ragged or variable.name in dims:
                continue
            varies = bool(dims) and self._applies(self.time, dims) and self._applies(self.lon, dims)
            # With a single time, what lacks that dimension still describes the station.
            varies = varies and not (stepped and set(dims) <= set(self.place_dims))
            if reason := self._take(variable, varies, variable.name in described, placed):
                left_out.setdefault(reason, []).append(variable.name)
        for reason, names in left_out.items():
            listed = ", ".join(f"'{name}'" for name in names)
            subject = "was left out: it" if len(names) == 1 else "were left out: each"
            self.notes.append(f"{listed} {subject} {reason}.")
        names = [variable.name for variable in self.measured]
        for name in wanted:
            if name not in names:
                raise SourceError(
                    f"{self.name} has no variable '{name}'. It has: {', '.join(names)}."
                )
        self.measured = [v for v in self.measured if v.name in (wanted or names)]
        if not self.measured:
            raise SourceError(" ".join([f"{self.name} has nothing to serve.", *self.notes[:3]]))

    def _take(self, variable: RawVariable, varies: bool, described: bool, placed: set[str]) -> str:
        """Add a variable to the measurements or the properties, or return why it is left out.

        `described` says that another variable names it, as a coordinate or an instrument.
        """
        dims = variable.value_dims
        text = not variable.numeric and variable.name not in self.flag_of
        coordinate = role_of(variable) in (Role.LONGITUDE, Role.LATITUDE, Role.TIME)
        of_a_place = set(dims) == set(self.place_dims) and not variable.text("grid_mapping_name")
        if self.moving:
            if coordinate or variable.text("cf_role"):
                return ""
            if of_a_place and (text or (dims and not varies)):
                self.properties.append(variable)
                return ""
            if not varies:
                return "lacks the track's time or position" if variable.text("units") else ""
        elif not varies or described or variable.text("cf_role"):
            if of_a_place and (dims or described):
                self.properties.append(variable)
            return ""
        if coordinate:
            return ""
        if text:
            return "holds text"
        if extra := [dim for dim in dims if dim not in placed and self.dataset.sizes[dim] > 1]:
            return f"varies along '{extra[0]}'"
        self.measured.append(variable)
        return ""

    def batches(self) -> Iterator[Batch]:
        groups: dict[tuple[str, ...], list[RawVariable]] = {}
        for variable in self.measured:
            groups.setdefault(variable.value_dims, []).append(variable)
        total, done = sum(map(self._size, self.measured)), 0
        for dims, variables in groups.items():
            size, shape = self._size(variables[0]), variables[0].shape[: len(dims)]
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
        return np.where(valid, micros, NO_TIME)

    def _values(self, variable: RawVariable) -> np.ndarray:
        if variable.numeric:
            return _numbers(variable)
        words = variable.strings()
        found, codes = np.unique(words.ravel(), return_inverse=True)
        labels = self.labels.setdefault(variable.name, Labels())
        return labels.encode(found.tolist())[codes].reshape(words.shape)

    def _parameter(self, variable: RawVariable) -> ParameterInfo:
        if labels := self.labels.get(variable.name):
            label = variable.text("long_name") or variable.name
            found = ParameterInfo(variable.name, label, data_type="integer", from_text=True)
            found = replace(found, categories=labels.categories)
        else:
            found = parameter_of(variable)
        times = ["time", self.time.name, *self.time.value_dims] if self.time else []
        method = method_of(variable, {name.lower() for name in times})
        owner = self.flag_of.get(variable.name, "")
        return replace(
            found,
            method=method,
            duration="" if method == "point" else self.duration,
            flag_of=owner if any(other.name == owner for other in self.measured) else "",
        )

    def _read(self, variables: list[RawVariable], index: Index, done: float) -> Batch | None:
        if not (size := len(index[""])):
            return None
        dims = variables[0].value_dims
        values = np.array([_at(variable, index, self._values) for variable in variables])
        lon, lat = (_at(coordinate, index, _degrees) for coordinate in (self.lon, self.lat))
        time = _at(self.time, index, self._micros) if self.time else np.zeros(size, np.int64)
        lacks = {self.lon: ~(np.abs(lon) <= 360), self.lat: ~(np.abs(lat) <= 90)}
        # An element with neither coordinates nor values only pads an array, whatever its flags say.
        plain = [variable.name not in self.flag_of for variable in variables]
        measured = ~np.isnan(values[plain]).all(axis=0)
        level = np.full(size, np.nan)
        if self.time:
            lacks[self.time] = time == NO_TIME
        if self.z and self._applies(self.z, dims):
            level = _at(self.z, index, _degrees) + 0.0
            lacks[self.z] = np.isnan(level)
            if self.moving and self.z.dims == self.lon.dims:
                lacks[self.z] &= ~measured  # a float at the surface reports no pressure
        good = np.ones(size, bool)
        for coordinate, missing in lacks.items():
            bad = np.flatnonzero(missing & measured & good)
            if len(bad) and self.moving:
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
        instance = np.zeros(len(lon), np.intp)
        for dim in self.place_dims:
            instance = instance * self.dataset.sizes[dim] + index.get(dim, 0)
        numbers, first, place = np.unique(instance, return_index=True, return_inverse=True)
        ids = self._texts(self.id, {dim: at[first] for dim, at in index.items()})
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
            for v in self.properties
        }
        labels = self._texts(self.label, index)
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
        if not self.moving:
            return place_id(float(lon), float(lat))
        said = (self.dataset.text(name) for name in PLATFORM_ATTRIBUTES)
        name = next(filter(None, said), stem_of(self.name))[: LONGEST_ID - 20]
        several = math.prod(self.dataset.sizes[dim] for dim in self.place_dims) > 1
        return f"{name}_{number}" if several else name
