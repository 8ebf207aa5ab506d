"""Running summaries of weighted values, so that a source of any size passes through in blocks."""

from abc import ABC, abstractmethod

import numpy as np

from catalog.sampling.cells import direction_of
from catalog.sampling.sample import ParameterInfo


class Tally(ABC):
    """Each value belongs to a slot: a zone, or a zone at one step."""

    def add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        """Take arrays that broadcast together. Gaps are skipped."""
        slots, values, weights = np.broadcast_arrays(slots, values, weights)
        present = ~np.isnan(values)
        if present.any():
            self._add(slots[present], values[present].astype(float), weights[present])

    @abstractmethod
    def _add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None: ...

    def finish_below(self, below: int) -> None:  # noqa: B027
        """Learn that the slots below this one will get nothing more."""

    @abstractmethod
    def result(self) -> np.ndarray: ...


class Mean(Tally):
    def __init__(self, size: int) -> None:
        self.sums, self.weights = np.zeros(size), np.zeros(size)

    def _add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        first, stop = slots.min(), slots.max() + 1
        self.sums[first:stop] += np.bincount(slots - first, values * weights)
        self.weights[first:stop] += np.bincount(slots - first, weights)

    def result(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self.sums / self.weights


class MeanDirection(Tally):
    """The direction of the mean of unit vectors."""

    def __init__(self, size: int, turn: float) -> None:
        self.east, self.north, self.turn = Mean(size), Mean(size), turn

    def _add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        angles = values * (2 * np.pi / self.turn)
        self.east._add(slots, np.sin(angles), weights)
        self.north._add(slots, np.cos(angles), weights)

    def result(self) -> np.ndarray:
        return direction_of(self.east.result(), self.north.result(), self.turn)


class Commonest(Tally):
    """The value with the most weight; of several, the lowest."""

    def __init__(self, size: int) -> None:
        self.winners = np.full(size, np.nan)
        self.open = np.empty((3, 0))
        """Slot, value and weight of each candidate in the slots that are not finished."""

    def _add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        votes = np.hstack([self.open, [slots, values, weights]])
        votes = votes[:, np.lexsort(votes[1::-1])]
        firsts = np.flatnonzero(np.diff(votes[:2], prepend=-1).any(axis=0))
        self.open = np.vstack([votes[:2, firsts], np.add.reduceat(votes[2], firsts)])

    def finish_below(self, below: int) -> None:
        votes, self.open = np.hsplit(self.open, [np.searchsorted(self.open[0], below)])
        slots, values, _ = votes[:, np.lexsort([-votes[2], votes[0]])]
        firsts = np.flatnonzero(np.diff(slots, prepend=-1))
        self.winners[slots[firsts].astype(int)] = values[firsts]

    def result(self) -> np.ndarray:
        self.finish_below(len(self.winners))
        return self.winners


class Statistics(Tally):
    """The minimum, maximum, mean and standard deviation over all slots."""

    def __init__(self) -> None:
        self.low, self.high = np.inf, -np.inf
        self.weight = self.mean = self.squares = 0.0

    def _add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
        weight, mean = weights.sum(dtype=float), np.average(values, weights=weights)
        # Merging each block's own moments loses no digits to a large mean.
        share, shift = weight / (self.weight + weight), mean - self.mean
        self.squares += (weights * (values - mean) ** 2).sum() + shift**2 * self.weight * share
        self.mean += shift * share
        self.weight += weight

    def result(self) -> np.ndarray:
        if not self.weight:
            return np.full(4, np.nan)
        mean = np.clip(self.mean, self.low, self.high)
        spread = (self.squares / self.weight) ** 0.5 if self.high > self.low else 0
        return np.array([self.low, self.high, mean, spread])


class DirectionStatistics(Statistics):
    """The mean and the standard deviation are those round the circle."""

    def __init__(self, turn: float) -> None:
        super().__init__()
        self.direction = MeanDirection(1, turn)

    def _add(self, slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        super()._add(slots, values, weights)
        self.direction._add(np.zeros_like(slots), values, weights)

    def result(self) -> np.ndarray:
        found, direction = super().result(), self.direction
        length = np.hypot(direction.east.result(), direction.north.result())[0].round(14)
        found[2] = direction.result()[0]
        found[3] = (
            np.sqrt(2 * np.log(1 / length)) * direction.turn / (2 * np.pi) if length else np.nan
        )
        return found


def statistics_for(parameter: ParameterInfo) -> Tally:
    if parameter.is_direction:
        return DirectionStatistics(parameter.full_turn)
    return Statistics()


def tally_for(parameter: ParameterInfo, size: int) -> Tally:
    if parameter.is_direction:
        return MeanDirection(size, parameter.full_turn)
    return Mean(size) if parameter.blends else Commonest(size)
