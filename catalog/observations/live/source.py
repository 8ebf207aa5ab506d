"""A host's queryset as a source. It lasts for one request, and the database does the filtering."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q, QuerySet, Subquery, Window
from django.db.models.functions import Cast, DenseRank, Floor, RowNumber
from django.utils.functional import cached_property

from catalog.live import ModelCollection
from catalog.models import Location
from catalog.models.extents import LISTED
from catalog.observations.filters import in_bounds, in_ranges
from catalog.observations.live import fields
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.bounds import WORLD, Bounds, wrap
from catalog.sampling.source import Metadata
from catalog.sampling.stations import PLACED, STOPS, VALUES, Stations, StationSource, Wanted
from catalog.sampling.stations.base import NEVER
from catalog.sampling.stations.positions import apart
from ogcapi.times import EPOCH, MICROSECOND

MOST_KEYS = 30_000
"""SQLite takes at most 32,766 parameters. Past this many stations, NumPy drops the others."""
BLOCK = 50_000
MOST_WINDOWS = 500
"""In one query. SQLite takes at most 1,000 conditions in a row."""
KEY, ID, LABEL, LON, LAT, WHEN, HEIGHT, WHICH = (
    f"ogcapi_{name}" for name in ("key", "id", "label", "lon", "lat", "t", "z", "parameter")
)


class LiveSource(StationSource):
    live = True

    def __init__(self, declared: ModelCollection, rows: QuerySet) -> None:
        self.declared, self.relation = declared, fields.station_relation(declared)
        self.private = type(declared).get_queryset is not ModelCollection.get_queryset
        self.parameters = {name: fields.describe(declared, name) for name in declared.parameters}
        plural = declared.queryset.model._meta.verbose_name_plural or ""
        title = declared.title or plural[:1].upper() + plural[1:]
        self.metadata = Metadata(title=str(title), description=str(declared.description))
        self.frames = {TIME: TimeAxis(TIME, np.empty(0, int), label="time")}
        if declared.level is not None:
            name = getattr(fields.model_field(rows, declared.level), "verbose_name", None)
            unit, positive = declared.level_unit, declared.level_positive
            label = str(name or "level")
            self.frames[LEVEL] = Axis(
                LEVEL, np.empty(0), label=label, units=unit, positive=positive
            )
            self.levelled = frozenset(self.parameters)
        self.time_field = fields.model_field(rows, declared.time)
        if rows.query.distinct or rows.query.is_sliced or rows.query.group_by:
            # Such a queryset cannot be filtered and grouped again without changing its rows.
            rows = rows.model._base_manager.using(rows.db).filter(pk__in=rows.values("pk"))
        key = f"{self.relation[0]}__pk" if self.relation else declared.station
        named = {KEY: key, WHEN: declared.time, HEIGHT: declared.level, WHICH: declared.parameter}
        aliases = {name: fields.expression(f) for name, f in named.items() if f is not None}
        rows = rows.order_by().prefetch_related(None).annotate(**aliases)
        self.rows = rows.filter(**{f"{name}__isnull": False for name in (KEY, WHEN)})

    def _stations(self) -> QuerySet:
        """One row for each, or for each observation if stations have no model of their own."""
        declared, rows = self.declared, self.rows
        named = {ID: declared.station, LON: declared.longitude, LAT: declared.latitude}
        named[LABEL] = declared.label or models.Value("")
        if self.relation:
            path, model = self.relation
            seen = Exists(rows.filter(**{KEY: OuterRef("pk")}))
            rows = model._base_manager.using(rows.db).filter(seen).order_by()
            named = {n: f[len(path) + 2 :] if isinstance(f, str) else f for n, f in named.items()}
            named[KEY] = "pk"
        rows = rows.annotate(**{name: fields.expression(field) for name, field in named.items()})
        return rows.filter(in_bounds(LON, LAT, WORLD), **{f"{ID}__isnull": False})

    def find(
        self,
        bounds: Bounds | None = None,
        ids: Sequence[str] | None = None,
        times: np.ndarray | None = None,
    ) -> Stations:
        if bounds is None and ids is None:
            return self._everywhere
        found = self._stations()
        if bounds and self.relation:
            found = found.filter(in_bounds(LON, LAT, bounds))
        elif bounds:
            # Whether a station moves is told by all its rows, and not only by those in the box.
            inside = found.filter(in_bounds(LON, LAT, bounds))
            found = found.filter(**{f"{KEY}__in": inside.values(KEY)})
        if ids is None:
            return self._listed(found)
        field = found.query.annotations[ID].output_field
        stations = self._listed(found.filter(**{f"{ID}__in": _typed(ids, field)}))
        # To a database, 007 may be 7, or A may be a.
        return stations.take(np.isin(stations.ids, list(ids)))

    @cached_property
    def _everywhere(self) -> Stations:
        return self._listed(self._stations())

    @cached_property
    def moves(self) -> bool:  # type: ignore[override]
        return not self.relation and bool(self._everywhere.moving.any())

    def _listed(self, found: QuerySet) -> Stations:
        if self.relation:
            rows = [(*row, False) for row in found.values_list(KEY, ID, LABEL, LON, LAT)]
        else:
            rows = self._from_observations(found)
        plain = [(key, str(id), str(label or ""), *rest) for key, id, label, *rest in rows]
        stations = Stations.of(sorted((row for row in plain if row[1]), key=lambda row: row[1]))
        return stations._replace(lon=_longitudes(stations.lon))

    def _from_observations(self, found: QuerySet) -> list[tuple]:
        """Return the fields of Stations, where each observation has a position of its own."""
        sides = Min(LON), Min(LAT), Max(LON), Max(LAT)
        rows, spread = {}, {}
        for key, label, *box in found.values_list(KEY).annotate(Max(LABEL), *sides):
            west, south, east, north = map(float, box)
            rows[key] = (key, key, label, east, north, False)
            if (west, south) != (east, north):
                spread[key] = bool(apart(complex(west, south), complex(east, north)))
        if spread:
            if len(spread) <= MOST_KEYS:
                found = found.filter(**{f"{KEY}__in": list(spread)})
            age = Window(RowNumber(), partition_by=F(KEY), order_by=[f"-{WHEN}", LON, LAT])
            newest = found.annotate(ogcapi_age=age).filter(ogcapi_age=1)
            for key, lon, lat in newest.values_list(KEY, LON, LAT):
                if key in spread:
                    rows[key] = (*rows[key][:3], lon, lat, spread[key])
        return list(rows.values())

    @cached_property
    def empty(self) -> bool:  # type: ignore[override]
        return not len(self._everywhere.keys)

    @cached_property
    def bounds(self) -> Bounds:  # type: ignore[override]
        lon, lat = self._everywhere.lon, self._everywhere.lat
        if not self.moves:
            return Bounds.around(lon, lat, lon, lat) if len(lon) else WORLD
        # A box for each band of longitude leaves the narrowest way round to be found.
        bands = self._stations().annotate(ogcapi_a=Floor(Cast(LON, models.FloatField()) / 10))
        boxes = bands.values_list("ogcapi_a").annotate(Min(LON), Min(LAT), Max(LON), Max(LAT))
        return Bounds.around(*np.array(list(boxes), float).T[1:])

    @cached_property
    def axes(self) -> dict[str, Axis]:  # type: ignore[override]
        """Of more values than metadata lists, only the ends."""
        axes = {}
        for name in self.frames:
            column = WHEN if name == TIME else HEIGHT
            rows = self.rows.filter(**{f"{column}__isnull": False}).values_list(column, flat=True)
            # Without an order, the search stops as soon as there are too many.
            found = list(rows.distinct()[: LISTED + 1])
            if len(found) > LISTED:
                found = [rows.order_by(order)[0] for order in (column, f"-{column}")]
            values = fields.to_micros(found) if name == TIME else np.array(found, float)
            if len(values):
                axes[name] = self.axis(name, np.unique(values))
        return axes

    def locations(self, catalogued: QuerySet, ids: Sequence[str] | None = None) -> list[Location]:
        """The stations as unsaved locations, and the named places, in the order of their ids."""
        stations = self.find(ids=ids)
        spans = self._spans(None if ids is None else list(stations.keys))
        held = self._held(None if ids is None else list(stations.keys))
        found = {place.identifier: place for place in catalogued}
        for key, id, label, lon, lat, _ in zip(*(c.tolist() for c in stations), strict=True):
            if key in spans:
                start, end = (
                    EPOCH + t * MICROSECOND for t in fields.to_micros(spans[key]).tolist()
                )
                location = Location(identifier=id, label=label, station=True, start=start, end=end)
                location.parameter_names = held.get(key, [])
                found[id] = location.move_to(lon, lat)
        return [found[id] for id in sorted(found)]

    def _held(self, keys: list[Any] | None) -> dict[Any, list[str]]:
        """Each station's parameters, where a row holds one value. Otherwise each has all."""
        held: dict[Any, list[str]] = {}
        if self.declared.parameter is not None:
            rows = self.rows if keys is None else self.rows.filter(**{f"{KEY}__in": keys})
            for key, name in rows.values_list(KEY, WHICH).distinct():
                held.setdefault(key, []).append(str(name))
        return held

    def _spans(self, keys: list[Any] | None) -> dict[Any, list[Any]]:
        """Each station's first and last time."""
        rows = self._stations() if self.relation else self.rows
        rows = rows if keys is None else rows.filter(**{f"{KEY}__in": keys})
        if self.relation:
            # Two look-ups in an index for each station, where grouping would read every row.
            times = self.rows.filter(**{KEY: OuterRef("pk")}).values(WHEN)
            ends = [Subquery(times.order_by(order)[:1]) for order in (WHEN, f"-{WHEN}")]
            return {key: span for key, *span in rows.values_list(KEY, *ends)}
        return {key: span for key, *span in rows.values_list(KEY).annotate(Min(WHEN), Max(WHEN))}

    def _matching(self, wanted: Wanted, *, any_station: bool = False) -> QuerySet:
        rows = self.rows
        if len(wanted.keys) <= MOST_KEYS and not any_station:
            rows = rows.filter(**{f"{KEY}__in": wanted.keys.tolist()})
        if self.declared.parameter is not None:
            field = rows.query.annotations[WHICH].output_field
            rows = rows.filter(**{f"{WHICH}__in": _typed(wanted.parameters, field)})
        if wanted.times is not None:
            ranges = [(self._time(a, True), self._time(b, False)) for a, b in wanted.times.tolist()]
            rows = rows.filter(in_ranges(WHEN, ranges))
        if wanted.levels is not None:
            rows = rows.filter(in_ranges(HEIGHT, wanted.levels.tolist()))
        if wanted.moving is not None:
            lon, lat = map(fields.expression, (self.declared.longitude, self.declared.latitude))
            rows = rows.annotate(**{LON: lon, LAT: lat})
            fixed = wanted.keys[~wanted.moving].tolist()
            if len(wanted.keys) + len(fixed) <= MOST_KEYS:
                inside = in_bounds(LON, LAT, wanted.box or WORLD)
                rows = rows.filter(inside | Q((f"{KEY}__in", fixed)))
        return rows

    def _in_parts(self, wanted: Wanted) -> Iterator[QuerySet]:
        """Yield the matching rows, in several querysets if the stations have many windows."""
        if wanted.windows is None:
            yield self._matching(wanted)
            return
        rows = self._matching(wanted, any_station=True)
        windows = wanted.windows[np.argsort(wanted.windows[:, 1])].tolist()
        for start in range(0, len(windows), MOST_WINDOWS):
            sharing: dict[tuple, list[Any]] = {}
            for station, first, last in windows[start : start + MOST_WINDOWS]:
                ends = self._time(first, True), self._time(last, False)
                sharing.setdefault(ends, []).append(wanted.keys[station])
            each = (Q((f"{KEY}__in", keys), (f"{WHEN}__range", e)) for e, keys in sharing.items())
            yield rows.filter(Q(*each, _connector=Q.OR))

    def _time(self, micros: int, start: bool) -> Any:
        return fields.from_micros(micros, self.time_field, start=start)

    def count(self, wanted: Wanted) -> np.ndarray:
        counts = Counter[Any]()
        for rows in self._in_parts(wanted):
            counts.update(dict(rows.values_list(KEY).annotate(ogcapi_count=Count("*"))))
        each = len(wanted.parameters) if self.declared.parameter is None else 1
        return np.array([counts.get(key, 0) for key in wanted.keys], np.int64) * each

    def read(self, wanted: Wanted) -> np.ndarray:
        declared, names = self.declared, wanted.parameters
        long = declared.parameter is not None
        own = [declared.value] if long else [declared.parameters[n].field or n for n in names]
        columns = {f"ogcapi_{n}": fields.expression(f) for n, f in enumerate(own) if f is not None}
        level = F(HEIGHT) if self.levelled else models.Value(None, models.FloatField())
        which = F(WHICH) if long else models.Value("")
        placed = [] if wanted.moving is None else [LON, LAT]
        remaining = chain.from_iterable(
            rows.annotate(**columns, ogcapi_a=level, ogcapi_b=which)
            .values_list(KEY, WHEN, "ogcapi_a", "ogcapi_b", *columns, *placed)
            .iterator(BLOCK)
            for rows in self._in_parts(wanted)
        )
        stations = {key: number for number, key in enumerate(wanted.keys)}
        numbers = {name: number for number, name in enumerate(names)}
        blocks = [np.empty(0, PLACED if placed else VALUES)]
        while block := list(islice(remaining, BLOCK)):
            keys, times, levels, parameters, *values = zip(*block, strict=True)
            part = np.empty((len(columns), len(block)), blocks[0].dtype)
            part["station"] = [stations.get(key, -1) for key in keys]
            part["parameter"] = np.arange(len(columns))[:, None]
            if long:
                part["parameter"] = [numbers.get(str(name), -1) for name in parameters]
            part["time"], part["level"] = fields.to_micros(times), np.array(levels, float)
            measured = np.array(values[: len(columns)], float)
            part["value"] = np.where(np.isinf(measured), np.nan, measured)
            kept = (part["station"] >= 0) & (part["parameter"] >= 0)
            if wanted.moving is not None:
                lon, lat = np.array(values[len(columns) :], float)
                part["lon"], part["lat"] = _longitudes(lon), lat
                kept &= ~wanted.moving[part["station"]] | np.isfinite(lon + lat)
            blocks.append(part[kept])
        return np.concatenate(blocks)

    def stops(self, wanted: Wanted) -> np.ndarray:
        stations = {key: number for number, key in enumerate(wanted.keys)}
        inside = in_bounds(LON, LAT, wanted.box or WORLD)
        parts = (rows.filter(inside).values_list(KEY, LON, LAT) for rows in self._in_parts(wanted))
        distinct = dict.fromkeys(row for rows in parts for row in rows.distinct())
        found = np.array([(stations[k], x, y) for k, x, y in distinct if k in stations], STOPS)
        found["lon"] = _longitudes(found["lon"])
        return found

    def around(self, wanted: Wanted, first: int, last: int) -> list[int]:
        before = Max(WHEN, filter=Q((f"{WHEN}__lt", self._time(first, True))))
        after = Min(WHEN, filter=Q((f"{WHEN}__gt", self._time(last, False))))
        rows = self._matching(wanted).values_list(KEY).annotate(ogcapi_a=before, ogcapi_b=after)
        return fields.to_micros([t for _, *ends in rows for t in ends if t is not None]).tolist()

    def last_times(self, wanted: Wanted, count: int) -> np.ndarray:
        stations = {key: number for number, key in enumerate(wanted.keys)}
        found = np.full((len(stations), len(wanted.parameters), count), NEVER)
        for number, name in enumerate(wanted.parameters):
            ranked = self._newest(wanted._replace(parameters=(name,)), count)
            if known := [row for row in ranked if row[0] in stations and row[2] is not None]:
                keys, ranks, times = zip(*known, strict=True)
                found[[stations[key] for key in keys], number, ranks] = fields.to_micros(times)
        return found

    def _newest(self, wanted: Wanted, count: int) -> list[tuple[Any, int, Any]]:
        """Return the stations' last times of one parameter, as keys, ranks from 0 and times."""
        declared, name = self.declared, wanted.parameters[0]
        field = declared.parameters[name].field or name
        if declared.parameter is not None and declared.value is not None:
            field = declared.value
        # Subqueries that each repeated the stations' keys would have too many parameters.
        rows = self._matching(wanted, any_station=bool(self.relation))
        rows = rows.annotate(ogcapi_a=fields.expression(field)).filter(ogcapi_a__isnull=False)
        if not self.relation:
            age = Window(DenseRank(), partition_by=F(KEY), order_by=f"-{WHEN}")
            newest = rows.annotate(ogcapi_age=age).filter(ogcapi_age__lte=count)
            return [(k, age - 1, t) for k, age, t in newest.values_list(KEY, "ogcapi_age", WHEN)]
        stations = self.relation[1]._base_manager.using(rows.db).order_by()
        if len(wanted.keys) <= MOST_KEYS:
            stations = stations.filter(pk__in=wanted.keys.tolist())
        times = rows.filter(**{KEY: OuterRef("pk")}).values(WHEN).distinct().order_by(f"-{WHEN}")
        found = stations.values_list("pk", *(Subquery(times[n : n + 1]) for n in range(count)))
        return [(key, rank, time) for key, *own in found for rank, time in enumerate(own)]


def _longitudes(lon: np.ndarray) -> np.ndarray:
    """A host may count them from 0 to 360."""
    return np.where(np.abs(lon) > 180, wrap(lon), lon)


def _typed(texts: Sequence[str], field: models.Field) -> list[Any]:
    """Those that could be values of a field, as such."""
    found = []
    for text in texts:
        with suppress(ValidationError):
            value = field.to_python(text)
            if "\0" not in text and not (isinstance(value, int) and abs(value) >= 2**63):
                found.append(value)
    return found
