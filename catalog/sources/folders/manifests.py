"""The list of a collection's files, as they were when it was published or refreshed.

A file that appears later is not served until then: it may be half written, or be a link that
nobody has checked.
"""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import orjson

from catalog.sources.base import Description
from catalog.sources.folders.listing import Listing
from catalog.storage import indexes
from catalog.storage.paths import digest, from_stored, is_url, to_stored
from ogcapi.errors import SourceError

KEPT = 8
"""Older lists may still be in use, if a publication failed or was a dry run."""


def _folder(paths: Sequence[str]) -> Path:
    return indexes.folder_for(digest(list(paths)))


def _read(path: Path) -> dict[str, list[str]]:
    """Unlike an index, a list stays true when the format of indexes changes."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        return dict(orjson.loads(path.read_bytes())["value"])
    return {}


def _locations(path: Path) -> set[str]:
    return {from_stored(at) for run in _read(path).values() for at in run}


def listed(paths: Sequence[str]) -> set[str]:
    """The files in any of the lists that are kept for these paths."""
    return {at for path in _folder(paths).glob("*.json") for at in _locations(path)}


def in_use(descriptions: Iterable[Description]) -> set[str]:
    """Return the files of every run that these descriptions were made with."""
    lists = {(_folder(d["paths"]) / f"{d['files']}.json"): d for d in descriptions if "files" in d}
    found: set[str] = set()
    for path, description in lists.items():
        with suppress(SourceError):
            found.update(_locations(path) or recall(description))
    return found


def forget(paths: Sequence[str]) -> None:
    shutil.rmtree(_folder(paths), ignore_errors=True)


def remember(paths: Sequence[str], runs: Mapping[str, Sequence[str]]) -> str:
    """Store each run's files, and return the list's name. `paths` are in their stored form."""
    stored = {run: list(map(to_stored, locations)) for run, locations in runs.items()}
    folder, name = _folder(paths), digest(stored)
    indexes.save(folder / f"{name}.json", name, stored)
    # A rolling archive would otherwise leave an index behind for every file that it ever held.
    with suppress(OSError):
        for old in sorted(folder.glob("*.json"), key=lambda path: path.stat().st_mtime_ns)[:-KEPT]:
            for location in _locations(old):
                if not (is_url(location) or Path(location).exists()):
                    indexes.forget(location)
            old.unlink()
    return name


def recall(description: Description) -> list[str]:
    """If the list is lost, the files that are there now."""
    runs = _read(_folder(description["paths"]) / f"{description['files']}.json")
    if found := runs.get(description["options"].get("run", "")):
        return list(map(from_stored, found))
    return Listing(list(map(from_stored, description["paths"]))).locations()
