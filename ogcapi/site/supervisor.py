"""gunicorn's master process, which also keeps a task worker running."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

from gunicorn.arbiter import Arbiter

from ogcapi.site.environment import SERVER

RESTART_SECONDS = 5
"""Between starts, as a worker exits at once while the database is down."""
LAST_WORDS = 3
"""Seconds for an interrupted job to undo its work and record its failure."""


class TaskWorker:
    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        # The web workers start first.
        self.due = time.monotonic() + 0.5

    def keep_running(self) -> None:
        if (self.process and self.process.poll() is None) or time.monotonic() < self.due:
            return
        # -P keeps a folder called `catalog` in the current one from shadowing ours.
        command = [sys.executable, "-P", "-m", "ogcapi.site", "worker"]
        path = os.pathsep.join(filter(None, sys.path))
        variables = os.environ | {"PYTHONPATH": path, SERVER: str(os.getpid())}
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=variables)
        self.due = time.monotonic() + RESTART_SECONDS

    def ask_to_stop(self) -> None:
        """The first time it may finish its job; the second time it may not."""
        if self.process:
            self.process.terminate()

    def end(self, patience: float) -> None:
        if process := self.process:
            for seconds, insist in (patience, process.terminate), (LAST_WORDS, process.kill):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(seconds)
                insist()


class Supervisor(Arbiter):
    def __init__(self, app: Any, task_workers: int) -> None:
        super().__init__(app)
        self.task_workers = [TaskWorker() for _ in range(task_workers)]

    def manage_workers(self) -> None:
        super().manage_workers()
        for worker in self.task_workers:
            worker.keep_running()

    def stop(self, graceful: bool = True) -> None:
        deadline = time.monotonic() + (self.cfg.graceful_timeout if graceful else 0.2)
        for worker in self.task_workers:
            worker.ask_to_stop()
        super().stop(graceful)
        for worker in self.task_workers:
            worker.end(max(deadline - time.monotonic(), 0))
