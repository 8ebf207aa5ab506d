"""Turning a query into a job."""

import re
from typing import TYPE_CHECKING

from django.http import HttpResponse
from django.utils.crypto import salted_hmac
from rest_framework.throttling import BaseThrottle

from catalog.api.published import limits
from catalog.formats import FORMATS
from catalog.jobs.backend import in_background
from catalog.jobs.queue import submit
from catalog.jobs.running import fail_abandoned
from catalog.models import Job
from catalog.models.jobs import State, now
from catalog.sources.best import BestSource
from edr import answers
from edr.jobs.limits import TooManyJobs, check_room, job_limits
from edr.jobs.views import status_response
from ogcapi.access import is_signed_in
from ogcapi.conf import settings
from ogcapi.errors import TooLarge, check_limit

if TYPE_CHECKING:
    from edr.views import DataViewSet

PREFERENCE = re.compile(r"(^|,)\s*respond-async\s*($|[,;])", re.IGNORECASE)
ACCEPTED = (
    "Sent with `Prefer: respond-async` to a server with a task worker. "
    "The answer will be at the `Location`."
)


def _possible(view: "DataViewSet") -> bool:
    # A worker has no request to hand to a host's `get_queryset`.
    return in_background() and settings.MAX_JOBS > 0 and not view.published.source.private


def is_wanted(view: "DataViewSet") -> bool:
    """Any other preference is ignored, as RFC 7240 allows."""
    if not PREFERENCE.search(view.request.META.get("HTTP_PREFER", "")):
        return False
    format = FORMATS.get(view.encoding.format)
    return view.request.method != "HEAD" and bool(format and format.blockwise) and _possible(view)


def advise(view: "DataViewSet", error: TooLarge) -> TooLarge:
    """Tell of the other way, if it might do."""
    if not (error.count and error.count <= _raised(error) and _possible(view)):
        return error
    names = (name for name, format in FORMATS.items() if format.blockwise and format.available)
    return TooLarge(
        f"{error} Or send 'Prefer: respond-async', with f as one of {', '.join(names)}."
    )


def _raised(error: TooLarge) -> int:
    """A job's counterpart of the limit that a request met."""
    return dict(zip(limits(), job_limits(), strict=True)).get(error.limit, error.limit)


def accept(view: "DataViewSet", query: answers.DataQuery) -> HttpResponse:
    _check(view, query)
    published, request = view.published, view.request
    user = request.user if is_signed_in(request) else None
    who = f"user {user.pk}" if user else f"address {BaseThrottle().get_ident(request)}"
    job = Job(
        function="edr.jobs.answering.answer",
        title=f"{view.action} query on {published.collection.identifier}",
        collection=published.collection,
        user=user,
        requester=salted_hmac("ogcapi.jobs", who, algorithm="sha256").hexdigest(),
    )
    # A run that is published while the job waits does not change what was asked for.
    instance = {"instance_id": published.data.identifier}
    if isinstance(published.stored, BestSource):
        instance["joins_runs"] = "yes"
    elif published.is_replaced(published.stored):
        instance["instance_id"] = ""
    job.arguments = {
        "job_id": str(job.pk),
        "action": view.action,
        "path": view.kwargs | instance,
        "parameters": view.parameters | {"f": view.encoding.format},
        "about": view.about._asdict(),
        "name": view.file_name,
    }
    _admit(job)
    response = status_response(view, submit(job))
    response["Preference-Applied"] = "respond-async"
    return response


def _check(view: "DataViewSet", query: answers.DataQuery) -> None:
    """Planning takes memory too, so a web worker goes no further than the usual limits."""
    points = view.query.get("resolution_x", 1) * view.query.get("resolution_y", 1)
    check_limit(points, settings.MAX_VALUES, "points in one map", "Ask for a lower resolution.")
    raster = FORMATS[view.encoding.format].raster
    try:
        view.published.read(lambda source: query.plan(source, limits(), raster=raster))
    except TooLarge as error:
        if not error.count:
            raise
        check_limit(error.count, _raised(error), error.what, error.advice)


def _admit(job: Job) -> None:
    own = Job.objects.filter(requester=job.requester)
    fail_abandoned(own.unfinished())
    failed = own.filter(state=State.FAILED).values_list("pk", flat=True)
    own.filter(pk__in=list(failed[settings.MAX_JOBS :])).delete()
    check_room(0)
    # Counting after saving holds against requests that arrive together.
    job.save()
    held = own.exclude(state=State.FAILED).exclude(expires__lte=now())
    if held.count() > settings.MAX_JOBS:
        job.state = State.FAILED
        job.delete()
        raise TooManyJobs(
            f"You have {settings.MAX_JOBS} jobs waiting or stored, which is the limit. "
            "DELETE one at its Location, or wait until it expires."
        )
