"""A request's parameters as pairs of text, from its query string and its JSON body."""

from collections.abc import Iterator, Mapping
from typing import IO, Any

import orjson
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
        length = int((parser_context or {})["request"].META["CONTENT_LENGTH"])
        if settings.MAX_BODY_BYTES < length <= 4 * settings.MAX_BODY_BYTES:
            # Most clients hear no answer until they have sent everything.
            while stream.read(2**16):
                pass
        check_limit(length, settings.MAX_BODY_BYTES, "bytes of body", "Send a simpler shape.")
        try:
            body = orjson.loads(stream.read(length))
        except orjson.JSONDecodeError as error:
            raise ParseError(f"The body is not JSON: {error}") from error
        if not isinstance(body, dict):
            raise ParseError('The body must be a JSON object, such as {"coords": "POINT(5 45)"}.')
        return body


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
