"""What all chunked arrays in a process share: decoded chunks, and threads to decode more."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from catalog.lru import Lru
from ogcapi.conf import settings

OVERHEAD = 512
"""Bytes that an entry costs beside its values."""


chunk_cache = Lru[np.ndarray](
    lambda: settings.CHUNK_CACHE_BYTES, lambda chunk: chunk.nbytes + OVERHEAD
)
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(CORES, 8)


@cache
def thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(THREADS, "ogcapi-decode")


os.register_at_fork(after_in_child=thread_pool.cache_clear)
