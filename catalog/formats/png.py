"""Writing PNG images. Pillow cannot write 16-bit grey with alpha, which zone data needs."""

import struct
import zlib

import numpy as np

SIGNATURE = b"\x89PNG\r\n\x1a\n"
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
"""By the number of channels: grey, grey and alpha, RGB, and RGB and alpha."""


def encode(pixels: np.ndarray) -> bytes:
    """Encode an array of rows, columns and channels, whose type is uint8 or uint16."""
    height, width, channels = pixels.shape
    stored = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">"))
    # Each row starts with the number of its filter, and 0 is none.
    rows = np.pad(stored.view(np.uint8).reshape(height, -1), [(0, 0), (1, 0)])
    bits = 8 * pixels.itemsize
    header = struct.pack(">2I5B", width, height, bits, COLOUR_TYPES[channels], 0, 0, 0)
    data = zlib.compress(rows.tobytes(), 3)
    return SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", data) + _chunk(b"IEND", b"")


def _chunk(name: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
