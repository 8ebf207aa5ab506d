"""Counts in a message that contradict each other. ecCodes trusts them, and crashes or hangs."""

import struct

import numpy as np

from catalog.sources.grib.codes import Message

MOST_POINTS = 500_000_000
MOST_BITS = 64
TIME_UNITS = frozenset({*range(8), 10, 11, 12, 13, 14, 15, 254})


def check(message: Message) -> None:
    """Raises ValueError."""
    for key in "indicatorOfUnitOfTimeRange", "unitOfTimeRange":
        if message.get(key, int, 0) not in TIME_UNITS:
            raise ValueError("its unit of time is unknown")
    points = message.get("numberOfDataPoints", int, 0)
    if points > MOST_POINTS or not _grid_fits(message, points):
        raise ValueError("its grid's size is wrong")
    if message.get("edition") == 1:
        return
    coded = message.get("numberOfValues", int, 0)
    if coded > points or (coded < points and not message.get("bitmapPresent", int)):
        raise ValueError("its number of values does not match its grid")
    fits = PACKINGS.get(message.get("packingType", str))
    data = memoryview(message.data)[message.get("offsetSection7", int) + 5 : -4]
    if fits and not fits(message, data, coded):
        raise ValueError("its packed values do not match their description")


def _grid_fits(message: Message, points: int) -> bool:
    across, down = message.get("Ni", int), message.get("Nj", int)
    if across and down and across * down != points:
        return False
    kind = message.get("gridType", str, "")
    if kind.startswith("reduced") and not (down and down == message.count("pl")):
        return False
    if kind.startswith("reduced") and not points <= message.array("pl").sum() <= MOST_POINTS:
        return False
    if kind.endswith("gg"):
        first, last = (
            message.number(f"latitudeOf{w}GridPointInDegrees") for w in ("First", "Last")
        )
        rows = abs(first - last) * message.get("N", int, 0) / 90 + 1
        return bool(down) and abs(rows - down) < 1.5 and down <= 2 * message.get("N", int, 0)
    return True


def _simple(message: Message, data: memoryview, coded: int) -> bool:
    return coded * message.get("bitsPerValue", int, 0) <= 8 * len(data)


def _jpeg(message: Message, data: memoryview, coded: int) -> bool:
    """The image's own size, from the SIZ marker that follows the code stream's first."""
    if not (coded and message.get("bitsPerValue", int)):
        return True
    start = bytes(data[:256]).find(b"\xff\x4f\xff\x51")
    if start < 0 or len(data) < start + 42:
        return False
    right, bottom, left, top = struct.unpack_from(">4I", data, start + 8)
    return (right - left) * (bottom - top) == coded


def _png(message: Message, data: memoryview, coded: int) -> bool:
    if not (coded and message.get("bitsPerValue", int)):
        return True
    return (
        data[12:16] == b"IHDR"
        and int.from_bytes(data[16:20]) * int.from_bytes(data[20:24]) == coded
    )


def _complex(message: Message, data: memoryview, coded: int) -> bool:
    """Groups of values, whose references, widths and lengths come first (template 7.2)."""

    def get(key: str) -> int:
        return int(message.number(key))

    groups = get("numberOfGroupsOfDataValues")
    if not (groups and len(data)):
        return True
    keys = "bitsPerValue", "numberOfBitsUsedForTheGroupWidths", "numberOfBitsForScaledGroupLengths"
    sizes = list(map(get, keys))
    order = message.get("orderOfSpatialDifferencing", int, 0)
    octets = message.get("numberOfOctetsExtraDescriptors", int, 0) if order else 0
    ends = np.cumsum([(order + 1) * octets, *(-(-groups * size // 8) for size in sizes)])
    if groups > max(coded, 1) or max(*sizes, 8 * octets) > MOST_BITS or ends[-1] > len(data):
        return False
    widths, lengths = (_unpack(data[ends[i] : ends[i + 1]], groups, sizes[i]) for i in (1, 2))
    widths += get("referenceForGroupWidths")
    lengths = lengths * get("lengthIncrementForTheGroupLengths") + get("referenceForGroupLengths")
    lengths[-1] = get("trueLengthOfLastGroup")
    room = 8 * (len(data) - ends[-1])
    return bool(lengths.sum() == coded and widths.max() <= MOST_BITS and widths @ lengths <= room)


def _unpack(data: memoryview, count: int, size: int) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=count * size)
    return bits.reshape(count, size) @ 2.0 ** np.arange(size)[::-1]


PACKINGS = {
    "grid_simple": _simple,
    "grid_jpeg": _jpeg,
    "grid_png": _png,
    "grid_complex": _complex,
    "grid_complex_spatial_differencing": _complex,
}
