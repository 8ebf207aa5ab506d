"""NetCDF-3: the classic, 64-bit offset and 64-bit data formats."""

import io
import math
from typing import Any, NamedTuple

import numpy as np

from catalog.sources.cf.datasets import Dataset, RawVariable, to_text
from catalog.sources.cf.packing import netcdf_fill
from catalog.storage.arrays.contiguous import ContiguousArray
from catalog.storage.blobs import Blob, BlobFile
from catalog.storage.finding import open_blob
from ogcapi.errors import SourceError

TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
DIMENSIONS, VARIABLES, ATTRIBUTES = 10, 11, 12


class Entry(NamedTuple):
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    """The first size is 0 on the record dimension."""
    attrs: dict[str, Any]
    dtype: np.dtype
    offset: int

    @property
    def record_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize if self.shape[:1] == (0,) else 0


class Header:
    """Raises ValueError or LookupError if it is damaged."""

    def __init__(self, blob: Blob) -> None:
        self.size, self.file = blob.size, io.BufferedReader(BlobFile(blob))
        version = self._bytes(4)[3]
        self.width, self.offset_width = (8 if version == 5 else 4), (4 if version == 1 else 8)
        records = self._number()
        self.records = None if records == 2 ** (8 * self.width) - 1 else records
        """None while the file is being streamed."""
        self.dims = [(self._name(), self._number()) for _ in self._list(DIMENSIONS)]
        self.attrs = self._attributes()
        self.entries = [self._entry() for _ in self._list(VARIABLES)]

    def _bytes(self, length: int) -> bytes:
        if self.file.tell() + length > self.size:
            raise ValueError("its header runs past its end")
        return self.file.read(length + -length % 4)[:length]

    def _number(self, width: int = 0) -> int:
        return int.from_bytes(self._bytes(width or self.width))

    def _name(self) -> str:
        return to_text(self._bytes(self._number()))

    def _dtype(self) -> np.dtype:
        return np.dtype(">" + TYPES[self._number(4)])

    def _list(self, tag: int) -> range:
        found, length = self._number(4), self._number()
        if (found != tag and (found or length)) or length > self.size // 8:
            raise ValueError("its header is malformed")
        return range(length)

    def _attributes(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {}
        for _ in self._list(ATTRIBUTES):
            name, dtype = self._name(), self._dtype()
            data = self._bytes(self._number() * dtype.itemsize)
            values = np.frombuffer(data, dtype).astype(dtype.newbyteorder("="))
            attrs[name] = to_text(data) if dtype.kind == "S" else values.squeeze()[()]
        return attrs

    def _entry(self) -> Entry:
        name = self._name()
        dims = [self.dims[self._number()] for _ in range(self._number())]
        attrs, dtype = self._attributes(), self._dtype()
        self._number()  # The stored size overflows for large variables, so it is worked out.
        names, shape = tuple(name for name, _ in dims), tuple(size for _, size in dims)
        return Entry(name, names, shape, attrs, dtype, self._number(self.offset_width))


def open_groups(location: str) -> dict[str, Dataset]:
    blob = open_blob(location)
    try:
        header = Header(blob)
    except (ValueError, LookupError) as error:
        cause = error if isinstance(error, ValueError) else "its header is malformed"
        raise SourceError(f"{location} is damaged or truncated: {cause}.") from error
    sizes = [entry.record_bytes for entry in header.entries if entry.record_bytes]
    # Each variable's part of a record is padded, unless it is the only one.
    record = sizes[0] if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
    records = header.records
    if records is None:
        start = min((entry.offset for entry in header.entries if entry.record_bytes), default=0)
        records = max(blob.size - start, 0) // max(record, 1)
    variables = {}
    for entry in header.entries:
        stride = record if entry.record_bytes else 0
        shape = (records, *entry.shape[1:]) if stride else entry.shape
        array = ContiguousArray(blob, entry.offset, shape, entry.dtype, stride)
        if array.end > blob.size:
            raise SourceError(
                f"{location} is truncated: it has {blob.size:,} bytes, "
                f"and '{entry.name}' runs to byte {array.end:,}."
            )
        fill = netcdf_fill(array.dtype)
        variables[entry.name] = RawVariable(entry.name, entry.dims, entry.attrs, array, fill)
    return {"": Dataset(location, variables, header.attrs, blob.stamp, blob.changed)}
