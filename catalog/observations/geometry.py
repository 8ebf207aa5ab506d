"""What each variable of a CF discrete sampling geometry is for."""

import math
from dataclasses import replace

import numpy as np

from catalog.observations.features import (
    IDS,
    TRACK_ID,
    coordinates,
    is_moving,
    with_role,
)
from catalog.sampling import calendars
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.meanings import FLAG_NAME, measurements_of_flags
from catalog.sources.cf.roles import Role, positive, role_of
from catalog.sources.cf.times import decode_times
from ogcapi.errors import SourceError

PLATFORM_VARIABLES = ("platform_id", "platform_code", "platform_number", "trajectory", "wmo_id")


class SamplingGeometry:
    def __init__(self, dataset: Dataset, name: str, chosen: str) -> None:
        """`chosen` names the variables to read, separated by commas. Raises SourceError."""
        self.dataset, self.name = dataset, name
        self.notes = list(dataset.warnings)
        self.moving = is_moving(dataset)
        variables = list(dataset.variables.values())
        self.lon, self.lat = (coordinates(dataset, r)[0] for r in (Role.LONGITUDE, Role.LATITUDE))
        self.time = next(iter(coordinates(dataset, Role.TIME)), None)
        self.ragged = [
            v for v in variables if v.text("sample_dimension") or v.text("instance_dimension")
        ]
        self.ends = {v: np.cumsum(np.nan_to_num(v.values())) for v in self.ragged if self.counts(v)}
        self.sizes = dataset.sizes
        for variable in self.ragged:
            # Where tracks have no ids, only the index tells how many there are.
            if (dim := variable.text("instance_dimension")) and dim not in self.sizes:
                self.sizes[dim] = int(np.fmax.reduce(variable.values().ravel(), initial=0)) + 1
        self.id: RawVariable | None = None
        self.label: RawVariable | None = None
        self.place_dims = self.lon.dims
        """The dimensions along which the stations or platforms lie."""
        if self.moving:
            self._find_platforms()
        else:
            self._find_stations()
        self.z = self._find_level()
        self.flag_of = self._find_flags()
        self.measured: list[RawVariable] = []
        self.properties: list[RawVariable] = []
        self._sort(variables, chosen)
        self.duration = self._find_duration()

    def _find_stations(self) -> None:
        self.label = self._text("platform_name", "station_name", "name")
        named = with_role(self.dataset, *IDS)
        self.id = named or self._text("platform_id", "station_id", "station", "id") or self.label
        elsewhere = self.id and not set(self.id.value_dims) <= set(self.lon.dims)
        if self.id and elsewhere and self.size(self.id) > 1:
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
            self.place_dims = tuple(end for _, _, end in self.links(self.lon.dims))[-1:]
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

    def size(self, variable: RawVariable) -> int:
        return math.prod(variable.shape[: len(variable.value_dims)])

    def counts(self, variable: RawVariable) -> bool:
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

    def links(self, dims: tuple[str, ...]) -> list[tuple[RawVariable, str, str]]:
        """The ragged arrays that lead on from these dimensions: each, from which and to which."""
        reached, links = set(dims), []
        for variable in self.ragged * 2:
            if self.counts(variable):
                start, end = variable.text("sample_dimension"), "".join(variable.dims)
            else:
                start, end = "".join(variable.dims), variable.text("instance_dimension")
            if start in reached and end not in reached and end in self.sizes:
                reached.add(end)
                links.append((variable, start, end))
        return links

    def applies(self, coordinate: RawVariable | None, dims: tuple[str, ...]) -> bool:
        reached = {*dims, *(end for _, _, end in self.links(dims))}
        own = coordinate.value_dims if coordinate else ()
        return all(dim in reached or self.sizes[dim] == 1 for dim in own)

    def _sort(self, variables: list[RawVariable], chosen: str) -> None:
        own = [c for c in (self.lon, self.lat, self.time, self.z, self.id, self.label) if c]
        placed = {dim for coordinate in own for dim in coordinate.value_dims}
        placed |= {v.text("sample_dimension") for v in self.ragged}
        references = ("coordinates", "bounds", "grid_mapping", "platform", "instrument")
        described = {
            word for v in variables for name in references for word in v.text(name).split()
        }
        wanted = [name.strip() for name in chosen.split(",") if name.strip()]
        steps = set(self.time.value_dims if self.time else ()) - set(self.lon.dims)
        stepped = any(steps & set(v.dims) for v in variables if v not in own)
        left_out: dict[str, list[str]] = {}
        for variable in variables:
            dims = variable.value_dims
            if variable in own or variable in self.ragged or variable.name in dims:
                continue
            varies = bool(dims) and self.applies(self.time, dims) and self.applies(self.lon, dims)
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
        if extra := [dim for dim in dims if dim not in placed and self.sizes[dim] > 1]:
            return f"varies along '{extra[0]}'"
        self.measured.append(variable)
        return ""
