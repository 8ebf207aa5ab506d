"""What the server needs to know about a discrete global grid."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.computing.rings import Rings
from dggs.grids.outlines import densify, polygons
from dggs.grids.sphere import EARTH_AREA, RADIUS, Floats, boxes_around

Zones = NDArray[np.uint64]

NO_ZONE = np.uint64(2**64 - 1)
"""Pads the rows of `Grid.parents` and `Grid.children`."""


class Grid(ABC):
    """A discrete global grid reference system (DGGRS).

    A zone is a 64-bit integer. Methods that take several take an array of them, all of one level
    unless they say otherwise. Points are rows of longitude and latitude, in degrees on WGS84.
    One instance serves every thread. `dggs.grids.testing.GridContract` tests an implementation.
    """

    id: str
    title: str
    description: str
    uri: str | None = None
    """The registered identifier, if there is one."""
    crs: str | None = None
    max_level: int
    overlapping: bool = False
    """Whether a zone can have more than one parent."""
    reach: float
    """No part of a zone or of its descendants is further from its centroid than this many times
    the square root of the level's mean zone area. A value that is too large only costs time."""

    @abstractmethod
    def definition(self) -> dict[str, Any]:
        """The `dggh`, `zirs` and `subZoneOrder` members of the definition document."""

    @abstractmethod
    def parse(self, text: str) -> int | None:
        """The zone with exactly this identifier, if there is one."""

    @abstractmethod
    def identifiers(self, zones: Zones) -> list[str]:
        """The text identifiers of zones of any levels."""

    @abstractmethod
    def level(self, zone: int) -> int: ...

    @abstractmethod
    def shape(self, zone: int) -> str:
        """The lower-case name of the zone's shape, such as `hexagon`."""

    @abstractmethod
    def count(self, level: int) -> int:
        """The number of zones that cover the globe at this level."""

    @abstractmethod
    def roots(self) -> Zones:
        """The zones of level 0."""

    @abstractmethod
    def parents(self, zones: Zones) -> Zones:
        """A row of parents for each zone below level 0, padded at the end with `NO_ZONE`."""

    @abstractmethod
    def children(self, zones: Zones) -> Zones:
        """A row of children for each zone above `max_level`, padded with `NO_ZONE`."""

    @abstractmethod
    def neighbours(self, zone: int) -> Zones: ...

    @abstractmethod
    def count_sub_zones(self, zone: int, depth: int) -> int: ...

    @abstractmethod
    def sub_zones(self, zone: int, depth: int) -> Zones:
        """The sub-zones `depth` levels down, in the grid's order. Depth 0 is the zone itself."""

    @abstractmethod
    def locate(self, points: Floats, level: int) -> Zones:
        """The zone that holds each point."""

    @abstractmethod
    def centroids(self, zones: Zones) -> Floats:
        """The centroids of zones of any levels."""

    @abstractmethod
    def areas(self, zones: Zones) -> Floats:
        """The areas of zones of any levels, in square metres."""

    @abstractmethod
    def rings(self, zones: Zones, tolerance: float) -> Rings:
        """The boundaries of zones of any levels, true to about `tolerance` times their radius."""

    def sub_zone_centroids(self, zone: int, depth: int) -> Floats:
        """The centroids of `sub_zones`. Override it if the grid has a quicker way."""
        return self.centroids(self.sub_zones(zone, depth))

    def plane_rings(self, zones: Zones, tolerance: float) -> Rings:
        """As `rings`, but with edges that are straight in longitude and latitude."""
        return densify(self.rings(zones, tolerance), tolerance)

    def outlines(self, zones: Zones) -> NDArray[np.object_]:
        """A valid CRS84 polygon or multipolygon for each zone, of any level."""
        return polygons(self.rings(zones, 1e-3))

    def mean_area(self, level: int) -> float:
        return EARTH_AREA / self.count(level)

    def pixel(self, level: int, latitude: float) -> tuple[float, float]:
        """A width and a height in degrees that give each zone from here to the pole a pixel."""
        height = np.degrees(self.mean_area(level) ** 0.5 / RADIUS) / 2
        return height / np.cos(np.radians(latitude)), height

    def radius(self, level: int) -> float:
        """`reach` in radians."""
        return self.reach * self.mean_area(level) ** 0.5 / RADIUS

    def bounds(self, zones: Zones, centroids: Floats, level: int) -> Floats:
        """West, south, east and north of a box that holds each zone and all its descendants."""
        return boxes_around(centroids, self.radius(level))


def as_zones(*zones: int) -> Zones:
    return np.array(zones, np.uint64)


def present(rows: Zones) -> Zones:
    """Flatten rows of parents or children, leaving the padding out."""
    return rows[rows != NO_ZONE]
