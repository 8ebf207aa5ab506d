"""The statistics that can be kept up block by block, in a few numbers for each result."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from catalog.computing.aggregation.groups import Groups

Summary = list[np.ndarray]
"""The numbers that stand for the values so far. Each array has an entry for each group."""


class Running(ABC):
    size: ClassVar[int] = 2
    """How many arrays its summary has."""
    blank: ClassVar[float] = 0.0
    """What they hold before any value has come."""

    @abstractmethod
    def summarise(self, members: np.ndarray, groups: Groups) -> Summary: ...

    def merge(self, one: Summary, other: Summary) -> Summary:
        return [a + b for a, b in zip(one, other, strict=True)]

    def finish(self, summary: Summary) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            return summary[0] / summary[1]


def _sums(
    members: np.ndarray, groups: Groups, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted sum of the values in each group, and their weight."""
    # Most data has no gaps, and the sums show whether this has.
    total = groups.total(members, weights)
    if not np.isnan(total).any():
        return total, np.broadcast_to(groups.weight(None, weights), total.shape)
    present = ~np.isnan(members)
    return groups.total(np.where(present, members, 0), weights), groups.weight(present, weights)


class WeightedMean(Running):
    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        return list(_sums(members, groups, groups.weights))


class Sum(Running):
    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        return list(_sums(members, groups, groups.shares))

    def finish(self, summary: Summary) -> np.ndarray:
        return np.where(summary[1] > 0, summary[0], np.nan)


@dataclass(frozen=True)
class Extreme(Running):
    size, blank = 1, np.nan
    function: np.ufunc

    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        return [groups.reduce(self.function, members)]

    def merge(self, one: Summary, other: Summary) -> Summary:
        return [self.function(one[0], other[0])]

    def finish(self, summary: Summary) -> np.ndarray:
        return summary[0]


@dataclass(frozen=True)
class Count(Running):
    """Counts the values that pass a comparison with a threshold, or else all."""

    size = 1
    compare: np.ufunc | None = None
    threshold: float = 0.0

    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        if self.compare is None:
            return [groups.total(~np.isnan(members))]
        return [groups.total(_passing(self.compare, members, self.threshold))]

    def finish(self, summary: Summary) -> np.ndarray:
        return summary[0]


@dataclass(frozen=True)
class Share(Running):
    compare: np.ufunc
    threshold: float

    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        passing = _passing(self.compare, members, self.threshold)
        return [groups.weight(found, groups.weights) for found in (passing, ~np.isnan(members))]


def _passing(compare: np.ufunc, members: np.ndarray, threshold: float) -> np.ndarray:
    # The threshold is rounded to the values' type, so that a stored 0.1 is not above 0.1.
    with np.errstate(over="ignore"):
        return compare(members, threshold)


class Deviation(Running):
    """Keeps a mean and the squared distances from it, so that a large mean costs no digits."""

    size = 3

    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        # Measured from one of their own, equal values have a deviation of exactly zero.
        origin = np.nan_to_num(groups.reduce(np.fmin, members)).astype(np.float64)
        distances = members - groups.spread(origin)
        weights = None if groups.areas is None else groups.areas.astype(np.float64)
        total, weight = _sums(distances, groups, weights)
        mean = _ratio(total, weight)
        distances -= groups.spread(mean)
        squares, _ = _sums(np.square(distances, out=distances), groups, weights)
        return [squares, weight, origin + mean]

    def merge(self, one: Summary, other: Summary) -> Summary:
        weight = one[1] + other[1]
        share, shift = _ratio(other[1], weight), other[2] - one[2]
        return [one[0] + other[0] + shift**2 * one[1] * share, weight, one[2] + shift * share]

    def finish(self, summary: Summary) -> np.ndarray:
        return np.sqrt(super().finish(summary))


def _ratio(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return total / np.where(weight > 0, weight, 1)


@dataclass(frozen=True)
class MeanDirection(Running):
    """The direction of the mean of unit vectors. Those that cancel out have none."""

    size = 3
    full_turn: float

    def weights(self, groups: Groups) -> np.ndarray | None:
        return groups.weights

    def summarise(self, members: np.ndarray, groups: Groups) -> Summary:
        angles = members.astype(np.float64) * (math.tau / self.full_turn)
        east, weight = _sums(np.sin(angles), groups, self.weights(groups))
        north, _ = _sums(np.cos(angles), groups, self.weights(groups))
        return [east, north, weight]

    def finish(self, summary: Summary) -> np.ndarray:
        east, north, weight = summary
        angle = np.arctan2(east, north) * (self.full_turn / math.tau)
        # Without rounding, due north could come out as a hair under a full turn.
        angle = np.round(np.round(angle, 9) % self.full_turn, 9)
        return np.where(np.hypot(east, north) > 1e-6 * weight, angle, np.nan)


class DirectionDeviation(MeanDirection):
    """The circular standard deviation, which is close to the plain one for a narrow spread."""

    def weights(self, groups: Groups) -> np.ndarray | None:
        return groups.areas

    def finish(self, summary: Summary) -> np.ndarray:
        east, north, weight = summary
        with np.errstate(invalid="ignore", divide="ignore"):
            length = np.minimum(np.round(np.hypot(east, north) / weight, 13), 1)
            spread = np.sqrt(np.abs(2 * np.log(length))) * (self.full_turn / math.tau)
        return np.where(length > 1e-6, spread, np.nan)
