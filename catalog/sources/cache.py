"""The sources that this process keeps open. It needs settings but no database."""

import os
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, cast

import orjson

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


_slots: OrderedDict[tuple[Path, bytes], _Slot] = OrderedDict()
_lock = threading.Lock()


def open_source(description: Description) -> GridSource:
    """The source as its files are now. One that is dropped closes when its last reader ends."""
    key = settings.HOME, orjson.dumps(description, option=orjson.OPT_SORT_KEYS)
    with _lock:
        slot = _slots.setdefault(key, _Slot())
        _slots.move_to_end(key)
        while len(_slots) > settings.OPEN_SOURCES:
            _slots.popitem(last=False)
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
    global _slots, _lock
    _slots, _lock = OrderedDict(), threading.Lock()


# Library handles and held locks do not survive a fork.
os.register_at_fork(after_in_child=clear)
