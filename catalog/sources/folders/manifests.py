"""The list of each run's files, as they were when it was published or refreshed.

A file that appears later is not served until then: it may be half written, or be a link that
nobody has checked.
"""

import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import orjson

from catalog.sources.base import Description, Options
from catalog.sources.folders.listing import Listing
from catalog.storage import indexes
from catalog.storage.paths import digest, from_stored, is_url
from ogcapi.errors import SourceError

KEPT = 8
"""Scans for which a replaced list is kept. It is still in use if that was a dry run, or failed."""

Stamps = dict[str, str | None]
"""Text that changes with each file, by its stored location."""


def _folder(paths: Sequence[str]) -> Path:
    return indexes.folder_for(digest(list(paths)))


def _read(path: Path) -> dict[str, Any]:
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
    """Return the files that these descriptions were made with."""
    lists = {(_folder(d["paths"]) / f"{d['files']}.json"): d for d in descriptions if "files" in d}
    found: set[str] = set()
    for path, description in lists.items():
        with suppress(SourceError):
            found.update(_locations(path) or recall(description))
    return found


def forget(paths: Sequence[str]) -> None:
    shutil.rmtree(_folder(paths), ignore_errors=True)


def name_for(run: str, stamps: Stamps, options: Options) -> str:
    return digest(run, stamps, dict(options))


def remember(paths: Sequence[str], name: str, run: str, stamps: Stamps) -> None:
    """Store a run's files. `paths` are in their stored form."""
    indexes.save(_folder(paths) / f"{name}.json", name, {run: stamps})


def stamps_of(description: Description) -> Stamps:
    """Return a run's files. A list from version 1 has no stamps, and a lost one is empty."""
    runs = _read(_folder(description["paths"]) / f"{description['files']}.json")
    found = runs.get(description["options"].get("run", ""), {})
    stamps = found if isinstance(found, dict) else dict.fromkeys(found)
    return {from_stored(at): stamp for at, stamp in stamps.items()}


@dataclass
class LastScan:
    """What the last scan of some paths found, so that the next reads only what has changed."""

    stamps: Stamps = field(default_factory=dict)
    """Of the files that it read, whether or not they held data."""
    runs: dict[str, Stamps] = field(default_factory=dict)
    lists: dict[str, str] = field(default_factory=dict)
    """The name of each run's list."""
    replaced: list[list[str]] = field(default_factory=list)
    """The lists that each of the last few scans has replaced."""

    @staticmethod
    def _path(paths: Sequence[str], options: Options) -> Path:
        return _folder(paths) / f"{digest(dict(options))}.scan"

    @classmethod
    def load(cls, paths: Sequence[str], options: Options) -> Self:
        return cls(**indexes.load(cls._path(paths, options), "scan") or {})

    def save(self, paths: Sequence[str], options: Options, earlier: "LastScan") -> None:
        in_use = set(self.lists.values())
        self.replaced = list(earlier.replaced)
        if replaced := [name for name in earlier.lists.values() if name not in in_use]:
            self.replaced.append(replaced)
        while len(self.replaced) > KEPT:
            for name in set(self.replaced.pop(0)) - in_use:
                _discard(_folder(paths) / f"{name}.json")
        indexes.save(self._path(paths, options), "scan", vars(self))


def _discard(path: Path) -> None:
    """A rolling archive would otherwise leave an index behind for every file that it ever held."""
    for location in _locations(path):
        if not (is_url(location) or Path(location).exists()):
            indexes.forget(location)
    with suppress(OSError):
        path.unlink()


def recall(description: Description) -> list[str]:
    """If the list is lost, the files that are there now."""
    if found := stamps_of(description):
        return list(found)
    return Listing(list(map(from_stored, description["paths"]))).locations()
