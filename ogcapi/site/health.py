"""Liveness and readiness. Probes come by address and without TLS, so this answers first."""

import logging
import tempfile
from collections.abc import Callable

from django.db import Error as DatabaseError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase

from ogcapi.conf import settings

logger = logging.getLogger("ogcapi")
PREFIX = "/health/"


class HealthMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response, self.migrated = get_response, False

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        probe = request.path_info.rstrip("/")
        if probe == f"{PREFIX}live":
            return _answer({})
        if probe == f"{PREFIX}ready":
            return _answer({"database": self.database(), "home": self.home()})
        return self.get_response(request)

    def database(self) -> str:
        try:
            with connection.cursor() as cursor:
                cursor.execute("SELECT 1")
            if not self.migrated:
                executor = MigrationExecutor(connection)
                self.migrated = not executor.migration_plan(executor.loader.graph.leaf_nodes())
        except DatabaseError as error:
            logger.error("The database is not ready: %s", error)
            return "unreachable"
        return "ok" if self.migrated else "not migrated"

    def home(self) -> str:
        try:
            tempfile.TemporaryFile(dir=settings.HOME).close()
        except OSError as error:
            logger.error("The home folder is not ready: %s", error)
            return "not writable"
        return "ok"


def _answer(parts: dict[str, str]) -> JsonResponse:
    well = all(state == "ok" for state in parts.values())
    body = {"status": "ok" if well else "unavailable", **parts}
    return JsonResponse(body, status=200 if well else 503, headers={"Cache-Control": "no-store"})
