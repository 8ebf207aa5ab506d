"""The grammars of EDR's parameters."""

from typing import Any

from edr import units
from edr.geojson import Feature, parse_geojson
from edr.wkt import Coords, parse_wkt
from ogcapi.conf import settings
from ogcapi.fields import IntegerField, TextField, parse_number, quoted

CIRCUMFERENCE = 40_100_000


class CoordsField(TextField):
    takes_object = True

    def __init__(self, kind: str, example: str, note: str = "", **kwargs: Any) -> None:
        self.kind = kind
        help_text = (
            f"A {kind} or MULTI{kind} in WKT, with x or longitude first. In a POST it may be a "
            f"GeoJSON geometry, Feature or FeatureCollection. {note}"
        )
        super().__init__(help_text.strip(), example, **{"required": True, **kwargs})

    def parse(self, text: str) -> Coords | list[Feature]:
        if text.startswith("{"):
            return parse_geojson(text, self.kind)
        return parse_wkt(text, [self.kind])


class DistanceField(TextField):
    schema = {"type": "number", "minimum": 0}

    def parse(self, text: str) -> float:
        if (number := parse_number(text)) < 0:
            raise ValueError("It must not be negative.")
        return min(number, 1e12)


class DistanceUnitField(TextField):
    """Gives the unit's length in metres."""

    schema = {"type": "string", "enum": list(units.METRES)}

    def parse(self, text: str) -> float:
        if units.symbol(text) not in units.METRES:
            raise ValueError(f"{quoted(text)} is not one of {', '.join(units.METRES)}.")
        return units.METRES[units.symbol(text)]


class ResolutionField(IntegerField):
    def __init__(self, where: str) -> None:
        super().__init__(f"Resample to this many points {where}, ends included. 0 does not.", "10")

    def parse(self, text: str) -> int:
        try:
            if (count := super().parse(text)) <= settings.MAX_RESOLUTION:
                return count
        except ValueError:
            pass
        raise ValueError(f"Give a whole number from 0 to {settings.MAX_RESOLUTION}.")

    def get_schema(self) -> dict[str, Any]:
        return super().get_schema() | {"maximum": settings.MAX_RESOLUTION}
