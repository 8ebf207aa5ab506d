"""The parts of the globe that a zone query asks about."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely

from dggs.grids.sphere import Floats, wrap
from dggs.zones import ZoneSet

SLACK = 1e-8
"""Degrees. A zone that reaches no further into an area only touches it."""
WORLD = shapely.box(-180, -90, 180, 90)


class SearchArea(ABC):
    most: float = math.inf
    """The most zones of any one level that can meet it."""
    spots: Floats | None = None
    """Points, if only a zone that holds one of them can meet it."""

    @abstractmethod
    def survey(self, zones: ZoneSet) -> tuple[np.ndarray, np.ndarray]:
        """Whether some of each zone's descendants may meet the place, and whether all must."""

    @abstractmethod
    def meets(self, zones: ZoneSet) -> np.ndarray: ...


class Shape(SearchArea):
    """Polygons or lines in CRS84, within ±180."""

    def __init__(self, geometry: shapely.Geometry) -> None:
        self.everywhere = geometry.covers(WORLD)
        # Zones' boxes run past the antimeridian, so the shape is repeated on either side.
        turns = [shapely.transform(geometry, partial(np.add, (x, 0))) for x in (-360, 0, 360)]
        self.inner = self.outer = shapely.union_all(turns)
        if geometry.area:
            self.outer = self.outer.buffer(SLACK, join_style="mitre")
            inner = self.outer.buffer(-2 * SLACK, join_style="mitre")
            self.inner = self.outer if inner.is_empty else inner
        shapely.prepare([self.inner, self.outer])

    def survey(self, zones: ZoneSet) -> tuple[np.ndarray, np.ndarray]:
        if self.everywhere:
            return np.ones(len(zones), bool), np.ones(len(zones), bool)
        boxes = shapely.box(*zones.boxes.T)
        some = shapely.intersects(self.inner, boxes)
        return some, some & shapely.covers(self.outer, boxes)

    def meets(self, zones: ZoneSet) -> np.ndarray:
        if self.everywhere:
            return np.ones(len(zones), bool)
        met = shapely.intersects_xy(self.inner, *zones.centroids.T)
        rest = np.flatnonzero(~met)
        rest = rest[shapely.intersects(self.inner, shapely.box(*zones[rest].boxes.T))]
        met[rest] = shapely.intersects(self.inner, zones.grid.outlines(zones.zones[rest]))
        return met


class Spots(SearchArea):
    """Points, each of which is in exactly one zone of a level."""

    def __init__(self, points: Floats) -> None:
        self.points = np.column_stack([wrap(points[:, 0]), points[:, 1]])
        self.most, self.spots = len(points), self.points
        turns = [self.points + np.array([x, 0]) for x in (-360, 0, 360)]
        self.tree = shapely.STRtree(shapely.points(np.concatenate(turns)))

    def _near(self, zones: ZoneSet) -> np.ndarray:
        """Pairs of a zone and a point in its box."""
        return self.tree.query(shapely.box(*zones.boxes.T))

    def survey(self, zones: ZoneSet) -> tuple[np.ndarray, np.ndarray]:
        some = np.bincount(self._near(zones)[0], minlength=len(zones)) > 0
        return some, np.zeros(len(zones), bool)

    def meets(self, zones: ZoneSet) -> np.ndarray:
        points = self.points[np.unique(self._near(zones)[1] % max(len(self.points), 1))]
        return np.isin(zones.zones, zones.grid.locate(points, zones.level))


class Combined(SearchArea):
    """Met by the zones that meet all of some places, or any of them."""

    def __init__(self, places: Sequence[SearchArea], *, every: bool) -> None:
        self.places, self.join = places, np.logical_and if every else np.logical_or
        counts = [place.most for place in places]
        self.most = min(counts) if every else sum(counts)
        spots = [place.spots for place in places if place.spots is not None]
        if spots and (every or len(spots) == len(places)):
            self.spots = min(spots, key=len) if every else np.concatenate(spots)

    def survey(self, zones: ZoneSet) -> tuple[np.ndarray, np.ndarray]:
        some, every = self._reduce([place.survey(zones) for place in self.places], 2, len(zones))
        return some, every

    def meets(self, zones: ZoneSet) -> np.ndarray:
        return self._reduce([place.meets(zones) for place in self.places], len(zones))

    def _reduce(self, answers: list, *shape: int) -> np.ndarray:
        return self.join.reduce(np.array(answers, bool).reshape(len(answers), *shape))


def place_of(geometry: shapely.Geometry) -> SearchArea:
    if shapely.get_dimensions(geometry) > 0:
        return Shape(geometry)
    return Spots(shapely.get_coordinates(geometry))
