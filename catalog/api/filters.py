"""Filters for lists. They are given a view's validated parameters."""

import json
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_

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
        return queryset.filter(_any(Q(*map(_mentions, words)) for words in terms))


def _any(conditions: Iterable[Q]) -> Q:
    return reduce(or_, conditions, Q())


def _mentions(word: str) -> Q:
    # SQLite folds the case of ASCII alone, and stores the other letters of JSON as escapes.
    forms = {word} if word.isascii() else {word, word.lower(), word.title(), word.upper()}
    escaped = {json.dumps(form)[1:-1] for form in forms}

    def within(names: str, texts: set[str]) -> Q:
        return _any(Q(**{f"{name}__icontains": text}) for name in names.split() for text in texts)

    parameters = Parameter.objects.filter(within("name label standard_name", forms), hidden=False)
    own = within("identifier title description", forms) | within("keywords", forms | escaped)
    return own | Q(pk__in=parameters.values("collection"))
