"""Writing version 2.1 of the Mapbox Vector Tile format.

The libraries that write it go feature by feature, which takes a second for a tile of zones. Here
all the features of a layer are one array of the varints of Protocol Buffers.
"""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
import shapely

from catalog.computing.digits import widened

EXTENT = 4096
"""The units along each side of a tile."""
MOVE_TO, LINE_TO, CLOSE_PATH = 1, 2, 7
VARINT, DOUBLE, BYTES = 0, 1, 2
"""The wire types of Protocol Buffers."""
LONGER = 1 << 7 * np.arange(1, 9)
"""The numbers from which a varint takes one more byte."""


class Runs(NamedTuple):
    """A list of whole numbers for each feature, end to end."""

    numbers: np.ndarray
    owners: np.ndarray
    """The feature that each number belongs to."""


class Geometries(NamedTuple):
    """Shapes of one dimension, as the format's drawing commands."""

    dimension: int
    commands: Runs

    @classmethod
    def of(cls, shapes: np.ndarray, dimension: int) -> "Geometries":
        """Encode shapes whose coordinates are whole units of a tile. A point must be single."""
        if dimension == 2:
            # The format's rule for the outer ring is that its area is positive.
            shapes = shapely.orient_polygons(shapes)
        paths, owners = shapely.get_parts(shapes, return_index=True)
        if dimension == 2:
            paths, polygons = shapely.get_rings(paths, return_index=True)
            owners = owners[polygons]
        points, path = shapely.get_coordinates(paths, return_index=True)
        if dimension == 2:
            # A ring is closed by a command, and does not repeat its first point.
            repeated = np.diff(path, append=-1) != 0
            points, path = points[~repeated], path[~repeated]
        commands, drawn = _commands(points.astype(np.int64), path, owners[path], dimension)
        return cls(dimension, Runs(commands, drawn))

    def take(self, kept: np.ndarray) -> "Geometries":
        """Return those for which a mask is true."""
        numbers, owners = self.commands
        shown = kept[owners]
        renumbered = (np.cumsum(kept) - 1)[owners[shown]]
        return Geometries(self.dimension, Runs(numbers[shown], renumbered))


def _commands(
    points: np.ndarray, path: np.ndarray, owners: np.ndarray, dimension: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the commands that draw some paths, and the feature that each number belongs to."""
    steps = np.diff(points, axis=0, prepend=0)
    begins = np.diff(owners, prepend=-1) != 0
    steps[begins] = points[begins]
    sizes = np.bincount(path)
    place = np.arange(len(path)) - (np.cumsum(sizes) - sizes)[path]
    # Each point has room for a command before it and one after it. Unused room is -1.
    table = np.full((len(points), 4), -1)
    table[place == 0, 0] = 1 << 3 | MOVE_TO
    table[place == 1, 0] = (sizes[path[place == 1]] - 1) << 3 | LINE_TO
    table[:, 1:3] = _zigzag(steps)
    if dimension == 2:
        table[place == sizes[path] - 1, 3] = 1 << 3 | CLOSE_PATH
    used = table >= 0
    return table[used].astype(np.int32), np.repeat(owners, used.sum(axis=1)).astype(np.int32)


class VectorLayer(NamedTuple):
    name: str
    geometries: Geometries
    ids: np.ndarray
    """A whole number for each feature, from `feature_ids`."""
    properties: Mapping[str, np.ndarray]
    """Numbers or text for each feature. It lacks one that is masked, NaN or empty."""

    def followed_by(self, other: "VectorLayer") -> "VectorLayer":
        """Add the features of a layer whose properties are among these, and of the same types."""
        (numbers, owners), added = self.geometries.commands, other.geometries.commands
        commands = Runs(
            np.append(numbers, added.numbers), np.append(owners, added.owners + len(self.ids))
        )
        properties = {}
        for name, column in self.properties.items():
            blank = np.ma.masked_all(len(other.ids), column.dtype)
            properties[name] = np.ma.concatenate([column, other.properties.get(name, blank)])
        geometries = self.geometries._replace(commands=commands)
        return VectorLayer(self.name, geometries, np.append(self.ids, other.ids), properties)


def feature_ids(names: Sequence[str]) -> np.ndarray:
    """Return a number for each name that is the same in every tile, and exact in JavaScript."""
    digests = b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names)
    return (np.frombuffer(digests, "<u8") >> np.uint64(11)).astype(np.int64)


def encode(layers: Sequence[VectorLayer]) -> bytes:
    """Return a tile. A layer without features is left out, as the format asks."""
    return b"".join(_field(3, _layer(layer)) for layer in layers if len(layer.ids))


def _layer(layer: VectorLayer) -> bytes:
    count = len(layer.ids)
    keys, values, tags = _properties(layer.properties, count)
    kind = _each(count, _key(1, VARINT), layer.ids, _key(3, VARINT), layer.geometries.dimension + 1)
    members = [kind, *_packed(2, [tags], count), *_packed(4, [layer.geometries.commands], count)]
    numbers, owners = map(np.concatenate, zip(*_packed(2, members, count), strict=True))
    return b"".join(
        [
            _varints(np.array([_key(15, VARINT), 2, _key(5, VARINT), EXTENT])),
            _field(1, layer.name.encode()),
            _varints(numbers[np.argsort(owners, kind="stable")]),
            *(_field(3, key.encode()) for key in keys),
            values,
        ]
    )


def _properties(columns: Mapping[str, np.ndarray], count: int) -> tuple[list[str], bytes, Runs]:
    """Return the keys, the encoded values, and each feature's pairs of places among those."""
    places = np.full((count, len(columns)), -1)
    encoded, known = [], 0
    for kinds, write in [("f", _doubles), ("iu", _integers), ("UO", _texts)]:
        numbered = {n: c for n, c in enumerate(columns.values()) if c.dtype.kind in kinds}
        present = {number: _present(column) for number, column in numbered.items()}
        parts = [np.asarray(column)[present[number]] for number, column in numbered.items()]
        if not sum(map(len, parts)):
            continue
        if kinds == "f":
            parts = list(map(widened, parts))
        distinct, found = np.unique(np.concatenate(parts), return_inverse=True)
        cuts = np.cumsum(list(map(len, parts)))[:-1]
        for number, own in zip(numbered, np.split(found, cuts), strict=True):
            places[present[number], number] = known + own
        encoded.append(write(distinct))
        known += len(distinct)
    owners, keys = np.nonzero(places >= 0)
    pairs = np.column_stack([keys, places[owners, keys]])
    return list(columns), b"".join(encoded), Runs(pairs.ravel(), np.repeat(owners, 2))


def _present(column: np.ndarray) -> np.ndarray:
    present, values = ~np.ma.getmaskarray(column), np.asarray(column)
    if column.dtype.kind == "f":
        return present & np.isfinite(values)
    if column.dtype.kind in "UO":
        return present & (values != "")
    return present


def _doubles(values: np.ndarray) -> bytes:
    rows = np.empty(len(values), [("head", "u1", 3), ("value", "<f8")])
    rows["head"], rows["value"] = (_key(4, BYTES), 9, _key(3, DOUBLE)), values
    return rows.tobytes()


def _integers(values: np.ndarray) -> bytes:
    numbers = _zigzag(values.astype(np.int64))
    rows = _each(len(values), _key(4, BYTES), 1 + _lengths(numbers), _key(6, VARINT), numbers)
    return _varints(rows.numbers)


def _texts(values: np.ndarray) -> bytes:
    return b"".join(_field(4, _field(1, text.encode())) for text in values.tolist())


def _key(field: int, wire_type: int) -> int:
    return field << 3 | wire_type


def _field(field: int, content: bytes) -> bytes:
    head, size = [_key(field, BYTES)], len(content)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size]) + content


def _each(count: int, *columns: Any) -> Runs:
    """Give every feature one number from each column, or from each single number."""
    rows = np.column_stack([np.broadcast_to(column, count) for column in columns])
    return Runs(rows.ravel(), np.repeat(np.arange(count), len(columns)))


def _packed(field: int, members: Sequence[Runs], count: int) -> list[Runs]:
    """Put a field's key and its length in bytes before each feature's numbers."""
    sizes = sum(np.bincount(runs.owners, _lengths(runs.numbers), count) for runs in members)
    return [_each(count, _key(field, BYTES), np.asarray(sizes, np.int64)), *members]


def _zigzag(numbers: np.ndarray) -> np.ndarray:
    return numbers << 1 ^ numbers >> 63


def _lengths(numbers: np.ndarray) -> np.ndarray:
    return np.searchsorted(LONGER, numbers, "right") + 1


def _varints(numbers: np.ndarray) -> bytes:
    """Write each number in groups of seven bits, of which all but the last have the eighth set."""
    lengths = _lengths(numbers)
    ends = np.cumsum(lengths)
    groups = np.arange(ends[-1]) - np.repeat(ends - lengths, lengths)
    written = (np.repeat(numbers, lengths) >> 7 * groups).astype(np.uint8) | 128
    written[ends - 1] &= 127
    return written.tobytes()
