"""The life of a job: running it, stopping it, and removing what it leaves behind."""

import logging
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.db import close_old_connections, connection, transaction
from django.db.models import Q
from django.db.models.signals import post_delete
from django.dispatch import Signal, receiver
from django.utils import timezone
from django.utils.module_loading import import_string

from catalog.jobs import heartbeats
from catalog.jobs.heartbeats import Heartbeat
from catalog.models.jobs import Job, State, now, result_storage
from ogcapi.conf import settings
from ogcapi.errors import Error, SourceError, Unavailable

logger = logging.getLogger("ogcapi.jobs")
HISTORY = timedelta(days=30)
"""How long a curator's finished jobs are listed."""
sweeping = Signal()
"""Sent by each sweep, for the parts of the catalogue that have their own things to remove."""


def run(job_id: Any) -> Job | None:
    """Run a waiting job and return it. One that was cancelled, or came twice, is left alone."""
    waiting = Job.objects.filter(pk=job_id, state=State.WAITING)
    if not waiting.update(state=State.RUNNING, started=now()):
        return None
    if job := Job.objects.filter(pk=job_id).first():
        _perform(job)
        seconds = (now() - job.started).total_seconds()
        logger.info("Job %.8s %s after %.1f s: %r", job.pk, job.state, seconds, job.title)
        sweep()
    return job


def _perform(job: Job) -> None:
    heartbeat = Heartbeat(job.pk)
    try:
        with heartbeat.beating():
            heartbeat.report("Starting", 0, 0)
            job.finish(
                value=import_string(job.function)(progress=heartbeat.report, **job.arguments)
            )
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


def progress_of(job: Job) -> heartbeats.Step | None:
    return Heartbeat(job.pk).step() if job.state == State.RUNNING else None


def cancel(job: Job) -> None:
    """A running job stops when it next reports progress, and its changes are undone."""
    if job.state == State.WAITING and job.fail("Cancelled."):
        return
    if job.active:
        Heartbeat(job.pk).ask_to_stop()


def fail_abandoned(jobs: Iterable[Job]) -> None:
    """Fail the jobs that no worker took, or whose worker died. Otherwise nothing is written."""
    for job in jobs:
        waited = (now() - (job.started or job.created)).total_seconds()
        overdue = job.state == State.RUNNING and waited > heartbeats.SILENCE
        if job.state == State.WAITING and waited > settings.RESULT_SECONDS:
            job.fail("No worker took this job.")
        elif overdue and not Heartbeat(job.pk).alive():
            job.fail("Its worker stopped before it was done.")


@receiver(post_delete, sender=Job)
def _discard(instance: Job, using: str, **kwargs: Any) -> None:
    if instance.active:
        transaction.on_commit(Heartbeat(instance.pk).ask_to_stop, using, robust=True)
    if name := instance.result:
        transaction.on_commit(lambda: result_storage().delete(name), using, robust=True)


def sweep() -> None:
    fail_abandoned(Job.objects.unfinished())
    Job.objects.filter(
        Q(expires__lte=now()) | Q(expires=None, finished__lt=now() - HISTORY)
    ).delete()
    _remove_leftovers()
    sweeping.send(sender=None)
    if apps.is_installed("django_tasks_db"):
        tasks = apps.get_model("django_tasks_database", "DBTaskResult").objects
        old = timezone.now() - HISTORY
        tasks.filter(task_path__startswith="catalog.jobs.", started_at__lt=old).delete()


def _remove_leftovers() -> None:
    """A killed worker leaves its heartbeat, and perhaps half a result."""
    paths = list(heartbeats.folder().glob("*"))
    active = {str(pk) for pk in Job.objects.unfinished().values_list("pk", flat=True)}
    for path in paths:
        with suppress(OSError):
            # A job that was just deleted has yet to see that it must stop.
            if path.stem in active or time.time() - path.stat().st_mtime < heartbeats.SILENCE:
                continue
            if not Heartbeat(path.stem).alive():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
