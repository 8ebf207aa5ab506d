"""Letting a store of observations take the first step itself, which saves reading every value."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from catalog.computing.aggregation.periods import Periods
from catalog.computing.aggregation.reductions import Reduction
from catalog.computing.aggregation.tracks import track_stage
from catalog.sampling.axes import TIME, TimeAxis, interval_ends
from catalog.sampling.sample import Sample
from catalog.sampling.source import TOTALS, Plan, Source

FEWEST_VALUES = 2_000
"""Each period takes a query, which takes about as long as reading this many values."""


def from_store(plan: Plan, source: Source, reduction: Reduction) -> Iterator[Sample] | None:
    """Return the results of a step, or None if it must be computed from the single values."""
    step = reduction.step
    methods = [method.name for method in step.methods]
    if not step.duration or not set(methods) <= set(TOTALS) or plan.cost.read < FEWEST_VALUES:
        return None
    if any(source.parameters[output.source].is_direction for output in reduction.outputs.values()):
        return None
    axis = source.axes[TIME]
    assert isinstance(axis, TimeAxis)
    ends = axis.values[[0, -1]]
    if reduction.times:
        lows, highs = interval_ends(reduction.times, axis.calendar)
        ends = np.clip([lows.min(), highs.max()], *ends)
    found = Periods(TimeAxis(TIME, ends, calendar=axis.calendar), reduction.zone)
    first, last = found.numbers(step.duration).tolist()
    if (last - first + 1) * FEWEST_VALUES > plan.cost.read:
        return None
    parts = plan.totals(source, found.bounds(step.duration, np.arange(first, last + 1)), methods)
    return None if parts is None else (_result(part, reduction) for part in parts)


def _result(totals: Sequence[Sample], reduction: Reduction) -> Sample:
    """Join a Sample for each method into one, and add the periods that have no data."""
    stage = track_stage(totals[0], reduction)
    values = {}
    for source in totals[0].parameters:
        for (name, output), total in zip(reduction.of([source]).items(), totals, strict=True):
            found = stage.groups.members(total.values[source])
            values[name] = np.full(stage.frame.shape, output.blank)
            values[name][stage.groups.numbers] = np.where(np.isnan(found), output.blank, found)
    return replace(stage.frame, values=values)
