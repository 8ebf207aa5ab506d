"""The list of a collection's files, as they were when it was published or refreshed.

A file that appears later is not served until then: it may be half written, or be a link that
nobody has checked.
"""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from catalog.sources import indexes
from catalog.sources.base import Description
from catalog.sources.folders.listing import expand
from catalog.sources.paths import digest, from_stored, is_url, to_stored

KEPT = 8
"""Older lists may still be in use, if a publication failed or was a dry run."""


def _folder(paths: Sequence[str]) -> Path:
    return indexes.folder_for(digest(list(paths)))


def _read(path: Path) -> list[str]:
    return [from_stored(stored) for stored in indexes.load(path, path.stem) or ()]


def remember(paths: Sequence[str], locations: Sequence[str]) -> str:
    """Store the list and return its name. `paths` are in their stored form."""
    stored = [to_stored(location) for location in locations]
    folder, name = _folder(paths), digest(stored)
    indexes.save(folder / f"{name}.json", name, stored)
    # A rolling archive would otherwise leave an index behind for every file that it ever held.
    with suppress(OSError):
        for old in sorted(folder.glob("*.json"), key=lambda path: path.stat().st_mtime_ns)[:-KEPT]:
            for location in _read(old):
                if not (is_url(location) or Path(location).exists()):
                    shutil.rmtree(indexes.folder_for(location), ignore_errors=True)
            old.unlink()
    return name


def recall(description: Description) -> list[str]:
    """If the list is lost, the files that are there now."""
    if found := _read(_folder(description["paths"]) / f"{description['files']}.json"):
        return found
    return expand([from_stored(path) for path in description["paths"]])
