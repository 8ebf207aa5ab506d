"""The bytes of one file, read by position."""

import io
import os
import stat
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from ogcapi.errors import SourceError, Unavailable


class Blob(ABC):
    """Safe in several threads and across a fork. A read that falls short raises Unavailable."""

    location: str
    size: int
    stamp: str
    """Identifies the contents as they were when it was opened."""
    gap = 4096
    """Bytes that are cheaper to read and discard than to skip with a further read."""
    batch = 1
    """The fewest ranges worth handing to `read_many` together."""
    bytes_read = 0

    @abstractmethod
    def read(self, offset: int, length: int) -> bytes: ...

    def read_many(self, offsets: Iterable[int], length: int) -> bytes:
        """Ranges of one length, joined in order."""
        return b"".join([self.read(offset, length) for offset in offsets])

    def prefetch(self, offset: int, length: int) -> None:  # noqa: B027
        """Bring a range near, for a library that will read it under a lock."""

    @abstractmethod
    def changed(self) -> bool: ...

    def head(self, length: int) -> bytes:
        return self.read(0, min(length, self.size))


def status_stamp(status: os.stat_result) -> str:
    return f"{status.st_ino:x}-{status.st_size:x}-{status.st_mtime_ns:x}"


def file_stamp(path: str | os.PathLike[str]) -> str | None:
    """The inode, size and modification time; None if there is no such file."""
    try:
        return status_stamp(os.stat(path))  # noqa: PTH116 (on every request, so without a Path)
    except OSError:
        return None


class FileBlob(Blob):
    """Never mapped or locked, so its owner can truncate or rewrite it at any time."""

    def __init__(self, location: str) -> None:
        try:
            # Without O_NONBLOCK, opening a named pipe would wait for ever.
            self.descriptor = os.open(location, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise SourceError(f"{location} cannot be read: {error.strerror}.") from error
        weakref.finalize(self, os.close, self.descriptor)
        status = os.fstat(self.descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise SourceError(f"{location} is not a file.")
        self.location, self.size, self.stamp = location, status.st_size, status_stamp(status)

    def read(self, offset: int, length: int) -> bytes:
        return self.read_many([offset], length)

    def read_many(self, offsets: Iterable[int], length: int) -> bytes:
        pread, descriptor = os.pread, self.descriptor
        if length > self.size:
            raise Unavailable(f"{self.location} is damaged or truncated.")
        try:
            parts = [pread(descriptor, length, offset) for offset in offsets]
        except (OSError, OverflowError) as error:
            raise Unavailable(f"{self.location} cannot be read: {error}.") from error
        data = b"".join(parts)
        self.bytes_read += len(data)
        if len(data) < length * len(parts):
            raise Unavailable(f"{self.location} is truncated.")
        return data

    def changed(self) -> bool:
        return file_stamp(self.location) != self.stamp


class BlobFile(io.RawIOBase):
    """A blob as a file object, for libraries. Each has its own position."""

    def __init__(self, blob: Blob) -> None:
        self.blob, self.position = blob, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.blob.size)[whence]
        return self.position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        length = max(min(len(view), self.blob.size - self.position), 0)
        if length:
            view[:length] = self.blob.read(self.position, length)
        self.position += length
        return length
