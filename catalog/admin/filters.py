from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from catalog.admin import survey
from catalog.admin.base import to_key
from catalog.models import Collection


class CollectionFilter(admin.SimpleListFilter):
    """Lists the first few collections and the chosen one. Any other is reached from its page."""

    title = _("collection")
    parameter_name = "collection"
    listed = 20

    def lookups(self, request: HttpRequest, model_admin: Any) -> Iterable[tuple[Any, str]]:
        names = Collection.objects.values_list("pk", "identifier")
        chosen = names.filter(pk=to_key(self.value()) or 0) if self.value() else []
        return dict([*chosen, *names[: self.listed]]).items()

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        if self.value() is None:
            return queryset
        if (key := to_key(self.value())) is None:
            raise IncorrectLookupParameters
        return queryset.filter(self.matching(key))

    def matching(self, key: int) -> Q:
        return Q(collection=key)


class SourceFilter(admin.SimpleListFilter):
    """Collections or instances, by how their files were when they were last looked at."""

    title = _("source")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Iterable[tuple[Any, Any]]:
        return [(state, survey.STATES[state][1]) for state in survey.TROUBLE]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        if (state := self.value()) is None:
            return queryset
        found = survey.troubled().get(state, {})
        return queryset.filter(pk__in=found.values() if queryset.model is Collection else found)


class KindFilter(admin.SimpleListFilter):
    title = _("kind")
    parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Iterable[tuple[Any, Any]]:
        return [("grids", _("Grids")), ("stations", _("Stations"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset.filter(stations=self.value() == "stations") if self.value() else queryset
