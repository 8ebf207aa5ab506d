"""Opening gridded sources, and keeping them open. It needs the settings but no database."""

import resource
import threading
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import orjson

from catalog.sampling.grids import GridSource
from catalog.sources.base import Description, Reader
from catalog.storage.blobs import file_stamp
from catalog.storage.caches import Lru
from catalog.storage.copies.reading import MANIFEST, attach, folder_for
from catalog.storage.overviews import reading as overviews
from catalog.storage.paths import from_stored
from ogcapi import work
from ogcapi.conf import settings

if TYPE_CHECKING:
    from django.http import HttpRequest

    from catalog.models import Instance


@dataclass
class _Slot:
    """One open source. Its lock lets a thread open it while requests for other sources go on."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    source: GridSource | None = None
    copy_manifest: str = ""
    """The path of the manifest that `optimize` writes for this source."""
    copy_stamp: str | None = None
    """The stamp that the manifest had when the copy was attached to the source."""


def _most_runs() -> int:
    """Each open run holds a file or two, and other sources need theirs."""
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    most = 8 * settings.OPEN_SOURCES
    return most if files == resource.RLIM_INFINITY else min(most, files // 3)


_slots = Lru[_Slot](lambda: settings.OPEN_SOURCES)
_run_slots = Lru[_Slot](_most_runs)


class GridReader(Reader):
    """A reader of gridded data, which stays in its files."""

    @abstractmethod
    def build(self, description: Description) -> GridSource:
        """Open the files afresh, without the database. Raises SourceError or Unavailable."""

    def open(self, instance: "Instance", request: "HttpRequest | None" = None) -> GridSource:
        return self.open_described(instance.source)

    def open_described(self, description: Description, *, run: bool = False) -> GridSource:
        """Return the source as its files are now. It is opened again only if they changed.

        A `run` of a best series is kept apart, so that hundreds of them displace no collection.
        """
        key = settings.HOME, orjson.dumps(description, option=orjson.OPT_SORT_KEYS)
        slot = (_run_slots if run else _slots).get_or_put(key, _Slot)
        with slot.lock:
            if slot.source is None or slot.source.changed():
                slot.source, slot.copy_stamp = None, None
                with work.uninterrupted():
                    slot.source = self.build(description)
                overviews.attach(slot.source, description)
                slot.source.opener = partial(self.open_described, description)
                slot.source.fingerprint = partial(self._fingerprint_of, description)
                slot.copy_manifest = str(folder_for(description) / MANIFEST)
            if (stamp := file_stamp(slot.copy_manifest)) != slot.copy_stamp:
                attach(slot.source, description)
                slot.copy_stamp = stamp
            return slot.source

    def _fingerprint_of(self, description: Description) -> str:
        paths = description.get("paths") or [description["path"]]
        return self.fingerprint(list(map(from_stored, paths)), description["options"])


def clear() -> None:
    """Forget every open source. Each closes when the last request that reads it ends."""
    _slots.clear()
    _run_slots.clear()
