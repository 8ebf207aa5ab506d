import time

import pytest

from catalog.models import Collection
from catalog.publishing import watching


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model").mkdir()
    return tmp_path / "model"


class Clock:
    """The monotonic clock, which a test can put forward."""

    def __init__(self):
        self.ahead, self.real = 0, time.monotonic

    def __call__(self):
        return self.real() + self.ahead


@pytest.fixture
def check(db, home, monkeypatch):
    """Lets some seconds pass, and then does what the watcher does at each turn."""
    watched, clock = {}, Clock()
    monkeypatch.setattr(time, "monotonic", clock)
    # A test's own transaction must outlive the check.
    monkeypatch.setattr(watching, "close_old_connections", lambda: None)

    def check(seconds=5):
        clock.ahead += seconds
        for key, name in Collection.objects.values_list("pk", "identifier"):
            own = watched.setdefault(key, watching.WatchedCollection(key, name))
            own.check()
            if own.copy_due:
                own.copy()

    return check
