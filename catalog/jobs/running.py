"""The life of a job: waiting, running, and then done or failed."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from django.db import close_old_connections, connection, transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from catalog.jobs.backend import destination, get_backend, in_background
from catalog.jobs.sweeping import sweep
from catalog.models import Collection
from catalog.models.jobs import Job, State, now
from catalog.pulses import Pulse
from ogcapi.errors import Error, SourceError, Unavailable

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


def run(job_id: Any) -> None:
    """Does nothing to a job that was cancelled, or that a backend delivers a second time."""
    waiting = Job.objects.filter(pk=job_id, state=State.WAITING)
    if not waiting.update(state=State.RUNNING, started=now()):
        return
    if job := Job.objects.filter(pk=job_id).first():
        _perform(job)
        seconds = (now() - job.started).total_seconds()
        logger.info("Job %.8s %s after %.1f s: %r", job.pk, job.state, seconds, job.title)
        _tidy(job)


def _perform(job: Job) -> None:
    pulse = Pulse(job.pk)
    try:
        with pulse.beating():
            pulse.report("Starting", 0, 0)
            job.finish(value=import_string(job.function)(progress=pulse.report, **job.arguments))
    except Exception as error:
        _fail(job, *_explain(job, error))
    except BaseException:
        _fail(job, "Its worker was stopped before it was done.", 503)
        raise


def _explain(job: Job, error: Exception) -> tuple[str, int]:
    """A curator may see paths; a query's requester may not."""
    private = isinstance(error, SourceError | Unavailable | OSError)
    if private and job.requester:
        logger.error("Job %s failed: %s", job.pk, error)
        return "The data cannot be read or written now. Try again later.", 503
    if private or isinstance(error, Error):
        return str(error), getattr(error, "status", 503)
    logger.error("Job %s failed", job.pk, exc_info=error)
    return f"It failed unexpectedly ({type(error).__name__}). The server's log says more.", 500


def _fail(job: Job, message: str, status: int) -> None:
    # The failure may have been the connection's.
    if not connection.in_atomic_block:
        close_old_connections()
    job.fail(message, status)


def _tidy(job: Job) -> None:
    sweep()
    if job.expires and (backend := get_backend()) and backend.supports_defer:
        from catalog.jobs import tasks

        # In the project's own kind of datetime, which is naive without USE_TZ.
        after = timezone.now() + (job.expires - now())
        tasks.sweep.using(run_after=after, **destination()).enqueue()
