"""Checks of the OGCAPI setting."""

import os
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from django.conf import settings as django_settings
from django.core.checks import CheckMessage, Error, Warning
from django.urls import get_script_prefix

from ogcapi.brokers import BrokerAddress
from ogcapi.conf import NAMES, Settings, settings
from ogcapi.errors import MissingExtra
from ogcapi.extras import check_installed

HOST = r"[^/?#@\s]+"
FORMS = {
    "BASE_URL": (rf"https?://{HOST}(/[^?#\s]*)?", "https://example.org/ogc"),
    "CORS_ORIGINS": (rf"\*|null|[a-z][\w+.-]*://{HOST}", "https://example.org"),
    "DASK_SCHEDULER": (rf"(\w+://)?{HOST}:\d+/?", "tcp://scheduler:8786"),
    "DATA_URLS": (rf"(s3|https?)://{HOST}(/.*)?", "s3://bucket/folder/"),
    "RATE": (r"[1-9]\d*/[smhd][a-z]*", "600/minute"),
    "TILE_URL": (r"(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\}).*", "https://example.org/{z}/{x}/{y}.png"),
}
MAY_BE_ZERO = re.compile(r".*CACHE.*|REMOTE_(RETRIES|RECHECK_SECONDS)|MAX_JOBS|SETTLE_SECONDS")


def _wanted(name: str, value: Any) -> str:
    """What a value should have been, if it is not."""
    default = getattr(Settings, name)
    if isinstance(default, bool):
        return "" if isinstance(value, bool) else "True or False"
    if isinstance(default, int):
        least = 0 if MAY_BE_ZERO.fullmatch(name) else 1
        return "" if type(value) is int and value >= least else f"a whole number from {least}"
    if isinstance(default, tuple):
        item: Any = str | os.PathLike if name == "DATA_ROOTS" else str
        fits = isinstance(value, list | tuple) and all(isinstance(one, item) for one in value)
        return "" if fits else "a list of strings"
    if isinstance(default, Path):
        return "" if isinstance(value, str | os.PathLike) else "a path"
    return "" if isinstance(value, type(default)) else f"a {type(default).__name__}"


def check_types() -> Iterator[CheckMessage]:
    if not isinstance(given := getattr(django_settings, "OGCAPI", {}), Mapping):
        yield Error("OGCAPI must be a dictionary.", id="ogcapi.E005")
        return
    for name, value in given.items():
        if name not in NAMES:
            close = get_close_matches(str(name).upper(), NAMES, 1)
            hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(sorted(NAMES))}."
            yield Error(f"OGCAPI has no key {name!r}.", hint, id="ogcapi.E006")
        elif wanted := _wanted(name, value):
            # A broker's address may hold a password.
            shown = "" if name.startswith("BROKER") else f", not {value!r}"
            yield Error(f"OGCAPI's {name} must be {wanted}{shown}.", id="ogcapi.E007")


def check_values() -> Iterator[CheckMessage]:
    for name, (pattern, example) in FORMS.items():
        given = getattr(settings, name)
        for value in filter(None, [given] if isinstance(given, str) else given):
            if not re.fullmatch(pattern, value):
                text = f"OGCAPI's {name} cannot be {value!r}."
                yield Error(text, f"Write it like {example}", id="ogcapi.E008")
    yield from _check_broker()
    needs = {
        "paho": settings.BROKER_URL,
        "distributed": settings.DASK_SCHEDULER,
        "botocore": any(url.startswith("s3:") for url in settings.DATA_URLS),
    }
    for package in filter(needs.get, needs):
        try:
            check_installed(package)
        except MissingExtra as error:
            yield Error("OGCAPI asks for what is not installed.", str(error), id="ogcapi.E009")
    for root in settings.DATA_ROOTS:
        if not (Path(root).is_absolute() and Path(root).is_dir()):
            text = f"{root} in OGCAPI's DATA_ROOTS is not the absolute path of a folder."
            yield Warning(text, "Is it mounted?", id="ogcapi.W004")


def _check_broker() -> Iterator[CheckMessage]:
    for name in "BROKER_URL", "BROKER_PUBLIC_URL":
        try:
            if url := getattr(settings, name):
                BrokerAddress.parse(url)
        except ValueError as error:
            yield Error(f"OGCAPI's {name} is not a broker's address.", str(error), id="ogcapi.E008")
    if settings.BROKER_URL and not settings.BASE_URL:
        text = "The links in messages to the broker will lack a host."
        yield Warning(text, "Set OGCAPI's BASE_URL.", id="ogcapi.W008")


def check_home() -> Iterator[CheckMessage]:
    home, hint = settings.HOME, "Set OGCAPI's HOME to a private folder that this user can write."
    nearest = next(path for path in (home, *home.parents) if os.path.lexists(path))
    if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)):  # noqa: PTH112
        text = f"The home folder {home} cannot be written, as uploads and indexes need."
        yield Warning(text, hint, id="ogcapi.W005")
    # Django gives an unset MEDIA_URL as the site's root.
    unset = django_settings.MEDIA_URL in ("/", get_script_prefix())
    media = None if unset else django_settings.MEDIA_ROOT
    for name, served in ("MEDIA_ROOT", media), ("STATIC_ROOT", django_settings.STATIC_ROOT):
        if served and home.is_relative_to(Path(served).resolve()):
            text = f"The home folder is in {name}, from where private data would be served."
            yield Warning(text, hint, id="ogcapi.W006")


def check_sharing() -> Iterator[CheckMessage]:
    backend = str(django_settings.CACHES["default"]["BACKEND"])
    if settings.RATE and backend.endswith(("LocMemCache", "DummyCache")):
        text = "OGCAPI's RATE is counted in the default cache, which processes do not share."
        yield Warning(text, "Set CACHES to Redis, Memcached or files.", id="ogcapi.W007")
