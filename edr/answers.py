"""Running a data query. It needs no view, so a task worker runs it in the same way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple, Self

from catalog.api.published import Published
from catalog.api.selection import aggregation_of, choose_parameters, prepare, spans_of
from catalog.models import Location
from catalog.sampling.buffers import Corridor
from catalog.sampling.query import Cost, Query, Resolution
from catalog.sampling.sample import Sample
from catalog.sampling.shapes import Points
from catalog.sampling.source import Plan, Source
from catalog.sampling.targets import Target, named_after
from edr import locations
from edr.rasters import plan_raster
from edr.serializers import QUERIES
from ogcapi import work
from ogcapi.errors import InvalidParameter


class Planned(NamedTuple):
    target: Target
    plan: Plan


@dataclass(frozen=True)
class DataQuery:
    parameters: dict[str, Any]
    """The request's parameters, as its serializer validated them."""
    named: Sequence[Location] = ()
    """The locations that the path names, if it is a locations query."""

    @classmethod
    def parse(
        cls,
        published: Published,
        query_type: str,
        text: dict[str, str],
        location_id: str = "",
        now: datetime | None = None,
    ) -> Self:
        """Validate a query that is given as text, as a job stores it. It was asked at `now`."""
        named = locations.find(published, location_id, several=True) if location_id else []
        serializer = QUERIES[query_type](data=text, context={"published": published, "now": now})
        serializer.is_valid(raise_exception=True)
        return cls(serializer.validated_data, named)

    @property
    def has_own_times(self) -> bool:
        """Whether its geometry gives the times, as M."""
        shapes = (target.shape for target in self.parameters["targets"])
        lines = (shape.lines if isinstance(shape, Corridor) else shape for shape in shapes)
        return any(isinstance(shape, Points) and shape.t is not None for shape in lines)

    def targets(self) -> Iterable[Target]:
        if self.named:
            return locations.targets(self.named, self.parameters["crs"])
        return self.parameters["targets"]

    def plan(self, source: Source, limits: Cost, *, raster: bool = False) -> list[Planned]:
        """Plan each target, reading no values. Raises TooLarge if together they cost too much."""
        given = self.parameters
        names = choose_parameters(given.get("parameter_name"), list(source.parameters))
        if not names:
            return []
        source = prepare(source, given, names)
        targets = list(self.targets())
        query = Query(
            targets[0].shape,
            names,
            times=given.get("datetime"),
            spans=spans_of(given),
            linear=given.get("method") == "linear",
            resolution=Resolution(*(given.get(f"resolution_{axis}", 0) for axis in "xyz")),
            limits=limits,
            together="aggregate" not in given,
        )
        if "aggregate" in given:
            return [self._plan_statistics(source, query, targets, raster=raster)]
        planned, spent = [], Cost()
        for target in targets:
            work.checkpoint()
            if target.shape is not query.shape:
                query = replace(query, shape=target.shape)
            plan = plan_raster(source, query) if raster else source.plan(query)
            planned.append(Planned(target, plan))
            spent = Cost.total([spent, plan.cost])
            spent.check(limits)
        return planned

    def _plan_statistics(
        self, source: Source, query: Query, targets: Sequence[Target], *, raster: bool
    ) -> Planned:
        """Make one plan for all the targets, which gives their names to its results itself."""
        given = self.parameters
        aggregation = aggregation_of(given)
        if not given.get("parameter_name"):
            query = replace(query, parameters=aggregation.suitable(source, query.parameters))
        if not raster:
            return Planned(Target(query.shape), aggregation.plan(source, query, targets))
        if aggregation.over_area:
            message = "This format holds maps, and an area step leaves none. Try f=NetCDF"
            raise InvalidParameter("f", message)
        return Planned(Target(query.shape), aggregation.plan(source, query, targets, plan_raster))

    def run(self, source: Source, limits: Cost, *, raster: bool = False) -> list[Sample]:
        samples: list[Sample] = []
        planned = self.plan(source, limits, raster=raster)
        work.reserve(sum(plan.cost.returned for _, plan in planned))
        for target, plan in planned:
            samples += named_after(target, plan.stream(source))
        return samples
