"""The statistics that need all their values at once, in order: percentiles and the mode."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from catalog.computing.aggregation.groups import Groups
from catalog.sampling.cells import batches

SLAB = 500_000
"""About how many values are sorted at once."""


class Ranked(ABC):
    @abstractmethod
    def compute(self, ordered: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        """Reduce the last dimension, which ascends and ends with the gaps. Those weigh nothing."""


def _at(array: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.take_along_axis(array, positions[..., None], -1)[..., 0]


@dataclass(frozen=True)
class Percentile(Ranked):
    percent: float

    def compute(self, ordered: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        if weights is not None and 0 < self.percent < 100:
            return self._weighted(ordered, weights)
        last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=-1) - 1, 0)
        place = last * self.percent / 100
        below = np.floor(place).astype(np.intp)
        low = _at(ordered, below).astype(np.float64)
        return low + (_at(ordered, np.minimum(below + 1, last)) - low) * (place - below)

    def _weighted(self, ordered: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Lay the weights end to end, and average over a window as wide as a typical one.

        With equal weights, that is NumPy's linear interpolation. A sliver has almost no say.
        """
        with np.errstate(invalid="ignore"):
            shares = weights / weights.sum(axis=-1, keepdims=True)
            width = np.square(shares).sum(axis=-1, keepdims=True)
            start = (1 - width) * self.percent / 100
            covered = np.clip(np.cumsum(shares, axis=-1) - start, 0, width)
            parts = np.diff(covered, axis=-1, prepend=0)
            # Measured from the heaviest part, equal values give exactly their own value.
            origin = _at(ordered, parts.argmax(axis=-1)).astype(np.float64)
            distances = np.nan_to_num(ordered - origin[..., None])
            return origin + (parts * distances).sum(axis=-1) / width[..., 0]


class Mode(Ranked):
    """The value with the most weight. Of several, it is the lowest."""

    def compute(self, ordered: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        if weights is None:
            weights = (~np.isnan(ordered)).astype(np.float64)
        running = np.cumsum(weights, axis=-1)
        before_run = np.zeros_like(running)
        before_run[..., 1:] = np.where(ordered[..., 1:] != ordered[..., :-1], running[..., :-1], 0)
        in_run = running - np.maximum.accumulate(before_run, axis=-1)
        # Weights that differ only by rounding are a tie.
        winning = in_run >= in_run.max(axis=-1, keepdims=True) * (1 - 1e-9)
        return _at(ordered, winning.argmax(axis=-1))


def rank(members: np.ndarray, groups: Groups, statistics: Sequence[Ranked]) -> list[np.ndarray]:
    """Compute several statistics of each group, with one sorting of the values."""
    results = [np.empty((*members.shape[:-1], len(groups.numbers))) for _ in statistics]
    for chosen, places, padding in _tables(groups):
        for slab in batches(members.shape[:-1], SLAB // places.size):
            values = np.ascontiguousarray(members[slab][..., places])
            values[..., padding] = np.nan
            weights = None
            if groups.areas is None:
                values.sort(axis=-1)
            else:
                order = values.argsort(axis=-1)
                values = np.take_along_axis(values, order, -1)
                areas = np.broadcast_to(groups.areas[places].astype(np.float64), values.shape)
                weights = np.where(np.isnan(values), 0, np.take_along_axis(areas, order, -1))
            for result, statistic in zip(results, statistics, strict=True):
                result[slab][..., chosen] = statistic.compute(values, weights)
    return results


def _tables(groups: Groups) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield groups of like size, a row of members for each, and which of those only pad the row."""
    classes = np.ceil(np.log2(groups.sizes))
    for size_class in np.unique(classes):
        alike = np.flatnonzero(classes == size_class)
        columns = np.arange(groups.sizes[alike].max())
        for (cut,) in batches([len(alike)], SLAB // len(columns)):
            chosen = alike[cut]
            padding = columns >= groups.sizes[chosen, None]
            yield chosen, np.where(padding, 0, groups.edges[chosen, None] + columns), padding
