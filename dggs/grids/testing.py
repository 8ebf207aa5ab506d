"""Tests that any grid must pass. In a pytest module:

class TestMyGrid(GridContract):
    grid = MyGrid()
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import shapely

from catalog.sampling.crs import geod
from dggs.grids.base import NO_ZONE, Grid, Zones, as_zones, present
from dggs.grids.sphere import EARTH_AREA, Floats, length, to_vectors

AWKWARD = [[0, 90], [0, -90], [77, 89.9], [180, 0], [-180, 33], [179.99, -61], [0, 0], [11.2, 58.4]]
SEAMS = [[x, y] for x in (-168.8, -90, 0, 11.2, 50, 90, 180) for y in (-85, -60, 47, 85)]


def places(count: int) -> Floats:
    """The same points each time: the poles, the antimeridian, and others all over the globe."""
    random = np.random.default_rng(1)
    lat = np.degrees(np.arcsin(random.uniform(-1, 1, count)))
    return np.vstack([np.array(AWKWARD), np.column_stack([random.uniform(-180, 180, count), lat])])


class GridContract:
    grid: Grid

    def _samples(self, room: int = 0) -> Iterator[tuple[int, Zones]]:
        """Some zones of the first levels, the middle and the last that has `room` below it."""
        last = self.grid.max_level - room
        for level in sorted({min(n, last) for n in (0, 1, 2, 3, last // 2, last - 1, last)}):
            yield level, np.unique(self.grid.locate(places(12), level))

    def _everything(self, level: int) -> Zones:
        zones = self.grid.roots()
        for _ in range(level):
            zones = np.unique(present(self.grid.children(zones)))
        return zones

    def test_the_definition_has_its_members(self) -> None:
        assert self.grid.definition().keys() >= {"dggh", "zirs", "subZoneOrder"}

    def test_identifiers_survive_a_round_trip(self) -> None:
        for level, zones in self._samples():
            assert list(map(self.grid.parse, self.grid.identifiers(zones))) == zones.tolist()
            assert {self.grid.level(zone) for zone in zones.tolist()} == {level}
            assert all(self.grid.shape(zone).islower() for zone in zones.tolist())

    def test_junk_names_no_zone(self) -> None:
        [text] = self.grid.identifiers(self.grid.locate(places(0)[-1:], 2))
        for junk in (
            "",
            "zz",
            "-",
            "é",
            "9" * 500,
            f"{text} ",
            f"{text}\n",
            f"{text}\0",
            f"{text}-x",
        ):
            assert self.grid.parse(junk) is None, junk

    def test_each_centroid_is_in_its_zone(self) -> None:
        for level, zones in self._samples():
            assert (self.grid.locate(self.grid.centroids(zones), level) == zones).all(), level

    def test_each_level_covers_the_globe_once(self) -> None:
        for level in range(2):
            zones = self._everything(level)
            assert len(zones) == self.grid.count(level)
            assert np.isclose(self.grid.areas(zones).sum(), EARTH_AREA, rtol=1e-4)
            outlines = self.grid.outlines(zones)
            assert shapely.is_valid(outlines).all()
            assert np.isclose(shapely.area(outlines).sum(), 360 * 180, rtol=2e-3)
            assert np.isclose(shapely.union_all(outlines).area, 360 * 180, rtol=2e-3)

    def test_outlines_are_valid_and_hold_their_points(self) -> None:
        points = np.vstack([places(30), SEAMS])
        # A pole is the whole edge of the map.
        marks = shapely.points(points)
        for index in np.flatnonzero(np.abs(points[:, 1]) == 90):
            marks[index] = shapely.LineString([(-180, points[index, 1]), (180, points[index, 1])])
        turns = [shapely.transform(marks, partial(np.add, (x, 0))) for x in (-360, 0, 360)]
        for level, _ in self._samples():
            zones = self.grid.locate(points, level)
            outlines = self.grid.outlines(zones)
            assert shapely.is_valid(outlines).all(), level
            assert (np.abs(shapely.get_coordinates(outlines)) <= [180, 90]).all(), level
            misses = shapely.distance(outlines, turns).min(axis=0)
            assert (misses <= 0.01 * np.sqrt(shapely.area(outlines))).all(), level
            for outline, area in zip(outlines, self.grid.areas(zones), strict=True):
                drawn = geod().geometry_area_perimeter(outline.segmentize(0.5))[0]
                # Geodesic areas are themselves good to about 0.1 m².
                assert np.isclose(drawn, area, rtol=0.03, atol=0.1), (level, outline.bounds)

    def test_parents_and_children_agree(self) -> None:
        for level, zones in self._samples(room=1):
            for zone, row in zip(zones, self.grid.children(zones), strict=True):
                children = present(row)
                assert {self.grid.level(child) for child in children.tolist()} == {level + 1}
                assert set(children) == set(self.grid.sub_zones(int(zone), 1)), level
                parents = self.grid.parents(children)
                assert (parents == zone).any(axis=1).all(), level
                assert self.grid.overlapping or (parents[:, 1:] == NO_ZONE).all()
                for child, above in zip(children, parents, strict=True):
                    assert (self.grid.children(present(above)) == child).any(axis=1).all(), level

    def test_neighbours_are_mutual(self) -> None:
        for level, zones in self._samples():
            for zone in zones.tolist():
                neighbours = self.grid.neighbours(zone).tolist()
                assert neighbours and zone not in neighbours, level
                assert all(zone in self.grid.neighbours(n).tolist() for n in neighbours), level

    def test_sub_zones_match_their_count_and_centroids(self) -> None:
        for level, zones in self._samples(room=2):
            for zone in zones.tolist():
                assert self.grid.sub_zones(zone, 0).tolist() == [zone]
                for depth in range(3):
                    below = self.grid.sub_zones(zone, depth)
                    assert len(set(below)) == len(below) == self.grid.count_sub_zones(zone, depth)
                    quick = self.grid.sub_zone_centroids(zone, depth)
                    apart = length(to_vectors(quick) - to_vectors(self.grid.centroids(below)))
                    assert apart.max() < self.grid.radius(level + depth) / 100, (level, depth)

    def test_bounds_hold_all_descendants(self) -> None:
        for level, zones in self._samples(room=2):
            boxes = self.grid.bounds(zones, self.grid.centroids(zones), level)
            for zone, (west, south, east, north) in zip(zones.tolist(), boxes, strict=True):
                below = as_zones(zone)
                for _ in range(2):
                    below = np.unique(present(self.grid.children(below)))
                lon, lat = self.grid.rings(np.append(below, as_zones(zone)), 0.01).points.T
                assert (lat >= south - 1e-9).all() and (lat <= north + 1e-9).all(), level
                across = (lon - west + 1e-9) % 360 <= east - west + 2e-9
                assert (across | (np.abs(lat) > 90 - 1e-7)).all(), level

    def test_empty_arrays_are_taken(self) -> None:
        grid, none = self.grid, as_zones()
        methods = grid.identifiers, grid.parents, grid.children, grid.centroids, grid.outlines
        assert [len(method(none)) for method in (*methods, grid.areas)] == [0] * 6
        assert len(grid.locate(np.empty((0, 2)), 1)) == 0

    def test_threads_get_the_same_answers(self) -> None:
        def work(zone: int) -> tuple[list[str], bytes]:
            below = self.grid.sub_zones(zone, 2)
            return self.grid.identifiers(below), self.grid.centroids(below).tobytes()

        zones = self.grid.locate(places(24), 1).tolist()
        with ThreadPoolExecutor(16) as pool:
            assert list(pool.map(work, zones)) == list(map(work, zones))
