"""Array work in parallel: on Dask's threads, or on the cluster that DASK_SCHEDULER names."""

import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import django
from django.apps import apps
from django.conf import settings as django_settings

from catalog.sampling.sample import Sample
from catalog.sampling.source import Plan, Source
from catalog.storage.threads import THREADS
from ogcapi import conf
from ogcapi.errors import Unavailable
from ogcapi.extras import installed, require

T = TypeVar("T")
R = TypeVar("R")

MOST_IN_FLIGHT = 64
PATIENCE = 120
"""Seconds for which a cluster may be without workers."""

_setup = threading.Lock()


def ordered_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like `map`, with only a few results in memory at a time.

    The function and items must pickle, must not use the database, and may be run twice.
    """
    calls = (partial(function, item) for item in items)
    if conf.settings.DASK_SCHEDULER:
        return _on_cluster(calls)
    return _on_threads(calls) if installed("dask") else (call() for call in calls)


def run_plans(source: Source, plans: Iterable[Plan]) -> Iterator[list[Sample]]:
    """Yield each plan's answer, in order. They run in parallel if the source can be reopened."""
    if source.opener is None:
        return (plan.run(source) for plan in plans)
    return ordered_map(partial(_run_plan, source.opener, source.version), plans)


def _run_plan(opener: Callable[[], Source], version: str | None, plan: Plan) -> list[Sample]:
    source = opener()
    if source.version != version:
        raise Unavailable("The source has changed, or a Dask worker sees another file at its path.")
    return plan.run(source)


def _on_threads(calls: Iterator[Callable[[], R]]) -> Iterator[R]:
    from dask.threaded import get

    while graph := {f"block-{n}": (call,) for n, call in enumerate(islice(calls, THREADS))}:
        yield from get(graph, list(graph), num_workers=THREADS)


def _on_cluster(calls: Iterator[Callable[[], R]]) -> Iterator[R]:
    distributed, address = require("distributed"), conf.settings.DASK_SCHEDULER
    options = conf.load()
    try:
        client = distributed.Client(address, timeout=options.REMOTE_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Unavailable(f"The Dask scheduler at {address} cannot be reached: {error}") from error
    with client:
        most = min(max(2 * sum(client.nthreads().values()), 4), MOST_IN_FLIGHT)
        futures: deque[Any] = deque()
        for call in calls:
            futures.append(client.submit(_call, asdict(options), pickle.dumps(call), pure=False))
            if len(futures) >= most:
                yield _result(client, futures.popleft())
        while futures:
            yield _result(client, futures.popleft())


def _result(client: Any, future: Any) -> Any:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, wait

    staffed = time.monotonic()
    while time.monotonic() - staffed < PATIENCE:
        try:
            with client.as_current():
                wait(future, timeout=1)
        except TimeoutError:
            if client.status == "running" and client.nthreads():
                staffed = time.monotonic()
            continue
        except CancelledError as error:
            raise Unavailable(f"The Dask cluster dropped the work: {error}") from error
        try:
            return future.result(timeout=PATIENCE)
        except (CancelledError, KilledWorker, TimeoutError) as error:
            raise Unavailable(f"The Dask cluster could not do the work: {error}") from error
    raise Unavailable(f"The Dask cluster has had no worker for {PATIENCE} seconds.")


def _call(options: dict[str, Any], call: bytes) -> Any:
    """A Dask worker needs no configuration: it takes that of the first job that it sees."""
    with _setup:
        if not (django_settings.configured or os.environ.get("DJANGO_SETTINGS_MODULE")):
            django_settings.configure(OGCAPI=options)
        if not apps.ready:
            django.setup()
    # Unpickled only now, because its modules may need the settings.
    return pickle.loads(call)()
