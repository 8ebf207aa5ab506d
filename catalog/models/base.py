"""What several models share: fields filled in from files, and a place and time to filter by."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, Self, cast

from django.db import models
from django.db.models import ExpressionWrapper, F, Q
from django.db.models.expressions import RawSQL
from django.utils.translation import gettext_lazy as _

from catalog.models.fields import MomentField
from catalog.sampling.bounds import Bounds
from ogcapi.times import EPOCH, MICROSECOND, End, Interval, Relative, from_latest

TURNS = (-360, 0, 360)
GROUP = 100


def _plain(value: Any) -> Any:
    # Saving a form changes line ends and outer spaces, which is no edit.
    return value.split() if isinstance(value, str) else value


class Curated(models.Model):
    """Its fields follow the source until a curator changes them."""

    found = models.JSONField(default=dict, blank=True, editable=False)
    """What the source last said for each field; None once the field is the curator's."""

    class Meta:
        abstract = True

    def _field(self, name: str) -> models.Field:
        return cast(models.Field, self._meta.get_field(name))

    def edited(self, name: str) -> bool:
        value = getattr(self, name)
        if name not in self.found:
            return value != self._field(name).get_default()
        return _plain(value) != _plain(self.found[name])

    def update_from_source(self, **values: Any) -> None:
        for name, value in values.items():
            if self.edited(name):
                self.found[name] = None
                continue
            if isinstance(value, str):
                value = value.replace("\0", "").strip()[: self._field(name).max_length]
            setattr(self, name, value)
            self.found[name] = value


def in_box(box: Bounds, prefix: str = "") -> Q:
    """Rows whose bounds touch a box, or that have none."""

    def where(**lookups: Any) -> Q:
        return Q(**{prefix + name: value for name, value in lookups.items()})

    across = Q()
    for turn in TURNS:
        across |= where(west__lte=box.east + turn, east__gte=box.west + turn)
    return where(west__isnull=True) | across & where(south__lte=box.north, north__gte=box.south)


def _position(time: End | None, *, end: bool) -> int:
    """Return microseconds since 1970, or since a row's own last time if it counts from `latest`."""
    if time is None:
        return 2**62 if end else -(2**62)
    if isinstance(time, Relative) and time.base is None:
        return time.offset(end=end)
    return (time.to_datetime() - EPOCH) // MICROSECOND


def in_times(intervals: Sequence[Interval], prefix: str = "") -> Q:
    """Match the rows whose time span touches an interval, or that have none.

    `latest` is each row's own last time.
    """
    first, last = f"{prefix}start", f"{prefix}end"
    choices = [Q(**{f"{first}__isnull": True})]
    for start, end in intervals:
        low, high = _position(start, end=False), _position(end, end=True)
        lookups: dict[str, Any] = {f"{first}__lte": high}
        if from_latest(end):
            lookups[f"{first}__lte"] = ExpressionWrapper(F(last) + high, MomentField())
        if from_latest(start):
            if low > 0:
                continue
            if not from_latest(end):
                lookups[f"{last}__lte"] = high - low
        elif from_latest(end):
            lookups[f"{last}__gte"] = max(low, low - high)
        elif low <= high:
            lookups[f"{last}__gte"] = low
        else:
            continue
        choices.append(Q(**lookups))
    return any_of(choices)


def in_many_times(rows: models.QuerySet, intervals: Sequence[Interval], prefix: str = "") -> Q:
    """Like `in_times`, for thousands of intervals, which a database would take seconds to plan."""
    if len(intervals) <= GROUP or any(interval.uses_latest for interval in intervals):
        return in_times(intervals, prefix)
    ends = sorted(
        (_position(start, end=False), _position(end, end=True)) for start, end in intervals
    )
    lows = [low for low, _ in ends]
    reach = list(accumulate((high for _, high in ends), max))
    timeless, keys = Q(**{f"{prefix}start__isnull": True}), []
    spans = rows.exclude(timeless).prefetch_related(None).order_by()
    for key, *span in spans.values_list("pk", f"{prefix}start", f"{prefix}end"):
        first, last = ((moment - EPOCH) // MICROSECOND for moment in span)
        # Of the intervals that begin by its last time, one must reach its first.
        if (begun := bisect_right(lows, last)) and reach[begun - 1] >= first:
            keys.append(key)
    return timeless | Q(pk__in=RawSQL(",".join(map(str, keys)) or "NULL", []))


def any_of(conditions: Sequence[Q]) -> Q:
    """Join conditions by OR, in brackets of a hundred. SQLite refuses a chain of a thousand."""
    if len(conditions) > GROUP:
        starts = range(0, len(conditions), GROUP)
        groups = (any_of(conditions[start : start + GROUP]) for start in starts)
        # Django would merge plain groups into one chain again.
        return any_of([Q(ExpressionWrapper(group, models.BooleanField())) for group in groups])
    return Q(*conditions, _connector=Q.OR)


class Located(models.Model):
    """Bounds in degrees, where `east` runs on past 180 over the antimeridian, and a time span."""

    west = models.FloatField(_("west"), editable=False)
    south = models.FloatField(_("south"), editable=False)
    east = models.FloatField(_("east"), editable=False)
    north = models.FloatField(_("north"), editable=False)
    start = MomentField(_("start"), null=True, blank=True, editable=False)
    end = MomentField(_("end"), null=True, blank=True, editable=False)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(app_label)s_%(class)s_bounds",
                condition=Q(west__gte=-180, west__lte=F("east"), east__lte=540)
                & Q(south__gte=-90, south__lte=F("north"), north__lte=90),
            ),
            models.CheckConstraint(
                name="%(app_label)s_%(class)s_times", condition=Q(start__lte=F("end"))
            ),
        ]

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.west, self.south, self.east, self.north)

    def place(self, bounds: Bounds) -> Self:
        self.west, self.south, self.east, self.north = map(float, bounds)
        return self

    def matches(self, box: Bounds | None, intervals: Sequence[Interval] | None) -> bool:
        """`in_box` and `in_times`, for an object that is not in the database."""
        if box and not (
            self.south <= box.north
            and self.north >= box.south
            and any(self.west <= box.east + n and self.east >= box.west + n for n in TURNS)
        ):
            return False
        if not (intervals and self.start):
            return True
        first, last = ((moment - EPOCH) // MICROSECOND for moment in (self.start, self.end))
        for start, end in intervals:
            low = _position(start, end=False) + (last if from_latest(start) else 0)
            high = _position(end, end=True) + (last if from_latest(end) else 0)
            if max(low, first) <= min(high, last):
                return True
        return False
