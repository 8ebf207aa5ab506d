"""A zone list as little-endian 64-bit integers: their count, then the zones."""

import struct

from dggs.encodings.answers import ZoneList


def write_list(listed: ZoneList) -> bytes:
    return struct.pack("<Q", len(listed.zones)) + listed.zones.astype("<u8").tobytes()
