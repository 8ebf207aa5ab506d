"""The data behind a route, and the part of it that a request selects."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from catalog.computing.converting import Converted, ConvertedSource
from catalog.sampling.axes import Axis, Span
from catalog.sampling.query import UNLIMITED, Cost, Query
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.shapes import Box, Region
from catalog.sampling.source import Source
from ogcapi.errors import InvalidParameter
from ogcapi.times import Interval

WORLD = Box(-180, -90, 180, 90)


@dataclass(frozen=True, eq=False)
class Layer:
    """One collection's data. The root has several."""

    source: Source
    fields: dict[str, ParameterInfo]
    """What the caller may see, by the name that a request uses. Each keeps its source's name."""

    def only(self, names: Iterable[str]) -> "Layer":
        return Layer(self.source, {n: self.fields[n] for n in names if n in self.fields})

    def converted(self, units: Mapping[str, Converted]) -> "Layer":
        """Return it with some fields in other units."""
        chosen = {field.name: units[name] for name, field in self.fields.items() if name in units}
        if not chosen:
            return self
        source = ConvertedSource(self.source, chosen)
        return Layer(source, {n: source.parameters[p.name] for n, p in self.fields.items()})


@dataclass(frozen=True)
class Subset:
    """Which times, levels and other steps are wanted."""

    times: tuple[Interval, ...] | None = None
    spans: dict[str, tuple[Span, ...]] = field(default_factory=dict)
    """By axis name. The ends are text, because only the axis knows whether it holds numbers."""
    sliced: frozenset[str] = frozenset()
    """The axes that were given one value, and so are no dimension of the answer."""

    def query(self, layer: Layer, shape: Region = WORLD, limits: Cost = UNLIMITED) -> Query:
        axes = layer.source.axes if self.spans else {}
        spans = {
            name: tuple(_span(span, axes[name]) for span in spans)
            for name, spans in self.spans.items()
            if name in axes
        }
        parameters = tuple(parameter.name for parameter in layer.fields.values())
        return Query(shape, parameters, self.times, spans, limits=limits)


def _span(span: Span, axis: Axis) -> Span:
    """Pressures are often given from the ground up, so the ends may come in either order."""
    ends: list[Any] = [_coordinate(end, axis) for end in span]
    return Span(*(ends if None in ends else sorted(ends)))


def _coordinate(text: float | str | None, axis: Axis) -> float | str | None:
    if text is None or not axis.numeric:
        return text
    try:
        if np.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InvalidParameter(
        "subset", f"{axis.name} takes numbers. Try subset={axis.name}({axis.text()[0]})"
    )


def as_mean(parameter: ParameterInfo) -> ParameterInfo:
    """The mean of whole numbers is not one."""
    return replace(parameter, data_type="float") if parameter.blends else parameter


class Field(NamedTuple):
    """One parameter's values on some zones."""

    parameter: ParameterInfo
    axes: tuple[Axis, ...]
    values: np.ndarray
    """Of the shape `(zones, *axes)`, with NaN for a gap."""
    scalars: frozenset[str] = frozenset()
    """The axes that only say where the whole parameter lies, such as a height of 2 m."""
    passing: np.ndarray | None = None
    """Where the request's filter is true, in the shape of the values. A gap may pass."""
