"""From the paths that were published to the files that they mean.

A path that the publisher names is followed wherever it leads. A symbolic link that is only
found, in a folder or by a glob, is followed only within that folder.
"""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from catalog.sources.kinds import is_zarr
from catalog.storage.paths import is_url
from ogcapi.conf import settings
from ogcapi.errors import SourceError

BESIDE = (".ovr", ".msk", ".aux", ".idx", ".tmp", ".part", ".partial", ".crdownload", ".bak", "~")
"""Endings of files that can look like data, but are sidecars or unfinished copies."""


def is_glob(path: str) -> bool:
    return not is_url(path) and glob.has_magic(path) and not os.path.lexists(path)


def is_folder(path: str) -> bool:
    return not is_url(path) and os.path.isdir(path) and not is_zarr(path)  # noqa: PTH112


def root_of(path: str) -> str:
    """The part that is spelt out: for a glob, the folder that it starts from."""
    return re.sub(r"[^/]*[*?[].*", "", path, flags=re.DOTALL) if is_glob(path) else path


class Listing:
    def __init__(self, paths: Sequence[str]) -> None:
        self.paths = paths
        self._real_folders: dict[str, str] = {}
        roots = [root_of(path).rstrip("/") for path in paths]
        self.named = frozenset(roots)
        self.roots = [f"{root}/" for root in roots if is_folder(f"{root}/")]
        self._real_roots = tuple(f"{self._real(root).rstrip('/')}/" for root in self.roots)

    def _real(self, path: str) -> str:
        """Return where a path leads. The folder is resolved once for all of its files."""
        if is_url(path):
            return path
        folder, _, name = path.rpartition("/")
        if not folder or name in ("", ".", "..") or os.path.islink(path):  # noqa: PTH114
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
        below = (location.removeprefix(root) for root in self.roots if location.startswith(root))
        return next(below, location.rpartition("/")[2])

    def locations(self) -> list[str]:
        """Every file, Zarr store, URL and link that leads out, by name within each path, once.

        Folders are searched to any depth, less what is hidden. Raises SourceError.
        """
        seen: set[str] = set()
        found: list[str] = []
        for path in self.paths:
            if not Path(path).is_relative_to(settings.HOME):
                seen.add(self._real(str(settings.HOME)))
            found.extend(self._walk(_matches(path), seen))
        return found

    def _walk(self, paths: Sequence[str], seen: set[str]) -> Iterator[str]:
        # Of a file and a link to it, such as `latest.nc`, the file has the telling name.
        for path in sorted(paths, key=os.path.islink):
            if self.leads_out(path):
                yield path
            elif (real := self._real(path)) not in seen:
                seen.add(real)
                yield from self._walk(_entries(path), seen) if is_folder(path) else [path]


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
        raise SourceError(f"No file matches {path}.")
    return matches


def _entries(folder: str) -> list[str]:
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (thousands of names)
    except OSError as error:
        raise SourceError(f"{folder} cannot be read: {error.strerror}.") from error
    return [f"{folder.rstrip('/')}/{n}" for n in names if n[0] != "." and not n.endswith(BESIDE)]
