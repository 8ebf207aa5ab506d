"""Planning a query with `aggregate`: what to read, and the stages that it goes through."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import cast

import numpy as np
import shapely

from catalog.computing.aggregation import meanings
from catalog.computing.aggregation.outlines import has_outline
from catalog.computing.aggregation.pipelines import BlockPlan, Pipeline, stage_for
from catalog.computing.aggregation.plans import AggregatePlan, Task
from catalog.computing.aggregation.reductions import Reduction, check_axes, outputs_of
from catalog.computing.aggregation.stages import CellStage, Stage, cell_count, pooling_stage
from catalog.computing.aggregation.steps import AREA, Step
from catalog.computing.aggregation.weights import Shapes
from catalog.sampling.bounds import wrap
from catalog.sampling.crs import CRS84
from catalog.sampling.query import ASK_FOR_LESS, Cost, Query
from catalog.sampling.sample import Kind, ParameterInfo, Sample
from catalog.sampling.shapes import Area, Points, Region
from catalog.sampling.source import Plan, Source
from catalog.sampling.targets import Target
from ogcapi.errors import InvalidParameter, TooLarge, check_limit

BLOCK = 4_000_000
"""About how many of a grid's values are read at once."""
CELL_SIZE = 4
"""A cell with its weight and share takes as much memory as so many values."""


def _plan_plainly(source: Source, query: Query) -> Plan:
    return source.plan(query)


@dataclass(frozen=True)
class Aggregation:
    steps: tuple[Step, ...]
    zone: tzinfo = UTC
    most_held: int = 2**62
    """The most values that may wait in memory for their result."""

    @property
    def over_area(self) -> bool:
        return any(step.axis == AREA for step in self.steps)

    def objection(self, parameter: ParameterInfo) -> str:
        """Say why the steps have no meaning for a parameter, or nothing if they have one."""
        for step in self.steps:
            if reason := meanings.objection(parameter, step):
                return reason
            parameter = meanings.describe(parameter, step, step.methods[0])
        return ""

    def suitable(self, source: Source, names: Sequence[str]) -> tuple[str, ...]:
        """Leave out the parameters that the steps have no meaning for, unless that is all."""
        kept = tuple(name for name in names if not self.objection(source.parameters[name]))
        return kept or tuple(names)

    def plan(
        self,
        source: Source,
        query: Query,
        targets: Sequence[Target],
        plan_reading: Callable[[Source, Query], Plan] = _plan_plainly,
    ) -> AggregatePlan:
        """Plan a query for each target's shape, reading no values. Raises TooLarge."""
        self._check(source, query)
        return Planner(self, source, query, plan_reading).plan(targets)

    def reductions(self, source: Source, query: Query) -> list[Reduction]:
        """Return the steps as they apply to a query, for a caller that reads the values itself."""
        self._check(source, query)
        return Planner(self, source, query, _plan_plainly).reductions

    def _check(self, source: Source, query: Query) -> None:
        check_axes(self.steps, source.axis_names)
        for name in query.parameters:
            if reason := self.objection(source.parameters[name]):
                raise InvalidParameter("aggregate", reason)


class Planner:
    def __init__(
        self,
        aggregation: Aggregation,
        source: Source,
        query: Query,
        plan_reading: Callable[[Source, Query], Plan],
    ) -> None:
        self.aggregation, self.source, self.plan_reading = aggregation, source, plan_reading
        self.limits = query.limits
        # What is read is not what is returned, so only the limit on reading applies to it.
        self.query = replace(
            query,
            limits=query.limits._replace(returned=max(query.limits.read, query.limits.returned)),
            most_cells=min(query.limits.returned, aggregation.most_held // CELL_SIZE),
        )
        self.reductions = self._reductions()
        self.spent = Cost()

    def _reductions(self) -> list[Reduction]:
        parameters = [self.source.parameters[name] for name in self.query.parameters]
        if self.query.linear:
            parameters = [replace(p, data_type="float") if p.blends else p for p in parameters]
        zone, held = self.aggregation.zone, self.aggregation.most_held
        most, reductions = self.limits.returned, []
        for step in self.aggregation.steps:
            outputs = outputs_of(step, parameters)
            reductions.append(Reduction(step, outputs, zone, self.query.times, most, held))
            parameters = [output.parameter for output in outputs.values()]
        return reductions

    def plan(self, targets: Sequence[Target]) -> AggregatePlan:
        tasks, joined = [], []
        for target in targets:
            # Each station keeps its own times, so separate ones are not joined.
            if self.aggregation.over_area and (self.source.gridded or not target.separate):
                joined.append(target)
            else:
                tasks.append(self._task(target))
        if not joined:
            return AggregatePlan(self.reductions, tasks, None, self.spent)

        places, numbers = _places(joined)
        regions, weighed = [], []
        for target, own in zip(joined, numbers, strict=True):
            if self._has_weights(target.shape):
                regions.append(cast(Region, target.shape))
                weighed.append(own)
            else:
                place = None if target.separate else _some(places, own)
                tasks.append(self._task(target, own, place))
        if regions:
            shared, own = Target(Shapes(regions, self.query.most_cells)), np.concatenate(weighed)
            tasks.append(self._task(shared, own if tasks else None, _some(places, own)))
        return AggregatePlan(self.reductions, tasks, places, self.spent)

    def _has_weights(self, shape: Points | Region) -> bool:
        resampled = self.query.resolution.x or self.query.resolution.y
        return self.source.gridded and not resampled and has_outline(shape)

    def _task(
        self, target: Target, numbers: np.ndarray | None = None, place: Sample | None = None
    ) -> Task:
        try:
            plan = self.plan_reading(self.source, replace(self.query, shape=target.shape))
        except TooLarge as error:
            if error.what == "values" and error.limit >= self.query.limits.returned:
                check_limit(error.count, self.limits.read, "values to be read", error.advice)
            raise
        self._spend(plan.cost._replace(returned=0))
        if not self.source.gridded:
            self._check_observations(plan)
            return Task(plan, target, numbers, place, [])
        pipelines = [self._pipeline(frame, target.shape, place) for frame in plan.frames]
        self._spend(Cost(returned=sum(pipeline.frame.size for pipeline in pipelines)))
        blocks = self._blocks(plan, pipelines)
        repeats = max((self._repeats(*pair) for pair in blocks), default=1)
        self._spend(Cost(decoded=plan.cost.decoded * (repeats - 1)))
        return Task(plan, target, numbers, place, blocks)

    def _spend(self, cost: Cost) -> None:
        self.spent = Cost.total([self.spent, cost])
        self.spent.check(self.limits)

    def _check_observations(self, plan: Plan) -> None:
        """Refuse a part that cannot be cut, such as one station's series, if it is too large."""
        most = self.limits.returned
        if plan.cost.returned > most:
            largest = max(part.cost.returned for part in plan.split(min(most, BLOCK) // 2))
            check_limit(largest, most, "values at once", ASK_FOR_LESS)

    def _pipeline(self, frame: Sample, shape: Points | Region, place: Sample | None) -> Pipeline:
        stages: list[Stage] = []
        names = [name for name in frame.parameters if name in self.query.parameters]
        frame = replace(frame, parameters={name: frame.parameters[name] for name in names})
        for reduction in self.reductions:
            if reduction.step.axis != AREA or place is None:
                stage = stage_for(frame, reduction)
            elif isinstance(shape, Shapes):
                weighed = shape.weigh(self.source.variable(names[0]).layout)
                assert weighed
                stage = CellStage(frame, reduction, weighed.groups, place)
            else:
                stage = pooling_stage(frame, reduction, place)
            stages.append(stage)
            frame = stage.frame
        return Pipeline(stages)

    def _blocks(
        self, plan: Plan, pipelines: list[Pipeline]
    ) -> list[tuple[Pipeline, list[BlockPlan]]]:
        """Cut the reading into blocks, in the order that needs the least memory."""
        owners = {name: pipeline for pipeline in pipelines for name in pipeline.given.parameters}
        blocks: dict[Pipeline, list[BlockPlan]] = {pipeline: [] for pipeline in pipelines}
        if len(owners) < sum(len(pipeline.given.parameters) for pipeline in pipelines):
            raise ValueError("A plan must have one frame for each parameter.")
        # A block should span whole chunks, which are otherwise decoded again for each block.
        spanning = max((self._chunk_span(pipeline.given) for pipeline in pipelines), default=0)
        most = max(BLOCK, min(spanning, self.aggregation.most_held // CELL_SIZE))
        for part in plan.split(int(most / max(map(_growth, pipelines), default=1))):
            for frame in part.frames:
                pipeline = next(owners[name] for name in frame.parameters if name in owners)
                blocks[pipeline].append(BlockPlan(part, pipeline, pipeline.locate(frame)))
        for pipeline, own in blocks.items():
            own.sort(key=lambda block: block.pipeline.urgency(block.index))
            pipeline.check_memory([block.index for block in own])
        return list(blocks.items())

    def _chunk_span(self, frame: Sample) -> int:
        """Return how many of a frame's values a block needs, to be as deep as their chunks."""
        variable = self.source.variable(next(iter(frame.parameters)))
        spans = []
        for copy in filter(None, (variable, variable.copy)):
            depths = dict(zip((axis.name for axis in copy.axes), copy.chunks or (), strict=False))
            maps = inner = 1
            for axis in reversed(frame.axes):
                if (depth := min(depths.get(axis.name, 1), len(axis))) > 1:
                    maps = depth * inner
                inner *= len(axis)
            spans.append(maps * cell_count(frame) * len(frame.parameters))
        return min(spans)

    def _repeats(self, pipeline: Pipeline, blocks: Sequence[BlockPlan]) -> int:
        """Return about how many blocks decode each chunk."""
        block_size = max(pipeline.given.size / len(blocks), 1)
        return max(round(self._chunk_span(pipeline.given) / block_size), 1)


def _growth(pipeline: Pipeline) -> float:
    """Return how many times its own size a block may become, as shapes overlap."""
    sizes = [cell_count(pipeline.given)]
    for stage in pipeline.stages:
        if isinstance(stage, CellStage):
            sizes += [stage.groups.length, int(np.prod(stage.shape))]
    return max(sizes) / sizes[0]


def _places(targets: Sequence[Target]) -> tuple[Sample, list[np.ndarray]]:
    """Return a named point for each place that the targets have, and which are each target's."""
    points, crs = list(map(_inner_points, targets)), targets[0].shape.crs
    x, y = np.concatenate(points, axis=1)
    counts = [own.shape[1] for own in points]
    ids: list[str] = []
    labels: list[str] = []
    for target, count in zip(targets, counts, strict=True):
        ids += target.ids
        labels += target.labels or [""] * count
    places = Sample(Kind.POSITIONS, wrap(x) if crs == CRS84 else x, y, crs)
    if len(ids) == len(x):
        places = replace(places, ids=tuple(ids), labels=tuple(labels) if any(labels) else ())
    return places, np.split(np.arange(len(x)), np.cumsum(counts[:-1], dtype=int))


def _inner_points(target: Target) -> np.ndarray:
    """Return a row of x and a row of y, with one point unless the target's are separate."""
    shape = target.shape
    if isinstance(shape, Points):
        chosen = slice(None) if target.separate else [len(shape) // 2]
        return np.array([shape.x[chosen], shape.y[chosen]])
    middle, part = shape.middle, 0
    if isinstance(shape, Area) and len(middle) > 1:
        part = int(shapely.area(shapely.get_parts(shape.geometry)).argmax())
    return np.round([middle.x[[part]], middle.y[[part]]], 10)


def _some(places: Sample, numbers: np.ndarray) -> Sample:
    ids = tuple(places.ids[number] for number in numbers) if places.ids else ()
    labels = tuple(places.labels[number] for number in numbers) if places.labels else ()
    return replace(places, x=places.x[numbers], y=places.y[numbers], ids=ids, labels=labels)
