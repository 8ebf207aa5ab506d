"""A body as a response: whole, or the range of bytes that was asked for (RFC 9110, section 14).

GDAL, and so QGIS and rasterio, cannot open a URL unless its server answers ranges.
"""

import io
import re
from collections.abc import Iterator
from typing import IO

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase

from ogcapi import work
from ogcapi.errors import RangeNotSatisfiable

PIECE = 2**20
"""A body up to this many bytes is sent whole, and a longer one in pieces of about this size."""
MOST_HELD = 16 * PIECE
"""The longest range of a body whose size is not known. It is gathered in memory."""
RANGE = re.compile(r"bytes=(?:(\d{1,18})-(\d{0,18})|-(\d{1,18}))", re.ASCII | re.IGNORECASE)


class FileBody(Iterator[bytes]):
    """The pieces of an open file, which it closes."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.rewind()

    def rewind(self) -> None:
        self.file.seek(0, io.SEEK_END)
        self.narrow(range(self.file.tell()))

    def narrow(self, span: range) -> None:
        self.file.seek(span.start if span else 0)
        self.left = len(span)

    def __len__(self) -> int:
        return self.left

    def __next__(self) -> bytes:
        if self.left and (piece := self.file.read(min(PIECE, self.left))):
            self.left -= len(piece)
            return piece
        self.close()
        raise StopIteration

    def close(self) -> None:
        self.file.close()

    __del__ = close


def respond(request: HttpRequest, body: bytes | Iterator[bytes], type: str) -> HttpResponseBase:
    size = len(body) if isinstance(body, bytes | bytearray | FileBody) else None
    status, headers = 200, {} if size is None else {"Accept-Ranges": "bytes"}
    if (span := _asked(request, size)) is not None:
        if isinstance(body, FileBody):
            body.narrow(span)
        elif isinstance(body, bytes | bytearray):
            body = body[span.start : span.stop]
        else:
            body, size = _gather(body, span)
        if not len(body):
            raise RangeNotSatisfiable(size or 0)
        last = span.start + len(body) - 1
        status, headers["Content-Range"] = 206, f"bytes {span.start}-{last}/{size or '*'}"
    if isinstance(body, FileBody):
        headers["Content-Length"] = str(len(body))
    kind = HttpResponse if isinstance(body, bytes | bytearray) else StreamingHttpResponse
    return kind(body, content_type=type, status=status, headers=headers)


def will_be_read_by_ranges(request: HttpRequest, body: bytes | Iterator[bytes]) -> bool:
    """GDAL sends HEAD, and then ranges. A stream is written whole only to tell HEAD its length."""
    if isinstance(body, bytes | bytearray | FileBody):
        return request.method == "HEAD" or _asked(request, len(body)) is not None
    return request.method == "HEAD" and "gzip" not in request.META.get("HTTP_ACCEPT_ENCODING", "")


def _asked(request: HttpRequest, size: int | None) -> range | None:
    """None for the whole body, which is a right answer to any range."""
    found = RANGE.fullmatch(request.META.get("HTTP_RANGE", ""))
    # If-Range needs a strong validator, and ours are weak.
    if not found or request.method != "GET" or "HTTP_IF_RANGE" in request.META:
        return None
    first, last, tail = (int(number) if number else None for number in found.groups())
    if first is None:
        return None if size is None else range(max(0, size - (tail or 0)), size)
    if last is None:
        return None if size is None else range(first, size)
    if last < first or (size is None and last - first >= MOST_HELD):
        return None
    return range(first, last + 1 if size is None else min(last + 1, size))


def _gather(pieces: Iterator[bytes], span: range) -> tuple[bytes, int | None]:
    """Those bytes of a body that is still being written, and its size if its end was reached."""
    kept, at = [], 0
    for piece in pieces:
        work.checkpoint()
        kept.append(piece[max(0, span.start - at) : span.stop - at])
        if (at := at + len(piece)) > span.stop:
            return b"".join(kept), None
    return b"".join(kept), at
