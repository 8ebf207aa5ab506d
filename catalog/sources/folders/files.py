"""The files of a collection as they are at one moment, with its archives unpacked."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from weakref import WeakValueDictionary

from catalog.sources.base import NothingYet, Options
from catalog.sources.folders.listing import Listing
from catalog.sources.folders.members import Member
from catalog.sources.folders.pieces import some
from catalog.sources.grib.fields import index_of
from catalog.sources.kinds import ARCHIVE, GRIB, KINDS
from catalog.sources.unsupported import refusal
from catalog.storage import archives
from catalog.storage.paths import digest, is_url
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress

GRIDDED = re.compile(r"\.(nc[34]?|cdf|gri?b[12]?|tiff?)(\.gz|\.bz2)?$", re.IGNORECASE)
"""Other files in a folder may be anything, but one with such a name must be readable."""
NAMES = f"{', '.join(kind.name for kind in KINDS)} or Zarr"

_members: WeakValueDictionary[object, Member] = WeakValueDictionary()
"""Those that open sources hold, so that a new file does not have every summary loaded again."""


class FolderFiles:
    """Making one reads only the files that are new or have changed. Raises SourceError.

    If `waiting` is given, a file that cannot be read is entered there, and the others are taken.
    """

    def __init__(
        self,
        listing: Listing,
        locations: Sequence[str],
        options: Options,
        progress: Progress,
        waiting: dict[str, str] | None = None,
    ) -> None:
        self.name, self.listing, self.options = ", ".join(listing.paths[:3]), listing, options
        self.links = list(filter(listing.leads_out, locations))
        self.members: dict[str, Member] = {}
        """The gridded files, by where they are read from."""
        self.stamps: list[tuple[str, Callable[[str], str | None], str | None]] = []
        self._archive_stamps: dict[str, str] = {}
        locations = sorted(set(locations) - set(self.links))
        for done, location in enumerate(locations):
            progress("Reading files", done, len(locations))
            if waiting is None:
                self._add(location, listing.name_of(location))
            elif problem := self._try_to_add(location):
                waiting[location] = problem
        progress("Reading files", len(locations), len(locations))
        self._twins = self._drop_twins()
        self.twin_archives = [member.origin for member in self._twins]
        if not self.members:
            reasons = self.warnings or [_why_not(locations)]
            raise NothingYet(f"There is no {NAMES} file in {self.name}. {reasons[0]}".strip())

    def _try_to_add(self, location: str) -> str:
        """Add a file, or return why it cannot be read."""
        before = len(self.members)
        try:
            self._add(location, self.listing.name_of(location))
            for member in islice(reversed(self.members.values()), len(self.members) - before):
                if member.summary["kind"] == GRIB.name:
                    index_of(member.location, member.stamp, member.blob)
        except (SourceError, Unavailable) as error:
            while len(self.members) > before:
                self.members.popitem()
            return str(error) if location in str(error) else f"{location}: {error}"
        return ""

    def _add(self, location: str, name: str, archive: str = "", label: str = "") -> None:
        get_stamp = self.listing.stamp_function(location)
        stamp = get_stamp(location)
        self.stamps.append((location, get_stamp, stamp))
        if stamp is None:
            return
        key = settings.HOME, location, name, stamp, *self.options.items()
        if (member := _members.get(key)) is None:
            origin = archive or location
            member = Member(
                location, name, stamp, self.options, origin, label or location, get_stamp
            )
            _members[key] = member
        kind = member.summary["kind"]
        if kind == ARCHIVE.name:
            if archive:
                raise SourceError(f"{label} is an archive inside an archive. Unpack it first.")
            self._add_archive(member)
        elif kind:
            self.members[location] = member
        elif location in self.listing.paths or GRIDDED.search(location):
            raise SourceError(
                _why_not([location]) or f"{location} is empty, damaged or not {NAMES}."
            )

    def _add_archive(self, archive: Member) -> None:
        self._archive_stamps[archive.location] = archive.stamp
        folder = str(archives.unpack(archive.location, archive.stamp))
        with _called(folder, archive.location):
            for location in Listing([folder]).locations():
                inside = location.removeprefix(folder)
                name, label = archive.name + inside, archive.location + inside
                stem = archive.name.rpartition(".")[0]
                if inside and f"/{stem}".endswith(inside):
                    # `a.nc.gz` is one file, and not a folder that holds `a.nc`.
                    name, label = stem, archive.location
                self._add(location, name, archive.location, label)

    def _drop_twins(self) -> list[Member]:
        """An archive is often kept beside what was unpacked from it, and then it adds nothing."""
        if not self._archive_stamps:
            return []
        plain: dict[str, list[Path]] = {}
        for member in self.members.values():
            if member.origin == member.location and not is_url(member.location):
                plain.setdefault(Path(member.location).name, []).append(Path(member.location))
        dropped = []
        for location, member in list(self.members.items()):
            twins = plain.get(Path(location).name, []) if member.origin != location else []
            for twin in twins:
                beside = twin.is_relative_to(Path(member.origin).parent)
                if beside and _alike(member, self.members[str(twin)]):
                    dropped.append(self.members.pop(location))
                    break
        return dropped

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.links:
            warnings.append(
                "Links that lead out of the folder were left out: "
                f"{some(map(self.listing.name_of, self.links))}. "
                "To publish them, name each as a path of its own, with --id."
            )
        if self._twins:
            warnings.append(
                f"These are in archives and also unpacked, so the archives' were ignored: "
                f"{some(member.name for member in self._twins)}."
            )
        return warnings

    @property
    def version(self) -> str:
        """An archive's own stamp counts, so that unpacking it again changes nothing."""
        members = self.members.values()
        return digest([self._archive_stamps.get(m.origin, m.stamp) for m in members])

    def changed(self) -> bool:
        return any(get_stamp(location) != stamp for location, get_stamp, stamp in self.stamps)


def _alike(packed: Member, plain: Member) -> bool:
    """Downloads all have the same few names, and often the same size, so the ends are compared."""
    if packed.summary != plain.summary:
        return False
    if Path(packed.location).is_dir():
        return True
    one, other = packed.blob(), plain.blob()
    length = min(one.size, 4096)
    starts = [0, one.size - length]
    return one.size == other.size and one.read_many(starts, length) == other.read_many(
        starts, length
    )


@contextmanager
def _called(folder: str, archive: str) -> Iterator[None]:
    """Make errors name the archive, which the publisher knows, and not its unpacked copy."""
    try:
        yield
    except SourceError as error:
        raise SourceError(str(error).replace(folder, archive)) from error


def _why_not(locations: Sequence[str]) -> str:
    files = (at for at in locations[:20] if Path(at).is_file())
    return next(filter(None, map(refusal, files)), "")
