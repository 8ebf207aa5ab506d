"""Decompressors that let other threads run. Each is told the size to expect."""

import bz2
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import deflate

Decompressor = Callable[[bytes, int], Any]


@cache
def _codec(name: str) -> Any:
    import numcodecs

    return numcodecs.get_codec({"id": name})


def _numcodecs(name: str, data: bytes, size: int) -> Any:
    decoded = _codec(name).decode(data)
    if len(decoded) != size:
        raise ValueError(f"it holds {len(decoded)} bytes, not {size}")
    return decoded


def _blosc(data: bytes, size: int) -> Any:
    # Blosc believes its header, and would read past the end of a truncated chunk.
    unpacked, packed = (int.from_bytes(data[at : at + 4], "little") for at in (4, 12))
    if unpacked != size or not 16 <= packed <= len(data):
        raise ValueError("its Blosc header does not fit it")
    return _numcodecs("blosc", data, size)


def without_fletcher32(data: Any) -> bytes:
    """Return the bytes before HDF5's checksum. Raises RuntimeError if they do not match it."""
    if len(data) <= 4:
        raise ValueError("it is too short to have a checksum")
    return bytes(_codec("fletcher32").decode(data))


DECOMPRESSORS: dict[str, Decompressor] = {
    "blosc": _blosc,
    "bz2": lambda data, size: bz2.BZ2Decompressor().decompress(data, size),
    "gzip": deflate.gzip_decompress,
    "lz4": partial(_numcodecs, "lz4"),
    "zlib": deflate.zlib_decompress,
    "zstd": partial(_numcodecs, "zstd"),
}
"""By their names in Zarr."""
