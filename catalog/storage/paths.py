"""Locations as the catalogue stores them: relative if in the home folder, so that it can move."""

import hashlib
import os
from pathlib import Path

import orjson

from ogcapi.conf import settings


def is_url(location: str) -> bool:
    return "://" in location


def absolute(path: str | os.PathLike[str]) -> str:
    """Links are kept, so that `latest.nc` goes on meaning whatever it points to."""
    text = os.fspath(path)
    return text if is_url(text) else os.path.abspath(os.path.expanduser(text))  # noqa: PTH100, PTH111


def to_stored(location: str) -> str:
    # The test on text spares each of a folder's thousands of files the cost of a Path.
    if not location.startswith(str(settings.HOME)) or not Path(location).is_relative_to(
        settings.HOME
    ):
        return location
    return Path(location).relative_to(settings.HOME).as_posix()


def from_stored(stored: str) -> str:
    return stored if stored.startswith("/") or is_url(stored) else str(settings.HOME / stored)


def digest(*values: object) -> str:
    """A short name for some JSON values."""
    return hashlib.sha256(orjson.dumps(values, option=orjson.OPT_SORT_KEYS)).hexdigest()[:24]
