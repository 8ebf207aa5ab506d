"""One client's connection. Each wait for the client has a deadline, which the worker enforces."""

import math
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO, Any

HEAD_SECONDS = 20
"""For a request's line and headers, counted from the end of the answer before."""
STEP = 128 * 1024
STEP_SECONDS = 30
"""For each STEP bytes of a body or an answer, which asks for about 4 kB a second."""
LINGER_SECONDS = 3


class Client:
    def __init__(self, connection: socket.socket, address: Any) -> None:
        self.socket, self.address = connection, address
        self.deadline = time.monotonic() + HEAD_SECONDS
        self.idle = False
        """Whether it has had an answer, and has not sent its next request."""
        connection.setblocking(True)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_NOTSENT_LOWAT"):
            # Otherwise the system takes megabytes at once, and a slow reader looks stalled.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 2 * STEP)

    def allow(self, seconds: float = math.inf) -> None:
        self.deadline = time.monotonic() + seconds

    def drop(self) -> None:
        """End the connection, from another thread than the one that waits on it."""
        self.allow()
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def linger(self) -> None:
        """Discard what it is still sending. Closing at once could lose the answer on its way."""
        self.allow(LINGER_SECONDS)
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_WR)
            while self.socket.recv(STEP):
                pass

    def paced(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Cut an answer into steps, each of which must be sent in time."""
        for piece in pieces:
            for start in range(0, len(piece), STEP):
                self.allow(STEP_SECONDS)
                yield piece[start : start + STEP]
            self.allow()


class Body:
    """A request's body, as the application reads it from the client."""

    def __init__(self, client: Client, stream: Any) -> None:
        self.client, self.stream = client, stream
        self._count, self._seconds_left = 0, float(STEP_SECONDS)

    def _step(self, read: Any, size: int) -> bytes:
        began = time.monotonic()
        self.client.allow(self._seconds_left)
        data = read(min(size, STEP - self._count))
        self.client.allow()
        self._seconds_left -= time.monotonic() - began
        self._count += len(data)
        if self._count == STEP:
            self._count, self._seconds_left = 0, STEP_SECONDS
        return data

    def read(self, size: int) -> bytes:
        pieces = []
        while size > 0 and (piece := self._step(self.stream.read, size)):
            pieces.append(piece)
            size -= len(piece)
        return b"".join(pieces)

    def readline(self, size: int) -> bytes:
        return self._step(self.stream.readline, size)

    def spool(self, most: int) -> IO[bytes]:
        """Receive up to so many bytes, and return a file that is positioned at their end."""
        file = SpooledTemporaryFile(2 * STEP)  # noqa: SIM115
        while piece := self.read(min(STEP, most - file.tell())):
            file.write(piece)
        return file
