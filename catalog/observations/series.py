"""Keeping the counts and time spans of series in step with their values."""

from collections.abc import Collection

import numpy as np
from django.db.models import Count, Exists, OuterRef, Subquery
from django.db.models.functions import Coalesce

from catalog.models import Observation, ReplacedValue, Series
from catalog.observations.sql import among, update_rows
from catalog.sampling import calendars


def size(span: tuple[int, int] | None = None) -> Coalesce:
    """Return an expression for how many values and gaps a series has, in all or in a span."""
    own = Observation.objects.filter(series=OuterRef("pk"))
    if span:
        own = own.filter(time__range=span)
    return Coalesce(Subquery(own.values("series").annotate(n=Count("*")).values("n")), 0)


def find_spans(keys: Collection[int], calendar: str) -> None:
    """Look up the first and last time of some series."""
    if not calendar:
        return
    series = Series.objects.filter(pk__in=among(keys))
    times = Observation.objects.filter(series=OuterRef("pk")).values("time")
    first, last = (Subquery(times.order_by(order)[:1]) for order in ("time", "-time"))
    if calendar == calendars.GREGORIAN:
        series.update(start=first, end=last)
        return
    rows = []
    for key, *ends in series.values_list("pk", first, last):
        start, end = calendars.to_span(np.array(ends), calendar)
        rows.append(Series(pk=key, start=start, end=end))
    update_rows(rows, ["start", "end"])


def drop_empty(keys: Collection[int]) -> bool:
    """Delete those series that have only gaps left, and return whether there were any."""
    empty = Series.objects.filter(pk__in=among(keys))
    for model in Observation, ReplacedValue:
        values = model.objects.filter(series=OuterRef("pk")).exclude(value=None)
        empty = empty.exclude(Exists(values))
    return bool(empty.delete()[0])
