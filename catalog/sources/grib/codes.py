"""The one way in to ecCodes."""

import os
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np

from catalog.sources.grib.messages import Ranges, read_field
from catalog.storage.blobs import Blob
from ogcapi.errors import SourceError, Unavailable
from ogcapi.extras import require

GAP = 2.0**127
BEFORE_THE_RANGES = "numberOfMissingInStatisticalProcess"
"""The four bytes that lie between the count of time ranges and the first of them."""
RANGE_BYTES = 12

_lock = threading.RLock()
"""Only some builds of ecCodes are safe in threads."""
os.register_at_fork(
    before=_lock.acquire,
    after_in_parent=_lock.release,
    after_in_child=_lock._at_fork_reinit,  # type: ignore[attr-defined]
)


class Message:
    def __init__(self, library: Any, handle: Any, data: bytes) -> None:
        self.library, self.handle, self.data = library, handle, data

    def get(self, key: str, kind: type | None = None, default: Any = None) -> Any:
        """The default if the message lacks the key, or marks it as missing."""
        library = self.library
        if not library.codes_is_defined(self.handle, key):
            return default
        value = library.codes_get(self.handle, key, kind)
        missing = library.CODES_MISSING_LONG, library.CODES_MISSING_DOUBLE
        return default if value in missing else value

    def number(self, key: str) -> float:
        return self.library.codes_get(self.handle, key, float)

    def signed(self, key: str) -> int | None:
        """Return four bytes as a number that may be negative.

        GRIB sets the highest bit for that, but some centres write a two's complement, and ecCodes
        takes some such keys as unsigned.
        """
        if (value := self.get(key, int)) is None or abs(value) < 2**30:
            return value
        if 0 < value < 2**31:
            return value
        magnitude = abs(value) % 2**31
        return -min(magnitude, 2**31 - magnitude)

    def outermost_range(self) -> tuple[int, int, int, int]:
        """Return the process, kind of increment, unit and length of the first time range."""
        # ecCodes gives one name to the keys of every range.
        offset = self.library.codes_get_offset(self.handle, BEFORE_THE_RANGES)
        return struct.unpack_from(">BBBI", self.data, offset + 4)

    def count(self, key: str) -> int:
        defined = self.library.codes_is_defined(self.handle, key)
        return self.library.codes_get_size(self.handle, key) if defined else 0

    def array(self, key: str) -> np.ndarray:
        return self.library.codes_get_double_array(self.handle, key)

    def values(self) -> np.ndarray:
        """In the order stored, with NaN for gaps."""
        self.library.codes_set(self.handle, "missingValue", GAP)
        values = self.array("values")
        values[values == GAP] = np.nan
        return values


@cache
def _library() -> Any:
    return require("eccodes")


@cache
def _threaded(library: Any) -> bool:
    """Whether this build can decode several messages at once, as those from pip can."""
    features = library.codes_get_features(library.CODES_FEATURES_ENABLED)
    return "ECCODES_THREADS" in features.split()


def _with_its_range(message: Message) -> bytes | None:
    """Mend a message that holds a time range but counts none, as step 0 of older NCEP runs does."""
    if message.get("numberOfTimeRange", int) != 0:
        return None
    offset = message.library.codes_get_offset(message.handle, BEFORE_THE_RANGES)
    if offset + 4 + RANGE_BYTES > message.get("offsetSection5", int, 0):
        return None
    return message.data[: offset - 1] + b"\1" + message.data[offset:]


@contextmanager
def open_message(blob: Blob, ranges: Ranges, *, decoding: bool = False) -> Iterator[Message]:
    """`decoding` says that only its values are wanted. Raises SourceError."""
    library, data, handle = _library(), read_field(blob, ranges), None
    if blob.changed():
        # ecCodes can crash on bytes that are no longer the message that was checked.
        raise Unavailable(f"{blob.location} changed while it was being read.")
    with nullcontext() if decoding and _threaded(library) else _lock:
        try:
            with _lock:
                handle = library.codes_new_from_message(data)
            if not decoding and (mended := _with_its_range(Message(library, handle, data))):
                old, data = handle, mended
                handle = library.codes_new_from_message(data)
                library.codes_release(old)
            yield Message(library, handle, data)
        except (library.CodesInternalError, ValueError, OverflowError, struct.error) as error:
            raise SourceError(
                f"{blob.location} is damaged or unsupported: the message at byte "
                f"{ranges[0][0]:,} cannot be decoded ({error})."
            ) from error
        finally:
            if handle is not None:
                library.codes_release(handle)
