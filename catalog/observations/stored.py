"""Imported stations as a source. It lasts for one request, and the database does the filtering."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

import numpy as np
from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet, Subquery
from django.utils.functional import cached_property

from catalog.models import Instance, Inventory, Location, Observation, Series
from catalog.models.observations import NO_LEVEL
from catalog.observations.filters import in_bounds, in_ranges
from catalog.observations.sql import among, fetch
from catalog.observations.steps import Steps
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.bounds import Bounds
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Metadata
from catalog.sampling.stations import VALUES, Stations, StationSource, Wanted
from ogcapi.errors import Unavailable


def _inventory(instance: int, *fields: str) -> tuple:
    if (found := Inventory.objects.filter(pk=instance).values_list(*fields).first()) is None:
        raise Unavailable(f"The observations of instance {instance} are gone.")
    return found


@lru_cache(maxsize=16)
def _steps(instance: int, version: str) -> dict[str, np.ndarray]:
    times, levels = _inventory(instance, "times", "levels")
    return {TIME: Steps("i8", times).values, LEVEL: Steps("f8", levels).values}


class StoredSource(StationSource):
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        contents, self.version = _inventory(instance.pk, "contents", "version")
        self.parameters = {row["name"]: _parameter(row) for row in contents["parameters"]}
        self.bounds, self.station_count = Bounds(*contents["bounds"]), contents["stations"]
        self.levelled = frozenset(contents["levelled"])
        self.metadata = _metadata(contents["metadata"])
        self.frames = {}
        if calendar := contents["calendar"]:
            self.frames[TIME] = TimeAxis(TIME, np.empty(0, int), label="time", calendar=calendar)
        if self.levelled:
            self.frames[LEVEL] = Axis(LEVEL, np.empty(0), **contents["level"])
        self._last: tuple[Wanted, np.ndarray] | None = None
        self._first_series: int | None = None
        self._found_nothing = False

    def changed(self) -> bool:
        """Whether it found nothing because its series were dropped.

        New values do no harm, unless they came between the parts of one answer.
        """
        if self.read_in_parts:
            return _inventory(self.instance.pk, "version") != (self.version,)
        if not self._found_nothing:
            return False
        own = Series.objects.filter(instance=self.instance)
        return not (own.filter(pk=self._first_series) if self._first_series else own).exists()

    @cached_property
    def axes(self) -> dict[str, Axis]:  # type: ignore[override]
        steps = _steps(self.instance.pk, self.version)
        return {name: self.axis(name, steps[name]) for name in self.frames}

    @cached_property
    def longest_series(self) -> int:  # type: ignore[override]
        return self.instance.series.aggregate(most=Max("count", default=0))["most"]

    def locations(
        self, catalogued: QuerySet[Location], ids: Sequence[str] | None = None
    ) -> QuerySet[Location]:
        """Leave out the stations that only the collection's other instances have."""
        if not self.instance.identifier:
            return catalogued
        measured = Series.objects.filter(instance=self.instance).values("location")
        return catalogued.filter(Q(station=False) | Q(pk__in=measured))

    def find(self, bounds: Bounds | None = None, ids: Sequence[str] | None = None) -> Stations:
        own = Series.objects.filter(instance=self.instance, location=OuterRef("pk"))
        found = Location.objects.filter(Exists(own), collection=self.instance.collection_id)
        if bounds:
            found = found.filter(in_bounds("west", "south", bounds))
        if ids is not None:
            found = found.filter(identifier__in=ids)
        rows = found.order_by().values_list("pk", "identifier", "label", "west", "south")
        self._found_nothing |= not rows
        # Sorted here, as each database has its own collation.
        return Stations.of(sorted(rows, key=lambda row: row[1]))

    def _series(self, wanted: Wanted) -> QuerySet[Series]:
        found = Series.objects.filter(instance=self.instance, location__in=among(wanted.keys))
        if len(wanted.parameters) < len(self.parameters):
            found = found.filter(parameter__in=wanted.parameters)
        return found

    def _numbered(self, wanted: Wanted) -> np.ndarray:
        """Rows of each series' key, ascending, its station and parameter in `wanted`, and size."""
        if self._last is None or self._last[0] is not wanted:
            stations = {key: number for number, key in enumerate(wanted.keys.tolist())}
            names = {name: number for number, name in enumerate(wanted.parameters)}
            rows = self._series(wanted).values_list("pk", "location", "parameter", "count")
            found = [(pk, stations[at], names[n], size) for pk, at, n, size in rows if n in names]
            self._first_series = self._first_series or (found[0][0] if found else None)
            self._last = wanted, np.array(sorted(found), np.int64).reshape(-1, 4).T
        return self._last[1]

    def _observations(self, wanted: Wanted, series: np.ndarray) -> QuerySet[Observation]:
        found = Observation.objects.filter(series__in=among(series))
        if wanted.times is not None:
            found = found.filter(in_ranges("time", wanted.times.tolist()))
        if wanted.levels is not None:
            found = found.filter(in_ranges("level", wanted.levels.tolist()) | Q(level=NO_LEVEL))
        return found

    def count(self, wanted: Wanted) -> np.ndarray:
        keys, stations, _, sizes = self._numbered(wanted)
        if wanted.times is not None or wanted.levels is not None:
            groups = self._observations(wanted, keys).values_list("series").annotate(Count("time"))
            found, sizes = np.array(groups, np.int64).reshape(-1, 2).T
            stations = stations[np.searchsorted(keys, found)]
        self._found_nothing |= not len(sizes)
        return np.bincount(stations, sizes, len(wanted.keys)).astype(np.int64)

    def read(self, wanted: Wanted) -> np.ndarray:
        keys, stations, parameters, _ = self._numbered(wanted)
        known = {} if self.levelled else {"level": NO_LEVEL}
        known |= {"series": keys[0]} if len(keys) == 1 else {}
        values = fetch(self._observations(wanted, keys), known)
        self._found_nothing |= not len(values)
        series = np.searchsorted(keys, values["series"])
        found = np.empty(len(values), VALUES)
        found["station"], found["parameter"] = stations[series], parameters[series]
        found["time"], found["value"] = values["time"], values["value"]
        found["level"] = np.where(values["level"] == NO_LEVEL, np.nan, values["level"])
        return found

    def around(self, wanted: Wanted, first: int, last: int) -> list[int]:
        times = Observation.objects.filter(series=OuterRef("pk")).values("time")
        rows = self._series(wanted).values_list(
            Subquery(times.filter(time__lt=first).order_by("-time")[:1]),
            Subquery(times.filter(time__gt=last).order_by("time")[:1]),
        )
        return [time for row in rows for time in row if time is not None]


def _parameter(row: dict) -> ParameterInfo:
    categories = {int(code): label for code, label in row.get("categories", {}).items()}
    return replace(ParameterInfo(**row), categories=categories)


def _metadata(said: dict) -> Metadata:
    moment = datetime.fromisoformat(text) if (text := said.get("reference_time")) else None
    return replace(
        Metadata(**said), keywords=tuple(said.get("keywords", ())), reference_time=moment
    )
