"""Arrays as text. Numbers are formatted by orjson and joined in C, a block at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import orjson

from catalog.sampling.axes import Axis, TimeAxis
from ogcapi.bodies import PIECE

ROWS = 16_384
"""How many rows are text at once."""


def dumps(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def quoted(value: Any) -> str:
    return dumps(value).decode()


def blocks(count: int, size: int = ROWS) -> Iterator[slice]:
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def numbers(values: np.ndarray, *, integer: bool = False) -> bytes:
    """A comma list in shortest form, with `null` for a gap."""
    if not integer:
        return dumps(np.ascontiguousarray(values))[1:-1]
    # An integer array cannot hold a gap, so they are written as floats and lose their fraction.
    return (dumps(values.astype(np.float64))[1:-1] + b",").replace(b".0,", b",")[:-1]


def number_list(values: np.ndarray, *, integer: bool = False, null: str = "null") -> list[str]:
    return numbers(values, integer=integer).decode().replace("null", null).split(",")


def json_list(axis: Axis) -> list[str]:
    """Each coordinate as JSON."""
    if isinstance(axis, TimeAxis):
        return quoted(axis.text().tolist())[1:-1].split(",")
    return number_list(axis.values) if axis.numeric else list(map(quoted, axis.values.tolist()))


def interleave(count: int, parts: Sequence[str | list[str]]) -> bytes:
    """`count` rows. A list gives each row its own text; a string is the same in all."""
    joined: list[str | list[str]] = []
    for part in parts:
        if joined and isinstance(part, str) and isinstance(joined[-1], str):
            joined[-1] += part
        else:
            joined.append(part)
    flat = [part if isinstance(part, str) else "" for part in joined] * count
    for place, part in enumerate(joined):
        if not isinstance(part, str):
            flat[place :: len(joined)] = part
    return "".join(flat).encode()


def json_array(lists: Iterable[bytes]) -> orjson.Fragment:
    """One array from comma lists."""
    parts = [part for items in lists for part in (b",", items)]
    return orjson.Fragment(b"".join([b"[", *parts[1:], b"]"]))


def body(parts: Iterable[bytes]) -> bytes | Iterator[bytes]:
    """Whole if it is short, so that it has a length; otherwise to be streamed."""
    pieces = _gathered(parts)
    first = next(pieces)
    return first if len(first) < PIECE else chain([first], pieces)


def _gathered(parts: Iterable[bytes]) -> Iterator[bytes]:
    held, size = [], 0
    for part in parts:
        held.append(part)
        if (size := size + len(part)) >= PIECE:
            yield b"".join(held)
            held, size = [], 0
    yield b"".join(held)
