from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.views import CatalogViewSet
from catalog.formats import FORMATS
from catalog.jobs.running import fail_abandoned, progress_of
from catalog.models.jobs import Job, State, now, result_storage
from ogcapi.bodies import FileBody
from ogcapi.errors import NotFound, Unavailable
from ogcapi.links import Link, link
from ogcapi.operations import operation
from ogcapi.problems import problem
from ogcapi.renderers import JSON, Encoding, dumps
from ogcapi.times import format_datetime
from ogcapi.views import ApiViewSet

LONGEST_RETRY = 30


def status_response(view: ApiViewSet, job: Job) -> HttpResponse:
    """202, with the members that OGC API Processes gives to a job's status."""
    url = view.href("jobs", str(job.pk))
    document: dict[str, Any] = {
        "jobID": str(job.pk),
        "status": "accepted" if job.state == State.WAITING else "running",
        "created": format_datetime(job.created),
        "links": [link(url, "monitor")],
    }
    if step := progress_of(job):
        document["message"] = step.task
        document |= {} if step.percent is None else {"progress": step.percent}
    # The longer it has taken, the less a further second matters.
    wait = min(1 + int((now() - job.created).total_seconds() / 10), LONGEST_RETRY)
    headers = {"Location": url, "Retry-After": str(wait)}
    return HttpResponse(dumps(document), JSON.media_type, status=202, headers=headers)


def _encoding(name: str) -> Encoding:
    format = FORMATS[name]
    return Encoding(format.name, format.media_type, format.aliases, format.extension)


class JobViewSet(CatalogViewSet):
    tag = "Jobs"
    private = True
    job: Job | None = None

    def look_up(self, *args: Any, job_id: str = "", **kwargs: Any) -> None:
        """A stranger's job is anyone's who has its address, which cannot be guessed."""
        jobs = (
            Job.objects.select_related("collection")
            .exclude(requester="")
            .exclude(expires__lte=now())
        )
        try:
            job = jobs.filter(pk=job_id, collection__in=self.get_queryset()).first()
        except ValidationError:
            job = None
        if job is None or job.user_id not in (None, getattr(self.request.user, "pk", None)):
            raise NotFound("There is no such job. It may have expired, or be someone else's.")
        self.check_object_permissions(self.request, job.collection)
        self.job = job

    def get_renderers(self) -> list[Any]:
        if self.job:
            return [_encoding(self.job.arguments["parameters"]["f"]), JSON]
        files = (name for name, format in FORMATS.items() if format.blockwise and format.available)
        return list(map(_encoding, files)) if self.action == "retrieve" else [JSON]

    def own_links(self) -> list[Link]:
        return [link(self.here, "self", self.encoding.media_type)]

    @operation(
        "getJob",
        statuses={202: "It is not ready. Ask again after `Retry-After`.", 204: "No data matches."},
    )
    def retrieve(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """The answer to a query that was sent with `Prefer: respond-async`

        A job that failed gives the error that the query would have given.
        """
        job = self.job
        assert job
        fail_abandoned([job])
        if job.active:
            return status_response(self, job)
        if job.state == State.FAILED:
            self._speak(JSON)
            return problem(job.status or 500, job.error, "JobFailed")
        if not job.result:
            return HttpResponse(status=204)
        self._speak(self.get_renderers()[0])
        self.check_etag(job.result)
        try:
            body = FileBody(result_storage().open(job.result))
        except OSError as error:
            raise Unavailable("A result cannot be opened.") from error
        return self.send(body, job.arguments["name"])

    @operation("deleteJob")
    def destroy(self, request: Request, **kwargs: str) -> Response:
        """Cancel a job, or delete its result"""
        assert self.job
        document = {"jobID": str(self.job.pk), "status": "dismissed"}
        self.job.delete()
        self._speak(JSON)
        return Response(document, headers={"Cache-Control": "no-store"})

    def _speak(self, encoding: Encoding) -> None:
        self.request.accepted_renderer = encoding
        self.request.accepted_media_type = encoding.media_type
