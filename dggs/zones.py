"""Zones of one level, with what is known of them worked out once."""

import numpy as np
from django.utils.functional import cached_property

from catalog.sampling.bounds import Bounds
from dggs.grids.base import Grid, Zones, as_zones
from dggs.grids.sphere import Floats


def positions(ascending: Zones, zones: Zones) -> np.ndarray:
    """Where each zone is in a sorted array, or -1."""
    if not len(ascending):
        return np.full(len(zones), -1)
    found = np.minimum(np.searchsorted(ascending, zones), len(ascending) - 1)
    return np.where(ascending[found] == zones, found, -1)


class ZoneSet:
    def __init__(self, grid: Grid, level: int, zones: Zones) -> None:
        self.grid, self.level, self.zones = grid, level, zones

    @staticmethod
    def of(grid: Grid, zone: int) -> "ZoneSet":
        return ZoneSet(grid, grid.level(zone), as_zones(zone))

    def __len__(self) -> int:
        return len(self.zones)

    def __getitem__(self, index: np.ndarray | slice) -> "ZoneSet":
        part = ZoneSet(self.grid, self.level, self.zones[index])
        if "centroids" in vars(self):
            part.centroids = self.centroids[index]
        return part

    @cached_property
    def centroids(self) -> Floats:
        return self.grid.centroids(self.zones)

    @cached_property
    def boxes(self) -> Floats:
        """Each holds its zone and all that descend from it. They may run past ±180."""
        return self.grid.bounds(self.zones, self.centroids, self.level)

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds.around(*self.boxes.T)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.zones)

    def index(self, points: Floats) -> np.ndarray:
        """Which of these zones holds each point, or -1."""
        found = positions(self.zones[self._order], self.grid.locate(points, self.level))
        return np.where(found < 0, -1, self._order[found])


class SubZones(ZoneSet):
    """A zone's sub-zones at one depth, in the grid's order."""

    def __init__(self, grid: Grid, parent: int, depth: int) -> None:
        super().__init__(grid, grid.level(parent) + depth, grid.sub_zones(parent, depth))
        self.parent, self.depth = parent, depth

    @cached_property
    def centroids(self) -> Floats:
        return self.grid.sub_zone_centroids(self.parent, self.depth)


def by_level(grid: Grid, zones: Zones) -> list[ZoneSet]:
    """Split a list whose coarser zones come first."""
    levels = np.fromiter(map(grid.level, zones.tolist()), int, len(zones))
    return [ZoneSet(grid, level, zones[levels == level]) for level in np.unique(levels).tolist()]
