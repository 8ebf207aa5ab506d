"""One body for every error: RFC 7807's members, with EDR's `code` and `description`."""

import logging
from http import HTTPStatus
from typing import Any

from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import Http404
from rest_framework import exceptions
from rest_framework.request import Request
from rest_framework.response import Response

from ogcapi.errors import (
    Busy,
    Error,
    InvalidParameter,
    OutOfTime,
    RangeNotSatisfiable,
    SourceError,
    Unavailable,
)

logger = logging.getLogger("ogcapi")
UNREADABLE = "The data cannot be read at the moment. The cause is in the server's log."
LOCKED = "The database is busy with a long change, and nothing was stored. Try again shortly."


def problem(status: int, detail: str, code: str = "", **members: Any) -> Response:
    title = HTTPStatus(status).phrase
    body = {"type": "about:blank", "title": title, "status": status, "detail": detail}
    body |= {"code": code or title.title().replace(" ", ""), "description": detail}
    return Response(body | members, status=status, exception=True)


def is_lock_timeout(error: Exception) -> bool:
    """Whether the database gave up waiting for another writer."""
    if not isinstance(error, OperationalError):
        return False
    cause = error.__cause__
    state = getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None)
    return state == "55P03" or getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    """None leaves the error to Django, which logs it and tells the host's own reporting."""
    if is_lock_timeout(error):
        error = Busy(LOCKED)
    if isinstance(error, Busy | OutOfTime):
        response = problem(error.status, str(error), error.code)
        response["Retry-After"] = "5" if isinstance(error, Busy) else "60"
        return response
    if isinstance(error, SourceError | Unavailable | OperationalError | InterfaceError):
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        logger.error("%r is unavailable: %s%s", context["request"].path, error, cause)
        response = problem(503, UNREADABLE, Unavailable.code)
        response["Retry-After"] = "30"
        return response
    if isinstance(error, InvalidParameter):
        return problem(error.status, str(error), error.code, parameter=error.parameter)
    if isinstance(error, RangeNotSatisfiable):
        response = problem(error.status, str(error), error.code)
        response["Content-Range"] = f"bytes */{error.size}"
        return response
    if isinstance(error, Error):
        return problem(error.status, str(error), error.code)
    if isinstance(error, exceptions.APIException):
        return _from_framework(error, context["request"])
    if isinstance(error, Http404):
        return problem(404, "There is nothing at this address.")
    if isinstance(error, PermissionDenied):
        return problem(403, "You may not see this.")
    if isinstance(error, SuspiciousOperation):
        return problem(400, "The request has too many parameters, or names an unknown host.")
    return None


def _from_framework(error: exceptions.APIException, request: Request) -> Response:
    response = problem(error.status_code, str(error.detail))
    if isinstance(error, exceptions.UnsupportedMediaType):
        accepted = " or ".join(parser.media_type for parser in request.parsers or ())
        response = problem(415, f"Send the body with Content-Type: {accepted}.")
    if challenge := getattr(error, "auth_header", None):
        response["WWW-Authenticate"] = challenge
    if wait := getattr(error, "wait", None):
        response["Retry-After"] = str(int(wait))
    return response
