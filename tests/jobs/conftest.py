import time

import pytest
from django.core.management import call_command


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)
    return found


@pytest.fixture
def worker(transactional_db, home, settings, monkeypatch):
    """Jobs wait in the database until this is called."""
    settings.TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}
    monkeypatch.setattr(
        "django_tasks_db.management.commands.db_worker.Worker.configure_signals", lambda self: None
    )
    return lambda: call_command("db_worker", "--batch", "--no-startup-delay", verbosity=0)
