"""The base of every viewset. Of the host's REST_FRAMEWORK it follows only authentication."""

import re
import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.http import content_disposition_header
from rest_framework.exceptions import MethodNotAllowed
from rest_framework.permissions import SAFE_METHODS, AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from ogcapi import access, bodies, headers, kept
from ogcapi.conf import settings
from ogcapi.errors import NotFound, RangeNotSatisfiable
from ogcapi.links import Link, LinksMixin
from ogcapi.negotiation import Negotiation, preferred
from ogcapi.operations import Operation
from ogcapi.parsers import BodyParser, read_parameters
from ogcapi.problems import exception_handler
from ogcapi.renderers import HTML, JSON, Encoding, dumps
from ogcapi.serializers import QuerySerializer
from ogcapi.times import NOW
from ogcapi.work import Work

EDITION = 2
"""A part of ETags. Raise it in a release that corrects answers, or caches keep the wrong ones."""


class Answered(Exception):
    """Ends a view whose answer needs no work."""

    def __init__(self, respond: Callable[[], HttpResponseBase]) -> None:
        self.respond = respond


def _is_gone(request: HttpRequest) -> bool:
    """Whether the client has closed its connection. Only gunicorn lets that be seen."""
    if (connection := request.META.get("gunicorn.socket")) is None:
        return False
    try:
        return not connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
    except (BlockingIOError, ValueError):  # TLS takes no flags
        return False
    except OSError:
        return True


class ApiViewSet(LinksMixin, GenericViewSet):
    # Each of these is set, so that the host's default does not apply.
    permission_classes: Sequence[Any] = [AllowAny]
    parser_classes: Sequence[Any] = [BodyParser]
    content_negotiation_class = Negotiation
    filter_backends: Sequence[Any] = []
    pagination_class: Any = None
    versioning_class = None
    # This keeps our routes out of the host's own OpenAPI document.
    schema = None
    tag = "Capabilities"
    """Its heading in the OpenAPI document."""
    path_schemas: Mapping[str, dict[str, Any]] = {}
    """For OpenAPI, the schemas of those parts of the path that are not just any text."""

    # Set by `route`.
    path = ""
    scope = ""
    deprecated = False

    query: dict[str, Any]
    """The validated parameters. `parameters` holds their text."""
    private = False
    """Whether an answer to a stranger must still be kept out of shared caches."""
    etag = ""
    failed = False
    keeping = False
    """Whether the body has been stored for the ranges that will follow."""

    @classmethod
    def as_view(cls, *args: Any, **kwargs: Any) -> Any:
        # Under ATOMIC_REQUESTS, each read would hold a transaction, and on SQLite perhaps a lock.
        return transaction.non_atomic_requests(super().as_view(*args, **kwargs))

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        # Django would decode the query by the body's charset, though a URL is in UTF-8.
        if request.encoding:
            request.encoding = "utf-8"
        own = Work(settings.MAX_SECONDS, settings.ANSWER_MEMORY_BYTES, partial(_is_gone, request))
        try:
            with own.doing():
                response: Any = super().dispatch(request, *args, **kwargs)
        except BaseException:
            own.release()
            raise
        if own.reserved:
            # A stream is written from the values while it is sent. A file needs them no more.
            if not response.streaming:
                own.release(keep=len(response.content))
            elif "Content-Length" in response:
                own.release()
            response._resource_closers.append(own.release)
        return response

    @property
    def operation(self) -> Operation:
        return getattr(self, self.action).operation

    @property
    def encoding(self) -> Encoding:
        return self.request.accepted_renderer

    @property
    def default_response_headers(self) -> dict[str, str]:
        return {}

    def get_authenticators(self) -> list[Any]:
        return access.authenticators()

    def get_throttles(self) -> list[Any]:
        return [access.RateThrottle()] if settings.RATE else []

    def get_renderers(self) -> list[Any]:
        return list(self.operation.encodings)

    def get_exception_handler(self) -> Any:
        return exception_handler

    def get_template_names(self) -> list[str]:
        return ["ogcapi/error.html" if self.failed else self.operation.template]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        """Check the request, in the order in which a caller should hear of mistakes."""
        self.parameters, self.encodings = {}, [JSON, HTML]
        if request.method == "OPTIONS":
            # A browser's preflight request carries no credentials.
            return
        if self.action and self.operation.writes:
            request.authenticators = access.authenticators(check_csrf=True)
        self.perform_authentication(request)
        self.check_throttles(request)
        if self.action is None:
            raise MethodNotAllowed(request.method or "")
        self.check_permissions(request)
        if "\0" in request.path:
            raise NotFound("There is nothing at this address.")
        self.look_up(**kwargs)
        pairs = read_parameters(request, in_body=self.operation.post)
        self.parameters = self.get_serializer_class().normalise(pairs)
        self.encodings = self.get_renderers()
        chosen = Negotiation().select_renderer(request, self.encodings, self.parameters.get("f"))
        request.accepted_renderer, request.accepted_media_type = chosen
        serializer = self.get_serializer(data=self.parameters)
        serializer.is_valid(raise_exception=True)
        self.query = serializer.validated_data

    def get_serializer_class(self) -> type[QuerySerializer]:
        """Return the serializer that validates the action's parameters."""
        return self.operation.query

    def get_serializer_context(self) -> dict[str, Any]:
        return {"request": self.request, "view": self}

    def get_page(self) -> Sequence[Any]:
        """Return the entries of `get_queryset` that pass the filters and are on this page."""
        return self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []

    def look_up(self, **kwargs: Any) -> None:
        """Find what the path names and call `check_object_permissions`, or raise NotFound."""

    def options(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        return HttpResponse(status=204)

    @property
    def asks_for_now(self) -> bool:
        """Whether the request's meaning changes with the clock, so that no cache may reuse it."""
        given = getattr(self, "parameters", {})
        return any(NOW.search(given.get(name, "")) for name in ("datetime", "subset"))

    def check_etag(self, *versions: Any) -> None:
        """Name the answer by JSON values that decide it, and stop here if the caller has it.

        Without this, and for a request that says `now`, the ETag is a hash of the body.
        """
        if self.asks_for_now:
            return
        asked = [EDITION, self.here, self.parameters, self.request.accepted_media_type]
        self.etag = headers.make_etag(dumps([asked, versions]))
        if headers.is_fresh(self.request, self.etag):
            raise Answered(partial(HttpResponse, status=304))
        in_ranges = self.request.method == "HEAD" or "HTTP_RANGE" in self.request.META
        if in_ranges and (found := kept.find(self.etag)):
            raise Answered(partial(self._send_kept, *found))

    def _send_kept(self, body: bodies.FileBody, stored: dict[str, str]) -> HttpResponseBase:
        response = bodies.respond(self.request, body, stored["Content-Type"])
        for name, value in stored.items():
            response[name] = value
        return response

    def send(self, body: bytes | Iterator[bytes], name: str = "data") -> HttpResponseBase:
        """A body that is already in the chosen encoding."""
        if self.etag and bodies.will_be_read_by_ranges(self.request, body):
            body, self.keeping = kept.keep_body(self.etag, body), True
        response = bodies.respond(self.request, body, self._content_type())
        if self.encoding.extension:
            name = f"{re.sub(r'[^A-Za-z0-9_.-]+', '-', name)[:150]}.{self.encoding.extension}"
            response["Content-Disposition"] = content_disposition_header(True, name) or ""
        return response

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, Answered):
            try:
                return exc.respond()
            except RangeNotSatisfiable as error:
                exc = error
        self.failed, self.etag = True, ""
        f = getattr(self, "parameters", {}).get("f") or self._raw_format()
        choice = preferred(self.request.META.get("HTTP_ACCEPT", ""), [JSON, HTML]) or (JSON, "")
        page = "html" in f.lower() or ("json" not in f.lower() and choice[0] is HTML)
        self.request.accepted_renderer = HTML if page else JSON
        self.request.accepted_media_type = self.encoding.media_type
        return super().handle_exception(exc)

    def _raw_format(self) -> str:
        # The query string may be the very thing that could not be parsed.
        found = re.search(r"(?:^|&)f=([^&]*)", self.request.META.get("QUERY_STRING", ""))
        return found[1] if found else ""

    def _content_type(self) -> str:
        media_type = self.request.accepted_media_type
        plain = media_type.startswith("text/") and "charset" not in media_type
        return f"{media_type}; charset=utf-8" if plain else media_type

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        links: Sequence[Link] = ()
        if isinstance(response, Response):
            response = super().finalize_response(request, response, *args, **kwargs)
            response.content_type = self._content_type()
            response.render()
            links = response.data.get("links", ()) if isinstance(response.data, dict) else ()
        if self.keeping and not self.failed:
            kept.keep_headers(self.etag, response)
        if response.status_code == 200:
            response = self._validate(response)
            # Quoting a large shape takes long, and gives a link that no header has room for.
            if not links and sum(map(len, self.parameters.values())) < headers.LINK_BYTES:
                links = self.own_links()
            headers.add_links(response, links)
        if response.status_code in (204, 304):
            del response["Content-Type"]
        if self.etag and request.method in SAFE_METHODS:
            response["ETag"] = self.etag
        if request.method == "OPTIONS" or response.status_code == 405:
            response["Allow"] = ", ".join(self.allowed_methods)
        headers.allow_origin(request, response)
        # After a failure to authenticate, asking for the user would fail again.
        known = not self.failed and request.method != "OPTIONS" and access.is_signed_in(request)
        headers.control_caching(response, private=self.private or known, fleeting=self.asks_for_now)
        headers.compress(request, response)
        if request.method == "HEAD":
            headers.drop_body(response)
        return response

    def _validate(self, response: Any) -> Any:
        if not self.etag and not response.streaming and self.request.method in SAFE_METHODS:
            self.etag = headers.make_etag(response.content)
            if headers.is_fresh(self.request, self.etag):
                return HttpResponse(status=304)
        return response
