"""Which values are summarised together, and NumPy's fastest way to do so."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

WIDE = 256
"""With this many values for each member, a loop over the groups is faster than `reduceat`."""
LONG = 16_384
"""From this many members, one group is added up by dot products."""
SEGMENT = 1_024
"""So many float32 values can be added up with no loss of digits that shows."""


@dataclass(frozen=True, eq=False)
class Groups:
    """Positions on the last dimension of an array, sorted into numbered groups."""

    picks: np.ndarray | None
    """The members' positions, group after group. None means all positions, in order."""
    edges: np.ndarray
    """The first member of each group, and then the number of members. No group is empty."""
    numbers: np.ndarray
    """Each group's position in the result, ascending."""
    weights: np.ndarray | None = None
    """The area or the duration of each member, unless all are equal."""
    shares: np.ndarray | None = None
    """The part of each cell that is inside its shape, if the weights are areas."""

    @classmethod
    def of(
        cls,
        numbers: np.ndarray,
        weights: np.ndarray | None = None,
        shares: np.ndarray | None = None,
        picks: np.ndarray | None = None,
    ) -> "Groups":
        """Make groups from the group number of each member."""
        if (numbers[1:] < numbers[:-1]).any():
            order = np.argsort(numbers, kind="stable")
            numbers = numbers[order]
            picks = order if picks is None else picks[order]
            weights = None if weights is None else weights[order]
            shares = None if shares is None else shares[order]
        changes = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
        edges = np.concatenate([[0], changes, [len(numbers)]])
        return cls(picks, edges, numbers[edges[:-1]], weights, shares)

    @classmethod
    def single(
        cls, length: int, weights: np.ndarray | None = None, shares: np.ndarray | None = None
    ) -> "Groups":
        return cls(None, np.array([0, length]), np.zeros(1, int), weights, shares)

    @property
    def length(self) -> int:
        return int(self.edges[-1])

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.edges)

    @property
    def areas(self) -> np.ndarray | None:
        """The weights, if they are areas. Those weigh in more methods than durations do."""
        return None if self.shares is None else self.weights

    def members(self, values: np.ndarray) -> np.ndarray:
        """Return the values of the members, which is what the methods below take."""
        if self.picks is None:
            return values
        return values.take(self.picks, -1) if values.flags.c_contiguous else values[..., self.picks]

    def spread(self, results: np.ndarray) -> np.ndarray:
        """Give each member the result of its group."""
        return results if len(self.numbers) == 1 else np.repeat(results, self.sizes, -1)

    def reduce(self, function: np.ufunc, members: np.ndarray, dtype: Any = None) -> np.ndarray:
        wide = members.size >= WIDE * self.length and members.strides[-1] > members.itemsize
        if not wide and len(self.numbers) > 1:
            return function.reduceat(members, self.edges[:-1], -1, dtype)
        results = [
            function.reduce(members[..., first:stop], -1, dtype)
            for first, stop in pairwise(self.edges.tolist())
        ]
        return np.moveaxis(np.stack(results), 0, -1)

    def total(self, members: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Add up each group in float64."""
        if weights is None:
            return self.reduce(np.add, members, np.float64)
        if len(self.numbers) == 1 and self.length >= LONG and members.flags.c_contiguous:
            return _dot(members, weights)[..., None]
        return self.reduce(np.add, members * weights, np.float64)

    def weight(self, present: np.ndarray | None, weights: np.ndarray | None) -> np.ndarray:
        """Return the weight of the members that are present in each group. None means all."""
        if present is not None:
            return self.total(present, weights)
        if weights is None:
            return self.sizes.astype(np.float64)
        return self._whole_weight if weights is self.weights else self.total(weights)

    @cached_property
    def _whole_weight(self) -> np.ndarray:
        assert self.weights is not None
        return self.total(self.weights)


def _dot(members: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Multiply and add up a long last dimension, without a float64 copy of the values."""
    if members.dtype == bool:
        members = members.astype(weights.dtype)
    cut = len(weights) // SEGMENT * SEGMENT
    segments = members[..., :cut].reshape(*members.shape[:-1], -1, SEGMENT)
    sums = np.vecdot(segments, weights[:cut].reshape(-1, SEGMENT)).sum(-1, dtype=np.float64)
    return sums + (members[..., cut:] * weights[cut:]).sum(-1, dtype=np.float64)


def number_rows(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct rows in ascending order. Return each row's number, and a row of each."""
    new = np.zeros(len(columns[0]) - 1, bool)
    ascending = True
    for column in columns:
        ascending = ascending and not ((column[1:] < column[:-1]) & ~new).any()
        new |= column[1:] != column[:-1]
    if ascending:
        starts = np.append(True, new)
        return np.cumsum(starts) - 1, np.flatnonzero(starts)
    order = np.lexsort(columns[::-1])
    sorted_numbers, firsts = number_rows(*(column[order] for column in columns))
    numbers = np.empty_like(sorted_numbers)
    numbers[order] = sorted_numbers
    return numbers, order[firsts]
