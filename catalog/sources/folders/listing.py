"""From the paths that were published to the files that they mean."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from catalog.sources.kinds import is_zarr
from catalog.sources.paths import is_url
from ogcapi.conf import settings
from ogcapi.errors import SourceError

BESIDE = (".ovr", ".msk", ".aux", ".idx", ".tmp", ".part", ".partial", ".crdownload", ".bak", "~")
"""Endings of files that can look like data, but are sidecars or unfinished copies."""


def is_glob(path: str) -> bool:
    return not is_url(path) and glob.has_magic(path) and not os.path.lexists(path)


def is_folder(path: str) -> bool:
    return not is_url(path) and Path(path).is_dir() and not is_zarr(path)


def expand(paths: Sequence[str]) -> list[str]:
    """Every file, Zarr store and URL, by name within each path, and each only once.

    Folders are searched to any depth, less what is hidden. Raises SourceError.
    """
    seen: set[str] = set()
    found: list[str] = []
    for path in paths:
        if is_glob(path):
            matches = sorted(glob.glob(path, recursive=True))  # noqa: PTH207 (it is absolute)
            # `**` also matches what is inside a store.
            stores = tuple(f"{match}{os.sep}" for match in matches if is_zarr(match))
            matches = [m for m in matches if not (m.endswith(BESIDE) or m.startswith(stores))]
            if not matches:
                raise SourceError(f"No file matches {path}.")
        elif not (is_url(path) or Path(path).exists()):
            raise SourceError(f"{path} cannot be read: No such file or directory.")
        else:
            matches = [path]
        if not Path(path).is_relative_to(settings.HOME):
            seen.add(str(settings.HOME))
        found.extend(_walk(matches, seen))
    return found


def _walk(paths: Sequence[str], seen: set[str]) -> Iterator[str]:
    # Of a file and a link to it, such as `latest.nc`, the file has the telling name.
    for path in sorted(paths, key=os.path.islink):
        if (real := _real(path)) in seen:
            continue
        seen.add(real)
        if not is_folder(path):
            yield path
            continue
        try:
            names = sorted(os.listdir(path))  # noqa: PTH208 (thousands of names)
        except OSError as error:
            raise SourceError(f"{path} cannot be read: {error.strerror}.") from error
        names = [name for name in names if name[0] != "." and not name.endswith(BESIDE)]
        yield from _walk([f"{path.rstrip(os.sep)}{os.sep}{name}" for name in names], seen)


def name_below(paths: Sequence[str], location: str) -> str:
    """The part of a location that the folder or glob that found it does not spell out."""
    for path in paths:
        root = re.sub(r"[^/]*[*?[].*", "", path, flags=re.DOTALL).rstrip("/") + "/"
        if location.startswith(root):
            return location.removeprefix(root)
    return location.rpartition("/")[2]


def _real(path: str) -> str:
    return path if is_url(path) else os.path.realpath(path)


def real_files(paths: Sequence[str]) -> list[str]:
    """All that publishing these paths may read, with symbolic links followed.

    A Zarr store is listed with the target of each link inside it. Raises SourceError.
    """
    found: dict[str, None] = {}
    left = [_real(path) for path in reversed(expand(paths))]
    while left:
        if (path := left.pop()) in found:
            continue
        found[path] = None
        for folder, folders, files in () if is_url(path) else os.walk(path):
            inside = (f"{folder}{os.sep}{name}" for name in (*folders, *files))
            left.extend(map(_real, filter(os.path.islink, inside)))
    return list(found)
