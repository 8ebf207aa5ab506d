"""Radius and corridor, against geodesic distances to every cell."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from catalog.sampling.buffers import Circles, Corridor
from catalog.sampling.query import Resolution
from catalog.sampling.shapes import Lines
from tests.sampling.asking import ask, cells_of, grid, levels, one, points, times, values_of

GEOD = Geod(ellps="WGS84")
longitudes = st.floats(-180, 180) | st.sampled_from([-180, 180, 179.9, -179.9, 0])
latitudes = st.floats(-90, 90) | st.sampled_from([90, -90, 89.5, -88, 0])
places = st.tuples(longitudes, latitudes)


class World:
    def __init__(self, lon, lat):
        self.axes, self.source = (lon, lat), grid(lon, lat)
        self.lon, self.lat = (values.ravel() for values in np.meshgrid(lon, lat))

    def found(self, region):
        numbers = [number for number, _, _ in cells_of(ask(self.source, region))]
        assert len(set(numbers)) == len(numbers)
        return set(numbers)

    def metres(self, x, y):
        return GEOD.inv(self.lon, self.lat, *np.broadcast_arrays(x, y, self.lon)[:2])[2]

    def under(self, x, y, slack=0.0):
        """The cells within half a step of any of the points, and `slack` degrees more."""
        lon, lat = self.axes
        across = np.abs((lon - np.c_[x] + 180) % 360 - 180) <= abs(lon[1] - lon[0]) / 2 + slack
        down = np.abs(lat - np.c_[y]) <= abs(lat[1] - lat[0]) / 2 + slack
        return set(np.flatnonzero(down.T.astype(float) @ across).tolist())


WORLDS = [
    World(np.arange(0, 360, 10.0), np.arange(90, -91, -10.0)),
    World(np.arange(-175, 180, 10.0), np.arange(-85, 90, 10.0)),
]


def where(mask):
    return set(np.flatnonzero(mask).tolist())


@settings(max_examples=150)
@given(st.sampled_from(WORLDS), st.lists(places, min_size=1, max_size=3), st.floats(4, 7.32))
def test_a_radius_anywhere(world, centres, exponent):
    radius = 10**exponent
    metres = np.min([world.metres(*centre) for centre in centres], axis=0)
    found = world.found(Circles(points(*centres), radius))
    if (metres <= radius).any():
        assert where(metres < radius - 1e-3) <= found <= where(metres < radius + 1e-3)
    else:
        assert found and found <= world.under(*np.array(centres).T, 1e-8)


def traced(vertices, count):
    """Points along a line that is straight in longitude and latitude, the short way round."""
    x, y = np.array(vertices, float).T
    x = x[0] + np.append(0, np.cumsum((np.diff(x) + 180) % 360 - 180))
    along = np.linspace(0, len(x) - 1, count * (len(x) - 1) + 1)
    return np.interp(along, range(len(x)), x), np.interp(along, range(len(x)), y)


def metres_to_line(world, x, y):
    """From the nearest point on a sphere, and its neighbours along the line."""

    def unit(lon, lat):
        lon, lat = np.radians(lon), np.radians(lat)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    nearest = (unit(world.lon, world.lat) @ unit(x, y).T).argmax(1)
    near = np.clip(nearest + np.c_[[-9, -3, -1, 0, 1, 3, 9]], 0, len(x) - 1)
    return np.min([world.metres(x[n], y[n]) for n in near], axis=0)


def unambiguous(vertices):
    return (np.abs(np.abs(np.diff(np.array(vertices)[:, 0])) - 180) > 1e-6).all()


@settings(max_examples=60)
@given(
    st.sampled_from(WORLDS),
    st.lists(places, min_size=2, max_size=4).filter(unambiguous),
    st.floats(3.5, 6.9),
)
def test_a_corridor_anywhere(world, vertices, exponent):
    half = 10**exponent
    x, y = traced(vertices, 1500)
    metres = metres_to_line(world, x, y)
    found = world.found(Corridor(points(*vertices, kind=Lines), 2 * half))
    assert where(metres < half * 0.9999) | world.under(x, y, -0.01) <= found
    assert found <= where(metres < np.hypot(half, 10_000) * 1.001) | world.under(x, y, 0.1)


@pytest.mark.parametrize("centre", [(0, 0), (179.99, 60), (-70, -80)])
def test_small_distances_are_on_the_ellipsoid(centre):
    offsets = np.arange(-40, 41) / 1000
    world = World(centre[0] + offsets * 4, centre[1] + offsets)
    assert world.found(Circles(points(centre), 2500)) == where(world.metres(*centre) <= 2500)
    line = [(centre[0] - 0.05, centre[1] - 0.01), (centre[0] + 0.07, centre[1] + 0.02)]
    metres = metres_to_line(world, *traced(line, 2000))
    found = world.found(Corridor(points(*line, kind=Lines), 2000))
    assert where(metres < 999.9) <= found <= where(metres < 1000.1)


def test_places_off_the_globe_are_in_no_circle():
    circle = Circles(points((0, 0)), 1e6)
    inside = circle.contains(np.array([np.nan, 1, np.inf]), np.array([0, 1, np.inf]))
    assert inside.tolist() == [False, True, False]
    assert not circle.contains(np.array([np.nan]), np.array([0.0])).any()


def test_separate_lines_are_not_joined():
    lines = points((0, 0), (10, 0), (50, 0), (60, 0), kind=Lines, starts=[0, 2])
    assert [x for _, x, _ in cells_of(ask(WORLDS[0].source, Corridor(lines, 10)))] == [
        0,
        10,
        50,
        60,
    ]


def test_a_line_with_both_ends_off_the_data_finds_the_cells_between():
    source = grid([10.0, 10.01, 10.02], [50.0, 50.01])
    line = points((-100, 50.001), (70, 50.001), kind=Lines)
    assert values_of(source, Corridor(line, 1)) == [0, 1, 2]


LAYERS = grid([0.0, 1, 2], [0.0, 1], times("2020-01-01", "2020-01-02"), levels(1000, 900, 500))
DAY = 86_400_000_000
START = 18_262 * DAY


def test_a_corridor_follows_its_own_levels_and_times():
    line = points((0, 0), (2, 0), kind=Lines, z=[1000.0, 500], t=[START, START + DAY * 3 // 4])
    sample = one(LAYERS, Corridor(line, 1000))
    assert sample.values["v"].tolist() == [0, 6 + 1, 18 + 12 + 2]


def test_a_corridors_height_takes_the_levels_within_it():
    line = points((0, 0), (1, 0), kind=Lines, z=[950.0, 950])
    sample = one(LAYERS, Corridor(line, 1000, 100), "2020-01-01")
    assert sample.along[0].values.tolist() == [1000, 900, 1000, 900]
    assert sample.values["v"].tolist() == [[0, 6, 1, 7]]


def test_a_resampled_corridor_is_lines_side_by_side():
    corridor = Corridor(points((0, 0), (40, 0), kind=Lines), 2 * GEOD.inv(0, 0, 0, 10)[2])
    sample = one(WORLDS[0].source, corridor, resolution=Resolution(3, 5))
    assert sample.starts.tolist() == [0, 5, 10]
    np.testing.assert_allclose(sample.y, np.repeat([10, 0, -10], 5), atol=1e-9)
    assert sample.values["v"].tolist() == [36 * row + n for row in (8, 9, 10) for n in range(5)]
