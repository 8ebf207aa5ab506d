"""Removing what jobs leave behind."""

import shutil
import time
from contextlib import suppress
from datetime import timedelta

from django.apps import apps
from django.db.models import Q
from django.utils import timezone

from catalog import pulses
from catalog.models.jobs import Job, now

HISTORY = timedelta(days=30)
"""How long a curator's finished jobs are listed."""


def sweep() -> None:
    Job.objects.reap()
    Job.objects.filter(
        Q(expires__lte=now()) | Q(expires=None, finished__lt=now() - HISTORY)
    ).delete()
    _remove_leftovers()
    if apps.is_installed("django_tasks_db"):
        tasks = apps.get_model("django_tasks_database", "DBTaskResult").objects
        old = timezone.now() - HISTORY
        tasks.filter(task_path__startswith="catalog.jobs.", started_at__lt=old).delete()


def _remove_leftovers() -> None:
    """A killed worker leaves its pulse, and perhaps half a result."""
    paths = list(pulses.folder().glob("*"))
    active = {str(pk) for pk in Job.objects.unfinished().values_list("pk", flat=True)}
    for path in paths:
        with suppress(OSError):
            # A job that was just deleted has yet to see that it must stop.
            if path.stem in active or time.time() - path.stat().st_mtime < pulses.SILENCE:
                continue
            if not pulses.Pulse(path.stem).alive():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
