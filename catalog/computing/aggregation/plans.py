"""The plan of a query with `aggregate`, and running it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from catalog.computing.aggregation import joining, observations
from catalog.computing.aggregation.folds import Assembly
from catalog.computing.aggregation.pipelines import BlockPlan, Pipeline, PipelineRun
from catalog.computing.aggregation.reductions import (
    ASK_FOR_FEWER,
    Reduction,
)
from catalog.computing.aggregation.totals import from_store
from catalog.sampling.axes import TimeAxis
from catalog.sampling.calendars import duration_of
from catalog.sampling.query import UNLIMITED, Cost
from catalog.sampling.sample import Sample
from catalog.sampling.source import Plan, Source
from catalog.sampling.targets import Target, named_after
from ogcapi.errors import check_limit
from ogcapi.progress import Progress, quietly

Runner = Callable[[Source, Iterable[Plan]], Iterator[Any]]
"""Runs plans, perhaps in parallel, and yields their results in order."""


def _run_here(source: Source, plans: Iterable[Plan]) -> Iterator[Any]:
    return (plan.run(source) for plan in plans)


class Task(NamedTuple):
    """One reading of the source, for one target or for several shapes that share it."""

    plan: Plan
    target: Target
    numbers: np.ndarray | None
    """Which of the plan's places its results are for, if they are to be joined."""
    place: Sample | None
    """Where an `area` step puts its results, if it pools anything."""
    pipelines: list[tuple[Pipeline, list[BlockPlan]]]
    """One for each Sample of a grid. Observations show their Samples only when they are read."""


@dataclass
class AggregatePlan(Plan):
    reductions: list[Reduction]
    tasks: list[Task]
    places: Sample | None
    """A point for each shape that an `area` step summarises."""
    cost: Cost

    def run(self, source: Source) -> list[Sample]:
        return list(self.blocks(source))

    def blocks(
        self,
        source: Source,
        most: int = UNLIMITED.returned,
        runner: Runner = _run_here,
        progress: Progress = quietly,
    ) -> Iterator[Sample]:
        """Yield the answer in Samples of about `most` values."""
        returned = 0
        for sample in self._in_order(source, most, runner, progress):
            # How many periods observations fill is known only when they are read.
            returned += sample.size
            check_limit(returned, self.reductions[-1].most, "values", ASK_FOR_FEWER)
            yield _with_duration(sample) if self._takes_all_time else sample

    @property
    def _takes_all_time(self) -> bool:
        return any(reduction.step.takes_all_time for reduction in self.reductions)

    def _in_order(
        self, source: Source, most: int, runner: Runner, progress: Progress
    ) -> Iterator[Sample]:
        blocks = [block for task in self.tasks for _, own in task.pipelines for block in own]
        begun = _reported(runner(source, blocks), progress, len(blocks))
        to_join: list[tuple[np.ndarray, Sample]] = []
        held = 0
        for task in self.tasks:
            if source.gridded:
                samples = _folded(task, begun, most if task.numbers is None else UNLIMITED.returned)
            else:
                samples = self._observed(task, source, progress)
            if task.numbers is None:
                yield from named_after(task.target, samples)
                continue
            for sample in samples:
                held += sample.size
                self.reductions[-1].check_size(held)
                to_join.append((task.numbers, sample))
        yield from self._joined(to_join)

    def _observed(self, task: Task, source: Source, progress: Progress) -> Iterable[Sample]:
        samples, left = from_store(task.plan, source, self.reductions[0]), self.reductions[1:]
        if samples is None:
            samples, left = task.plan.stream(source), self.reductions
        return observations.summarise(_reported(samples, progress, 0), left, task.place)

    def _joined(self, found: list[tuple[np.ndarray, Sample]]) -> Iterator[Sample]:
        families: dict[tuple, list[tuple[np.ndarray, Sample]]] = {}
        for numbers, sample in found:
            families.setdefault(joining.family(sample), []).append((numbers, sample))
        for family in families.values():
            assert self.places
            if self._takes_all_time:
                spanned = joining.on_common_span([sample for _, sample in family])
                family = [(n, sample) for (n, _), sample in zip(family, spanned, strict=True)]
            yield joining.join_places(self.places, family, self.reductions[-1])


def _folded(task: Task, begun: Iterator[Any], most: int) -> Iterable[Sample]:
    """Take as many of the blocks that were begun as a task has, and yield its results."""
    for pipeline, blocks in task.pipelines:
        run, assembly = PipelineRun(pipeline), Assembly(pipeline.frame, most)
        for _ in blocks:
            for block in run.add(*next(begun)):
                yield from assembly.add(block)


def _reported(items: Iterable[Any], progress: Progress, total: int) -> Iterator[Any]:
    for done, item in enumerate(items, 1):
        progress("Reading", done if total else 0, total)
        yield item


def _with_duration(sample: Sample) -> Sample:
    """State the length of the one period, which only the data could tell."""
    for axis in (*sample.axes, *sample.along):
        if isinstance(axis, TimeAxis) and axis.bounds is not None:
            duration = duration_of(axis.bounds[:1], axis.calendar)
            described = {n: replace(p, duration=duration) for n, p in sample.parameters.items()}
            return replace(sample, parameters=described)
    return sample
