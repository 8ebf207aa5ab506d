"""Telling the files that are finished from those that are still being written."""

import os
import time
from collections.abc import Sequence

from catalog.sources.base import Arrivals, NothingYet
from catalog.sources.folders.listing import Listing
from catalog.storage.paths import is_url
from ogcapi.conf import settings

RESTLESS_SECONDS = 60
"""A table that has been growing for this long is read as far as it has come."""


class Lookout:
    """Looks at some paths again and again. A file is settled once it has stopped changing.

    It compares one look with the next, because the clock of a file server may not be ours.
    """

    def __init__(self, paths: Sequence[str]) -> None:
        self.paths = paths
        self._stamps: dict[str, str | None] | None = None
        self._changed_at: dict[str, float] = {}
        """When each unsettled file last changed, by the monotonic clock."""
        self._busy_since: dict[str, float] = {}

    def look(self) -> Arrivals:
        """Raises SourceError if the paths have gone."""
        try:
            stamps = Listing(self.paths).stamps()
        except NothingYet:
            stamps = {}
        now = time.monotonic()
        if stamps != self._stamps:
            self._note_changes(stamps, now)
        self._stamps = stamps
        arrivals = Arrivals(stamps)
        for location, changed_at in list(self._changed_at.items()):
            if location not in stamps or _has_settled(location, now - changed_at):
                del self._changed_at[location], self._busy_since[location]
                continue
            arrivals.unsettled.add(location)
            if now - self._busy_since[location] >= RESTLESS_SECONDS:
                arrivals.restless.add(location)
                self._busy_since[location] = now
        return arrivals

    def _note_changes(self, stamps: dict[str, str | None], now: float) -> None:
        for location, stamp in stamps.items():
            # An object in a store appears whole.
            if stamp is None or is_url(location):
                continue
            if self._stamps is None:
                self._changed_at[location] = now - max(_seconds_unchanged(location), 0)
            elif self._stamps.get(location) != stamp:
                self._changed_at[location] = now
            else:
                continue
            self._busy_since.setdefault(location, now)

    @property
    def seconds_to_settle(self) -> float | None:
        """How soon another look can find the unsettled files settled. None if there are none."""
        if not self._changed_at:
            return None
        due = max(self._changed_at.values()) + settings.SETTLE_SECONDS
        return max(due - time.monotonic(), 0) + 0.02


def _seconds_unchanged(location: str) -> float:
    """It goes by the status time, which a tool that copies the file cannot set back."""
    try:
        return time.time() - os.stat(location).st_ctime  # noqa: PTH116 (thousands of files)
    except OSError:
        return 0


def _has_settled(location: str, seconds: float) -> bool:
    if seconds < settings.SETTLE_SECONDS:
        return False
    if seconds > 3600 or not os.path.isdir(location):  # noqa: PTH112
        return True
    # A Zarr store's stamp is that of its metadata, which is written before its chunks.
    folders = (folder for folder, _, _ in os.walk(location))
    return all(abs(_seconds_unchanged(folder)) >= settings.SETTLE_SECONDS for folder in folders)


def look_until_settled(paths: Sequence[str]) -> Arrivals:
    """Look once, and a second time if some file is so new that it may be unfinished."""
    lookout = Lookout(paths)
    arrivals = lookout.look()
    if seconds := lookout.seconds_to_settle:
        time.sleep(seconds)
        arrivals = lookout.look()
    return arrivals
