"""Prometheus metrics at /metrics. They are off unless OGCAPI_METRICS_TOKEN is set."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from http import HTTPStatus
from typing import Any, NamedTuple

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.db import DatabaseError
from django.db.models import Count, OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.crypto import constant_time_compare

from catalog.models import Collection, Delivery, Instance
from catalog.models.jobs import Job, State

FOLDER = "PROMETHEUS_MULTIPROC_DIR"
REFUSED = (413, 429, 503)
BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


@contextmanager
def shared_by_workers() -> Iterator[None]:
    """Give the workers that are forked in this block a folder through which they add up counts."""
    if not settings.METRICS_TOKEN or FOLDER in os.environ:
        yield
        return
    master = os.getpid()
    os.environ[FOLDER] = folder = tempfile.mkdtemp(prefix="ogcapi-metrics-")
    try:
        yield
    finally:
        if os.getpid() == master:
            shutil.rmtree(folder, ignore_errors=True)


class Instruments(NamedTuple):
    requests: Any
    seconds: Any
    refusals: Any


@cache
def instruments() -> Instruments:
    # The library reads FOLDER when it is imported.
    from prometheus_client import Counter, Histogram

    return Instruments(
        Counter("ogcapi_requests", "Requests.", ["route", "status"]),
        Histogram("ogcapi_request_seconds", "Time until the answer.", ["route"], buckets=BUCKETS),
        Counter("ogcapi_refusals", "Answers of 413, 429 and 503.", ["code"]),
    )


def count_refusal(code: str) -> None:
    if settings.METRICS_TOKEN:
        instruments().refusals.labels(code).inc()


class CatalogCollector:
    """Reads the jobs and the collections at each scrape."""

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import GaugeMetricFamily as Gauge

        try:
            states = dict(Job.objects.order_by().values_list("state").annotate(Count("pk")))
            collections = list(_collections())
        except DatabaseError:
            return  # The counts of requests matter most while the database is down.
        jobs = Gauge("ogcapi_jobs", "Jobs that are listed.", labels=["state"])
        for state in State.values:
            jobs.add_metric([state], states.get(state, 0))
        each = ["collection"]
        ages = Gauge("ogcapi_data_age_seconds", "Since the data's last time.", labels=each)
        arrivals = Gauge("ogcapi_arrival_age_seconds", "Since data last arrived.", labels=each)
        waiting = Gauge("ogcapi_files_waiting", "Files that cannot be read yet.", labels=each)
        for identifier, end, delivered, changed, files in collections:
            waiting.add_metric([identifier], len(files))
            for gauge, moment in (ages, end), (arrivals, delivered or changed):
                if moment:
                    gauge.add_metric([identifier], time.time() - moment.timestamp())
        yield from (jobs, ages, arrivals, waiting)


def _collections() -> Any:
    deliveries = Delivery.objects.filter(instance=OuterRef("latest")).order_by("-pk")
    instances = Instance.objects.filter(collection=OuterRef("pk")).order_by("-updated")
    return Collection.objects.filter(live=False).values_list(
        "identifier",
        "extent__end",
        Subquery(deliveries.values("received")[:1]),
        Subquery(instances.values("updated")[:1]),
        "waiting",
    )


def _scrape(request: HttpRequest) -> HttpResponse:
    from prometheus_client import REGISTRY, CollectorRegistry, generate_latest, multiprocess

    given = request.headers.get("Authorization", "")
    if not constant_time_compare(given, f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry()
    counted = multiprocess.MultiProcessCollector(None) if FOLDER in os.environ else REGISTRY
    for collector in counted, CatalogCollector():
        registry.register(collector)
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    return HttpResponse(generate_latest(registry), headers=headers | {"Cache-Control": "no-store"})


class MetricsMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        if not settings.METRICS_TOKEN:
            raise MiddlewareNotUsed
        instruments()  # before two threads could both make them
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if request.path_info == "/metrics":
            return _scrape(request)
        began = time.monotonic()
        response = self.get_response(request)
        route, status = _route(request), response.status_code
        instruments().requests.labels(route, status).inc()
        instruments().seconds.labels(route).observe(time.monotonic() - began)
        if status in REFUSED:
            code = getattr(response, "data", {}).get("code")
            count_refusal(code or HTTPStatus(status).phrase.replace(" ", ""))
        return response


def _route(request: HttpRequest) -> str:
    """Return one of a fixed set of names, so that no caller can add to the metrics' labels."""
    if (match := request.resolver_match) is None:
        return "other"
    return getattr(match.func, "initkwargs", {}).get("path") or match.app_name or "site"
