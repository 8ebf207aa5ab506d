"""The pages that refuse a request outside the API: in the admin, and when signing in."""

from collections.abc import Callable
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from ogcapi.problems import LOCKED, is_lock_timeout


def refuse(request: HttpRequest, status: int, detail: str, seconds: int = 0) -> HttpResponse:
    """`seconds` says when it is worth trying again."""
    context = {"status": status, "data": {"title": HTTPStatus(status).phrase, "detail": detail}}
    response = render(request, "refusal.html", context, status=status)
    response["Cache-Control"] = "no-store"
    if seconds:
        response["Retry-After"] = str(seconds)
    return response


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    detail = _(
        "This form has expired, so nothing was changed. That happens after signing in or out in "
        "another tab, and if the browser refuses cookies. Open the page again, and repeat it."
    )
    return refuse(request, 403, detail)


class RefusalMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        # Our forms are in UTF-8. Django would decode them by whatever charset a request names.
        if request.encoding:
            request.encoding = "utf-8"
        return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return refuse(request, 503, LOCKED, 5) if is_lock_timeout(error) else None
