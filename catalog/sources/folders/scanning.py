"""Sorting a folder's files into runs, reading only what has changed since the last time."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from catalog.sources.base import Arrivals, Description, NothingYet, Options, Run
from catalog.sources.folders import manifests
from catalog.sources.folders.folder import Folder
from catalog.sources.folders.listing import Listing
from catalog.sources.folders.manifests import LastScan, Stamps
from catalog.sources.folders.pieces import Misfit
from catalog.sources.grib.fields import GribField
from catalog.storage.paths import from_stored, is_url, to_stored
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress

WITNESSES = 3
"""Unchanged runs that are sorted again with the new files, to show that those are runs too."""
MOST_MISFITS = 100
GRIB_PATIENCE = 300
"""Seconds after its last change for which a GRIB file that looks cut short waits."""


class FolderScan:
    """With `arrivals`, a file that is not ready waits. Without, it raises SourceError."""

    def __init__(
        self,
        paths: Sequence[str],
        options: Options,
        progress: Progress,
        open_run: Callable[[Description], object],
        arrivals: Arrivals | None = None,
    ) -> None:
        self.listing, self.paths = Listing(paths), list(map(to_stored, paths))
        self.options, self.progress, self.open_run = dict(options), progress, open_run
        self.arrivals = arrivals
        self.waiting = arrivals.waiting if arrivals else {}
        found = arrivals.stamps if arrivals else self.listing.stamps()
        self.stamps: Stamps = {to_stored(at): stamp for at, stamp in found.items()}
        self.last = LastScan.load(self.paths, self.options)
        self.changed = {
            at for at, stamp in self.stamps.items() if self.last.stamps.get(at, "") != stamp
        }
        self.served = {at for files in self.last.runs.values() for at in files}

    def runs(self) -> list[Run]:
        gone = (self.last.stamps.keys() | self.served) - self.stamps.keys()
        if self.last.runs and not (self.changed or gone):
            return [self._run(name, files) for name, files in self.last.lists.items()]
        self._hold_back_unsettled()
        scan = self._scan_without_misfits()
        held = self._hold_unreadable_runs(scan)
        left_out = set(map(to_stored, self.waiting))
        scan.stamps = {at: stamp for at, stamp in self.stamps.items() if at not in left_out}
        scan.lists = dict(sorted(scan.lists.items()))
        scan.save(self.paths, self.options, self.last)
        return [self._run(name, files, name in held) for name, files in scan.lists.items()]

    def _run(self, name: str, files: str, waiting: bool = False) -> Run:
        options = self.options | ({"run": name} if name else {})
        description = {"reader": "folder", "paths": self.paths, "files": files, "options": options}
        return Run(description, name, pinned=True, waiting=waiting)

    def _hold_back_unsettled(self) -> None:
        """A file that is served already, and is growing, stays for as long as it can be read."""
        if self.arrivals is None:
            return
        for stored in self.changed - self.served:
            location = from_stored(stored)
            if is_url(location) or self.stamps[stored] is None:
                continue
            now = self.listing.stamp_function(location)(location)
            if location in self.arrivals.unsettled or now != self.stamps[stored]:
                self.arrivals.wait_for(location)

    def _scan_without_misfits(self) -> LastScan:
        for _ in range(MOST_MISFITS):
            try:
                return self._scan()
            except Misfit as error:
                # With nothing served yet, only the publisher can say which files are meant.
                if self.arrivals is None or not self.last.runs:
                    raise
                self.waiting[max(error.files, key=self._suspicion)] = str(error)
        return self._scan()

    def _suspicion(self, location: str) -> tuple[bool, bool, float]:
        stored = to_stored(location)
        return stored in self.changed, stored not in self.served, -_age(location)

    def _scan(self) -> LastScan:
        scan = LastScan(runs=self._sort_into_runs())
        failure: Exception | None = None
        for name, files in list(scan.runs.items()):
            if files == self.last.runs.get(name):
                scan.lists[name] = self.last.lists[name]
                continue
            listed = manifests.name_for(name, files, self.options)
            manifests.remember(self.paths, listed, name, files)
            try:
                self.open_run(self._run(name, listed).description)
            except (SourceError, Unavailable) as error:
                if self.arrivals is None or isinstance(error, Misfit):
                    raise
                failure = error
                del scan.runs[name]
                for stored in (files.keys() & self.changed) or files:
                    self.waiting[from_stored(stored)] = f"{from_stored(stored)} waits: {error}"
            else:
                scan.lists[name] = listed
        if failure and not scan.lists:
            raise failure
        return scan

    def _sort_into_runs(self) -> dict[str, Stamps]:
        """Return each run's files. Those of runs that have not changed are mostly not looked at."""
        left_out = set(map(to_stored, self.waiting))
        unchanged = [
            name
            for name, files in sorted(self.last.runs.items())
            if name and files.items() <= self.stamps.items() and left_out.isdisjoint(files)
        ]
        skipped = set(unchanged[:-WITNESSES])
        while True:
            needed = {at for n, files in self.last.runs.items() if n not in skipped for at in files}
            spared = {at for name in skipped for at in self.last.runs[name]} - needed
            found = self._sort([at for at in self.stamps if at not in spared])
            if not skipped:
                return found
            witness = unchanged[-WITNESSES]
            if found.get(witness) != self.last.runs[witness]:
                # A file that belongs to every run may have come.
                skipped.clear()
            elif skipped.isdisjoint(found):
                return found | {name: self.last.runs[name] for name in skipped}
            else:
                skipped -= found.keys()

    def _sort(self, files: Sequence[str]) -> dict[str, Stamps]:
        locations = [at for at in map(from_stored, files) if at not in self.waiting]
        waiting = self.waiting if self.arrivals else None
        folder = Folder(self.listing, locations, self.options, self.progress, waiting)
        if self.arrivals and (cut := self._cut_between_messages(folder.fields)):
            self.waiting.update(cut)
            return self._sort(files)
        return {
            name: {at: self.stamps[at] for at in sorted(map(to_stored, own))}
            for name, own in folder.runs(self.options).items()
        }

    def _cut_between_messages(self, fields: Sequence[GribField]) -> dict[str, str]:
        """Such a GRIB file is valid, and shows only in holding the first part of what others do."""
        files: dict[str, list[GribField]] = defaultdict(list)
        for field in fields:
            files[field.location].append(field)
        new = self.changed - self.served
        young = [at for at in files if to_stored(at) in new and _age(at) < GRIB_PATIENCE]
        if not young:
            return {}
        kinds = {at: tuple(map(_kind_of_field, own)) for at, own in files.items()}
        holders = defaultdict(list)
        for location, own in kinds.items():
            holders[own].append(location)
        cut = {}
        for location in young:
            if len(holders[kinds[location]]) > 1:
                continue
            for other, *_ in holders.values():
                if _is_cut_from(files[location], files[other]):
                    cut[location] = (
                        f"{location} seems unfinished: it has {len(files[location])} of the "
                        f"{len(files[other])} fields that {Path(other).name} has. It is served "
                        f"as it is once it has not changed for {GRIB_PATIENCE // 60} minutes."
                    )
        return cut

    def _hold_unreadable_runs(self, scan: LastScan) -> set[str]:
        """Keep the runs whose files are all there but unreadable, and return their names."""
        if self.arrivals is None:
            return set()
        taken = {at for files in scan.runs.values() for at in files}
        for stored in (self.changed & self.served) - taken:
            location = from_stored(stored)
            if self.stamps[stored] is not None:
                self.waiting.setdefault(location, f"{location} is empty or damaged.")
        left_out = set(map(to_stored, self.waiting))
        held = set()
        for name, files in self.last.runs.items():
            if name and name not in scan.runs and not left_out.isdisjoint(files):
                scan.runs[name], scan.lists[name] = files, self.last.lists[name]
                held.add(name)
        if not scan.runs:
            raise NothingYet(f"No file in {self.listing.paths[0]} can be read.")
        return held


def _age(location: str) -> float:
    """Return the seconds since a local file was written. A remote one appears whole."""
    try:
        return abs(time.time() - Path(location).stat().st_mtime)
    except OSError:
        return float("inf")


def _kind_of_field(field: GribField) -> tuple:
    return field.quantity, field.top, field.bottom, *field.place


def _is_cut_from(short: Sequence[GribField], long: Sequence[GribField]) -> bool:
    count = len(short)
    if count >= len(long):
        return False
    ours, theirs = list(map(_kind_of_field, short)), list(map(_kind_of_field, long))
    if ours != theirs[:count]:
        return False
    # Step 0 has no sums, and a file that ends with a whole step only has fewer steps.
    if (
        short[-1].valid == short[-1].reference
        and long[count - 1].valid != long[count - 1].reference
    ):
        return False
    return set(ours) != set(theirs) or long[count].valid == long[count - 1].valid
