"""A running job's progress and sign of life, as a file in the home folder.

The database cannot hold them: an import is one transaction, whose writes nobody else sees, and
on SQLite no second connection can write while it lasts.
"""

import fcntl
import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ogcapi.conf import settings
from ogcapi.errors import Error

BEAT = 0.5
SILENCE = 15
"""Seconds without a beat after which a job whose lock is free has died."""


class Cancelled(Error):
    pass


class Step(NamedTuple):
    task: str = ""
    done: int = 0
    total: int = 0

    @property
    def percent(self) -> int | None:
        return min(100 * self.done // self.total, 100) if self.total else None


def folder() -> Path:
    return settings.HOME / "jobs"


class Heartbeat:
    def __init__(self, name: object) -> None:
        self.file, self.draft, self.lock, self.stop = (
            folder() / f"{name}.{suffix}" for suffix in ("json", "draft", "lock", "stop")
        )
        self.latest, self.stopping = Step(), False

    def step(self) -> Step | None:
        try:
            return Step(*json.loads(self.file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def alive(self) -> bool:
        """A long call into C can delay a beat, and some shared folders do not share locks."""
        with suppress(OSError):
            if time.time() - self.file.stat().st_mtime < SILENCE:
                return True
        with suppress(OSError), self.lock.open() as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def ask_to_stop(self) -> None:
        folder().mkdir(parents=True, exist_ok=True)
        self.stop.touch()

    def report(self, task: str, done: int, total: int) -> None:
        """A `Progress`. It is cheap, because the beat does the writing."""
        if self.stopping:
            raise Cancelled("Cancelled.")
        self.latest = Step(str(task), int(done), int(total or 0))

    def _beat(self) -> None:
        self.stopping = self.stop.exists()
        self.draft.write_text(json.dumps(self.latest))
        self.draft.replace(self.file)

    @contextmanager
    def beating(self) -> Iterator[None]:
        over = threading.Event()

        def keep_beating() -> None:
            while not over.wait(BEAT):
                with suppress(OSError):
                    self._beat()

        folder().mkdir(parents=True, exist_ok=True)
        with self.lock.open("w") as lock:
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
            self._beat()
            thread = threading.Thread(target=keep_beating, name="ogcapi-heartbeat", daemon=True)
            thread.start()
            try:
                yield
            finally:
                over.set()
                thread.join()
                for path in (self.file, self.draft, self.lock, self.stop):
                    path.unlink(missing_ok=True)
