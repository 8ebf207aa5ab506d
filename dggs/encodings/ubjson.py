"""Universal Binary JSON (draft 12), written from whole arrays, which its libraries cannot do."""

import struct
from typing import Any

import numpy as np

from catalog.formats.common import as_int32, fits_int32

INTEGERS = ((b"i", ">b", 2**7), (b"I", ">h", 2**15), (b"l", ">i", 2**31), (b"L", ">q", 2**63))


def dumps(value: Any) -> bytes:
    """Bytes are taken to be encoded already."""
    match value:
        case bytes():
            return value
        case None | bool():
            return {None: b"Z", True: b"T", False: b"F"}[value]
        case int() if -(2**63) <= value < 2**63:
            marker, code, _ = next(kind for kind in INTEGERS if -kind[2] <= value < kind[2])
            return marker + struct.pack(code, value)
        case int() | float():
            return b"D" + struct.pack(">d", value)
        case str():
            return b"S" + _string(value)
        case dict():
            return b"{%b}" % b"".join(_string(key) + dumps(item) for key, item in value.items())
    return b"[%b]" % b"".join(map(dumps, value))


def _string(text: str) -> bytes:
    return dumps(len(encoded := text.encode())) + encoded


def numbers(values: np.ndarray, integer: bool) -> bytes:
    """An array with null for each gap."""
    gaps = np.isnan(values)
    if integer and fits_int32(values):
        marker, code, values = b"l", ">i4", as_int32(values)
    else:
        marker, code = (b"d", ">f4") if values.dtype == np.float32 else (b"D", ">f8")
    records = np.empty(len(values), [("marker", "S1"), ("value", code)])
    records["marker"], records["value"] = np.where(gaps, b"Z", marker), values
    kept = np.ones((len(values), records.itemsize), bool)
    kept[gaps, 1:] = False
    return b"[%b]" % records.view(np.uint8)[kept.ravel()].tobytes()
