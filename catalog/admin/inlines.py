from typing import Any

from django import forms
from django.contrib import admin
from django.db import models
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard, survey
from catalog.admin.base import NoAddOrDelete, ReadOnly, badge
from catalog.admin.conflicts import EditForm
from catalog.admin.previews import show_extent
from catalog.models import Extent, Instance, Link, Parameter, Series

PARAMETERS_INLINE = 100
"""More would pass Django's limit on the fields of one form; their own list edits them."""
INSTANCES_INLINE = 10


class ExtentInline(ReadOnly, admin.StackedInline):
    model = Extent
    fields = readonly_fields = ("where",)
    classes = ["ogc-unlabelled"]
    verbose_name_plural = _("extent")

    @admin.display(description=_("where and when"))
    def where(self, extent: Extent) -> str:
        return show_extent(extent) if extent.pk else ""


class ParameterInline(NoAddOrDelete, admin.TabularInline):
    model = Parameter
    form = EditForm
    fields = ["name", "label", "unit", "description", "hidden"]
    readonly_fields = ["name"]
    show_change_link = True
    classes = ["ogc-rows"]
    formfield_overrides = {models.TextField: {"widget": forms.Textarea({"rows": 1})}}


class InstanceInline(ReadOnly, admin.TabularInline):
    model = Instance
    fields = readonly_fields = ("files", "condition", "times", "updated")
    show_change_link = True
    verbose_name_plural = _("newest instances")

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        newest = super().get_queryset(request).filter(rank__lt=INSTANCES_INLINE)
        return newest.select_related("extent").defer("extent__axes")

    @admin.display(description=_("source"))
    def files(self, instance: Instance) -> str:
        return files_of(instance)

    @admin.display(description=_("state"))
    def condition(self, instance: Instance) -> str:
        return condition_of(instance, look=False) if instance.pk else ""

    @admin.display(description=_("times (UTC)"))
    def times(self, instance: Instance) -> str:
        return times_of(getattr(instance, "extent", None))


def condition_of(instance: Instance, *, look: bool = True) -> str:
    """Return its state, whether it is complete, and the file that is at fault.

    Without `look`, it is as the page's own look at the collection found it.
    """
    finding = getattr(instance, "finding", None)
    if finding is None:
        finding = survey.look([instance])[instance.pk] if look else survey.last_seen(instance)
    parts: list[str] = [survey.state_badge(finding.state)]
    if not instance.complete:
        steps = _("Incomplete: %(count)d steps") % {"count": instance.step_count or 0}
        parts.append(badge("plain", steps))
    if finding.file:
        parts.append(guard.shown(finding.file))
    return format_html_join(" ", "{}", ([part] for part in parts))


def files_of(holder: Any) -> str:
    return ", ".join(map(guard.shown, holder.paths[:5])) + ", …" * (len(holder.paths) > 5)


def times_of(span: Extent | Series | None) -> str:
    """In UTC, as the API has them, whatever the project's time zone."""
    ends = [end for end in (span.start, span.end) if end] if span else []
    texts = dict.fromkeys((end.isoformat(" ", "minutes")[:16],) for end in ends)
    return format_html_join(" ", '<span class="ogc-time">{}</span>', texts)


class LinkInline(admin.TabularInline):
    model = Link
    form = EditForm
    fields = ["title", "href", "rel", "type"]
    extra = 0
    classes = ["ogc-rows"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "href":
            kwargs |= {"assume_scheme": "https", "widget": forms.URLInput}
        return super().formfield_for_dbfield(db_field, request, **kwargs)
