"""Finding what is at a location: a file, a Zarr store, or nothing."""

import time
from contextlib import suppress
from functools import lru_cache
from urllib.parse import urlsplit

from catalog.storage.blobs import Blob, FileBlob
from catalog.storage.caches import Lru
from catalog.storage.paths import digest, is_url
from catalog.storage.remote.base import PrefixContents, Refused, remote
from catalog.storage.remote.blobs import RemoteBlob
from catalog.storage.threads import network_pool
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable

ROOTS = ("zarr.json", ".zmetadata", ".zgroup")
METADATA = (*ROOTS, ".zarray", ".zattrs")

_listed = Lru[tuple[float, PrefixContents]](lambda: 1024)


def stamp_of(location: str, key: str) -> str | None:
    found = remote(location).get(key, "0-0")
    return found.stamp if found else None


def zarr_stamp(location: str) -> str | None:
    """Text that changes with a store's root metadata; None if there is no store."""

    def probe(key: str) -> str | Refused | None:
        try:
            found = remote(location).get(key, "0-15")
        except Refused as error:
            return error
        # Some servers answer any path with a page, or with the file above it.
        return found.stamp if found and found.data.lstrip().startswith(b"{") else None

    try:
        answers = list(network_pool().map(probe, ROOTS))
    except Unavailable as error:
        raise SourceError(str(error)) from error
    if stamps := [answer for answer in answers if isinstance(answer, str)]:
        return digest(stamps)
    if all(answers):
        raise SourceError(str(answers[0]))
    return None


def find(location: str) -> RemoteBlob | str:
    """A file, or a Zarr store's stamp. Raises SourceError."""
    likely = urlsplit(location).path.endswith((".zarr", "/"))
    if likely and (stamp := zarr_stamp(location)):
        return stamp
    try:
        blob = RemoteBlob(location)
    except SourceError:
        with suppress(SourceError):
            if not likely and (stamp := zarr_stamp(location)):
                return stamp
        raise
    # A web server shows a folder as a page.
    page = not likely and blob.head(100).lstrip().startswith(b"<")
    return (page and zarr_stamp(location)) or blob


def version(location: str) -> str:
    found = find(location)
    return found if isinstance(found, str) else found.stamp


def recent_version(location: str) -> str:
    """For what a request checks: it may be REMOTE_RECHECK_SECONDS old."""
    seconds = settings.REMOTE_RECHECK_SECONDS
    return _version_at(location, time.monotonic() // seconds) if seconds else version(location)


@lru_cache(maxsize=4096)
def _version_at(location: str, period: float) -> str:
    return version(location)


def list_prefix(prefix: str, *, recent: bool = False) -> PrefixContents:
    """List an S3 prefix. A `recent` list may be REMOTE_RECHECK_SECONDS old. Raises SourceError."""
    prefix = f"{prefix.rstrip('/')}/"
    held = _listed.get(prefix) if recent else None
    if held and time.monotonic() - held[0] < settings.REMOTE_RECHECK_SECONDS:
        return held[1]
    try:
        contents = remote(prefix).contents()
    except Unavailable as error:
        raise SourceError(str(error)) from error
    _listed.put(prefix, (time.monotonic(), contents))
    return contents


def listed_version(location: str) -> str | None:
    """Like `recent_version`, with one request for a thousand objects. None if it has gone."""
    prefix, _, name = location.rpartition("/")
    contents = list_prefix(prefix, recent=True)
    if name in contents.folders and name not in contents.stamps:
        return recent_version(location)
    return contents.stamps.get(name)


def open_blob(location: str) -> Blob:
    """Open a local or remote file. Raises SourceError."""
    return RemoteBlob(location) if is_url(location) else FileBlob(location)
