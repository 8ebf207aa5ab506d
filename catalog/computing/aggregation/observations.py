"""Applying the steps to observations, which come a few whole stations at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from catalog.computing.aggregation import joining
from catalog.computing.aggregation.pipelines import stage_for
from catalog.computing.aggregation.reductions import Reduction
from catalog.computing.aggregation.running import Summary
from catalog.computing.aggregation.stages import flattened, pooling_stage
from catalog.computing.aggregation.steps import AREA
from catalog.sampling.sample import Sample

OBSERVATION_SIZE = 5
"""An observation with its time and place takes as much memory as so many of a grid's values."""


def summarise(
    samples: Iterable[Sample], reductions: Sequence[Reduction], place: Sample | None
) -> Iterable[Sample]:
    """Apply the steps. An `area` step pools all stations at `place`, if there is one."""
    for reduction in reductions:
        if reduction.step.axis == AREA and place is not None:
            samples = _pooled(samples, reduction, place)
            continue
        samples = _each(samples, reduction)
        # These leave little of each station, and must agree between the stations.
        if reduction.step.takes_all_time:
            samples = joining.on_common_span(list(samples))
        elif reduction.step.cycle:
            samples = _on_one_cycle(list(samples), reduction)
    return samples


def _each(samples: Iterable[Sample], reduction: Reduction) -> Iterator[Sample]:
    for sample in samples:
        if sample.size:
            yield stage_for(sample, reduction).apply_whole(sample)


def _on_one_cycle(samples: list[Sample], reduction: Reduction) -> list[Sample]:
    numbers: dict[tuple, list[int]] = {}
    for number, sample in enumerate(samples):
        numbers.setdefault(joining.family(sample), []).append(number)
    for alike in numbers.values():
        widened = joining.on_common_axes([samples[number] for number in alike], reduction)
        for number, sample in zip(alike, widened, strict=True):
            samples[number] = sample
    return samples


def _pooled(samples: Iterable[Sample], reduction: Reduction, place: Sample) -> Iterator[Sample]:
    # Values with levels and values without them are pooled apart.
    pools: dict[tuple, Pool | RankedPool] = {}
    for sample in samples:
        key = tuple(axis.name for axis in (*sample.axes, *sample.along))
        if sample.size:
            if key not in pools:
                pools[key] = (RankedPool if reduction.ranks else Pool)(reduction, place)
            pools[key].add(sample)
    for pool in pools.values():
        yield pool.result()


class Pool:
    """Keeps a summary of all stations so far, for each time and level that any of them has."""

    def __init__(self, reduction: Reduction, place: Sample) -> None:
        self.reduction, self.place = reduction, place
        self.frame: Sample | None = None
        self.summaries: dict[str, Summary] = {}
        self.dtypes: dict[str, np.dtype] = {}

    def add(self, sample: Sample) -> None:
        stage = pooling_stage(sample, self.reduction, self.place)
        axes, (known, own) = joining.common_axes([self.frame or stage.frame, stage.frame])
        size = math.prod(map(len, axes)) * len(stage.frame.parameters)
        self.reduction.check_size(size)
        self.frame = replace(stage.frame, axes=axes)
        self.dtypes |= {name: values.dtype for name, values in sample.values.items()}
        for name, summary in self.summaries.items():
            blank = self.reduction.outputs[name].running.blank
            self.summaries[name] = [joining.widened(a, axes, known, blank) for a in summary]
        for name, summary in self.reduction.summarise(flattened(sample), stage.groups).items():
            statistic, spread = self.reduction.outputs[name].running, []
            for array in summary:
                full = np.full((*array.shape[:-1], math.prod(stage.shape)), statistic.blank)
                full[..., stage.groups.numbers] = array
                spread.append(joining.widened(stage.shaped(full), axes, own, statistic.blank))
            if name in self.summaries:
                spread = statistic.merge(self.summaries[name], spread)
            self.summaries[name] = spread

    def result(self) -> Sample:
        assert self.frame
        values = self.reduction.finish(self.summaries, self.dtypes)
        parameters = {name: self.reduction.outputs[name].parameter for name in values}
        return replace(self.frame, parameters=parameters, values=values)


class RankedPool:
    """Keeps every station's values, for the statistics that need them all at once."""

    def __init__(self, reduction: Reduction, place: Sample) -> None:
        self.reduction, self.place = reduction, place
        self.samples: list[Sample] = []
        self.held = 0

    def add(self, sample: Sample) -> None:
        self.held += sample.size
        self.reduction.check_held(self.held * OBSERVATION_SIZE)
        self.samples.append(sample)

    def result(self) -> Sample:
        samples = self.samples
        parameters = {name: p for sample in samples for name, p in sample.parameters.items()}
        values = {
            name: np.concatenate(
                [s.values[name] if name in s.values else np.full(s.shape, np.nan) for s in samples],
                axis=-1,
            )
            for name in parameters
        }
        along = zip(*(sample.along for sample in samples), strict=True)
        whole = replace(
            samples[0],
            x=np.concatenate([sample.x for sample in samples]),
            y=np.concatenate([sample.y for sample in samples]),
            along=tuple(map(joining.concatenate, along)),
            parameters=parameters,
            values=values,
        )
        return pooling_stage(whole, self.reduction, self.place).apply_whole(whole)
