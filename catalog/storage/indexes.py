"""What was learnt by reading a file, kept in the home folder. Any of it can be lost."""

import logging
import os
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson

from catalog.storage.paths import digest, to_stored
from ogcapi.conf import settings

FORMAT = 3
"""Raise it when what is stored changes, so that older indexes are rebuilt."""

logger = logging.getLogger(__name__)


def folder_for(location: str) -> Path:
    stored = to_stored(location)
    if stored.startswith("unpacked/"):
        # The indexes of an unpacked file are removed with it.
        return settings.HOME.joinpath(*stored.split("/")[:3], "indexes", digest(stored))
    return settings.HOME.joinpath("indexes", digest(stored))


def ranges_folder(collection: int) -> Path:
    """Return where the ranges of a collection's colours are kept, given its primary key."""
    return settings.HOME / "ranges" / str(collection)


def forget(location: str) -> None:
    shutil.rmtree(folder_for(location), ignore_errors=True)


def load(path: Path, stamp: str) -> Any:
    """None if it is missing, damaged or out of date."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = orjson.loads(path.read_bytes())
        if stored["stamp"] == [FORMAT, stamp]:
            return stored["value"]
    return None


def save(path: Path, stamp: str, value: Any) -> None:
    draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(orjson.dumps({"stamp": [FORMAT, stamp], "value": value}))
        draft.replace(path)
    except OSError as error:
        logger.warning("An index could not be saved, so it will be built again: %s", error)
        with suppress(OSError):
            draft.unlink()


def remembered(location: str, name: str, stamp: str, make: Callable[[], Any]) -> Any:
    """JSON about a file, made once for each version of it."""
    path = folder_for(location) / f"{name}.json"
    if (value := load(path, stamp)) is None:
        save(path, stamp, value := make())
    return value
