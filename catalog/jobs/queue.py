"""Making a job, and handing it to a task worker or running it at once."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from django.db import transaction

from catalog.jobs.backend import destination, get_backend, in_background
from catalog.jobs.running import run
from catalog.models import Collection, Job

logger = logging.getLogger("ogcapi.jobs")


def enqueue(
    function: Callable[..., Any] | str,
    title: str,
    user: Any = None,
    collection: Collection | None = None,
    /,
    **arguments: Any,
) -> Job:
    """Have `function(progress=..., **arguments)` called. Its arguments and value are JSON.

    Without a task backend, the job has finished when this returns. Its error is never raised.
    """
    path = function if isinstance(function, str) else f"{function.__module__}.{function.__name__}"
    user = user if getattr(user, "is_authenticated", False) else None
    return submit(
        Job(function=path, title=title[:300], user=user, collection=collection, arguments=arguments)
    )


def submit(job: Job) -> Job:
    job.save()
    if in_background():
        transaction.on_commit(partial(_hand_over, job))
    else:
        run(job.pk)
        job.refresh_from_db()
    return job


def _hand_over(job: Job) -> None:
    from catalog.jobs import tasks

    try:
        # Curators do not wait behind the public's queries.
        urgent = not job.requester and getattr(get_backend(), "supports_priority", False)
        tasks.run.using(priority=int(urgent), **destination()).enqueue(str(job.pk))
    except Exception:
        # Each backend has its own errors.
        logger.exception("Job %s could not be queued", job.pk)
        job.fail("The task queue cannot be reached.")
