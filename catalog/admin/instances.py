"""Instances and extents, which only publishing changes."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from catalog import publishing
from catalog.admin import survey
from catalog.admin.base import TEMPLATES, Admin, ReadOnly, may
from catalog.admin.filters import CollectionFilter, SourceFilter
from catalog.admin.inlines import ExtentInline, condition_of, files_of, times_of
from catalog.admin.options import describe_options
from catalog.admin.overview import copy_state, warnings_of
from catalog.admin.previews import show_extent
from catalog.admin.removal import Unpublishing
from catalog.models import Collection, Extent, Instance


class InstanceList(ChangeList):
    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        findings = survey.look(self.result_list)
        for instance in self.result_list:
            instance.finding = findings[instance.pk]


@admin.register(Instance)
class InstanceAdmin(Unpublishing):
    change_form_template = f"{TEMPLATES}/instance/change_form.html"
    list_display = ["__str__", "collection", "condition", "times", "arrived"]
    list_filter = [SourceFilter, CollectionFilter, "updated"]
    search_fields = ["identifier", "collection__identifier", "collection__title"]
    actions = ["delete_selected"]
    inlines = [ExtentInline]
    fields = readonly_fields = (
        *("collection", "files", "condition", "corrections", "copy"),
        *("reference_time", "step_count", "complete", "variables", "notes", "updated"),
    )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        instances = super().get_queryset(request).select_related("collection", "extent")
        return instances.defer("extent__axes", "extent__crs_definition")

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return InstanceList

    @admin.display(description=_("source"))
    def files(self, instance: Instance) -> str:
        return files_of(instance)

    @admin.display(description=_("state"))
    def condition(self, instance: Instance) -> str:
        return condition_of(instance)

    @admin.display(description=_("data arrived"), ordering="updated")
    def arrived(self, instance: Instance) -> datetime:
        return instance.updated

    @admin.display(description=_("times (UTC)"), ordering="extent__end")
    def times(self, instance: Instance) -> str:
        return times_of(getattr(instance, "extent", None))

    @admin.display(description=_("corrections"))
    def corrections(self, instance: Instance) -> str:
        return "\n".join(describe_options(instance.options)) or self.get_empty_value_display()

    @admin.display(description=_("optimized copy"))
    def copy(self, instance: Instance) -> object:
        grid = not instance.collection.stations
        return copy_state(instance) if grid else self.get_empty_value_display()

    @admin.display(description=_("parameters"))
    def variables(self, instance: Instance) -> str:
        return ", ".join(instance.parameter_names)

    @admin.display(description=_("warnings"))
    def notes(self, instance: Instance) -> str:
        return "\n".join(warnings_of(instance)) or self.get_empty_value_display()

    def name_of(self, obj: Instance) -> str:
        return f"{obj.collection.identifier} / {obj}"

    def lacking(self, request: HttpRequest, objects: Sequence[Any]) -> set[Any]:
        """A collection goes with its last instance."""
        going = Counter(instance.collection_id for instance in objects)
        owners = Collection.objects.filter(pk__in=going).annotate(held=Count("instances"))
        emptied = any(going[key] == held for key, held in owners.values_list("pk", "held"))
        allowed = may(request, "delete", Collection) or not emptied
        return set() if allowed else {Collection._meta.verbose_name}

    def delete_model(self, request: HttpRequest, obj: Instance) -> None:
        publishing.unpublish(obj.collection.identifier, instance=obj.identifier)


class OwnerFilter(CollectionFilter):
    def matching(self, key: int) -> Q:
        return Q(collection=key) | Q(instance__collection=key)


@admin.register(Extent)
class ExtentAdmin(ReadOnly, Admin):
    list_display = ["owner", "box", "times", "crs_id"]
    list_select_related = ["collection", "instance__collection"]
    list_filter = [OwnerFilter, "crs_id"]
    search_fields = ["collection__identifier", "instance__collection__identifier"]
    fields = readonly_fields = ("owner", "where")
    ordering = ["pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).defer("axes", "crs_definition")

    @admin.display(description=_("of"))
    def owner(self, extent: Any) -> str:
        if extent.collection:
            return extent.collection.identifier
        return f"{extent.instance.collection.identifier} / {extent.instance}"

    @admin.display(description=_("box"))
    def box(self, extent: Extent) -> str:
        return str(extent)

    @admin.display(description=_("times (UTC)"), ordering="end")
    def times(self, extent: Extent) -> str:
        return times_of(extent)

    @admin.display(description=_("where and when"))
    def where(self, extent: Extent) -> str:
        return show_extent(extent)
