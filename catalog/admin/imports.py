"""The way from a file to a collection: say where it is, see what was found, publish."""

import shutil
from datetime import timedelta
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from catalog.admin import guard, jobs, work
from catalog.admin.base import Admin, admin_url, may, to_key
from catalog.admin.choosers import CollectionChooser, name_of
from catalog.admin.import_forms import NEW, ReviewForm, SourceForm
from catalog.admin.options import describe_options, file_options, in_form_words, starting_options
from catalog.admin.uploads import limited
from catalog.models import Collection, Delivery, Import, Instance
from catalog.publishing.readers import reader_of
from catalog.storage.paths import from_stored
from ogcapi.errors import SourceError

LIFETIME = timedelta(days=7)


@admin.register(Import)
class ImportAdmin(Admin):
    """Whoever may add or change collections may import, and sees only their own imports."""

    list_display = ["__str__", "identifier", "collection", "created"]
    list_select_related = ["collection"]
    list_filter = ["created"]
    search_fields = ["identifier", "paths"]

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return may(request, "add", Collection) or may(request, "change", Collection)

    has_view_permission = has_change_permission = has_delete_permission = has_add_permission

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        # "Add collection" is the way in.
        return super().get_model_perms(request) | {"add": False}

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).filter(user=request.user).defer("preview")

    def get_urls(self) -> list[URLPattern]:
        def route(pattern: str, view: Any, name: str) -> URLPattern:
            def allowed(request: HttpRequest, **kwargs: Any) -> HttpResponse:
                if not self.has_add_permission(request):
                    raise PermissionDenied
                return view(request, **kwargs)

            guarded = self.admin_site.admin_view(limited(allowed))
            return path(pattern, guarded, name=f"ogcapi_catalog_import_{name}")

        own = [
            route("add/", self.source_view, "add"),
            route("paths/", self.paths_view, "paths"),
            route("again/<int:key>/", require_POST(self.again_view), "again"),
            route("delivery/<int:key>/", require_POST(self.reread_view), "reread"),
            route("<path:object_id>/change/", self.review_view, "change"),
        ]
        taken = {pattern.name for pattern in own}
        return [*own, *(pattern for pattern in super().get_urls() if pattern.name not in taken)]

    def paths_view(self, request: HttpRequest) -> HttpResponse:
        return JsonResponse({"paths": guard.suggestions(request.GET.get("q", ""))})

    def source_view(self, request: HttpRequest) -> HttpResponse:
        target = Collection.objects.filter(pk=to_key(request.GET.get("collection")) or 0).first()
        if target and not may(request, "change", Collection):
            raise PermissionDenied
        form = SourceForm(request.POST, request.FILES) if request.method == "POST" else SourceForm()
        if form.is_valid():
            Import.objects.filter(created__lt=timezone.now() - LIFETIME).delete()
            pending = Import(user_id=request.user.pk, collection=target)
            if target:
                pending.options = starting_options(target)
            try:
                form.fill(pending)
            except SourceError as error:
                shutil.rmtree(pending.folder, ignore_errors=True)
                form.add_error("files", str(error))
            else:
                return self.start(request, pending, work.inspect)
        title = _("Add data to %(name)s") % {"name": target} if target else _("Add collection")
        layout = AdminForm(form, [(None, {"fields": list(form.fields)})], {})  # type: ignore[arg-type]
        return self.page(request, "import/source.html", title=title, form=form, layout=layout)

    def again_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Start from a published instance, to correct how it is read."""
        if not may(request, "change", Collection):
            raise PermissionDenied
        old = get_object_or_404(Instance, pk=key)
        if not reader_of(old).stores_values:
            if not old.paths:
                raise Http404
            return self.correct(request, old, old.paths, old.options)
        last = old.deliveries.filter(~Q(path="") | ~Q(feed=None), withdrawn=None).first()
        if last is None:
            self.message_user(request, _("None of its values are from a file."), messages.WARNING)
            return redirect(admin_url(Delivery, "changelist", collection=old.collection_id))
        if last.feed and last.feed.paths != [last.path]:
            # The files that were published together are corrected together.
            return self.correct(request, old, last.feed.paths, last.feed.options)
        return self.reread_view(request, last.pk)

    def reread_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Start from one delivery, whose values are to be replaced by another reading of it."""
        if not may(request, "change", Collection):
            raise PermissionDenied
        delivery = get_object_or_404(Delivery, pk=key)
        if delivery.path:
            return self.correct(request, delivery.instance, [delivery.path], delivery.options, key)
        if delivery.feed is None:
            raise Http404
        return self.correct(request, delivery.instance, delivery.feed.paths, delivery.options)

    def correct(
        self,
        request: HttpRequest,
        instance: Instance,
        paths: list[str],
        options: dict[str, Any],
        delivery_key: int | None = None,
    ) -> HttpResponse:
        """Open the review of files that are published already."""
        try:
            guard.check([*map(from_stored, paths), *file_options(options)])
        except SourceError as error:
            self.message_user(request, str(error), messages.ERROR)
            return redirect(admin_url(Collection, "change", instance.collection_id))
        pending = Import(user_id=request.user.pk, collection=instance.collection)
        pending.instance, pending.delivery_key = instance.name, delivery_key
        pending.paths, pending.options = paths, options
        return self.start(request, pending, work.inspect)

    def start(self, request: HttpRequest, pending: Import, function: Any) -> HttpResponse:
        title = _("Read %(files)s") if function is work.inspect else _("Publish %(files)s")
        if function is work.inspect:
            pending.preview = {}
        pending.save()
        key = str(pending.pk)
        job = jobs.start(request, function, title % {"files": pending}, pending.collection, key=key)
        Import.objects.filter(pk=key).update(job=job)
        return jobs.watch(job)

    def review_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        if not (pending := self.get_object(request, object_id)):
            self.message_user(request, _("That import is over."), messages.WARNING)
            return redirect(admin_url(Import, "changelist"))
        if pending.job and pending.job.active:
            return jobs.watch(pending.job)
        posted = (request.POST, request.FILES) if request.method == "POST" else ()
        allowed = {action: may(request, action, Collection) for action in ("add", "change")}
        publishing = "_publish" in request.POST and "found" in pending.preview
        form = ReviewForm(*posted, instance=pending, publishing=publishing, may=allowed)
        chooser: Any = form.fields["collection"]
        chooser.label_from_instance = name_of
        chooser.widget = CollectionChooser(
            Import.collection.field, self.admin_site, choices=chooser.choices
        )
        if form.is_valid():
            try:
                form.save_options()
            except SourceError as error:
                form.add_error(None, str(error))
            else:
                if publishing and form.corrected:
                    message = _("Nothing is published yet. Check what the corrections give.")
                    self.message_user(request, message, messages.WARNING)
                ready = publishing and not form.corrected
                return self.start(request, pending, work.publish if ready else work.inspect)
        return self.page(request, "import/review.html", **self.review_context(pending, form))

    def review_context(self, pending: Import, form: ReviewForm) -> dict[str, Any]:
        def said(message: str) -> str:
            return in_form_words(guard.without_paths(message, pending.paths))

        def section(name: Any, fields: list[str], *, shut: bool = False) -> Any:
            return name, {"fields": fields, "classes": ["collapse"] * shut}

        # Validating has put the form's values on `pending`, and this is what was reviewed.
        target = Collection.objects.filter(pk=form.initial.get("collection") or 0).first()
        found, problem = form.found, pending.job.error if pending.job else ""
        adding = bool(form["collection"].value()) or not form.may["add"]
        plain = bool(found) and not (pending.options.keys() & form.options.keys())
        sections = [section(_("Corrections"), form.corrections, shut=plain)]
        if found and form.may["add"] and not target:
            sections.append(section(_("Publish as a new collection"), NEW))
        # A delivery that is read again stays where it is.
        if form.may["change"] and not pending.delivery_key:
            existing = ["collection", "instance", "replace"]
            sections.append(section(_("Add to an existing collection"), existing, shut=not adding))
        shown = {name for _name, options in sections for name in options["fields"]}
        return {
            "title": _("Review %(files)s") % {"files": pending},
            "form": form,
            "layout": AdminForm(form, sections, {}),
            "kept": [form[name] for name in form.Meta.fields if name not in shown],
            "media": self.media + form.media,
            "pending": pending,
            "target": target,
            "options": list(describe_options(pending.options)),
            "found": found,
            "problem": said(problem),
            "warnings": [said(text) for text in found.get("warnings", [])],
            "notes": [said(text) for text in found.get("notes", [])],
        }
