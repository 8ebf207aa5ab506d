"""One line for each request, written once the last byte has been sent."""

import os
import re
import select
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.conf import settings
from gunicorn.glogging import Logger

from ogcapi.site.health import PREFIX

STDOUT = 1
LONGEST_TARGET = 1_000
UNSAFE = re.compile(r"[^!-~]")
JOB = re.compile(r"(?<=/jobs/[0-9a-f]{8})[0-9a-f-]+")
"""A stranger's result is guarded by nothing but its address."""


class RequestLog(Logger):
    def access(self, resp: Any, req: Any, environ: dict[str, Any], request_time: timedelta) -> None:
        status = str(resp.status or "-")[:3]
        if not settings.REQUEST_LOG or (status == "200" and req.path.startswith(PREFIX)):
            return
        client = environ.get("REMOTE_ADDR") or "-"
        if settings.USE_X_FORWARDED_HOST:
            client = environ.get("HTTP_X_FORWARDED_FOR", client).rpartition(",")[2].strip()[:45]
        fields = (
            time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            _word(client),
            _word(req.method),
            _word(JOB.sub("...", req.uri[:LONGEST_TARGET])),
            status,
            f"{resp.sent}B",
            f"{request_time.total_seconds() * 1000:.1f}ms\n",
        )
        # A reader that has stalled costs lines of the log, and does not stop the server.
        with suppress(OSError):
            if select.select([], [STDOUT], [], 0)[1]:
                os.write(STDOUT, " ".join(fields).encode())


def _word(text: str) -> str:
    return UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", text) or "-"
