from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.template.defaultfilters import filesizeformat
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard
from catalog.admin.base import Admin, admin_url, badge, link, may
from catalog.admin.filters import CollectionFilter
from catalog.admin.options import in_form_words
from catalog.jobs import running
from catalog.jobs.queue import enqueue
from catalog.models import Collection, Import, Job
from catalog.models.jobs import State

TONES = {State.DONE: "good", State.FAILED: "bad", State.RUNNING: "warning"}


def start(
    request: HttpRequest,
    function: Callable[..., Any],
    title: object,
    collection: Collection | None = None,
    **arguments: Any,
) -> Job:
    return enqueue(function, str(title), request.user, collection, **arguments)


def watch(job: Job) -> HttpResponse:
    return redirect(admin_url(Job, "progress", job.pk))


@admin.register(Job)
class JobAdmin(Admin):
    """Staff see their own jobs. Nothing is editable, since a job names a function to call."""

    list_display = ["title", "standing", "user", "created", "finished"]
    list_select_related = ["user"]
    list_filter = ["state", CollectionFilter]
    search_fields = ["title", "collection__identifier"]
    actions = ["cancel"]
    fields = readonly_fields = (
        *("title", "standing", "outcome", "collection", "user"),
        *("created", "started", "finished", "expires"),
    )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        curates = any(may(request, action, Collection) for action in ("add", "change"))
        return curates or super().has_view_permission(request, obj)

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        jobs = super().get_queryset(request)
        return jobs if super().has_view_permission(request) else jobs.filter(user=request.user)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.progress_view)
        own = path("<uuid:key>/progress/", view, name="ogcapi_catalog_job_progress")
        return [own, *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        running.fail_abandoned(Job.objects.unfinished())
        return super().changelist_view(request, extra_context)

    @admin.display(description=_("state"), ordering="state")
    def standing(self, job: Job) -> str:
        text = job.get_state_display()
        if (step := running.progress_of(job)) and step.percent is not None:
            text = f"{text} {step.percent}%"
        shown = badge(TONES.get(State(job.state), "plain"), text)
        return link(admin_url(Job, "progress", job.pk), shown) if job.active else shown

    @admin.display(description=_("outcome"))
    def outcome(self, job: Job) -> str:
        said = "\n".join(_messages(job)) or (filesizeformat(job.size) if job.result else "")
        return (
            in_form_words(guard.without_paths(job.error)) or said or self.get_empty_value_display()
        )

    @admin.action(description=_("Cancel selected jobs"))
    def cancel(self, request: HttpRequest, queryset: QuerySet) -> None:
        jobs = [job for job in queryset if job.active and _controls(request, job)]
        for job in jobs:
            running.cancel(job)
        self.message_user(request, _("Jobs asked to stop: %(count)d.") % {"count": len(jobs)})

    def progress_view(self, request: HttpRequest, key: Any) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if not (job := self.get_object(request, key)):
            raise Http404
        running.fail_abandoned([job])
        if request.method == "POST":
            if not _controls(request, job):
                raise PermissionDenied
            running.cancel(job)
            return watch(job)
        step = running.progress_of(job)
        now = {
            "active": job.active,
            "task": (step and step.task) or job.get_state_display(),
            "percent": step.percent if step else None,
        }
        if request.headers.get("Accept") == "application/json":
            return JsonResponse(now)
        if not job.active:
            return self.leave(request, job)
        context = {"title": job.title, "job": job, "may_cancel": _controls(request, job), **now}
        return self.page(request, "job/progress.html", **context)

    def leave(self, request: HttpRequest, job: Job) -> HttpResponse:
        """Go on to wherever the finished job's outcome is seen."""
        if pending := Import.objects.filter(job=job, user=request.user.pk).first():
            return redirect(admin_url(Import, "change", pending.pk))
        if job.state == State.FAILED:
            self.message_user(request, _("The job failed."), messages.ERROR)
        for message in _messages(job):
            self.message_user(request, message, messages.SUCCESS)
        if not (_messages(job) and any(may(request, a, Collection) for a in ("view", "change"))):
            return redirect(admin_url(Job, "change", job.pk))
        if key := job.value.get("collection"):
            return redirect(admin_url(Collection, "change", key))
        return redirect(admin_url(Collection, "changelist"))


def _messages(job: Job) -> list[str]:
    said = job.value.get("messages", []) if isinstance(job.value, dict) else []
    return list(map(in_form_words, said))


def _controls(request: HttpRequest, job: Job) -> bool:
    return job.user_id == request.user.pk or may(request, "change", Job)
