"""Sharing a process between requests: a deadline, turns for heavy work, and a budget of memory.

Code that may run for long calls `checkpoint`, and `reserve` before it builds something large.
Outside a request, as in a job or a command, both do nothing.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from weakref import WeakSet

from ogcapi.errors import Busy, OutOfTime

LIGHT_SECONDS = 0.25
"""A request that has used more of the processor than this is heavy, and must have a turn."""
LIGHT_BYTES = 16 * 2**20
"""So is one that reserves more than this."""
FREE_BYTES = 2 * 2**20
"""A reservation up to this size is not counted, so a small request never waits for memory."""
VALUE_BYTES = 16
"""About what one value of an answer takes, with its coordinates and its encoded form."""
TURNS = 2
MOST_WAITING = 12
LONGEST_WAIT = 20
PULSE = 0.1
"""Seconds between two looks at the clock and the client."""
BUSY = "The server is busy with other large requests. Try again shortly, or ask for less."

_current: ContextVar["Work | None"] = ContextVar("work", default=None)
_changed = threading.Condition()
# Weak, so that a response that is never closed cannot keep its memory for ever.
_holders: "WeakSet[Work]" = WeakSet()
_running: set["Work"] = set()
_waiting: list["Work"] = []


class Work:
    """What one request takes of its process."""

    def __init__(self, seconds: float, budget: int, is_gone: Callable[[], bool]) -> None:
        """`budget` is the bytes for all requests together. `is_gone` asks about the client."""
        self.seconds, self.budget, self.is_gone = seconds, budget, is_gone
        self.reserved = 0
        now = time.monotonic()
        self._deadline, self._next_look = now + seconds, now + PULSE
        self.light_until = time.thread_time() + LIGHT_SECONDS

    @contextmanager
    def doing(self) -> Iterator[None]:
        """Its turn ends with the block. Its memory is held until `release`."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)
            if self in _running:
                with _changed:
                    _running.remove(self)
                    _changed.notify_all()

    def release(self, keep: int = 0) -> None:
        """Give back the memory that it has reserved, but for some bytes."""
        if self.reserved > keep:
            with _changed:
                self.reserved = keep
                _changed.notify_all()

    def check(self) -> None:
        """Raise if it is no use going on. Any thread may call this."""
        if time.monotonic() > self._deadline:
            raise OutOfTime(
                f"This request was stopped after {self.seconds:g} seconds. Ask for less, or send "
                "'Prefer: respond-async' with a data query."
            )
        if self.is_gone():
            raise OutOfTime("The client has closed its connection.")

    def checkpoint(self) -> None:
        if (now := time.monotonic()) < self._next_look:
            return
        self._next_look = now + PULSE
        self.check()
        if self not in _running and time.thread_time() > self.light_until:
            self._wait(self.reserved, heavy=True)

    def reserve(self, size: int) -> None:
        # One request that is within the limits must always fit, and leave room for others.
        size = min(size, self.budget // 2)
        if size > max(self.reserved, FREE_BYTES):
            self._wait(size, heavy=size > LIGHT_BYTES)

    def _wait(self, size: int, *, heavy: bool) -> None:
        needs_turn = heavy and self not in _running
        give_up = time.monotonic() + LONGEST_WAIT
        with _changed:
            if not self._fits(size, needs_turn) and len(_waiting) >= MOST_WAITING:
                raise Busy(BUSY)
            if needs_turn:
                _waiting.append(self)
            try:
                while not self._fits(size, needs_turn):
                    if time.monotonic() > give_up:
                        raise Busy(BUSY)
                    _changed.wait(PULSE)
                    self.check()
            finally:
                if needs_turn:
                    _waiting.remove(self)
                    _changed.notify_all()
            self.reserved = size
            _holders.add(self)
            if needs_turn:
                _running.add(self)

    def _fits(self, size: int, needs_turn: bool) -> bool:
        if needs_turn and (len(_running) >= TURNS or _waiting[:1] not in ([], [self])):
            return False
        others = sum(work.reserved for work in _holders if work is not self)
        return size == self.reserved or others + size <= self.budget


def current() -> Work | None:
    return _current.get()


def checkpoint() -> None:
    """Stop a request that is out of time or has lost its client. A heavy one waits for its turn."""
    if work := _current.get():
        work.checkpoint()


def reserve(values: int) -> None:
    """Wait until there is room for a request to hold so many values. Raises Busy."""
    if work := _current.get():
        work.reserve(values * VALUE_BYTES)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Do something that other requests wait for, or gain by, without any checkpoint."""
    work, began = _current.get(), time.thread_time()
    token = _current.set(None)
    try:
        yield
    finally:
        _current.reset(token)
        if work:
            work.light_until += time.thread_time() - began
