from typing import Any, Self

import numpy as np
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from catalog.models.base import Located
from catalog.models.collections import Collection, Instance
from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.source import Source
from ogcapi.times import format_datetime, format_duration

LISTED = 1_000
"""The most values of an axis that metadata lists one by one."""


class Extent(Located):
    """Where and when the data of one instance, or of a whole collection, is."""

    collection = models.OneToOneField(
        Collection, models.CASCADE, null=True, blank=True, editable=False, related_name="extent"
    )
    instance = models.OneToOneField(
        Instance, models.CASCADE, null=True, blank=True, editable=False, related_name="extent"
    )
    axes = models.JSONField(_("axes"), default=dict, blank=True, editable=False)
    """By name: `interval` and `values` as text, `count`, `label`, `units`, and so on."""
    spacing = models.FloatField(_("cell size in metres"), null=True, blank=True, editable=False)
    crs_id = models.CharField(_("native CRS"), max_length=20, default=CRS84.id, editable=False)
    crs_definition = models.TextField(default=CRS84.definition, editable=False)

    class Meta(Located.Meta):
        verbose_name = _("extent")
        verbose_name_plural = _("extents")
        indexes = [
            models.Index(name="ogcapi_extent_box", fields=["south", "north", "west", "east"]),
            models.Index(name="ogcapi_extent_time", fields=["start", "end"]),
        ]
        constraints = [
            *Located.Meta.constraints,
            models.CheckConstraint(
                name="ogcapi_extent_owner",
                condition=Q(collection=None, instance__isnull=False)
                | Q(collection__isnull=False, instance=None),
            ),
        ]

    def __str__(self) -> str:
        return ", ".join(f"{number:g}" for number in self.bounds.bbox)

    @property
    def crs(self) -> Crs:
        return Crs(self.crs_id, self.crs_definition)

    @property
    def interval(self) -> list[str] | None:
        return [format_datetime(self.start), format_datetime(self.end)] if self.start else None

    def measure(self, source: Source) -> Self:
        self.spacing, self.crs_id = source.spacing, source.crs.id
        self.crs_definition = source.crs.definition
        self.axes = {name: _describe(axis) for name, axis in source.axes.items() if len(axis)}
        self.start = self.end = None
        if isinstance(times := source.axes.get(TIME), TimeAxis) and len(times):
            self.start, self.end = calendars.to_span(times.values[[0, -1]], times.calendar)
        return self.place(source.bounds)

    def list_times(self, times: TimeAxis | None) -> None:
        """Give it other times, or none."""
        self.axes = dict(self.axes)
        if times is None or not len(times):
            self.axes.pop(TIME, None)
            self.start = self.end = None
            return
        label = self.axes.get(TIME, {}).get("label", times.label)
        self.axes[TIME] = _describe(times) | {"label": label}
        self.start, self.end = calendars.to_span(times.values[[0, -1]], times.calendar)


def _describe(axis: Axis) -> dict[str, Any]:
    interval = axis.take(axis.order[[0, -1]]).text().tolist()
    found = {"interval": interval, "count": len(axis), "label": axis.label, "units": axis.units}
    found["values"] = axis.text().tolist() if len(axis) <= LISTED else _summary(axis, interval)
    if isinstance(axis, TimeAxis):
        found["calendar"] = axis.calendar
    elif axis.name == LEVEL:
        found["positive"] = axis.positive
    return found


def _summary(axis: Axis, interval: list[str]) -> list[str]:
    if isinstance(axis, TimeAxis) and len(steps := np.unique(np.diff(axis.values))) == 1:
        return [f"R{len(axis)}/{interval[0]}/{format_duration(int(steps[0]))}"]
    if isinstance(axis, TimeAxis) and axis.calendar == calendars.GREGORIAN:
        months = axis.values.astype("datetime64[us]").astype("datetime64[M]")
        within = axis.values - months.astype("datetime64[us]").astype(np.int64)
        steps = np.unique(np.diff(months.astype(np.int64)))
        if len(steps) == 1 and not np.ptp(within):
            return [f"R{len(axis)}/{interval[0]}/P{steps[0]}M"]
    return interval
