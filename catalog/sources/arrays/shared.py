"""What all chunked arrays in a process share: decoded chunks, and threads to decode more."""

import os
import threading
from collections import OrderedDict
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ogcapi.conf import settings

OVERHEAD = 512
"""Bytes that an entry costs beside its values."""


class ChunkCache:
    """The most recently used chunks, up to `CHUNK_CACHE_BYTES`."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.chunks: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self.size, self.lock = 0, threading.Lock()

    def get(self, key: Hashable) -> np.ndarray | None:
        with self.lock:
            if (chunk := self.chunks.get(key)) is not None:
                self.chunks.move_to_end(key)
            return chunk

    def put(self, key: Hashable, chunk: np.ndarray) -> None:
        with self.lock:
            if self.chunks.setdefault(key, chunk) is chunk:
                self.size += chunk.nbytes + OVERHEAD
            while self.chunks and self.size > settings.CHUNK_CACHE_BYTES:
                self.size -= self.chunks.popitem(last=False)[1].nbytes + OVERHEAD


chunk_cache = ChunkCache()
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(CORES, 8)


@cache
def thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(THREADS, "ogcapi-decode")


os.register_at_fork(after_in_child=chunk_cache.clear)
os.register_at_fork(after_in_child=thread_pool.cache_clear)
