"""Filters and formulas on observations, whose Samples with and without levels must meet."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catalog.computing.matching import places
from catalog.sampling.axes import LEVEL, TIME
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.source import Plan, Source


def has_levels(sample: Sample) -> bool:
    return any(axis.name == LEVEL for axis in (*sample.axes, *sample.along))


@dataclass
class ObservedPlan(Plan):
    """Passes the Samples of the same locations through a function, which must pickle."""

    inner: Plan
    change: Callable[[Sequence[Sample]], list[Sample]]

    def __post_init__(self) -> None:
        self.cost = self.inner.cost

    def run(self, source: Source) -> list[Sample]:
        return list(self._changed(self.inner.run(source)))

    def stream(self, source: Source) -> Iterator[Sample]:
        return self._changed(self.inner.stream(source))

    def split(self, most: int) -> Iterator[Plan]:
        return (ObservedPlan(part, self.change) for part in self.inner.split(most))

    def _changed(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        """A Sample with levels comes just before its locations' Sample without."""
        held: list[Sample] = []
        for sample in samples:
            if has_levels(sample):
                yield from self.change(held)
                held = [sample]
            else:
                yield from self.change([*held, sample])
                held = []
        yield from self.change(held)


def matching_rows(deep: Sample, flat: Sample) -> np.ndarray:
    """For each value with a level: the flat index of its location and time in `flat`, or -1."""
    owners, times = zip(
        *(_keys(sample, [*deep.ids, *flat.ids]) for sample in (deep, flat)), strict=True
    )
    known, ranks = np.unique(np.concatenate(times), return_inverse=True)
    keys = np.concatenate(owners) * len(known) + ranks
    own, others = np.split(keys, [len(times[0])])
    return places(others, own).reshape(deep.shape)


def _keys(sample: Sample, ids: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return a number for each value's location, or vertex of a line, and each value's time."""
    owners = np.arange(len(sample.x))
    if sample.kind is Kind.SERIES:
        numbers = np.searchsorted(np.unique(ids), sample.ids)
        owners = np.repeat(numbers, np.diff(sample.starts, append=len(sample.x)))
    times = next((axis.values for axis in sample.along if axis.name == TIME), np.zeros(1, int))
    for number, axis in enumerate(sample.axes):
        if axis.name == TIME:
            times = axis.values.reshape(-1, *[1] * (len(sample.axes) - number))
    return np.broadcast_to(owners, sample.shape).ravel(), np.broadcast_to(
        times, sample.shape
    ).ravel()


def gathered(samples: Sequence[Sample], names: Collection[str]) -> list[dict[str, np.ndarray]]:
    """Return each Sample's values of some parameters, with gaps for those that it lacks.

    A value with no level holds for every level of its location and time.
    """
    found = []
    for sample in samples:
        gaps = np.full(sample.shape, np.nan)
        values = {name: sample.values.get(name, gaps) for name in names}
        flat = samples[-1]
        if sample is not flat and (lent := [name for name in names if name in flat.values]):
            rows = matching_rows(sample, flat)
            for name in lent:
                borrowed = np.append(flat.values[name], np.nan)[rows]
                values[name] = np.where(np.isnan(values[name]), borrowed, values[name])
        found.append(values)
    return found


def narrowed(sample: Sample, names: Sequence[str], keep: np.ndarray | None = None) -> Sample | None:
    """Keep some parameters and observations. Return None if nothing is left.

    A row that only the other parameters gave rise to is left out too.
    """
    if not (shown := [name for name in names if name in sample.values]):
        return None
    values = {name: sample.values[name] for name in shown}
    if len(shown) < len(sample.values):
        filled = np.any([~np.isnan(array) for array in values.values()], axis=0)
        keep = filled if keep is None else keep & filled
    sample = replace(sample, parameters={n: sample.parameters[n] for n in shown}, values=values)
    if keep is None or keep.all():
        return sample
    if sample.kind is not Kind.SERIES:
        # A line keeps its vertices.
        return replace(sample, values={n: np.where(keep, a, np.nan) for n, a in values.items()})
    if not keep.any():
        return None
    counts = np.add.reduceat(keep.astype(np.intp), sample.starts)
    left = np.flatnonzero(counts).tolist()
    rows = np.flatnonzero(keep)
    return replace(
        sample,
        x=sample.x[rows],
        y=sample.y[rows],
        along=tuple(axis.take(rows) for axis in sample.along),
        values={name: array[rows] for name, array in values.items()},
        starts=(np.cumsum(counts) - counts)[left],
        ids=tuple(sample.ids[number] for number in left if sample.ids),
        labels=tuple(sample.labels[number] for number in left if sample.labels),
    )
