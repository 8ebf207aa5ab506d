"""Imported stations as a source. It lasts for one request, and the database does the filtering."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

import numpy as np
from django.db.models import (
    Avg,
    Count,
    Exists,
    F,
    FloatField,
    Max,
    Min,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
)
from django.db.models.functions import Cast, Coalesce
from django.utils.functional import cached_property

from catalog.models import Instance, Inventory, Leg, Location, Observation, Series, Track
from catalog.models.base import in_box
from catalog.models.observations import NO_LEVEL
from catalog.observations.filters import MOST_RANGES, SLACK, in_bounds, in_ranges
from catalog.observations.sql import SERIES, among, fetch, in_series, in_windows, listed, select
from catalog.observations.steps import Steps
from catalog.observations.tracks import day_of, position
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.bounds import Bounds
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Metadata
from catalog.sampling.stations import PLACED, STOPS, VALUES, Stations, StationSource, Wanted
from catalog.sampling.stations.base import NEVER
from ogcapi.errors import Unavailable

FEW_VALUES = 20_000
TOTALS = {"mean": Avg, "sum": Sum, "min": Min, "max": Max, "count": Count}
INVENTORY = f"FROM {Inventory._meta.db_table} WHERE instance_id = %s"
OPENING = f"SELECT CAST(contents AS text), version, removals, corrections {INVENTORY}"
CHANGES = f"SELECT removals, corrections {INVENTORY}"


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
        # Raw SQL saves the time that the ORM takes to compose a query that every request makes.
        if not (found := select(OPENING, [instance.pk])):
            raise Unavailable(f"The observations of instance {instance.pk} are gone.")
        text, self.version, *self._changes = found[0]
        contents = json.loads(text)
        self.parameters = {row["name"]: _parameter(row) for row in contents["parameters"]}
        self.bounds, self.station_count = Bounds(*contents["bounds"]), contents["stations"]
        self.levelled = frozenset(contents["levelled"])
        self.metadata = _metadata(contents.get("metadata", {}))
        self.empty, self.moves = not self.parameters, contents.get("moves", False)
        self.frames = {}
        if calendar := contents.get("calendar"):
            self.frames[TIME] = TimeAxis(TIME, np.empty(0, int), label="time", calendar=calendar)
        if self.levelled:
            self.frames[LEVEL] = Axis(LEVEL, np.empty(0), **contents["level"])
        self._last: tuple[Wanted, np.ndarray] | None = None
        self._early: tuple[Wanted, np.ndarray] | None = None

    def changed(self) -> bool:
        """Whether values were taken away or moved since it was opened.

        New values do no harm. Nor do corrections, unless they came between the parts of an answer.
        """
        found = select(CHANGES, [self.instance.pk])
        compared = 2 if self.read_in_parts else 1
        return not found or list(found[0][:compared]) != self._changes[:compared]

    @cached_property
    def axes(self) -> dict[str, Axis]:  # type: ignore[override]
        steps = _steps(self.instance.pk, self.version)
        return {name: self.axis(name, steps[name]) for name in self.frames}

    @cached_property
    def longest_series(self) -> int:  # type: ignore[override]
        return self.instance.series.aggregate(most=Max("count", default=0))["most"]

    def locations(
        self, catalogued: QuerySet[Location], ids: Sequence[str] | None = None
    ) -> QuerySet[Location] | list[Location]:
        """Leave out the stations that only the collection's other instances have.

        If a station was last elsewhere in this instance, they are a list that shows it there.
        """
        if not self.instance.identifier:
            return catalogued
        tracks = Track.objects.filter(instance=self.instance)
        found = catalogued.filter(Q(station=False) | Q(pk__in=tracks.values("location")))
        elsewhere = tracks.exclude(lon=F("location__west"), lat=F("location__south"))
        moved = {key: last for key, *last in elsewhere.values_list("location", "lon", "lat")}
        if not moved:
            return found
        return [row.move_to(*moved[row.pk]) if row.pk in moved else row for row in found]

    def find(
        self,
        bounds: Bounds | None = None,
        ids: Sequence[str] | None = None,
        times: np.ndarray | None = None,
    ) -> Stations:
        found = Track.objects.filter(instance=self.instance)
        if bounds:
            inside = Q(moving=False) & in_bounds("lon", "lat", bounds)
            if self.moves:
                legs = Leg.objects.filter(in_box(bounds.padded(SLACK)), track=OuterRef("pk"))
                if times is not None:
                    legs = legs.filter(day__range=(day_of(times[0, 0]), day_of(times[-1, 1])))
                inside |= Q(Exists(legs), moving=True)
            found = found.filter(inside)
        if ids is not None:
            collection = self.instance.collection_id
            found = found.filter(location__collection=collection, location__identifier__in=ids)
        names = "location__identifier", "location__label"
        rows = found.values_list("pk", *names, "lon", "lat", "moving")
        # Sorted here, as each database has its own collation.
        return Stations.of(sorted(rows, key=lambda row: row[1]))

    def _series(self, wanted: Wanted) -> QuerySet[Series]:
        found = Series.objects.filter(track__in=among(wanted.keys))
        if len(wanted.parameters) < len(self.parameters):
            found = found.filter(parameter__in=wanted.parameters)
        return found

    def _numbered(self, wanted: Wanted) -> np.ndarray:
        """Rows of each series' key, ascending, its station and parameter in `wanted`, and size."""
        if self._last is None or self._last[0] is not wanted:
            stations = {key: number for number, key in enumerate(wanted.keys.tolist())}
            names = {name: number for number, name in enumerate(wanted.parameters)}
            sql = f'SELECT id, track_id, parameter, "count" FROM {SERIES} WHERE track_id IN '
            sql += f"({listed(wanted.keys)}) AND parameter IN ({', '.join(['%s'] * len(names))})"
            rows = select(sql, list(names)) if names else []
            found = [(key, stations[track], names[name], size) for key, track, name, size in rows]
            self._last = wanted, np.array(sorted(found), np.int64).reshape(-1, 4).T
        return self._last[1]

    def _observations(self, wanted: Wanted, *, moving: bool) -> QuerySet[Observation] | None:
        """Return the values of either the moving stations, with `x` and `y`, or the others."""
        keys, stations, _, _ = self._numbered(wanted)
        moves = np.zeros(len(keys), bool) if wanted.moving is None else wanted.moving[stations]
        chosen = moves == moving
        if wanted.windows is not None:
            chosen &= np.isin(stations, wanted.windows[:, 0])
        if not chosen.any():
            return None
        found = _selected(wanted)
        if wanted.windows is None:
            found = found.filter(in_series(keys[chosen]))
        else:
            found = found.filter(in_windows(keys[chosen], stations[chosen], wanted.windows))
        if moving:
            found = found.annotate(x=position("lon"), y=position("lat"))
        return found.filter(in_bounds("x", "y", wanted.box)) if moving and wanted.box else found

    def count(self, wanted: Wanted) -> np.ndarray:
        keys, stations, _, sizes = self._numbered(wanted)
        if wanted.times is not None and self._at_most(wanted.times, sizes) <= FEW_VALUES:
            # Counting so few takes as long as reading them, so they are read now and kept.
            self._early = wanted, self.read(wanted)
            return np.bincount(self._early[1]["station"], minlength=len(wanted.keys))
        sizes = sizes.copy()
        narrowed = wanted.times is not None or wanted.levels is not None
        if wanted.windows is not None:
            narrowed, sizes = True, np.zeros_like(sizes)
        for moving in False, True:
            if not (narrowed or (moving and wanted.box)):
                continue
            if (rows := self._observations(wanted, moving=moving)) is not None:
                sizes[
                    slice(None) if wanted.moving is None else wanted.moving[stations] == moving
                ] = 0
                groups = fetch(rows.values("series").annotate(n=Count("*")), ["series", "n"])
                sizes[np.searchsorted(keys, groups["series"])] = groups["n"]
        return np.bincount(stations, sizes, len(wanted.keys)).astype(np.int64)

    def _at_most(self, ranges: np.ndarray, sizes: np.ndarray) -> int:
        """Return a limit on how many values some series, of these sizes, have in some ranges."""
        steps = _steps(self.instance.pk, self.version)
        # Of very many times or levels, only the two ends are known.
        if len(steps[TIME]) <= 2 or len(steps[LEVEL]) == 2:
            return int(sizes.sum())
        first, stop = np.searchsorted(steps[TIME], [ranges[0, 0] - 1, ranges[-1, 1]], "right")
        return int(np.minimum(sizes, (stop - first) * (len(steps[LEVEL]) + 1)).sum())

    def read(self, wanted: Wanted) -> np.ndarray:
        early, self._early = self._early, None
        if early and early[0] is wanted:
            return early[1]
        keys, stations, parameters, _ = self._numbered(wanted)
        # On SQLite each cell becomes a Python object, so fewer columns are quicker.
        names = ["time", "value"] if len(keys) == 1 else ["series", "time", "value"]
        if self.levelled:
            names.append("level")
        types = VALUES if wanted.moving is None else PLACED
        parts = [np.empty(0, types)]
        for moving in False, True:
            if (rows := self._observations(wanted, moving=moving)) is None:
                continue
            values = fetch(rows, [*names, "x", "y"] if moving else names)
            series = np.searchsorted(keys, values["series"]) if "series" in names else 0
            found = np.empty(len(values), types)
            found["station"], found["parameter"] = stations[series], parameters[series]
            found["time"], found["value"], found["level"] = values["time"], values["value"], np.nan
            if self.levelled:
                found["level"] = np.where(values["level"] == NO_LEVEL, np.nan, values["level"])
            if types is PLACED:
                found["lon"], found["lat"] = (values[n] if moving else np.nan for n in "xy")
            parts.append(found)
        return parts[-1] if len(parts) <= 2 else np.concatenate(parts)

    def can_total(self, wanted: Wanted) -> bool:
        return wanted.times is None or len(wanted.times) <= MOST_RANGES

    def totals(
        self, wanted: Wanted, periods: np.ndarray, methods: Sequence[str]
    ) -> list[np.ndarray]:
        keys, stations, parameters, _ = self._numbered(wanted)
        columns = {f"{name}_value": Cast(TOTALS[name]("value"), FloatField()) for name in methods}
        rows = Observation.objects.filter(series__in=among(keys)).values("series")
        found: list[list[np.ndarray]] = [[np.empty(0, VALUES)] for _ in methods]
        # A query for each period follows the index. Grouping by period would sort every value.
        for start, end in periods.tolist():
            times = np.array([[start, end - 1]])
            if wanted.times is not None:
                inside = (wanted.times[:, 0] < end) & (wanted.times[:, 1] >= start)
                times = wanted.times[inside].clip(start, end - 1)
            if not (len(times) and len(keys)):
                continue
            grouped = rows.filter(in_ranges("time", times.tolist())).annotate(**columns)
            totals = fetch(grouped, ["series", *columns])
            series = np.searchsorted(keys, totals["series"])
            for parts, column in zip(found, columns, strict=True):
                part = np.empty(len(totals), VALUES)
                part["station"], part["parameter"] = stations[series], parameters[series]
                part["time"], part["level"], part["value"] = start, np.nan, totals[column]
                parts.append(part)
        return [np.concatenate(parts) for parts in found]

    def stops(self, wanted: Wanted) -> np.ndarray:
        if (rows := self._observations(wanted, moving=True)) is None:
            return np.empty(0, STOPS)
        values = fetch(rows.distinct(), ["series__track", "x", "y"])
        keys = wanted.keys.astype(np.int64)
        order = np.argsort(keys)
        found = np.empty(len(values), STOPS)
        found["station"] = order[np.searchsorted(keys, values["series__track"], sorter=order)]
        found["lon"], found["lat"] = values["x"], values["y"]
        return found

    def around(self, wanted: Wanted, first: int, last: int) -> list[int]:
        times = Observation.objects.filter(series=OuterRef("pk")).values("time")
        rows = self._series(wanted).values_list(
            Subquery(times.filter(time__lt=first).order_by("-time")[:1]),
            Subquery(times.filter(time__gt=last).order_by("time")[:1]),
        )
        return [time for row in rows for time in row if time is not None]

    def last_times(self, wanted: Wanted, count: int) -> np.ndarray:
        keys, stations, parameters, _ = self._numbered(wanted)
        values = _selected(wanted).filter(series=OuterRef("pk"), value__isnull=False)
        times = values.values("time").distinct().order_by("-time")
        columns = [Coalesce(Subquery(times[n : n + 1]), NEVER) for n in range(count)]
        rows = Series.objects.filter(pk__in=among(keys)).values_list("pk", *columns)
        table = np.array(list(rows), np.int64).reshape(-1, count + 1)
        series = np.searchsorted(keys, table[:, 0])
        found = np.full((len(wanted.keys), len(wanted.parameters), count), NEVER)
        found[stations[series], parameters[series]] = table[:, 1:]
        return found


def _selected(wanted: Wanted) -> QuerySet[Observation]:
    """Return the observations of all series at the wanted times and levels."""
    found = Observation.objects.all()
    if wanted.times is not None:
        found = found.filter(in_ranges("time", wanted.times.tolist()))
    if wanted.levels is not None:
        found = found.filter(in_ranges("level", wanted.levels.tolist()) | Q(level=NO_LEVEL))
    return found


def _parameter(row: dict) -> ParameterInfo:
    categories = {int(code): label for code, label in row.get("categories", {}).items()}
    return replace(ParameterInfo(**row), categories=categories)


def _metadata(said: dict) -> Metadata:
    moment = datetime.fromisoformat(text) if (text := said.get("reference_time")) else None
    return replace(
        Metadata(**said), keywords=tuple(said.get("keywords", ())), reference_time=moment
    )
