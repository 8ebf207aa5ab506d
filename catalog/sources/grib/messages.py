"""Finding the fields in a GRIB file, without decoding them."""

import re
from collections.abc import Iterator, Sequence

from catalog.storage.blobs import Blob
from ogcapi.errors import SourceError

Ranges = Sequence[Sequence[int]]
"""The offsets and lengths of the pieces that make one field a whole message."""

END = b"7777"
SEARCH = 65_536
PREVIOUS_BITMAP = 254
BINARY = re.compile(rb"[^\0\1\3\t-\r -~]")
"""A byte that is in no bulletin's header, whose numbers may well hold four sevens."""


def _number(blob: Blob, offset: int, length: int) -> int:
    if offset + length > blob.size:
        raise SourceError(f"{blob.location} is truncated: its last message is incomplete.")
    return int.from_bytes(blob.read(offset, length))


def _damaged(blob: Blob, start: int) -> SourceError:
    return SourceError(f"{blob.location} is damaged: the message at byte {start:,} is malformed.")


def _next_message(blob: Blob, offset: int) -> int | None:
    """Return where the next message starts. Headers and padding may lie before it."""
    length = 8
    while offset < blob.size:
        window = blob.read(offset, min(length, blob.size - offset))
        if (found := window.find(b"GRIB")) >= 0:
            if _number(blob, offset + found + 7, 1) in (1, 2):
                return offset + found
            offset += found + 4
        elif offset + length >= blob.size:
            return None
        else:
            offset, length = offset + length - 3, SEARCH
    return None


def lost_start(blob: Blob, offset: int, stop: int | None = None) -> bool:
    """Return whether some bytes outside any message hold the end of one."""
    stop = blob.size if stop is None else stop
    binary = False
    for start in range(offset, stop, SEARCH):
        window = blob.read(start, min(SEARCH + len(END), stop - start))
        binary = binary or bool(BINARY.search(window))
        if binary and END in window:
            return True
    return False


def _first_edition(blob: Blob, start: int) -> int:
    """The message's length."""
    total, offset = _number(blob, start + 4, 3), start + 8
    present = _number(blob, offset + 7, 1)
    offset += _number(blob, offset, 3)
    if present & 128:
        length, levels = divmod(_number(blob, offset, 4), 256)
        if length < 28 + 4 * (levels % 255):
            raise _damaged(blob, start)
        offset += length
    if present & 64:
        if (length := _number(blob, offset, 3)) < 6:
            raise _damaged(blob, start)
        offset += length
    data = _number(blob, offset, 3)
    if total & 0x800000 and data < 120:
        # ECMWF's extension for messages of more than 8 MB.
        return (total & 0x7FFFFF) * 120 - data + 4
    if not 0 <= start + total - 4 - offset - data < 120:
        raise _damaged(blob, start)
    return total


def _second_edition(blob: Blob, start: int, total: int) -> list[Ranges]:
    """A message may hold several fields, each repeating only the sections that differ."""
    sections: dict[int, tuple[int, int]] = {0: (start, 16)}
    found: list[Ranges] = []
    offset, end, number, bitmap = start + 16, start + total - 4, 0, None
    while offset < end:
        allowed = {1: (2, 3), 7: (2, 3, 4)}.get(number, (number + 1,))
        length, number = divmod(_number(blob, offset, 5), 256)
        if length < 5 or offset + length > end or number not in allowed:
            raise _damaged(blob, start)
        sections[number] = offset, length
        if number == 6 and (indicator := _number(blob, offset + 5, 1)) in (0, PREVIOUS_BITMAP):
            bitmap = bitmap if indicator else sections[6]
            sections[6] = bitmap or sections[6]
        if number == 7:
            found.append([*(sections[n] for n in sorted(sections)), (end, 4)])
        offset += length
    if number != 7:
        raise _damaged(blob, start)
    return found if len(found) > 1 else [[(start, total)]]


def find_fields(blob: Blob) -> Iterator[Ranges]:
    """Raises SourceError."""
    offset = 0
    while (start := _next_message(blob, offset)) is not None:
        if offset and lost_start(blob, offset, start):
            raise _damaged(blob, offset)
        first = _number(blob, start + 7, 1) == 1
        total = _first_edition(blob, start) if first else _number(blob, start + 8, 8)
        offset = start + total
        if total < 20 or _number(blob, offset - 4, 4) != int.from_bytes(END):
            raise _damaged(blob, start)
        yield from [[(start, total)]] if first else _second_edition(blob, start, total)


def read_field(blob: Blob, ranges: Ranges) -> bytes:
    data = b"".join([blob.read(offset, length) for offset, length in ranges])
    return data if len(ranges) == 1 else data[:8] + len(data).to_bytes(8) + data[16:]
