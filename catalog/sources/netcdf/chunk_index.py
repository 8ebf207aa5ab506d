"""Where a NetCDF variable's bytes are, noted so that its file need not be parsed again.

Parsing takes milliseconds, which a series through thousands of files would pay for each.
"""

import base64
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from catalog.sampling.packing import Packing
from catalog.sampling.variable import Array, Variable
from catalog.sources.netcdf.arrays import DirectArray, LookedUpArray, UnfilteredArray
from catalog.storage.arrays.chunked import ChunkedArray
from catalog.storage.arrays.contiguous import ContiguousArray
from catalog.storage.blobs import Blob

MOST_CHUNKS = 20_000
"""With more, loading their places takes as long as parsing the file."""
LIMITS = ("low", "high", "scale", "offset")


class NotedChunks(DirectArray):
    """Needs no HDF5 handle, since the table of chunks is given."""

    def __init__(self, note: dict[str, Any], blob: Blob) -> None:
        self.blob, self.stored, self.remote = blob, np.dtype(note["dtype"]), False
        ChunkedArray.__init__(self, tuple(note["shape"]), self.stored, tuple(note["chunks"]))
        self.filters, self.fill = note["filters"], _array(note["fill"])[()]
        self.table, self.extent = _array(note["table"]), self.shape
        # Decoded chunks outlive this object, and are found again by this name.
        self._serial = blob.location, blob.stamp, note["table"][-1]  # type: ignore[assignment]

    def whole(self) -> np.ndarray:
        return ChunkedArray.whole(self)


def _text(values: Any) -> list[Any]:
    """JSON has no NaN, and would change the type of a float32."""
    values = np.asarray(values)
    return [values.dtype.str, values.shape, base64.b64encode(values.tobytes()).decode()]


def _array(text: list[Any]) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text[2]), text[0]).reshape(text[1])


def _place(array: Array) -> dict[str, Any]:
    if isinstance(array, ContiguousArray):
        return {"dtype": array.stored.str, "offset": array.offset, "strides": array.strides}
    direct = array.direct if isinstance(array, UnfilteredArray) else array
    if not isinstance(direct, DirectArray) or isinstance(direct, LookedUpArray):
        return {}
    if direct.extent != direct.shape:
        return {}
    if math.prod(direct.shape) > MOST_CHUNKS * math.prod(direct.chunks):
        return {}
    return {
        "dtype": direct.stored.str,
        "chunks": direct.chunks,
        "filters": direct.filters,
        "fill": _text(direct.fill),
        "table": _text(direct.table),
        "partly": direct is not array,
    }


def note_of(variable: Variable) -> dict[str, Any]:
    """JSON; empty if only its library can read it."""
    if not (place := _place(variable.array)):
        return {}
    packing = asdict(variable.packing)
    for name in "dtype", "view":
        packing[name] = None if packing[name] is None else np.dtype(packing[name]).str
    for name in LIMITS:
        packing[name] = _number_text(packing[name])
    packing["missing"] = list(map(_number_text, packing["missing"]))
    shape = {"shape": variable.array.shape, "dimensions": variable.dimensions}
    return place | shape | {"packing": packing}


def _number_text(number: Any) -> Any:
    """NumPy compares with its own numbers and with Python's at different precisions."""
    return None if number is None else [_text(number), isinstance(number, np.generic)]


def _number(text: Any) -> Any:
    if text is None:
        return None
    return _array(text[0])[()] if text[1] else _array(text[0]).item()


def follow(note: dict[str, Any], blob: Blob) -> tuple[Array, tuple[int | None, ...], Packing]:
    """A Variable's array, dimensions and packing."""
    array: Array
    if "table" in note:
        chunked = NotedChunks(note, blob)
        array = UnfilteredArray(chunked) if note["partly"] else chunked
    else:
        shape, dtype = tuple(note["shape"]), np.dtype(note["dtype"])
        array = ContiguousArray(blob, note["offset"], shape, dtype, *note["strides"][:1])
    packing = dict(note["packing"])
    for name in "dtype", "view":
        packing[name] = packing[name] and np.dtype(packing[name])
    for name in LIMITS:
        packing[name] = _number(packing[name])
    packing["missing"] = tuple(map(_number, packing["missing"]))
    return array, tuple(note["dimensions"]), Packing(**packing)
