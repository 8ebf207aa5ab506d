from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

from django.contrib import admin, messages
from django.contrib.admin.views.main import ChangeList
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from catalog import publishing
from catalog.admin import choosers, inlines, jobs, survey, work
from catalog.admin.base import TEMPLATES, admin_url, badge, may
from catalog.admin.creating import create_view
from catalog.admin.filters import KindFilter, SourceFilter
from catalog.admin.forms import CollectionForm, grid_choices
from catalog.admin.overview import overview, trouble
from catalog.admin.removal import Unpublishing
from catalog.models import Collection, Delivery, Import, Instance, Parameter, Visibility
from catalog.models.collections import CollectionQuerySet
from catalog.publishing.derived import describe_derived
from catalog.publishing.readers import open_instance
from catalog.publishing.records import update_collection
from ogcapi.errors import Error

TONES = {Visibility.PUBLIC: "good", Visibility.PRIVATE: "warning", Visibility.DRAFT: "plain"}
NAMES = {Visibility.PUBLIC: _("Public"), Visibility.PRIVATE: _("Private")}
UNREAD = {
    Visibility.PUBLIC: _("It is public, so anyone can read it. Make it private to limit that."),
    Visibility.DRAFT: _("It is a draft, so those you named cannot read it until it is private."),
}
"""What naming readers comes to, unless a collection is private."""
SURVEYED = 2_000
"""The most instances that one page looks at. The newest come first."""


class CollectionList(ChangeList):
    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        rows = Instance.objects.filter(collection__in=[row.pk for row in self.result_list])
        instances = list(survey.light(rows).order_by("rank")[:SURVEYED])
        looked = survey.look(instances)
        states: dict[int, list[str]] = defaultdict(list)
        for instance in instances:
            states[instance.collection_id].append(looked[instance.pk].state)
        for state, found in survey.troubled().items():
            for key in found.values():
                states[key].append(state)
        for collection in self.result_list:
            collection.state = survey.worst(states[collection.pk])
        self.trouble = trouble()


def _set_visibility(visibility: Visibility, description: object) -> Callable[..., None]:
    def action(model_admin: Any, request: HttpRequest, queryset: QuerySet) -> None:
        changed = list(queryset.exclude(visibility=visibility))
        for collection in changed:
            collection.visibility = visibility
            collection.save(update_fields=["visibility", "updated"])
            model_admin.log_change(request, collection, [{"changed": {"fields": ["Visibility"]}}])
        model_admin.message_user(request, _("Changed: %(count)d.") % {"count": len(changed)})

    action.__name__ = f"make_{visibility.value}"
    return admin.action(action, description=description, permissions=["change"])  # type: ignore[call-overload]


@admin.register(Collection)
class CollectionAdmin(Unpublishing):
    form = CollectionForm
    change_form_template = f"{TEMPLATES}/collection/change_form.html"
    list_display = ["identifier", "title", "access", "source", "times"]
    list_filter = ["visibility", SourceFilter, KindFilter, "updated"]
    search_fields = ["identifier", "title", "description", "keywords"]
    filter_horizontal = ["groups"]
    actions = [
        "refresh",
        "optimize",
        _set_visibility(Visibility.PUBLIC, _("Make selected collections public")),
        _set_visibility(Visibility.PRIVATE, _("Make selected collections private")),
        _set_visibility(Visibility.DRAFT, _("Make selected collections drafts")),
        "delete_selected",
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        collections = cast(CollectionQuerySet, super().get_queryset(request))
        collections = collections.without_scratch().select_related("extent")
        return collections.defer("extent__axes", "extent__crs_definition")

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return CollectionList

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        words = ["identifier", "title", "description", "keywords", "license", "attribution"]
        serving = ["crs", *(["dggrs"] if grid_choices() else []), "keep", "steps"]
        if obj and obj.stations and not obj.live:
            serving.append("retain")
        shut = [] if obj and obj.visibility == Visibility.PRIVATE else ["collapse"]
        arriving = ["watch"] if obj and obj.stations else ["watch", "optimize"]
        return [
            (None, {"fields": [*words, "visibility"]}),
            *([] if obj and obj.live else [(_("Data that arrives"), {"fields": arriving})]),
            (_("Who may read it while private"), {"fields": ["users", "groups"], "classes": shut}),
            (_("Serving"), {"fields": serving, "classes": ["collapse"]}),
        ]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        # A lower `keep` or `steps` deletes instances.
        fixed = [] if may(request, "delete", Instance) else ["keep", "steps"]
        return fixed if may(request, "delete", Delivery) else [*fixed, "retain"]

    def get_inlines(self, request: HttpRequest, obj: Any) -> Any:
        few = obj is None or obj.parameters.count() <= inlines.PARAMETERS_INLINE
        parameters = [inlines.ParameterInline] if few else []
        return [*parameters, inlines.LinkInline, inlines.InstanceInline, inlines.ExtentInline]

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(require_POST(self.work_view))
        name = "ogcapi_catalog_collection_work"
        own = [path("work/", view, name=name), path("<int:key>/work/", view, name=name)]
        create = self.admin_site.admin_view(partial(create_view, self))
        own.append(path("create/", create, name="ogcapi_catalog_collection_create"))
        choices = choosers.CollectionChoicesView.as_view(admin_site=self.admin_site)
        name = "ogcapi_catalog_collection_choices"
        own.append(path("choices/", self.admin_site.admin_view(choices), name=name))
        return [*own, *super().get_urls()]

    def view_on_site(self, obj: Collection) -> str:
        return reverse("ogcapi:collection-detail", args=[obj.identifier])

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        return redirect(admin_url(Import, "add"))

    def render_change_form(self, request: HttpRequest, context: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        # A form with errors has left its values on the object.
        kwargs["obj"] = context["original"] = Collection.objects.get(pk=kwargs["obj"].pk)
        context["overview"] = overview(request, kwargs["obj"])
        return super().render_change_form(request, context, **kwargs)

    def save_model(self, request: HttpRequest, obj: Collection, form: Any, change: bool) -> None:
        # Only what was edited, so that a publication in the same moment is not undone.
        edited = [name for name in form.changed_data if name not in ("users", "groups")]
        if "watch" in edited:
            obj.watch_guarded = obj.watch
            edited.append("watch_guarded")
        if "title" in edited and not obj.title:
            obj.found.pop("title", None)
            edited.append("found")
            # Without its files it has no title until the next refresh that finds them changed.
            with suppress(Error, OSError):
                found = open_instance(obj.latest).metadata.title if obj.latest else ""
                obj.update_from_source(title=found or obj.identifier)
        obj.save(update_fields=[*edited, "updated"])

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        named = any(form.cleaned_data.get(name) for name in ("users", "groups"))
        touched = {"users", "groups", "visibility"} & set(form.changed_data)
        if named and touched and form.instance.visibility in UNREAD:
            self.message_user(request, UNREAD[form.instance.visibility], messages.WARNING)
        if "retain" in form.changed_data and form.instance.retain:
            collection = form.instance
            title = _("Delete the old values of %(id)s") % {"id": collection.identifier}
            jobs.start(request, work.expire, title, collection, key=collection.pk)
        if {"keep", "steps"} & set(form.changed_data) and form.instance.latest_id:
            update_collection(Collection.objects.select_for_update().get(pk=form.instance.pk))
        elif any(formset.model is Parameter and formset.has_changed() for formset in formsets):
            # A corrected unit changes what the formulas on it give.
            with suppress(Error, OSError):
                describe_derived(form.instance)

    def delete_model(self, request: HttpRequest, obj: Collection) -> None:
        publishing.unpublish(obj.identifier)

    def name_of(self, obj: Collection) -> str:
        return choosers.name_of(obj)

    @admin.display(description=_("visibility"), ordering="visibility")
    def access(self, collection: Collection) -> str:
        visibility = Visibility(collection.visibility)
        return badge(TONES[visibility], NAMES.get(visibility, _("Draft")))

    @admin.display(description=_("source"))
    def source(self, collection: Any) -> str:
        shown = survey.state_badge(collection.state)
        if count := len(collection.waiting):
            left_out = badge("warning", _("Left out: %(count)d") % {"count": count})
            return format_html("{} {}", shown, left_out)
        return shown

    @admin.display(description=_("times (UTC)"), ordering="extent__end")
    def times(self, collection: Collection) -> str:
        return inlines.times_of(getattr(collection, "extent", None))

    @admin.action(description=_("Refresh selected collections"), permissions=["change"])
    def refresh(self, request: HttpRequest, queryset: QuerySet) -> HttpResponse:
        return self.start(request, work.refresh, _("Refresh %(what)s"), queryset)

    @admin.action(description=_("Optimize selected collections"), permissions=["change"])
    def optimize(self, request: HttpRequest, queryset: QuerySet) -> HttpResponse:
        return self.start(request, work.optimize, _("Optimize %(what)s"), queryset)

    def start(self, request: HttpRequest, function: Any, title: Any, rows: QuerySet) -> Any:
        keys = list(rows.values_list("pk", flat=True))
        only = rows.get() if len(keys) == 1 else None
        what = only.identifier if only else _("%(count)d collections") % {"count": len(keys)}
        user = str(request.user.pk)
        return jobs.watch(
            jobs.start(request, function, title % {"what": what}, only, keys=keys, user=user)
        )

    def work_view(self, request: HttpRequest, key: int | None = None) -> HttpResponse:
        """The buttons beside the list and on a collection's page."""
        if not self.has_change_permission(request):
            raise PermissionDenied
        if key is None:
            return jobs.watch(jobs.start(request, work.check_sources, _("Check all sources")))
        if not (rows := self.get_queryset(request).filter(pk=key)):
            raise Http404
        return (self.optimize if "optimize" in request.POST else self.refresh)(request, rows)
