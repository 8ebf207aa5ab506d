"""Filters for lists. They are given a view's validated parameters."""

from collections.abc import Sequence
from typing import Any

import django_filters
from django.db.models import Q, QuerySet

from catalog.models import Collection, Instance, Parameter
from catalog.models.base import in_box, in_times
from catalog.sampling.bounds import Bounds
from ogcapi.times import Interval


class ExtentFilterSet(django_filters.FilterSet):
    """Something that lacks an extent always matches."""

    prefix = "extent__"

    bbox = django_filters.Filter(method="filter_bbox")
    datetime = django_filters.Filter(method="filter_datetime")

    def filter_bbox(self, queryset: QuerySet, name: str, bbox: Sequence[float]) -> QuerySet:
        return self.narrow(queryset, in_box(Bounds.of(*bbox), self.prefix))

    def filter_datetime(self, queryset: QuerySet, name: str, times: Sequence[Interval]) -> QuerySet:
        return self.narrow(queryset, in_times(times, self.prefix))

    def narrow(self, queryset: QuerySet, condition: Q) -> QuerySet:
        return queryset.filter(condition)


class InstanceFilterSet(ExtentFilterSet):
    class Meta:
        model = Instance
        fields: list[str] = []

    def narrow(self, queryset: QuerySet, condition: Q) -> QuerySet:
        return queryset.filter(condition | Q(collection__live=True))


class CollectionFilterSet(ExtentFilterSet):
    q = django_filters.Filter(method="search")

    class Meta:
        model = Collection
        fields: list[str] = []

    def narrow(self, queryset: QuerySet, condition: Q) -> QuerySet:
        # A live collection's extent depends on who asks, so the view checks it.
        return queryset.filter(condition | Q(live=True))

    def search(self, queryset: QuerySet, name: str, terms: Sequence[Sequence[str]]) -> QuerySet:
        """Any of the terms must match, each with all its words."""
        return queryset.filter(
            Q(*(Q(*map(_mentions, words)) for words in terms), _connector=Q.OR)  # type: ignore[arg-type]
        )


def _mentions(word: str) -> Q:
    def anywhere(*names: str) -> Any:
        return Q(*((f"{name}__icontains", word) for name in names), _connector=Q.OR)

    parameters = Parameter.objects.filter(anywhere("name", "label", "standard_name"), hidden=False)
    own = anywhere("identifier", "title", "description", "keywords")
    return own | Q(pk__in=parameters.values("collection"))
