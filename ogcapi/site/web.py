"""gunicorn's worker process, with a thread for each client.

A slow client holds only its own thread. It gets a place in the application once its request has
arrived, and gives that up before the answer is sent.
"""

import ctypes
import os
import platform
import queue
import resource
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

from gunicorn.http import RequestParser, wsgi
from gunicorn.http.errors import NoMoreData
from gunicorn.workers.base import Worker

from ogcapi.conf import settings
from ogcapi.errors import Busy
from ogcapi.problems import problem
from ogcapi.renderers import dumps
from ogcapi.site import metrics
from ogcapi.site.clients import HEAD_SECONDS, STEP, STEP_SECONDS, Body, Client
from ogcapi.site.gate import Gate

MOST_CLIENTS = 1_000
IDLE_THREADS = 32
MOVE_AFTER = 50
"""A crowded worker closes a connection after so many requests, so that another can take it."""
SWITCH_SECONDS = 0.001
"""How long Python lets a busy thread run while another waits. Its default is five times this."""
M_ARENA_MAX = -8
READING = ("GET", "HEAD", "OPTIONS")


class WebWorker(Worker):
    alive: bool

    def run(self) -> None:
        sys.setswitchinterval(SWITCH_SECONDS)
        _share_one_heap()
        self.gate, self.encoding = Gate(), threading.Semaphore(1)
        self.clients: set[Client] = set()
        self.idle_threads: list[queue.SimpleQueue[Client]] = []
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self.most = MOST_CLIENTS if files < 0 else min(MOST_CLIENTS, files // 3)
        (listener,) = self.sockets
        self.address, checked = listener.getsockname(), 0.0
        listener.setblocking(False)
        while self.alive and os.getppid() == self.ppid:
            ready = select.select([listener, self.PIPE[0]], [], [], 1)[0]
            if self.PIPE[0] in ready:
                os.read(self.PIPE[0], 64)
            if listener in ready:
                self.accept(listener)
            if time.monotonic() - checked >= 1:
                checked = time.monotonic()
                self.drop_overdue()
        self.alive = False
        listener.close()
        stop_by = time.monotonic() + self.cfg.graceful_timeout
        while self.clients and time.monotonic() < stop_by:
            self.drop_overdue()
            time.sleep(0.05)

    def drop_overdue(self) -> None:
        self.notify()
        now = time.monotonic()
        for client in list(self.clients):
            if client.deadline < now or (client.idle and not self.alive):
                client.drop()

    def accept(self, listener: Any) -> None:
        if len(self.clients) >= self.most:
            # Whoever has kept us waiting longest makes room.
            slowest = min(list(self.clients), key=lambda client: client.deadline)
            if slowest.deadline < time.monotonic() + STEP_SECONDS - 1:
                slowest.drop()
            time.sleep(0.005)
            return
        try:
            client = Client(*listener.accept())
        except (BlockingIOError, ConnectionError):
            return  # Another worker was first, or the client has left.
        except OSError as error:
            self.log.warning("A connection cannot be accepted: %s", error)
            time.sleep(0.1)
            return
        self.clients.add(client)
        if self.idle_threads:
            self.idle_threads.pop().put(client)
        else:
            threading.Thread(target=self.serve_clients, args=[client], daemon=True).start()

    def serve_clients(self, client: Client) -> None:
        """The thread that was used last is used first, since libraries keep things for each."""
        inbox: queue.SimpleQueue[Client] = queue.SimpleQueue()
        while True:
            try:
                self.converse(client)
            finally:
                client.socket.close()
                self.clients.discard(client)
            if len(self.idle_threads) >= IDLE_THREADS:
                return
            self.idle_threads.append(inbox)
            client = inbox.get()

    def converse(self, client: Client) -> None:
        request = None
        try:
            parser = RequestParser(self.cfg, client.socket, client.address)
            for count, request in enumerate(parser, 1):
                client.idle = False
                client.allow()
                moving = count >= MOVE_AFTER and self.cfg.workers > 1 and self.gate.crowded
                if not self.answer(client, request, last=moving or not self.alive):
                    return
                client.idle = True
                client.allow(HEAD_SECONDS)
        except (NoMoreData, ConnectionError):
            pass
        except Exception as error:
            client.allow(STEP_SECONDS)
            self.handle_error(request, client.socket, client.address, error)
            client.linger()

    def answer(self, client: Client, request: Any, *, last: bool) -> bool:
        """Answer one request, and return whether the connection can take another."""
        began = time.monotonic()
        response, environ = wsgi.create(
            request, client.socket, client.address, self.address, self.cfg
        )
        environ["wsgi.multithread"] = True
        environ["wsgi.file_wrapper"] = _FilePieces
        whole = _receive(client, environ)
        if last or not whole:
            response.force_close()
        writes = request.method not in READING or "HTTP_PREFER" in environ
        try:
            with self.gate.entering(writes=writes, uploads=not whole):
                pieces = self.wsgi(environ, response.start_response)
        except Busy as error:
            pieces = _refuse(error, response)
        try:
            for step in client.paced(self.taking_turns(pieces)):
                response.write(step)
            client.allow(STEP_SECONDS)
            response.close()
        except Exception as error:
            # The status has been sent, so only a broken connection can tell the client.
            if not isinstance(error, ConnectionError):
                self.log.exception("An answer broke off")
            return False
        finally:
            getattr(pieces, "close", list)()
            taken = timedelta(seconds=time.monotonic() - began)
            self.log.access(response, request, environ, taken)
        if not whole:
            client.linger()
        return not response.should_close()

    def taking_turns(self, pieces: Any) -> Iterator[bytes]:
        """Write one stream's next piece at a time, or many streams would starve the requests."""
        # A stream of known length comes from a file, and is no work.
        if not getattr(pieces, "streaming", False) or "Content-Length" in pieces:
            yield from pieces
            return
        stream = iter(pieces)
        while True:
            with self.encoding:
                piece = next(stream, None)
            if piece is None:
                return
            yield piece


class _FilePieces:
    """Stands in for sendfile, which could not be given a deadline for each step."""

    def __init__(self, file: Any, size: int = 0) -> None:
        self.file, self.close = file, file.close

    def __iter__(self) -> Iterator[bytes]:
        while piece := self.file.read(STEP):
            yield piece


def _receive(client: Client, environ: dict[str, Any]) -> bool:
    """Read a request's body, and return whether that was all. An upload is left to be read."""
    length = int(environ.get("CONTENT_LENGTH") or 0)
    if not length and "HTTP_TRANSFER_ENCODING" not in environ:
        return True
    environ["wsgi.input"] = body = Body(client, environ["wsgi.input"])
    if length > settings.MAX_BODY_BYTES:
        return False
    environ["wsgi.input"] = file = body.spool(settings.MAX_BODY_BYTES + 1)
    size = file.tell()
    file.seek(0)
    return length <= size <= settings.MAX_BODY_BYTES


def _refuse(error: Busy, response: Any) -> list[bytes]:
    metrics.count_refusal(error.code)
    body = dumps(problem(error.status, str(error), error.code).data)
    headers = {"Content-Type": "application/json", "Content-Length": str(len(body))}
    headers |= {"Retry-After": "5", "Cache-Control": "no-store"}
    response.start_response("503 Service Unavailable", list(headers.items()))
    return [body]


def _share_one_heap() -> None:
    """glibc gives threads many heaps, each of which keeps what its largest answer has freed."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def allow_many_files() -> None:
    """Raise the limit on open files, which is often 1,024, as far as it may be."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 8 * MOST_CLIENTS if hard < 0 else min(hard, 8 * MOST_CLIENTS)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
