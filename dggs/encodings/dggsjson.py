"""DGGS-JSON, and the same document in Universal Binary JSON."""

from collections.abc import Callable
from typing import Any

import numpy as np

from catalog.formats.common import unused
from catalog.formats.text import blocks, dumps, json_array, numbers
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis, decimal
from catalog.sampling.calendars import GREGORIAN
from dggs.encodings import ubjson
from dggs.encodings.answers import ZoneData
from dggs.layers import Field
from dggs.queryables import schema

Json = dict[str, Any]


def write(data: ZoneData) -> bytes:
    return dumps(_document(data, _text))


def write_binary(data: ZoneData) -> bytes:
    return ubjson.dumps(_document(data, ubjson.numbers))


def _text(values: np.ndarray, integer: bool) -> Any:
    if not integer:
        return values
    return json_array(numbers(values[block], integer=True) for block in blocks(values.size))


def _document(data: ZoneData, encode: Callable[[np.ndarray, bool], Any]) -> Json:
    fields = [field for depth in data.depths for field in depth.fields.values()]
    names = _name([axis for field in fields for axis in _dimensions(field, data)])
    dimensions = {name: axis for axis, name in names.items()}
    values: dict[str, list[Json]] = {}
    for zones, named in data.depths:
        for name, field in named.items():
            own = [names[axis] for axis in _dimensions(field, data)]
            listed = [dimension for dimension in dimensions if dimension in own]
            array = field.values.reshape(len(zones), *(len(dimensions[d]) for d in own))
            flat = array.transpose(0, *(own.index(d) + 1 for d in listed)).ravel()
            shape: Json = {"count": flat.size, "subZones": len(zones)}
            shape |= {"dimensions": {d: len(dimensions[d]) for d in listed}} if listed else {}
            written = encode(flat, field.parameter.data_type == "integer")
            values.setdefault(name, []).append(
                {"depth": zones.depth, "shape": shape, "data": written}
            )
    document = {
        "dggrs": data.dggrs,
        "zoneId": data.zone,
        "depths": [zones.depth for zones, _ in data.depths],
        "schema": schema({name: f.parameter for name, f in data.depths[0].fields.items()}),
    }
    if dimensions:
        document["dimensions"] = [_describe(name, axis) for name, axis in dimensions.items()]
    return document | {"values": values}


def _dimensions(field: Field, data: ZoneData) -> list[Axis]:
    dropped = field.scalars | data.sliced
    return [axis for axis in field.axes if len(axis) > 1 or axis.name not in dropped]


def _name(axes: list[Axis]) -> dict[Axis, str]:
    """Equal axes share a name. Others of the same name are numbered: `z`, `z_2`."""
    known: dict[tuple, str] = {}
    names, taken = {}, set[str]()
    for axis in sorted(dict.fromkeys(axes), key=lambda a: {TIME: 1, LEVEL: 2}.get(a.name, 0)):
        key = axis.name, axis.units, getattr(axis, "calendar", ""), tuple(axis.values.tolist())
        if key not in known:
            known[key] = unused(taken, "time" if axis.name == TIME else axis.name)
        names[axis] = known[key]
    return names


def _describe(name: str, axis: Axis) -> Json:
    time = isinstance(axis, TimeAxis)
    values = axis.text() if time or not axis.numeric else axis.values
    coordinates = (decimal(values) if values.dtype.kind == "f" else values).tolist()
    described = {
        "name": name,
        "interval": [coordinates[axis.order[0]], coordinates[axis.order[-1]]],
        "grid": {"cellsCount": len(axis), "coordinates": coordinates},
    }
    if isinstance(axis, TimeAxis):
        return described | ({} if axis.calendar == GREGORIAN else {"calendar": axis.calendar})
    return described | ({"unit": axis.units} if axis.units else {})
