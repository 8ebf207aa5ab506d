"""Zip, tar, gzip and bzip2 files, and their unpacked copies in the home folder.

A copy is `unpacked/ARCHIVE/VERSION/files`. It can be lost at any time, and is then made again.
"""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import unquote, urlsplit

import orjson

from catalog.storage.blobs import Blob, BlobFile
from catalog.storage.finding import open_blob
from catalog.storage.paths import digest, is_url, to_stored
from ogcapi.conf import MIB, settings
from ogcapi.errors import SourceError, Unavailable

ZIP = b"PK\3\4"
GZIP = b"\x1f\x8b\x08"
BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")
DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}
"""Workbooks and other documents are zip files too, and may have a TIFF inside."""
DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
"""What the standard library raises for an archive that is damaged, cut short or encrypted."""
BLOCK = 4096
"""The least room that a file or folder takes on a disk. Each counts as that towards the limit."""
GRACE = 3600
"""Seconds for which a copy is kept that no collection has used yet, as one may be about to."""

Entry = tuple[str, IO[bytes]]


def is_archive(head: bytes) -> bool:
    return head.startswith((ZIP, GZIP)) or bool(BZIP2.match(head)) or _is_tar(head)


def _is_tar(head: bytes) -> bool:
    return head.startswith(b"ustar", 257)


def _head(file: IO[bytes]) -> bytes:
    head = file.read(512)
    file.seek(0)
    return head


def _decompressed(name: str, file: IO[bytes]) -> Entry:
    head = _head(file)
    plain: Any
    if head.startswith(GZIP):
        plain = gzip.GzipFile(fileobj=file, mode="rb")
    elif BZIP2.match(head):
        plain = bz2.BZ2File(file)
    else:
        return name, file
    return re.sub(r"(?i)(?<=[^/])\.(gz|bz2)$", "", name), plain


def _entry(name: str, file: IO[bytes]) -> Entry:
    """A Zarr chunk may be gzipped too, but it must stay so, and its name does not say it."""
    return _decompressed(name, file) if name.lower().endswith((".gz", ".bz2")) else (name, file)


def entries(blob: Blob, buffer: int = 65_536) -> Iterator[Entry]:
    """Yield the name and contents of each plain file. Links are ignored. Raises DAMAGE."""
    path = unquote(urlsplit(blob.location).path) if is_url(blob.location) else blob.location
    name = PurePosixPath(path).name.lstrip(".") or "data"
    name, file = _decompressed(name, io.BufferedReader(BlobFile(blob), buffer))
    head = _head(file)
    if head.startswith(ZIP):
        with zipfile.ZipFile(file) as zipped:
            if DOCUMENT_PARTS.intersection(zipped.namelist()):
                return
            # A Zarr writer appends a new version of a name, and the last one counts.
            for info in {info.filename: info for info in zipped.infolist()}.values():
                is_link = info.external_attr >> 28 == 0xA
                if not (info.is_dir() or is_link):
                    with zipped.open(info) as contents:
                        yield _entry(info.filename, contents)
    elif _is_tar(head):
        with tarfile.open(fileobj=file, mode="r:") as tar:
            for member in tar:
                if member.isfile() and (inside := tar.extractfile(member)):
                    yield _entry(member.name, inside)
    else:
        yield name, file


def _root() -> Path:
    return settings.HOME / "unpacked"


def _folder_for(location: str) -> Path:
    return _root() / digest(to_stored(location))


def unpack(location: str, stamp: str) -> Path:
    """Return the folder of one version's files, unpacking it if need be. Raises SourceError."""
    copy = _folder_for(location) / digest(stamp)
    if _is_whole(copy):
        return copy / "files"
    blob = open_blob(location)
    if blob.stamp != stamp:
        raise Unavailable(f"{location} changed while it was being read.")
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=copy.parent) as scratch:
            draft = Path(scratch, "copy")
            (draft / "files").mkdir(parents=True)
            sizes = _extract(blob, draft / "files")
            (draft / "sizes.json").write_bytes(orjson.dumps(sizes))
            if blob.changed():
                raise Unavailable(f"{location} changed while it was being read.")
            _move_into_place(draft, copy)
    except DAMAGE as error:
        reason = getattr(error, "strerror", None) or f"it is truncated or damaged ({error})"
        raise SourceError(f"{location} cannot be unpacked: {reason}.") from error
    return copy / "files"


def _is_whole(copy: Path) -> bool:
    try:
        sizes = orjson.loads((copy / "sizes.json").read_bytes())
        return all((copy / "files" / name).stat().st_size == size for name, size in sizes.items())
    except (OSError, ValueError):
        return False


def _extract(blob: Blob, folder: Path) -> dict[str, int]:
    """Write the files and return their sizes. The sizes that the archive states are not trusted."""
    sizes, total = {}, 0
    for name, contents in entries(blob, 8 * MIB):
        path = PurePosixPath(name.replace("\\", "/").lstrip("/"))
        if ".." in path.parts or not path.parts:
            raise SourceError(f"{blob.location} holds {name!r}, which leads out of its folder.")
        total += BLOCK * sum(not (folder / part).exists() for part in (path, *path.parents))
        _check_size(blob, total)
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        with (folder / path).open("wb") as file:
            while data := contents.read(MIB):
                total += len(data)
                _check_size(blob, total)
                file.write(data)
            sizes[str(path)] = file.tell()
    return sizes


def _check_size(blob: Blob, total: int) -> None:
    if total > settings.MAX_UNPACKED_BYTES:
        raise SourceError(
            f"{blob.location} unpacks to more than {settings.MAX_UNPACKED_BYTES:,} bytes. "
            "Raise MAX_UNPACKED_BYTES, or unpack it yourself and publish the folder."
        )


def _move_into_place(draft: Path, copy: Path) -> None:
    """Replace every other version. Another process may have unpacked this one meanwhile."""
    for old in copy.parent.glob("[!.]*/"):
        if old != copy or not _is_whole(old):
            shutil.rmtree(old, ignore_errors=True)
    try:
        draft.rename(copy)
    except OSError:
        if not _is_whole(copy):
            raise


def any_unpacked() -> bool:
    return any(_root().glob("*"))


def remove_all_but(locations: Iterable[str]) -> None:
    """Remove the copies of all other archives, and what a killed process left half unpacked."""
    wanted = {digest(to_stored(location)) for location in locations}
    for folder in _root().glob("*/"):
        with suppress(OSError):
            was_used = folder / "used"
            if folder.name in wanted:
                if not was_used.exists():
                    was_used.touch()
                for draft in folder.glob(".*/"):
                    if time.time() - draft.stat().st_mtime > 24 * GRACE:
                        shutil.rmtree(draft)
            elif was_used.exists() or time.time() - folder.stat().st_mtime > GRACE:
                shutil.rmtree(folder)
