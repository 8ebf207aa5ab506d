"""What every protocol shares: retries, and not asking again while a store is down."""

import os
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from email.utils import mktime_tz, parsedate_tz
from functools import lru_cache
from typing import NamedTuple, TypeVar

from django.core.signals import setting_changed
from django.utils.module_loading import import_string

from catalog.storage.paths import digest
from catalog.storage.threads import network_pool
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable

T = TypeVar("T")

PROTOCOLS = {
    "http": "catalog.storage.remote.web.Web",
    "https": "catalog.storage.remote.web.Web",
    "s3": "catalog.storage.remote.s3.S3",
}
FIRST_PAUSE = 0.1
REST = 2
"""Seconds for which a store that failed is left alone, so that requests do not queue for it."""
LONGEST_WAIT = 10
"""Seconds that one read waits in all for `Retry-After`. If a store asks for more, it fails."""
LONGEST_REST = 300
"""Seconds for which a store is left alone at most, whatever its `Retry-After` says."""


class TransientError(Exception):
    """A fault that a further try may not meet."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def retry_after(headers: Mapping[str, str]) -> float:
    """Return the seconds that `Retry-After` asks for, as a number or a date, or else 0."""
    text = headers.get("retry-after", "").strip()
    try:
        date = parsedate_tz(text)
        seconds = mktime_tz(date) - time.time() if date else float(text)
    except (ValueError, OverflowError):
        return 0
    return min(seconds, LONGEST_REST) if seconds > 0 else 0


class Refused(Unavailable):
    pass


class Fetched(NamedTuple):
    data: bytes
    size: int
    """Of the whole object."""
    stamp: str

    @classmethod
    def of(cls, data: bytes, size: int, headers: Mapping[str, str]) -> "Fetched":
        # A CDN weakens the ETag of some answers and not of others.
        etag = headers.get("etag", "").removeprefix("W/")
        return cls(data, size, digest(size, etag or headers.get("last-modified")))


class PrefixContents(NamedTuple):
    """What lies directly below a prefix, by name."""

    stamps: dict[str, str]
    """Of its objects."""
    folders: list[str]


def whole_size(headers: Mapping[str, str]) -> int | None:
    total = headers.get("content-range", "").rpartition("/")[2]
    return int(total) if total.isdecimal() else None


class Remote(ABC):
    """An object, or a prefix with objects below it."""

    def __init__(self, location: str) -> None:
        self.location = location
        self.failure, self.failed_at = "", -float("inf")
        self.not_before = -float("inf")
        """When the store said that it may be asked again. Every thread keeps to it."""

    @abstractmethod
    def fetch(self, key: str, span: str) -> Fetched | None:
        """One try. Raises Passing or Unavailable."""

    def folders(self, prefix: str) -> list[str] | None:
        """The names directly below a prefix, if the protocol can list them."""
        return None

    def contents(self) -> PrefixContents:
        """List this prefix. Raises Unavailable."""
        raise Unavailable(f"{self.location} cannot be listed.")

    def get(self, key: str = "", span: str = "") -> Fetched | None:
        """None if there is no such object. `span` is an HTTP byte range, such as `0-99`."""
        return self.retrying(lambda: self.fetch(key, span))

    def retrying(self, attempt: Callable[[], T]) -> T:
        deadline = time.monotonic() + LONGEST_WAIT
        for left in reversed(range(tries := max(settings.REMOTE_RETRIES, 0) + 1)):
            if time.monotonic() - self.failed_at < REST or self.not_before > deadline:
                break
            if (wait := self.not_before - time.monotonic()) > 0:
                time.sleep(wait)
            try:
                return attempt()
            except TransientError as fault:
                self.failure = str(fault).rstrip(".")
                if fault.retry_after:
                    self.not_before = time.monotonic() + fault.retry_after
            if left:
                time.sleep(min(FIRST_PAUSE * 2 ** (tries - left - 1), 5) * random.uniform(0.5, 1.5))
            else:
                self.failed_at = time.monotonic()
        raise Unavailable(f"{self.location} cannot be reached: {self.failure}.")

    def complain(self, status: int, headers: Mapping[str, str], advice: str = "") -> Exception:
        if status in (408, 429) or status >= 500:
            return TransientError(f"the server answers {status}", retry_after(headers))
        kind = Refused if status in (401, 403) else Unavailable
        return kind(
            f"{self.location} cannot be read: the server answers {status}. {advice}".strip()
        )


@lru_cache(maxsize=1024)
def remote(location: str) -> Remote:
    """Raises SourceError."""
    scheme = location.partition("://")[0].lower()
    if scheme not in PROTOCOLS:
        raise SourceError(f"A URL must start with s3://, https:// or http://, not {scheme}://.")
    return import_string(PROTOCOLS[scheme])(location)


def forget_with_process(*clears: Callable[[], None]) -> None:
    """Connections and threads do not survive a fork, and hold the settings' time-outs."""
    for clear in clears:
        os.register_at_fork(after_in_child=clear)
        setting_changed.connect(lambda clear=clear, **kwargs: clear(), weak=False)


forget_with_process(remote.cache_clear, network_pool.cache_clear)


class Watch:
    """Whether something remote has changed, asked at most every REMOTE_RECHECK_SECONDS."""

    def __init__(self) -> None:
        self.checked, self.stale = time.monotonic(), False

    def changed(self, differs: Callable[[], bool]) -> bool:
        if not self.stale and time.monotonic() - self.checked >= settings.REMOTE_RECHECK_SECONDS:
            self.stale = differs() or self.stale
            self.checked = time.monotonic()
        return self.stale
