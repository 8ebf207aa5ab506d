"""Sources that change what another source answers. `Published.source` puts them together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import shapely

from catalog.sampling.query import Query
from catalog.sampling.sample import ParameterInfo, Sample
from catalog.sampling.source import Plan, Source
from catalog.sampling.variable import Variable


def _forwarded(name: str) -> Any:
    """Forward an attribute only when it is asked for, because some of them cost a query."""
    return property(attrgetter(f"inner.{name}"))


def _wrapped(
    rewrap: Callable[[Source], Source], wrapper: Any, arguments: Sequence[Any], stored: Source
) -> Source:
    return wrapper(rewrap(stored), *arguments)


class SourceWrapper(Source):
    """Answers as the source inside it does. A subclass overrides what it changes.

    To change values, override both `plan` and `variable`, since DGGS reads grids through that.
    """

    axes = _forwarded("axes")
    axis_names = _forwarded("axis_names")
    bounds = _forwarded("bounds")
    crs = _forwarded("crs")
    empty = _forwarded("empty")
    footprint = _forwarded("footprint")
    gridded = _forwarded("gridded")
    layouts = _forwarded("layouts")
    live = _forwarded("live")
    longest_series = _forwarded("longest_series")
    metadata = _forwarded("metadata")
    moves = _forwarded("moves")
    opener = _forwarded("opener")
    private = _forwarded("private")
    spacing = _forwarded("spacing")
    station_count = _forwarded("station_count")
    stored = _forwarded("stored")
    version = _forwarded("version")
    warnings = _forwarded("warnings")

    arguments: tuple[Any, ...] = ()
    """What a subclass was made with, after the source. They must pickle."""

    def __init__(self, inner: Source) -> None:
        self.inner, self.parameters = inner, inner.parameters

    @property
    def rewrap(self) -> Callable[[Source], Source]:
        return partial(_wrapped, self.inner.rewrap, type(self), self.arguments)

    def footprints(self, query: Query) -> list[shapely.Geometry]:
        return self.inner.footprints(query)

    def steps(self, name: str) -> int:
        return self.inner.steps(name)

    def plan(self, query: Query) -> Plan:
        return self.inner.plan(query)

    def variable(self, name: str) -> Variable:
        return self.inner.variable(name)

    def locations(self, catalogued: Any, ids: Sequence[str] | None = None) -> Any:
        return self.inner.locations(catalogued, ids)

    def changed(self) -> bool:
        return self.inner.changed()


@dataclass
class PlanWrapper(Plan):
    """Passes each Sample of another plan through a function, which must pickle."""

    inner: Plan
    change: Callable[[Sample], Sample]
    describe: Callable[[Sample], Sample] | None = None
    """What `change` does to a Sample that has no values yet."""

    def __post_init__(self) -> None:
        self.cost = self.inner.cost

    @property
    def frames(self) -> list[Sample]:
        frames = self.inner.frames
        return list(map(self.describe, frames)) if self.describe else frames

    def run(self, source: Source) -> list[Sample]:
        return list(map(self.change, self.inner.run(source)))

    def stream(self, source: Source) -> Iterator[Sample]:
        return map(self.change, self.inner.stream(source))

    def split(self, most: int) -> Iterator[Plan]:
        return (PlanWrapper(part, self.change, self.describe) for part in self.inner.split(most))


class CuratedPlan(PlanWrapper):
    """Changes no values, so the store's own statistics of them hold."""

    def totals(
        self, source: Source, periods: np.ndarray, methods: Sequence[str]
    ) -> Iterator[Sequence[Sample]] | None:
        return self.inner.totals(source, periods, methods)


Edits = Mapping[str, Mapping[str, Any]]
"""The fields that a curator has changed, by the name of their parameter."""


class CuratedSource(SourceWrapper):
    """Describes parameters in the curator's words, and leaves out the hidden ones."""

    def __init__(self, inner: Source, edits: Edits, hidden: set[str]) -> None:
        super().__init__(inner)
        self.arguments = edits, hidden
        self.edits = edits
        shown = {name: found for name, found in inner.parameters.items() if name not in hidden}
        self.parameters = _edited(shown, edits)

    def plan(self, query: Query) -> Plan:
        change = partial(_edited_sample, self.edits)
        return CuratedPlan(self.inner.plan(query), change, change)

    def variable(self, name: str) -> Variable:
        return replace(self.inner.variable(name), parameter=self.parameters[name])


def _edited(parameters: dict[str, ParameterInfo], edits: Edits) -> dict[str, ParameterInfo]:
    return {name: replace(found, **edits.get(name, {})) for name, found in parameters.items()}


def _edited_sample(edits: Edits, sample: Sample) -> Sample:
    return replace(sample, parameters=_edited(sample.parameters, edits))
