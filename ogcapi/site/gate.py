"""Letting requests into the application, so that neither a crowd nor a slow one stops the rest."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from django.db import connections

from ogcapi.errors import Busy

MOST_RUNNING = 32
MOST_WRITING = 8
"""Of those, how many may be writes, which can each wait for the database's lock."""
MOST_UPLOADING = 4
LONGEST_WAIT = 20
HEAD_START = 0.005
"""Seconds for which a request may run alone. Threads that take turns get less done in all."""
IDLE_CONNECTIONS = 8


class Gate:
    def __init__(self) -> None:
        self.running = threading.Semaphore(MOST_RUNNING)
        self.writing = threading.Semaphore(MOST_WRITING)
        self.uploading = threading.Semaphore(MOST_UPLOADING)
        self._line = threading.Lock()
        self._last_done, self._last_began = threading.Event(), 0.0
        self._idle: list[list[Any]] = []

    @property
    def crowded(self) -> bool:
        return self._line.locked()

    @contextmanager
    def entering(self, *, writes: bool, uploads: bool) -> Iterator[None]:
        """Wait for a place, and lend this thread connections to the databases. Raises Busy."""
        places = [self.writing, self.running] if writes else [self.running]
        with ExitStack() as stack:
            for place in [self.uploading] if uploads else places:
                if not place.acquire(timeout=LONGEST_WAIT):
                    raise Busy("The server has too many requests. Try again shortly.")
                stack.callback(place.release)
            with self._line:
                self._last_done.wait(self._last_began + HEAD_START - time.monotonic())
                self._last_done, self._last_began = threading.Event(), time.monotonic()
                stack.callback(self._last_done.set)
            stack.callback(self._take_back, self._lend())
            yield

    def _lend(self) -> list[Any]:
        """Each client has a thread, and Django would give each thread its own connections."""
        try:
            lent = self._idle.pop()
        except IndexError:
            lent = [connections.create_connection(alias) for alias in connections]
            for connection in lent:
                connection.inc_thread_sharing()
        for connection in lent:
            connections[connection.alias] = connection
        return lent

    def _take_back(self, lent: list[Any]) -> None:
        for connection in lent:
            del connections[connection.alias]
        if len(self._idle) < IDLE_CONNECTIONS:
            self._idle.append(lent)
        else:
            for connection in lent:
                connection.close()
