"""The spellings of EDR's 2020 draft and of some clients, turned into the published ones."""

from collections.abc import Iterable
from typing import Any

import shapely

from edr.wkt import parse_wkt
from ogcapi.errors import InvalidParameter
from ogcapi.fields import TextField, flat, parse_list, parse_number
from ogcapi.serializers import QuerySerializer

PATHS = {"/instances/": "/instance/", "/position": "/point"}
RECTANGLE = "POLYGON((-10 40,5 40,5 55,-10 55,-10 40))"


class DraftSerializer(QuerySerializer):
    aliases = {
        **QuerySerializer.aliases,
        "parametername": ("parameter-name",),
        "parameter_names": ("parameter-name",),
        **dict.fromkeys(["withinunits", "withinUnits"], ("within-units",)),
        **{f"resolution{axis}": (f"resolution-{axis}",) for axis in "xyz"},
        **dict.fromkeys(["corridorwidth", "corridorWidth"], ("corridor-width", "width-units")),
        **dict.fromkeys(["corridorz", "corridorHeight"], ("corridor-height", "height-units")),
    }

    @classmethod
    def normalise(cls, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
        pairs = list(pairs)
        given = super().normalise(pairs)
        # Repeating this parameter makes a longer list, but giving two spellings must not.
        lists: dict[str, set[str]] = {}
        for name, text in pairs:
            if text and cls.spellings().get(name, (name,)) == ("parameter-name",):
                lists.setdefault(name, set()).update(parse_list(text))
        if len(set(map(frozenset, lists.values()))) > 1:
            raise InvalidParameter("parameter-name", "It is given twice, with different values.")
        if "z" in cls.parameters() and given.get("z", "").upper() == "ALL":
            del given["z"]
        return given


class DraftCubeSerializer(DraftSerializer):
    coords = TextField("A rectangular POLYGON in WKT. Use `bbox`.", RECTANGLE, deprecated=True)
    minz = TextField("Use `z=minz/maxz`.", deprecated=True)
    maxz = TextField("Use `z=minz/maxz`.", deprecated=True)

    @classmethod
    def normalise(cls, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
        given = super().normalise(pairs)
        if ends := [given.pop(name) for name in ("minz", "maxz") if name in given]:
            if len(ends) == 1:
                raise InvalidParameter("minz", "Give both minz and maxz. Try z=300/850")
            levels = sorted(_numbers("minz", ends))
            if sorted(_numbers("z", given.setdefault("z", "/".join(ends)).split("/"))) != levels:
                raise InvalidParameter("z", "It disagrees with minz and maxz. Try z=300/850")
        if "coords" in given:
            box = _rectangle(given.pop("coords"))
            bbox = given.setdefault("bbox", ",".join(map(repr, box)))
            if flat(tuple(_numbers("bbox", bbox.split(",")))) != flat(box):
                raise InvalidParameter("bbox", "It disagrees with coords. Give only one of them.")
        return given


def _numbers(name: str, texts: Iterable[str]) -> list[float]:
    try:
        return [parse_number(text) for text in texts]
    except ValueError as error:
        raise InvalidParameter(name, f"{error} Try bbox=-10,40,5,55&z=300/850") from error


def _rectangle(text: str) -> tuple[float, ...]:
    try:
        coords = parse_wkt(text, ["POLYGON"])
        shape: Any = coords.parts[0]
        if len(coords.parts) > 1 or not (shape.is_valid and shapely.equals(shape, shape.envelope)):
            raise ValueError("A cube's polygon must be a rectangle.")
    except ValueError as error:
        raise InvalidParameter("coords", f"{error} Try coords={RECTANGLE}") from error
    west, south, east, north = shape.bounds
    if coords.z is None:
        return west, south, east, north
    return west, south, float(coords.z.min()), east, north, float(coords.z.max())
