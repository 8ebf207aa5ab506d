"""From the paths that were published to the files that they mean.

A path that the publisher names is followed wherever it leads. A symbolic link that is only
found, in a folder or by a glob, is followed only within that folder.
"""

import glob
import os
import re
import stat
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from catalog.sources.base import NothingYet
from catalog.sources.folders.members import stamp_function
from catalog.sources.geotiff.sidecars import TIFF_SUFFIXES
from catalog.sources.kinds import ZARR_METADATA, is_zarr
from catalog.storage.blobs import status_stamp
from catalog.storage.finding import list_prefix, listed_version, zarr_stamp
from catalog.storage.paths import is_url
from ogcapi.conf import settings
from ogcapi.errors import SourceError

BESIDE = (
    *(".ovr", ".msk", ".aux", ".idx", ".bak", "~", ".lock", ".swp"),
    *(".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download"),
    *(".incomplete", ".inprogress", ".writing", "._COPYING_"),
)
"""Endings of files that can look like data, but are sidecars or unfinished copies."""


def is_glob(path: str) -> bool:
    return not is_url(path) and glob.has_magic(path) and not os.path.lexists(path)


def is_folder(path: str) -> bool:
    if is_url(path):
        return _is_prefix(path)
    return os.path.isdir(path) and not is_zarr(path)  # noqa: PTH112


def _is_prefix(url: str) -> bool:
    """Whether it is an S3 prefix, which ends in a slash, and is not a Zarr store."""
    if not (url.lower().startswith("s3://") and url.endswith("/")) or url.endswith(".zarr/"):
        return False
    try:
        return list_prefix(url, recent=True).stamps.keys().isdisjoint(ZARR_METADATA)
    except SourceError:
        # A store can be read by those who may not list it.
        if zarr_stamp(url):
            return False
        raise


def root_of(path: str) -> str:
    """The part that is spelt out: for a glob, the folder that it starts from."""
    return re.sub(r"[^/]*[*?[].*", "", path, flags=re.DOTALL) if is_glob(path) else path


class Listing:
    def __init__(self, paths: Sequence[str]) -> None:
        self.paths = paths
        self._real_folders: dict[str, str] = {}
        self._plain: dict[str, os.stat_result] = {}
        """The files that were found and are not links. It spares each several system calls."""
        roots = [root_of(path).rstrip("/") for path in paths]
        self.named = frozenset(roots)
        self.roots = [f"{root}/" for root in roots if not is_url(root) and is_folder(f"{root}/")]
        self._prefixes = tuple(path for path in paths if is_url(path) and is_folder(path))
        self._real_roots = tuple(f"{self._real(root).rstrip('/')}/" for root in self.roots)

    def _real(self, path: str) -> str:
        """Return where a path leads. The folder is resolved once for all of its files."""
        if is_url(path):
            return path
        folder, _, name = path.rpartition("/")
        linked = path not in self._plain and os.path.islink(path)  # noqa: PTH114
        if not folder or name in ("", ".", "..") or linked:
            return os.path.realpath(path)
        if folder not in self._real_folders:
            self._real_folders[folder] = os.path.realpath(folder).rstrip("/")
        return f"{self._real_folders[folder]}/{name}"

    def leads_out(self, location: str) -> bool:
        if is_url(location) or location in self.named:
            return False
        return not f"{self._real(location)}/".startswith(self._real_roots)

    def name_of(self, location: str) -> str:
        """The part of a location that the folder or glob that found it does not spell out."""
        roots = [*self.roots, *self._prefixes]
        below = (location.removeprefix(root) for root in roots if location.startswith(root))
        return next(below, location.rpartition("/")[2])

    def locations(self) -> list[str]:
        """Every file, Zarr store, URL and link that leads out, by name within each path, once.

        Folders are searched to any depth, less what is hidden. Raises SourceError.
        """
        seen: set[str] = set()
        found: list[str] = []
        for path in self.paths:
            if path in self._prefixes:
                found.extend(_objects(path))
                continue
            if not Path(path).is_relative_to(settings.HOME):
                seen.add(self._real(str(settings.HOME)))
            found.extend(self._walk(_matches(path), seen))
        return found

    def _walk(self, paths: Sequence[str], seen: set[str]) -> Iterator[str]:
        links: list[str] = []
        others: list[str] = []
        for path in paths:
            try:
                status = os.lstat(path)
            except OSError:
                others.append(path)
                continue
            if stat.S_ISREG(status.st_mode):
                self._plain[path] = status
            (links if stat.S_ISLNK(status.st_mode) else others).append(path)
        # Of a file and a link to it, such as `latest.nc`, the file has the telling name.
        for path in [*others, *links]:
            real = self._real(path)
            if not real.startswith(self._real_roots) and self.leads_out(path):
                yield path
            elif real not in seen:
                seen.add(real)
                if path in self._plain or not is_folder(path):
                    yield path
                else:
                    yield from self._walk(_entries(path), seen)

    def stamp_function(self, location: str) -> Callable[[str], str | None]:
        return listed_version if location.startswith(self._prefixes) else stamp_function(location)

    def stamps(self) -> dict[str, str | None]:
        """Return text that changes with each of the `locations`. A link that leads out has none."""
        stamps: dict[str, str | None] = {}
        for location in self.locations():
            status = self._plain.get(location)
            if self.leads_out(location):
                stamps[location] = None
            elif status and not location.lower().endswith(TIFF_SUFFIXES):
                stamps[location] = status_stamp(status)
            else:
                stamps[location] = self.stamp_function(location)(location)
        return stamps


def _is_wanted(name: str) -> bool:
    return name[:1] not in ("", ".") and not name.endswith(BESIDE)


def _objects(prefix: str) -> Iterator[str]:
    """Yield the objects and Zarr stores below an S3 prefix, at any depth."""
    contents = list_prefix(prefix)
    if not contents.stamps.keys().isdisjoint(ZARR_METADATA):
        yield prefix.rstrip("/")
        return
    for name in filter(_is_wanted, sorted(contents.stamps)):
        yield prefix + name
    for name in filter(_is_wanted, sorted(contents.folders)):
        yield from _objects(f"{prefix}{name}/")


def _matches(path: str) -> list[str]:
    if not is_glob(path):
        if not (is_url(path) or Path(path).exists()):
            raise SourceError(f"{path} cannot be read: No such file or directory.")
        return [path]
    root = root_of(path)
    pattern = re.sub(r"(?<=[^/])\*\*+|\*\*+(?=[^/])", "*", path.removeprefix(root))
    # Unlike the glob module's, this `**` does not descend through links, which may form a loop.
    found = map(str, Path(root).glob(pattern))
    hidden = "/." in f"/{pattern}"
    matches = sorted(m for m in found if hidden or "/." not in m[len(root) - 1 :])
    # `**` also matches what is inside a store.
    stores = tuple(f"{match}/" for match in matches if is_zarr(match))
    matches = [m for m in matches if not (m.endswith(BESIDE) or m.startswith(stores))]
    if not matches:
        kind = NothingYet if Path(root).is_dir() else SourceError
        raise kind(f"No file matches {path}.")
    return matches


def _entries(folder: str) -> list[str]:
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (thousands of names)
    except OSError as error:
        raise SourceError(f"{folder} cannot be read: {error.strerror}.") from error
    folder = folder.rstrip("/")
    return [f"{folder}/{name}" for name in names if _is_wanted(name)]
