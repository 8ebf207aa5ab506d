"""The parameters with which EDR's queries, maps and tiles choose parameters, times and levels."""

import math
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, tzinfo
from typing import Any

from catalog.api.published import Published, parse_filter
from catalog.api.serializers import UnitsField
from catalog.computing.aggregation.clocks import parse_zone
from catalog.computing.aggregation.planning import Aggregation
from catalog.computing.aggregation.steps import CYCLES, METHODS, Step, parse_steps
from catalog.computing.converting import ConvertedSource, choose_units
from catalog.computing.filtering import FilteredSource
from catalog.computing.filters import LANGUAGES
from catalog.sampling.axes import LEVEL, TIME, Span, TimeAxis
from catalog.sampling.query import Query
from catalog.sampling.shapes import Box
from catalog.sampling.source import Source
from ogcapi import fields
from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter
from ogcapi.fields import TextField, check_length, parse_list, parse_number, quoted
from ogcapi.serializers import QuerySerializer
from ogcapi.times import REPEAT

Data = dict[str, Any]


def parse_spans(text: str) -> tuple[Span, ...]:
    """Read numbers, ranges and `Rn/first/step` repeats that are separated by commas."""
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
    """Read values of an axis that holds text, which may itself have commas and slashes."""
    spans = []
    for item in [text] if text in known else parse_list(text):
        ends = [item, item] if item in known or "/" not in item else sorted(item.split("/", 1))
        spans.append(Span(*ends))
    return tuple(spans)


class LevelsField(TextField):
    def parse(self, text: str) -> tuple[Span, ...]:
        return parse_spans(text)


class AggregateField(TextField):
    def __init__(self, example: str = "area:mean,time:max:P1D") -> None:
        super().__init__(
            "Statistics, as steps that are separated by commas and applied from left to right. "
            "A step is `axis:method` or `time:method:period`. The axis is `area`, `time`, `z` or "
            f"a custom dimension. The method is one of `{'`, `'.join(METHODS)}`; the last step "
            "may have several, as in `min/mean/max`. The period is a duration such as `P1D`, "
            f"or one of the cycles `{'`, `'.join(CYCLES)}`.",
            example,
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


class NamesField(TextField):
    """Left as text, because a parameter's name may hold a comma."""

    schema, repeatable = fields.ListField.schema, True


class DataSelectionSerializer(QuerySerializer):
    """Its validated `others` has the spans of the custom dimensions."""

    others = "Each id in `extent.custom` is a parameter, with the grammar of `z`."
    yielding: Sequence[str] = ("aggregate", "timezone", "filter", "filter-lang", "units")
    """If a collection has a custom dimension of one of these names, it means the dimension."""

    datetime = fields.DatetimeField()
    z = LevelsField(
        "Levels in the data's own units: one, a list, a range (`100/550`, `../850`), "
        "or repeats (`R20/100/50`).",
        "850",
    )
    parameter_name = NamesField("Keys of `parameter_names`. By default, all.")
    method = fields.ChoiceField(
        "How a point between cells gets its value.", "linear", choices=("nearest", "linear")
    )
    filter = TextField(
        "A CQL2 condition on any of `parameter_names`, in their stored units. Where it is not "
        "true a grid has a gap, and an observation is left out.",
        "temp > 273.15",
    )
    filter_lang = fields.ChoiceField("The language of `filter`.", choices=LANGUAGES)
    units = UnitsField()

    @property
    def published(self) -> Published:
        return self.context["published"]

    def to_internal_value(self, data: dict[str, str]) -> Data:
        taken = {
            name: text
            for name, text in data.items()
            if name in self.yielding and name in self.published.source.axis_names
        }
        found = super().to_internal_value({n: t for n, t in data.items() if n not in taken})
        found["others"] |= {name: self.validate_other(name, t) for name, t in taken.items()}
        return found

    def validate_other(self, name: str, text: str, further: Iterable[str] = ()) -> Any:
        axes = {n: axis for n, axis in self.published.source.axes.items() if n not in (TIME, LEVEL)}
        time = self.published.source.axes.get(TIME)
        if isinstance(time, TimeAxis) and time.numbers is not None and name == time.numbers.name:
            axes.setdefault(name, time.numbers)
        if name not in axes:
            return super().validate_other(name, text, axes)
        if not text or text.upper() == "ALL":
            return (Span(None, None),)
        if not axes[name].numeric:
            return parse_labels(text, set(axes[name].text().tolist()))
        try:
            return parse_spans(text)
        except ValueError as error:
            raise InvalidParameter(name, f"{error} Try {name}={axes[name].text()[0]}") from error


def choose_parameters(text: str | None, known: Sequence[str]) -> tuple[str, ...]:
    """Return the parameters that `parameter-name` names. Unknown ones are ignored, unless all."""
    if not text:
        return tuple(known)
    asked = [text] if text in known else dict.fromkeys(parse_list(text))
    if chosen := tuple(name for name in asked if name in known):
        return chosen
    advice = f" Try parameter-name={known[0]}" if known else ""
    message = f"{quoted(text)} is not one of {', '.join(known[:30])}.{advice}"
    raise InvalidParameter("parameter-name", message)


def spans_of(given: Data) -> dict[str, tuple[Span, ...]]:
    """Return what validated parameters select of `z` and of the custom dimensions."""
    spans = dict(given["others"])
    if "z" in given:
        spans[LEVEL] = given["z"]
    return spans


def prepare(source: Source, given: Data, names: Sequence[str]) -> Source:
    """Return the source as `filter` and then `units` leave it, for the parameters asked for."""
    if "filter" in given:
        language = given.get("filter_lang", "cql2-text")
        filter = parse_filter(given["filter"], language, source.parameters)
        selection = Query(Box(-180, -90, 180, 90), (), given.get("datetime"), spans_of(given))
        source = FilteredSource(source, filter, selection)
    if "units" in given:
        source = ConvertedSource(source, choose_units(given["units"], source.parameters, names))
    return source


def aggregation_of(given: Data) -> Aggregation:
    """Return the statistics that validated parameters with an `aggregate` ask for."""
    return Aggregation(given["aggregate"], given.get("timezone", UTC), settings.MAX_VALUES_HELD)
