"""Who is asking, and how often."""

from typing import Any

from django.utils.module_loading import import_string
from rest_framework.authentication import BaseAuthentication, SessionAuthentication
from rest_framework.request import Request
from rest_framework.settings import api_settings
from rest_framework.throttling import UserRateThrottle

from ogcapi.conf import settings
from ogcapi.registry import parts


def authenticators(*, check_csrf: bool = False) -> list[BaseAuthentication]:
    """Return our own authenticators, then the host's. A route that writes must check CSRF."""
    own = [import_string(path) for part in parts() for path in part.authentication]
    classes: list[Any] = [*own, *api_settings.DEFAULT_AUTHENTICATION_CLASSES]
    found = [cls() for cls in dict.fromkeys(classes)]
    for authenticator in found:
        if isinstance(authenticator, SessionAuthentication) and not check_csrf:
            # A POSTed query only reads, and another site's page cannot see the answer.
            authenticator.enforce_csrf = lambda request: None  # type: ignore[method-assign]
    return found


def is_signed_in(request: Request) -> bool:
    return getattr(request.user, "is_authenticated", False)


class RateThrottle(UserRateThrottle):
    scope = "ogcapi"

    def get_rate(self) -> str:
        return settings.RATE
