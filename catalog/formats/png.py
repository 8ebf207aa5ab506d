"""Writing PNG images. Pillow cannot write 16-bit grey with alpha, which zone data needs."""

import struct
import zlib

import deflate
import numpy as np

SIGNATURE = b"\x89PNG\r\n\x1a\n"
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
"""By the number of channels: grey, grey and alpha, RGB, and RGB and alpha."""
INDEXED = 3


def encode(pixels: np.ndarray) -> bytes:
    """Encode an array of rows, columns and channels, whose type is uint8 or uint16."""
    height, width, channels = pixels.shape
    stored = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">"))
    bits = 8 * pixels.itemsize
    header = struct.pack(">2I5B", width, height, bits, COLOUR_TYPES[channels], 0, 0, 0)
    return _file(_chunk(b"IHDR", header), stored.view(np.uint8).reshape(height, -1))


def encode_indexed(numbers: np.ndarray, colours: np.ndarray) -> bytes:
    """Encode rows and columns of uint8, which each name a row of red, green, blue and alpha."""
    height, width = numbers.shape
    header = _chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, INDEXED, 0, 0, 0))
    table = _chunk(b"PLTE", colours[:, :3].tobytes()) + _chunk(b"tRNS", colours[:, 3].tobytes())
    return _file(header + table, numbers)


def _file(head: bytes, rows: np.ndarray) -> bytes:
    # Each row starts with the number of its filter, and 0 is none.
    filtered = np.zeros((len(rows), rows.shape[1] + 1), np.uint8)
    filtered[:, 1:] = rows
    data = bytes(deflate.zlib_compress(filtered.tobytes(), 1))
    return SIGNATURE + head + _chunk(b"IDAT", data) + _chunk(b"IEND", b"")


def _chunk(name: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
