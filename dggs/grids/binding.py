"""DGGAL's C functions, called under one lock with NumPy arrays for their results.

Its Python classes keep every array that they return, and take five times as long.
"""

import threading
from collections.abc import Callable
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

# cffi releases the GIL during a call, and DGGAL makes no promise about threads.
_lock = threading.RLock()


@cache
def _library() -> ModuleType:
    import dggal

    dggal.pydggal_setup(dggal.Application())
    return dggal


class Binding:
    """One DGGRS of the library. Method names are those of its `DGGRS` class."""

    def __init__(self, name: str) -> None:
        with _lock:
            library = _library()
            self.ffi, self.lib, self.dggrs = library.ffi, library.lib, getattr(library, name)()

    def _method(self, name: str) -> Callable[..., Any]:
        return partial(getattr(self.lib, f"DGGRS_{name}"), self.dggrs.impl)

    def call(self, name: str, *arguments: Any) -> Any:
        with _lock:
            return self._method(name)(*arguments)

    def each(self, name: str, zones: NDArray, dtype: type) -> NDArray:
        """Call a method that returns one number for each zone."""
        with _lock:
            return np.fromiter(map(self._method(name), zones.tolist()), dtype, len(zones))

    def fill(self, name: str, zones: NDArray, rows: NDArray, ctype: str, *extra: Any) -> list[Any]:
        """Let a method write into one row for each zone, and give what the calls returned."""
        pointers = self._pointers(rows, ctype)
        extras = [[argument] * len(zones) for argument in extra]
        with _lock:
            return list(map(self._method(name), zones.tolist(), pointers, *extras))

    def locate(self, radians: NDArray, level: int) -> NDArray:
        """The zone at each row of latitude and longitude."""
        method = partial(self._method("getZoneFromWGS84Centroid"), level)
        with _lock:
            return np.fromiter(map(method, self._pointers(radians, "eC_GeoPoint")), np.uint64)

    def array(self, name: str, dtype: Any, *arguments: Any) -> NDArray:
        """Call a method that returns an array, copy it and free it."""
        ffi, dtype = self.ffi, np.dtype(dtype)
        with _lock:
            array = self._method(name)(*arguments)
            if array == ffi.NULL:
                return np.empty(0, dtype)
            try:
                address = ffi.cast("char *", array) + self.lib.class_Array.offset
                members = ffi.cast("struct class_members_Array *", address)
                data = ffi.buffer(members.array, members.count * dtype.itemsize)
                return np.frombuffer(data, dtype).copy()
            finally:
                self.lib.Instance_delete(array)

    def _pointers(self, rows: NDArray, ctype: str) -> Any:
        """A pointer to each row of a contiguous array, which the caller must keep alive."""
        first = self.ffi.cast(f"{ctype} *", self.ffi.from_buffer(rows))
        step = max(rows[:1].nbytes // self.ffi.sizeof(ctype), 1)
        return map(first.__add__, range(0, len(rows) * step, step))
