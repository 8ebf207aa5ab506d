"""A request's parameters as pairs of text, from its query string and its JSON body."""

import codecs
from collections.abc import Iterator, Mapping
from typing import IO, Any

import orjson
from django.core.signals import request_started
from django.dispatch import receiver
from django.utils.http import parse_header_parameters
from rest_framework.exceptions import ParseError
from rest_framework.parsers import BaseParser
from rest_framework.request import Request

from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter, check_limit

OBJECTS = ("coords", "filter")
"""The parameters that may be JSON objects in a body. Their text is that JSON."""


class BodyParser(BaseParser):
    media_type = "application/json"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        body = read_body((parser_context or {})["request"], "Send a simpler shape.")
        return parse_object(body, '{"coords": "POINT(5 45)"}')


@receiver(request_started)
def drop_fatal_charset(environ: dict[str, Any] | None = None, **kwargs: Any) -> None:
    """Django fails on a charset such as `hex` before any middleware or view can answer."""
    if not environ or ";" not in (content_type := environ.get("CONTENT_TYPE", "")):
        return
    try:
        charset = parse_header_parameters(content_type)[1].get("charset", "utf-8")
        if _is_codec(charset):
            b"\xff".decode(charset, "replace")
    except (LookupError, ValueError):
        environ["CONTENT_TYPE"] = content_type.partition(";")[0]


def _is_codec(name: str) -> bool:
    """Django ignores any other name, and a push says that it does not know it."""
    try:
        return bool(codecs.lookup(name))
    except LookupError:
        return False


def read_body(request: Request, advice: str) -> bytes:
    """Return the request's body, or raise TooLarge if it has more than MAX_BODY_BYTES."""
    limit, stream = settings.MAX_BODY_BYTES, request._request
    declared = str(request.META.get("CONTENT_LENGTH") or "")
    length = int(declared[:18]) if declared.isdecimal() else None
    if length is None and request.META.get("wsgi.input_terminated"):
        # It comes in chunks, which the server has joined, but which Django takes for no body.
        stream = request.META["wsgi.input"]
    if length and length > 4 * limit:
        check_limit(length, limit, "bytes of body", advice)
    try:
        body = stream.read(limit + 1)
        # Most clients hear no answer until they have sent everything.
        size = len(body)
        while limit < size <= 4 * limit and (piece := stream.read(2**16)):
            size += len(piece)
    except OSError as error:
        raise ParseError("The body did not arrive whole.") from error
    check_limit(length or size, limit, "bytes of body", advice)
    if length and size < length:
        raise ParseError("The body did not arrive whole.")
    return body


def parse_object(body: bytes, example: str) -> dict[str, Any]:
    try:
        parsed = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise ParseError(f"The body is not JSON: {error}") from error
    if not isinstance(parsed, dict):
        raise ParseError(f"The body must be a JSON object, such as {example}.")
    return parsed


def read_parameters(request: Request, *, in_body: bool) -> Iterator[tuple[str, str]]:
    pairs = [(name, text) for name, texts in request.query_params.lists() for text in texts]
    if in_body and request.method == "POST":
        pairs += [(name, _text(name, value)) for name, value in dict(request.data).items()]
    for name, text in pairs:
        if "\0" in text:
            raise InvalidParameter(name[:60], "It must not hold a null character.")
        yield name, text


def _text(name: str, value: Any) -> str:
    if name in OBJECTS and isinstance(value, dict):
        try:
            return orjson.dumps(value).decode()
        except orjson.JSONEncodeError as error:
            raise InvalidParameter(name, "It is nested too deeply.") from error
    items = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(item, str | int | float) for item in items):
        raise InvalidParameter(name[:60], "Give a string, a number, or an array of those.")
    return ",".join(map(str, items))
