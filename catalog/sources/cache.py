"""The sources that this process keeps open. It needs settings but no database."""

import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import orjson

from catalog.lru import Lru
from catalog.sampling.grids import GridSource
from catalog.sources.base import Description
from catalog.sources.blobs import file_stamp
from catalog.sources.copies.reading import MANIFEST, attach, folder_for
from catalog.sources.readers import get_reader
from ogcapi.conf import settings

if TYPE_CHECKING:
    from catalog.sources.grids import GridReader


@dataclass
class _Slot:
    """Its lock lets one thread open the source while requests for other sources go on."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    source: GridSource | None = None
    manifest: str = ""
    """The path of its copy's."""
    copy: str | None = None
    """The stamp of that, when the copy was attached."""


_slots = Lru[_Slot](lambda: settings.OPEN_SOURCES)


def open_source(description: Description) -> GridSource:
    """The source as its files are now. One that is dropped closes when its last reader ends."""
    key = settings.HOME, orjson.dumps(description, option=orjson.OPT_SORT_KEYS)
    slot = _slots.get_or_put(key, _Slot)
    with slot.lock:
        if slot.source is None or slot.source.changed():
            slot.source, slot.copy = None, None
            slot.source = cast("GridReader", get_reader(description["reader"])).build(description)
            slot.manifest = str(folder_for(description) / MANIFEST)
        if (stamp := file_stamp(slot.manifest)) != slot.copy:
            attach(slot.source, description)
            slot.copy = stamp
        return slot.source


def clear() -> None:
    _slots.clear()
