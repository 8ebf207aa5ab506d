"""Filters for lists. They are given a view's validated parameters."""

import json
from collections.abc import Sequence
from itertools import product
from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request

from catalog.api.published import Published
from catalog.models import Collection, Instance, Parameter
from catalog.models.base import any_of, in_box, in_many_times
from catalog.sampling.bounds import Bounds
from ogcapi.times import Interval


class QueryFilterBackend(DjangoFilterBackend):
    """Gives the view's `filterset_class` its validated parameters, from a GET or a POST."""

    def get_filterset_kwargs(self, request: Request, queryset: Any, view: Any) -> dict[str, Any]:
        return {"data": view.query, "queryset": queryset, "request": request}


class LiveCollectionFilter(BaseFilterBackend):
    """Applies `bbox` and `datetime` to a host's models, whose extents depend on who asks."""

    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        if not view.query.keys() & {"bbox", "datetime"}:
            return queryset
        live = queryset.filter(live=True).prefetch_related(None)
        outside = [row.pk for row in live if not _matches(view.get_published(row), view.query)]
        return queryset.exclude(pk__in=outside)


class LiveInstanceFilter(BaseFilterBackend):
    """Applies `bbox` and `datetime` to the one instance of a host's model."""

    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        if view.collection.live and not _matches(view.published, view.query):
            return queryset.none()
        return queryset


def _matches(published: Published, query: dict[str, Any]) -> bool:
    if not published.extent:
        return True
    box = Bounds.of(*query["bbox"]) if "bbox" in query else None
    return published.extent.matches(box, query.get("datetime"))


class ExtentFilterSet(django_filters.FilterSet):
    """Something that lacks an extent always matches."""

    prefix = "extent__"

    bbox = django_filters.Filter(method="filter_bbox")
    datetime = django_filters.Filter(method="filter_datetime")

    def filter_bbox(self, queryset: QuerySet, name: str, bbox: Sequence[float]) -> QuerySet:
        return self.narrow(queryset, in_box(Bounds.of(*bbox), self.prefix))

    def filter_datetime(self, queryset: QuerySet, name: str, times: Sequence[Interval]) -> QuerySet:
        return self.narrow(queryset, in_many_times(queryset, times, self.prefix))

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
        # A live collection's extent is not in the database, so LiveCollectionFilter checks it.
        return queryset.filter(condition | Q(live=True))

    def search(self, queryset: QuerySet, name: str, terms: Sequence[Sequence[str]]) -> QuerySet:
        """Any of the terms must match, each with all its words."""
        return queryset.filter(any_of([Q(*map(_mentions, words)) for words in terms]))


def _mentions(word: str) -> Q:
    # SQLite folds the case of ASCII alone, and stores the other letters of JSON as escapes.
    forms = {word} if word.isascii() else {word, word.lower(), word.title(), word.upper()}
    escaped = {json.dumps(form)[1:-1] for form in forms}

    def within(names: str, texts: set[str]) -> Q:
        pairs = product(names.split(), texts)
        return any_of([Q((f"{name}__icontains", text)) for name, text in pairs])

    parameters = Parameter.objects.filter(within("name label standard_name", forms), hidden=False)
    own = within("identifier title description", forms) | within("keywords", forms | escaped)
    return own | Q(pk__in=parameters.values("collection"))
