"""The boundaries of many shapes on the globe, as flat arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
POLE = 90 - 1e-7  # a vertex beyond this latitude is the pole itself


@dataclass(frozen=True)
class Rings:
    """The boundaries of several shapes. Great circles join each vertex to the next."""

    points: Floats
    """Longitude and latitude of every vertex, ring after ring; no ring repeats its first."""
    sizes: NDArray[np.intp]
    """The number of vertices in each ring."""

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """The ring that each vertex belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def following(self) -> NDArray[np.intp]:
        """The index of the next vertex around the ring."""
        following = np.arange(1, len(self.points) + 1)
        following[self.starts + self.sizes - 1] = self.starts
        return following

    def sum(self, values: NDArray) -> NDArray:
        """Add up a value for each vertex, ring by ring."""
        return np.add.reduceat(values, self.starts)

    def turns(self) -> Floats:
        """Degrees of longitude from each vertex to the next, the short way round."""
        turns = self.points[self.following, 0] - self.points[:, 0]
        return turns - 360 * np.round(turns / 360)

    def replace(self, chosen: NDArray[np.bool_], others: "Rings") -> "Rings":
        """Put `others` in the place of the chosen rings."""
        sizes = self.sizes.copy()
        sizes[chosen] = others.sizes
        points = np.empty((sizes.sum(), 2))
        replaced = np.repeat(chosen, sizes)
        points[replaced], points[~replaced] = others.points, self.points[~chosen[self.owners]]
        return Rings(points, sizes)
