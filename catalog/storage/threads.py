"""The threads that a process shares for decoding chunks and for waiting on the network."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(CORES, 8)
CONNECTIONS = 16


@cache
def thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(THREADS, "ogcapi-decode")


@cache
def network_pool() -> ThreadPoolExecutor:
    """For waiting on requests. What runs in it must not wait for it."""
    return ThreadPoolExecutor(CONNECTIONS, "ogcapi-network")


os.register_at_fork(after_in_child=thread_pool.cache_clear)
