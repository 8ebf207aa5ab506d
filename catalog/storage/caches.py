"""What a process keeps for later requests, within a bound."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import numpy as np

from ogcapi.conf import settings

T = TypeVar("T")


class Lru(Generic[T]):
    """Drops the least recently used values. It is safe in threads, and lasts as long as a module.

    `capacity` is a function because it comes from the settings. It is in the unit of `weigh`.
    """

    def __init__(
        self, capacity: Callable[[], int], weigh: Callable[[T], int] = lambda value: 1
    ) -> None:
        self.capacity, self.weigh = capacity, weigh
        self.clear()
        # Library handles and held locks do not survive a fork.
        os.register_at_fork(after_in_child=self.clear)

    def clear(self) -> None:
        self.entries: OrderedDict[Hashable, T] = OrderedDict()
        self.size, self._lock = 0, threading.RLock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if (value := self.entries.get(key)) is not None:
                self.entries.move_to_end(key)
            return value

    def put(self, key: Hashable, value: T) -> None:
        with self._lock:
            if key in self.entries:
                self.size -= self.weigh(self.entries.pop(key))
            self.entries[key] = value
            self.size += self.weigh(value)
            while self.entries and self.size > self.capacity():
                self.size -= self.weigh(self.entries.popitem(last=False)[1])

    def get_or_put(self, key: Hashable, make: Callable[[], T]) -> T:
        """Threads that ask together get the same value. `make` must be quick."""
        with self._lock:
            if (value := self.get(key)) is None:
                self.put(key, value := make())
            return value


OVERHEAD = 512
"""Bytes that an entry costs beside its values."""


chunk_cache = Lru[np.ndarray](
    lambda: settings.CHUNK_CACHE_BYTES, lambda chunk: chunk.nbytes + OVERHEAD
)
