"""What every response gets on its way out: CORS, caching, Link headers and compression."""

import hashlib
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import deflate
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.http import parse_etags

from ogcapi.conf import settings
from ogcapi.links import Link
from ogcapi.negotiation import qualities

LINK_BYTES = 2_000
"""Longer headers overflow a proxy's buffer."""
LINK_ENTRY = re.compile(r'<[!#-;=?-~]+>; rel="[\w:/.#\[\]-]+"; type="[\w/.+;= -]+"', re.ASCII)
COMPRESSIBLE = re.compile(r"text/|application/[^;]*(json|vector-tile|protobuf)")
LEAST_COMPRESSED = 1_000


def allow_origin(request: HttpRequest, response: HttpResponseBase) -> None:
    origin = "*" if "*" in settings.CORS_ORIGINS else request.META.get("HTTP_ORIGIN", "")
    if origin not in settings.CORS_ORIGINS:
        return
    response["Access-Control-Allow-Origin"] = origin
    response["Access-Control-Expose-Headers"] = "*"
    if request.method == "OPTIONS":
        response["Access-Control-Allow-Methods"] = response["Allow"]
        response["Access-Control-Allow-Headers"] = "Authorization, *"
        response["Access-Control-Max-Age"] = "86400"


def control_caching(response: HttpResponseBase, *, private: bool, fleeting: bool = False) -> None:
    varies = "Accept, Accept-Encoding, Authorization, Cookie"
    response["Vary"] = varies if "*" in settings.CORS_ORIGINS else f"{varies}, Origin"
    if response.status_code not in (200, 204, 206, 304):
        policy = "no-store"
    elif private:
        policy = "private, no-cache"
    elif fleeting:
        policy = "public, no-cache"
    else:
        policy = f"public, max-age={settings.CACHE_SECONDS}, must-revalidate"
    response.setdefault("Cache-Control", policy)


def add_links(response: HttpResponseBase, links: Iterable[Link]) -> None:
    entries = [response["Link"]] if "Link" in response else []
    room = LINK_BYTES - sum(map(len, entries))
    for link in sorted(links, key=lambda link: link["rel"] not in ("self", "next")):
        entry = f'<{link["href"]}>; rel="{link["rel"]}"; type="{link.get("type", "")}"'
        # A curator's link is free text, which must not be able to leave its entry.
        if len(entry) + 2 <= room and LINK_ENTRY.fullmatch(entry):
            entries.append(entry)
            room -= len(entry) + 2
    if entries:
        response["Link"] = ", ".join(entries)


def make_etag(content: Any) -> str:
    # Weak, because it stands for the compressed body too.
    return f'W/"{hashlib.sha1(content, usedforsecurity=False).hexdigest()[:24]}"'


def is_fresh(request: HttpRequest, etag: str) -> bool:
    held = request.META.get("HTTP_IF_NONE_MATCH")
    if request.method not in ("GET", "HEAD") or not held:
        return False
    return any(tag in ("*", etag, etag.removeprefix("W/")) for tag in parse_etags(held))


def compress(request: HttpRequest, response: HttpResponseBase) -> None:
    # The lowest level saves nearly as much on numbers as the highest, many times faster.
    quality, _ = qualities(request.META.get("HTTP_ACCEPT_ENCODING", "")).get("gzip", (0, 0))
    text = COMPRESSIBLE.match(response.get("Content-Type", ""))
    if not (quality > 0 and text) or response.status_code == 206:
        return
    if isinstance(response, StreamingHttpResponse):
        response.streaming_content = _gzip_pieces(iter(response))
    elif isinstance(response, HttpResponse) and len(content := response.content) > LEAST_COMPRESSED:
        response.content = bytes(deflate.gzip_compress(content, 1))
    else:
        return
    response["Content-Encoding"] = "gzip"
    del response["Content-Length"]
    # Ranges count the bytes before compression.
    del response["Accept-Ranges"]


def _gzip_pieces(pieces: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(1, wbits=31)
    yield from filter(None, map(compressor.compress, pieces))
    yield compressor.flush()


def drop_body(response: HttpResponseBase) -> None:
    """For HEAD, which must still tell the length: GDAL takes a body without one as empty."""
    if isinstance(response, StreamingHttpResponse):
        # Counting runs the whole stream. GDAL does not ask for gzip, so that one is spared.
        if "Content-Length" not in response and "Content-Encoding" not in response:
            response["Content-Length"] = sum(map(len, response))
        response.streaming_content = ()
    elif isinstance(response, HttpResponse) and response.content:
        response["Content-Length"] = len(response.content)
        response.content = b""
