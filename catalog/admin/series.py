"""Observations, which are read a page at a time from one series' part of the index."""

import math
from typing import Any

import numpy as np
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import TEMPLATES, Admin, ReadOnly
from catalog.admin.filters import CollectionFilter
from catalog.admin.inlines import times_of
from catalog.models import Series
from catalog.models.observations import NO_LEVEL
from catalog.sampling import calendars
from catalog.sampling.axes import TIME

PAGE = 100


class SeriesCollectionFilter(CollectionFilter):
    def matching(self, key: int) -> Q:
        return Q(instance__collection=key)


@admin.register(Series)
class SeriesAdmin(ReadOnly, Admin):
    change_form_template = f"{TEMPLATES}/series/change_form.html"
    list_display = ["parameter", "location", "collection", "count", "times"]
    list_filter = [SeriesCollectionFilter]
    search_fields = ["parameter", "location__identifier", "location__label"]
    fields = readonly_fields = ("parameter", "location", "instance", "count", "times")
    ordering = ["pk"]
    list_select_related = ["location__collection"]

    @admin.display(description=_("collection"))
    def collection(self, series: Series) -> str:
        return series.location.collection.identifier

    @admin.display(description=_("times (UTC)"), ordering="end")
    def times(self, series: Series) -> str:
        return times_of(series)

    def render_change_form(self, request: HttpRequest, context: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        series = kwargs["obj"]
        rows = list(_page(series, request).values_list("time", "level", "value")[: PAGE + 1])
        if len(rows) > PAGE:
            time, level, _value = rows.pop()
            context["older"] = urlencode({"time": time, "level": level})
        axis = series.instance.extent.axes.get(TIME)
        micros = np.array([row[0] for row in rows], np.int64)
        times = calendars.to_text(micros, axis["calendar"]) if axis else [""] * len(rows)
        context["observations"] = [
            (time, "" if level == NO_LEVEL else repr(level), None if value is None else repr(value))
            for time, (_micros, level, value) in zip(times, rows, strict=True)
        ]
        return super().render_change_form(request, context, **kwargs)


def _page(series: Series, request: HttpRequest) -> QuerySet:
    """The newest first. A page starts at a key, since an offset would read all before it."""
    rows = series.observations.order_by("-time", "-level")
    try:
        time, level = int(request.GET["time"]), float(request.GET["level"])
    except (KeyError, ValueError):
        return rows
    if not math.isfinite(level):
        return rows
    return rows.filter(time__lte=time).exclude(time=time, level__gt=level)
