"""Named places: finding them, showing them as features, and asking for their data."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import Any
from urllib.parse import quote

import numpy as np
import shapely
from django.db.models import F, QuerySet
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request

from catalog.api.filters import ExtentFilterSet, QueryFilterBackend
from catalog.api.published import Published
from catalog.api.selection import choose_parameters
from catalog.models import Location
from catalog.observations.sql import among
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.shapes import Area, Everywhere, Points
from catalog.sampling.stations import Named
from catalog.sampling.targets import Target
from ogcapi.errors import InvalidParameter, NotFound
from ogcapi.fields import parse_list, quoted
from ogcapi.registry import Document
from ogcapi.times import format_datetime


class LocationFilterSet(ExtentFilterSet):
    prefix = ""

    class Meta:
        model = Location
        fields: list[str] = []

    def filter_bbox(self, queryset: QuerySet, name: str, bbox: Sequence[float]) -> QuerySet:
        near = super().filter_bbox(queryset, name, bbox)
        areas = near.filter(station=False, north__gt=F("south"))
        return near.exclude(pk__in=[row.pk for row in areas if not _touches(row, Bounds.of(*bbox))])


def _touches(location: Location, box: Bounds) -> bool:
    west, south, east, north = box
    turns = np.arange(-720, 721, 360)
    corners = [[(west + turn, south), (east + turn, north)] for turn in turns]
    # An envelope stays valid where the box is only a line or a point.
    return shapely.intersects(location.shape, shapely.envelope(shapely.multipoints(corners))).any()


class LocationFilterBackend(QueryFilterBackend):
    """Filters stored locations in SQL, and those of a host's model, which are a list, in Python."""

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        shown = self.by_geometry(request, queryset, view)
        # A client of OGC API Features expects each geometry to touch its box, so not for `items`.
        if view.action != "locations" or "bbox" not in view.query:
            return shown
        if not view.published.collection.stations:
            return shown
        box, times = Bounds.of(*view.query["bbox"]), view.query.get("datetime")
        if not (measured := view.published.stored.measured_in(box, times)):
            return shown
        if not isinstance(queryset, QuerySet):
            ids = {row.identifier for row in shown}
            return [row for row in queryset if measured.get(row.identifier, row.identifier in ids)]
        keys = set(shown.values_list("pk", flat=True))
        rows = queryset.values_list("pk", "identifier")
        return queryset.filter(
            pk__in=among(key for key, id in rows if measured.get(id, key in keys))
        )

    def by_geometry(self, request: Request, queryset: Any, view: Any) -> Any:
        """Filter by the geometry that is shown, which for a platform is its last position."""
        times, extent = view.query.get("datetime"), view.published.extent
        # A place with no times of its own has those of the data.
        timely = not extent or extent.matches(None, times)
        if isinstance(queryset, QuerySet):
            if not timely:
                queryset = queryset.exclude(start=None)
            return super().filter_queryset(request, queryset, view)
        box = Bounds.of(*view.query["bbox"]) if "bbox" in view.query else None
        return [row for row in queryset if row.matches(box, times) and (timely or row.start)]


class AllLocations(list[Location]):
    """Every location of a collection, as `*` names them."""


class ParameterFilterBackend(BaseFilterBackend):
    """Keeps the locations that have any of the parameters that `parameter-name` lists."""

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        if not (text := view.query.get("parameter_name")):
            return queryset
        published: Published = view.published
        asked = set(choose_parameters(text, [row.name for row in published.listed]))

        @cache
        def has_any(*held: str) -> bool:
            return not asked.isdisjoint(published.offered_at(held))

        if not isinstance(queryset, QuerySet):
            return [row for row in queryset if has_any(*row.parameter_names)]
        rows = queryset.values_list("pk", "parameter_names")
        return queryset.filter(pk__in=among(key for key, held in rows if has_any(*held)))


def find(published: Published, text: str, *, several: bool) -> list[Location]:
    """The text is one id, or else `*` or a list of ids that are separated by commas."""
    ids = list(dict.fromkeys(parse_list(text))) if several else [text]
    rows = {row.identifier: row for row in published.locations([text, text.rstrip("/"), *ids])}
    if whole := rows.get(text) or rows.get(text.rstrip("/")):
        return [whole]
    if several and text.rstrip("/") == "*":
        if everything := AllLocations(published.locations()):
            return everything
        raise NotFound("This collection has no locations.")
    if missing := [name for name in ids if name not in rows]:
        raise NotFound(f"There is no location {quoted(missing[0])}.")
    return [rows[name] for name in ids]


def features(published: Published, rows: Sequence[Location], url: str) -> list[Document]:
    """EDR GeoJSON. `url` is that of the collection or instance."""
    interval = published.extent and published.extent.interval
    return [
        {
            "type": "Feature",
            "id": row.identifier,
            "geometry": {name: row.geometry[name] for name in ("type", "coordinates")},
            "properties": {
                **(row.properties if isinstance(row.properties, dict) else {}),
                "name": _name(row),
                "label": str(row),
                "datetime": "/".join(
                    map(format_datetime, (row.start, row.end))
                    if row.start
                    else interval or ("..", "..")
                ),
                "parameter-name": published.offered_at(row.parameter_names),
                "edrqueryendpoint": f"{url}/locations/{quote(row.identifier, safe=':')}",
            },
        }
        for row in rows
    ]


def _name(row: Location) -> str:
    """The MetOcean profile asks for a `name`. One among the location's own properties stays."""
    own = row.properties.get("name") if isinstance(row.properties, dict) else None
    return own if own and isinstance(own, str) else str(row)


def targets(rows: Sequence[Location], crs: Crs) -> Iterator[Target]:
    """In the rows' order. Points that follow each other are read together."""
    if isinstance(rows, AllLocations) and any(row.station for row in rows):
        # A region's stations are read in parts, and with no long list of ids.
        yield Target(Everywhere(crs), separate=True)
        rows = [row for row in rows if not row.station]
    for (type, station), run in groupby(rows, lambda row: (row.geometry["type"], row.station)):
        group = list(run)
        if type != "Point":
            yield from (Target(_area(row, crs), (row.identifier,), (str(row),)) for row in group)
            continue
        x, y = _projected(np.array([row.geometry["coordinates"][:2] for row in group]), crs).T
        ids, labels = tuple(row.identifier for row in group), tuple(map(str, group))
        points = Named(x, y, crs, ids=ids) if station else Points(x, y, crs)
        yield Target(points, ids, labels, separate=True)


def _area(row: Location, crs: Crs) -> Area:
    # Its edges are straight in degrees, and so may be curved in another CRS.
    outline = row.shape if crs == CRS84 else shapely.segmentize(row.shape, 0.1)
    outline = shapely.transform(outline, lambda lonlat: _projected(lonlat, crs))
    return Area(shapely.make_valid(outline), crs)


def _projected(lonlat: np.ndarray, crs: Crs) -> np.ndarray:
    xy = np.column_stack(crs.from_lonlat(*lonlat.T))
    if not np.isfinite(xy).all():
        raise InvalidParameter("crs", f"{crs.id} cannot show this location. Try crs=CRS84")
    return xy
