"""The grammars of EDR's parameters."""

import math
from collections.abc import Collection
from datetime import tzinfo
from typing import Any

from catalog.computing.aggregation.clocks import parse_zone
from catalog.computing.aggregation.steps import CYCLES, METHODS, Step, parse_steps
from catalog.sampling.axes import Span
from edr import units
from edr.geojson import Feature, parse_geojson
from edr.wkt import Coords, parse_wkt
from ogcapi.conf import settings
from ogcapi.fields import IntegerField, TextField, check_length, parse_list, parse_number, quoted
from ogcapi.times import REPEAT

CIRCUMFERENCE = 40_100_000


def parse_spans(text: str) -> tuple[Span, ...]:
    """A comma list of numbers, ranges with ends in any order, and `Rn/first/step` repeats."""
    spans: list[Span] = []
    for item in parse_list(text):
        if repeat := REPEAT.fullmatch(item):
            count, first, step = int(repeat[1]), parse_number(repeat[2]), parse_number(repeat[3])
            check_length(len(spans) + count)
            if not count or not math.isfinite(first + count * step):
                raise ValueError("R counts the values, from 1, and they must be finite.")
            spans += [Span(*[round(first + n * step, 12)] * 2) for n in range(count)]
        elif "/" in item:
            ends = (end.strip() for end in item.split("/", 1))
            low, high = (None if end in ("", "..") else parse_number(end) for end in ends)
            if low is not None and high is not None and low > high:
                low, high = high, low
            spans.append(Span(low, high))
        else:
            spans.append(Span(*[parse_number(item)] * 2))
    return tuple(spans)


def parse_labels(text: str, known: Collection[str]) -> tuple[Span, ...]:
    """Values of an axis that holds text, which may itself have commas and slashes."""
    spans = []
    for item in [text] if text in known else parse_list(text):
        ends = [item, item] if item in known or "/" not in item else sorted(item.split("/", 1))
        spans.append(Span(*ends))
    return tuple(spans)


class LevelsField(TextField):
    def parse(self, text: str) -> tuple[Span, ...]:
        return parse_spans(text)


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


class AggregateField(TextField):
    def __init__(self) -> None:
        super().__init__(
            "Statistics, as steps that are separated by commas and applied from left to right. "
            "A step is `axis:method` or `time:method:period`. The axis is `area`, `time`, `z` or "
            f"a custom dimension. The method is one of `{'`, `'.join(METHODS)}`; the last step "
            "may have several, as in `min/mean/max`. The period is a duration such as `P1D`, "
            f"or one of the cycles `{'`, `'.join(CYCLES)}`.",
            "area:mean,time:max:P1D",
        )

    def parse(self, text: str) -> tuple[Step, ...]:
        return parse_steps(text)


class TimezoneField(TextField):
    def __init__(self) -> None:
        super().__init__(
            "The time zone in which the periods of `aggregate` begin: an IANA name, or an offset "
            "such as `-05:00`. By default, UTC. Times are still given and answered in UTC.",
            "Europe/Oslo",
        )

    def parse(self, text: str) -> tzinfo:
        return parse_zone(text)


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
