from typing import Any

from django.db.models import Sum

from catalog.api.published import limits
from catalog.models.jobs import Job, now
from catalog.sampling.query import ASK_FOR_LESS, Cost
from ogcapi.conf import settings
from ogcapi.errors import Error, check_limit


class TooManyJobs(Error):
    status = 429
    code = "TooManyJobs"


class NoRoom(Error):
    status = 507
    code = "InsufficientStorage"


def job_limits() -> Cost:
    most = settings.MAX_JOB_VALUES
    return Cost(*map(max, limits(), (most, 5 * most, 50 * most)))


def check_room(size: int, job_id: Any = None) -> None:
    """For a result of this size, beside those of the other jobs."""
    check_limit(size, settings.MAX_RESULTS_BYTES, "bytes of storage", ASK_FOR_LESS)
    others = Job.objects.exclude(pk=job_id).exclude(expires__lte=now())
    used = others.aggregate(used=Sum("size", default=0))["used"]
    if used + max(size, 1) > settings.MAX_RESULTS_BYTES:
        raise NoRoom("The server has no room for the result until others expire. Try again later.")
