"""Answers that are kept on disk for some minutes, while a client reads them range by range.

Each is named after its ETag, which changes with the request, the data and the curator's edits. It
is looked for only after the caller's right to it has been checked.
"""

import itertools
import logging
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson
from django.http.response import HttpResponseBase

from ogcapi import work
from ogcapi.bodies import FileBody
from ogcapi.conf import settings

logger = logging.getLogger("ogcapi")
SECONDS = 600
MOST = 1_000
OF_ONE_RANGE = {"content-length", "content-range", "accept-ranges"}
Body = bytes | Iterator[bytes]


def _path(etag: str) -> Path:
    return settings.HOME / "answers" / etag.split('"')[1]


def find(etag: str) -> tuple[FileBody, dict[str, str]] | None:
    """Return an answer's body and headers, if it is kept."""
    path = _path(etag)
    with suppress(OSError, ValueError):
        if time.time() - path.stat().st_mtime < SECONDS:
            headers = orjson.loads(path.with_suffix(".json").read_bytes())
            return FileBody(path.open("rb")), headers
    return None


def keep_body(etag: str, body: Body) -> Body:
    """Store a body unless it is too large, and return the same bytes. `keep_headers` follows."""
    path = _path(etag)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = tempfile.NamedTemporaryFile(dir=path.parent, buffering=0)  # noqa: SIM115
    except OSError as error:
        logger.warning("An answer cannot be kept, so each range runs its query: %s", error)
        return body
    pieces = iter([body]) if isinstance(body, bytes | bytearray) else body
    for piece in pieces:
        work.checkpoint()
        if not _append(draft, piece):
            return _resumed(body, draft, piece)
    with suppress(OSError):
        path.unlink(missing_ok=True)
        os.link(draft.name, path)
    sweep()
    return FileBody(draft)


def _append(draft: Any, piece: bytes) -> bool:
    """Write all of a piece or none. It may find the answer too large, or the disk full."""
    size = draft.tell()
    with suppress(OSError):
        fits = size + len(piece) <= settings.RANGE_CACHE_BYTES // 2
        if fits and draft.write(piece) == len(piece):
            return True
    draft.truncate(size)
    return False


def _resumed(body: Body, draft: Any, piece: bytes) -> Body:
    if isinstance(body, FileBody):
        body.rewind()
    if isinstance(body, bytes | bytearray | FileBody):
        draft.close()
        return body
    return itertools.chain(FileBody(draft), [piece], body)


def keep_headers(etag: str, response: HttpResponseBase) -> None:
    headers = {name: value for name, value in response.items() if name.lower() not in OF_ONE_RANGE}
    with suppress(OSError):
        if (path := _path(etag)).exists():
            path.with_suffix(".json").write_bytes(orjson.dumps(headers))


def sweep(**kwargs: Any) -> None:
    """Delete the answers that have expired, and the oldest of any that are too many."""
    found = []
    for path in (settings.HOME / "answers").glob("*"):
        with suppress(OSError):
            found.append((path.stat(), path))
    found.sort(key=lambda pair: pair[0].st_mtime, reverse=True)
    room = settings.RANGE_CACHE_BYTES
    for number, (status, path) in enumerate(found):
        draft = path.name.startswith(tempfile.gettempprefix())
        room -= 0 if draft else status.st_size
        crowded = not draft and (room < 0 or number >= 2 * MOST)
        if crowded or time.time() - status.st_mtime > SECONDS:
            with suppress(OSError):
                path.unlink()
