"""Keeping a collection's stations in step with the series and tracks of its instances."""

from collections.abc import Collection as Keys

from django.db.models import Exists, Max, Min, OuterRef, QuerySet, Subquery

from catalog.models import Collection, Location, Series, Track
from catalog.observations.sql import among, update_rows


def update_stations(
    collection: Collection, keys: Keys[int] | None = None, *, reshaped: bool = True
) -> None:
    """Make some stations, or all, say what their series hold, and drop those that have none.

    Unless they are `reshaped`, no series has been made or dropped.
    """
    stations = collection.locations.filter(station=True).order_by()
    if keys is not None:
        stations = Location.objects.filter(pk__in=among(keys), station=True).order_by()
    own = Series.objects.filter(location=OuterRef("pk")).values("location")
    if reshaped:
        stations.exclude(Exists(own)).delete()
        _list_parameters(stations)
    stations.update(
        start=Subquery(own.annotate(first=Min("start")).values("first")),
        end=Subquery(own.annotate(last=Max("end")).values("last")),
    )
    _move(stations)


def _list_parameters(stations: QuerySet[Location]) -> None:
    names: dict[int, dict[str, None]] = {}
    series = Series.objects.filter(location__in=stations.values("pk")).order_by("pk")
    for location, name in series.values_list("location", "parameter"):
        names.setdefault(location, {})[name] = None
    alike: dict[tuple[str, ...], list[int]] = {}
    for location, found in names.items():
        alike.setdefault(tuple(found), []).append(location)
    for held, keys in alike.items():
        Location.objects.filter(pk__in=among(keys)).update(parameter_names=list(held))


def _move(stations: QuerySet[Location]) -> None:
    """Put each station at its last position in the newest instance that has it."""
    tracks = Track.objects.filter(location__in=stations.values("pk")).order_by("-instance__rank")
    rows = tracks.values_list("location", "lon", "lat", "location__west", "location__south")
    moved = [
        Location(pk=key).move_to(lon, lat)
        for key, lon, lat, west, south in {row[0]: row for row in rows}.values()
        if (lon, lat) != (west, south)
    ]
    update_rows(moved, ["geometry", "west", "south", "east", "north"])
