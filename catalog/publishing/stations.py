from django.db.models import Exists, Max, Min, OuterRef, Subquery

from catalog.models import Collection, Series
from catalog.observations.sql import among


def update_stations(collection: Collection) -> None:
    """Make each station say what its series hold, and drop those that have none left."""
    stations = collection.locations.filter(station=True)
    own = Series.objects.filter(location=OuterRef("pk")).values("location")
    stations.exclude(Exists(own)).delete()
    stations.update(
        start=Subquery(own.annotate(first=Min("start")).values("first")),
        end=Subquery(own.annotate(last=Max("end")).values("last")),
    )
    names: dict[int, dict[str, None]] = {}
    series = Series.objects.filter(instance__collection=collection).order_by("pk")
    for location, name in series.values_list("location", "parameter"):
        names.setdefault(location, {})[name] = None
    alike: dict[tuple[str, ...], list[int]] = {}
    for location, found in names.items():
        alike.setdefault(tuple(found), []).append(location)
    for held, keys in alike.items():
        stations.filter(pk__in=among(keys)).update(parameter_names=list(held))
