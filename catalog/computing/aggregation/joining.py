"""Joining the results of many places into one Sample, by location and time."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from catalog.computing.aggregation import periods
from catalog.computing.aggregation.groups import number_rows
from catalog.computing.aggregation.reductions import Reduction
from catalog.computing.aggregation.stages import sort_key
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.sample import Sample


def concatenate(axes: Sequence[Axis]) -> Axis:
    """Return one axis with the values of several, end to end."""
    values = np.concatenate([axis.values for axis in axes])
    joined = replace(axes[0], values=values, positions=np.arange(len(values)))
    timed = [axis for axis in axes if isinstance(axis, TimeAxis)]
    if isinstance(joined, TimeAxis) and any(axis.bounds is not None for axis in timed):
        return replace(joined, bounds=np.concatenate(list(map(periods.spans, timed))))
    return joined


def unite(axes: Sequence[Axis]) -> tuple[Axis, list[np.ndarray]]:
    """Return an axis with the values of all, and where the values of each are on it."""
    if all(np.array_equal(axis.values, axes[0].values) for axis in axes):
        return axes[0], [np.arange(len(axes[0]))] * len(axes)
    joined = concatenate(axes)
    if joined.numeric:
        key = sort_key(joined)
    else:
        # Only stations differ in their axes, and the only text that those have is the seasons.
        key = np.concatenate([axis.positions for axis in axes])
        joined = replace(joined, positions=key)
    numbers, firsts = number_rows(key)
    return joined.take(firsts), np.split(numbers, np.cumsum([len(axis) for axis in axes[:-1]]))


def common_axes(
    samples: Sequence[Sample],
) -> tuple[tuple[Axis, ...], list[tuple[np.ndarray, ...]]]:
    """Return the united axes of some Samples, and for each an index into an array on those."""
    united = [unite(axes) for axes in zip(*(sample.axes for sample in samples), strict=True)]
    indexes = [np.ix_(*(places[n] for _, places in united)) for n in range(len(samples))]
    return tuple(axis for axis, _ in united), indexes


def widened(
    array: np.ndarray, axes: Sequence[Axis], index: tuple[np.ndarray, ...], blank: float
) -> np.ndarray:
    """Spread an array over axes that have more values than its own."""
    shape = (*map(len, axes), array.shape[-1])
    if array.shape == shape:
        return array
    wide = np.full(shape, blank, array.dtype)
    wide[index] = array
    return wide


def on_common_axes(samples: Sequence[Sample], reduction: Reduction) -> list[Sample]:
    """Give the results of a reduction the same axes, so that they can be one variable."""
    axes, indexes = common_axes(samples)
    size = math.prod(map(len, axes)) * sum(len(s.x) * len(s.parameters) for s in samples)
    reduction.check_size(size)
    results = []
    for sample, index in zip(samples, indexes, strict=True):
        values = {
            name: widened(array, axes, index, reduction.outputs[name].blank)
            for name, array in sample.values.items()
        }
        results.append(replace(sample, axes=axes, values=values))
    return results


def on_common_span(samples: Sequence[Sample]) -> list[Sample]:
    """Give results that each cover all their own times the one period that holds them all."""
    times = [a for s in samples for a in (*s.axes, *s.along) if isinstance(a, TimeAxis)]
    if not times:
        return list(samples)
    spans = np.concatenate([periods.whole_span(axis) for axis in times])
    span = np.array([[spans.min(), spans.max()]])

    def restamp(axes: Sequence[Axis]) -> tuple[Axis, ...]:
        return tuple(
            periods.stamped(a, np.repeat(span, len(a), 0)) if isinstance(a, TimeAxis) else a
            for a in axes
        )

    return [replace(s, axes=restamp(s.axes), along=restamp(s.along)) for s in samples]


def family(sample: Sample) -> tuple:
    """Return a key that is the same for Samples whose places can be joined."""
    axes = tuple(axis.name for axis in sample.axes)
    return tuple(sample.parameters), axes, tuple(axis.name for axis in sample.along)


def join_places(
    places: Sample, found: Sequence[tuple[np.ndarray, Sample]], reduction: Reduction
) -> Sample:
    """Join results, each given with the numbers of its places. A place with none has gaps."""
    numbers = np.concatenate([own for own, _ in found])
    samples = on_common_axes([sample for _, sample in found], reduction)
    x, y = places.x.copy(), places.y.copy()
    x[numbers] = np.concatenate([sample.x for sample in samples])
    y[numbers] = np.concatenate([sample.y for sample in samples])
    first = samples[0]
    joined = replace(places, x=x, y=y, axes=first.axes, parameters=first.parameters, values={})
    reduction.check_size(joined.size)
    for name, array in first.values.items():
        values = np.full(joined.shape, reduction.outputs[name].blank, array.dtype)
        values[..., numbers] = np.concatenate([s.values[name] for s in samples], axis=-1)
        joined.values[name] = values
    return joined
