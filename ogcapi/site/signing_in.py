"""A limit on wrong passwords, which no stranger can use to lock a user out.

Failures count against the address that they come from, never against a user alone. A browser in
which the user has signed in before has its own count, whoever shares its address.
"""

import hashlib
import ipaddress
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from rest_framework.throttling import BaseThrottle

from catalog.storage.locks import file_lock
from ogcapi import conf
from ogcapi.site.refusals import refuse

SECONDS = 300
"""For which a failure counts."""
FOR_ONE_NAME, FOR_ALL_NAMES = 5, 20
COOKIE = "ogcapi_browser"
COOKIE_SECONDS = 365 * 86_400


def limited(view: Callable[..., Any]) -> Callable[..., HttpResponse]:
    """Wrap a view that takes a `username` and a password, and redirects if they are right."""

    @wraps(view)
    def limited_view(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method not in ("POST", "PUT"):
            return view(request, *args, **kwargs)
        name = _digest(request.POST.get("username", "").strip())
        limits, now = _limits(request, name), time.time()
        # It counts before the slow check of the password, or many could be tried at once.
        if seconds := _count(limits, now):
            detail = _("There were too many wrong passwords. Try again in %d min.")
            return refuse(request, 429, detail % math.ceil(seconds / 60), seconds)
        response = None
        try:
            response = view(request, *args, **kwargs)
        finally:
            if response is None or response.status_code != 200:
                _forgive(limits, now)
        if response.status_code == 302:
            response.set_signed_cookie(
                COOKIE,
                secrets.token_hex(8),
                salt=name,
                max_age=COOKIE_SECONDS,
                secure=settings.SESSION_COOKIE_SECURE,
                httponly=True,
                samesite="Lax",
            )
        return response

    return limited_view


def _cache() -> FileBasedCache:
    """It is in the home folder, since every process must see the same counts."""
    return FileBasedCache(str(conf.settings.HOME / "sign-ins"), {"max_entries": 10_000})


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _limits(request: HttpRequest, name: str) -> dict[str, int]:
    """Return the keys that this attempt counts against, each with the failures that it allows."""
    if browser := request.get_signed_cookie(COOKIE, None, salt=name, max_age=COOKIE_SECONDS):
        return {browser: FOR_ONE_NAME}
    address = BaseThrottle().get_ident(request) or ""  # type: ignore[arg-type]
    with suppress(ValueError):
        # One subscriber has all the addresses of a /64.
        parsed = ipaddress.IPv6Address(address)
        address = str(parsed.ipv4_mapped or ipaddress.IPv6Network((parsed, 64), strict=False))
    return {_digest(address): FOR_ALL_NAMES, _digest(address + name): FOR_ONE_NAME}


def _count(limits: dict[str, int], now: float) -> int:
    """Note an attempt and return 0, or return the seconds until one is allowed."""
    cache = _cache()
    with file_lock("sign-ins"):
        recent = {key: [t for t in cache.get(key, []) if t > now - SECONDS] for key in limits}
        if full := [times[0] for key, times in recent.items() if len(times) >= limits[key]]:
            return math.ceil(max(full) + SECONDS - now)
        cache.set_many({key: [*times, now] for key, times in recent.items()}, SECONDS)
    return 0


def _forgive(limits: dict[str, int], moment: float) -> None:
    cache = _cache()
    with file_lock("sign-ins"):
        for key in limits:
            cache.set(key, [t for t in cache.get(key, []) if t != moment], SECONDS)
