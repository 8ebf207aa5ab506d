"""`method=linear` and `resolution-*`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from catalog.sampling.query import Resolution
from catalog.sampling.shapes import Area, Box
from tests.sampling.asking import grid, levels, one, points, values_of

SQUARE = [0.0, 10], [0.0, 10]


@given(st.integers(0, 2**32))
def test_linear_agrees_with_scipy_across_the_seam(seed):
    random = np.random.default_rng(seed)
    lon, lat = np.arange(0, 360, 30.0), np.array([70.0, 20, 15, -60])
    values = random.normal(size=(4, 12))
    x, y = random.uniform(-180, 180, 20), random.uniform(-60, 70, 20)
    reference = RegularGridInterpolator((lat, [*lon, 360]), np.c_[values, values[:, 0]])
    sample = one(grid(lon, lat, values=values), points(*np.c_[x, y]), linear=True)
    np.testing.assert_allclose(sample.values["v"], reference((y, x % 360)), atol=1e-9)
    assert (sample.x.tolist(), sample.y.tolist()) == (x.tolist(), y.tolist())


def test_linear_skips_gaps_and_invents_nothing_from_them():
    source = grid(*SQUARE, values=[[2, 4], [np.nan, np.nan]])
    places = points((5, 5), (5, 10), (0, 10), (14, -4), (16, 0))
    assert values_of(source, places, linear=True) == [3, None, None, 4, None]


@pytest.mark.parametrize("kind", [{"categories": {1: "ice", 9: "sea"}}, {"flags": True}])
def test_linear_never_blends_codes(kind):
    source = grid(*SQUARE, values=[[1, 9], [1, 9]], data_type="integer", **kind)
    sample = one(source, points((4, 5), (6, 5)), linear=True)
    assert sample.values["v"].tolist() == [1, 9]
    assert sample.parameters["v"].data_type == "integer"


def test_interpolated_counts_are_floats():
    sample = one(grid(*SQUARE, data_type="integer"), points((5, 0)), linear=True)
    assert (sample.values["v"].tolist(), sample.parameters["v"].data_type) == ([0.5], "float")


def test_resolution_gives_that_many_points_with_the_ends():
    box, resolution = Box(0, 0, 9, 10), Resolution(4, 2)
    sample = one(grid(*SQUARE), box, resolution=resolution)
    assert (sample.x.tolist(), sample.y.tolist()) == ([0, 3, 6, 9], [0, 10])
    assert sample.values["v"].tolist() == [[0, 0, 1, 1], [2, 2, 3, 3]]
    blended = values_of(grid(*SQUARE), box, resolution=resolution, linear=True)
    assert blended == pytest.approx([0, 0.3, 0.6, 0.9, 2, 2.3, 2.6, 2.9])


def test_an_axis_with_no_resolution_keeps_its_cells():
    source = grid(np.arange(0, 360, 10.0), [20.0, 10, 0])
    sample = one(source, Box(170, -1, -170, 12), resolution=Resolution(x=2))
    assert (sample.x.tolist(), sample.y.tolist()) == ([170, 190], [0, 10])
    assert sample.values["v"].tolist() == [[72 + 17, 72 + 19], [36 + 17, 36 + 19]]


def test_resampled_points_outside_the_shape_or_the_data_are_gaps():
    triangle = Area(shapely.Polygon([(0, 0), (20, 0), (0, 10)]))
    found = values_of(grid(*SQUARE), triangle, resolution=Resolution(3, 2))
    assert found == [0, 1, None, 2, None, None]


@pytest.mark.parametrize(("linear", "expected"), [(False, [50, 80, 80]), (True, [50, 70, 90])])
def test_levels_are_resampled_over_the_range_asked_for(linear, expected):
    source = grid([0.0], [0.0], levels(1100, 800, 500, 200), values=[110, 80, 50, 20])
    keywords = {"spans": {"z": [(500, 900)]}, "resolution": Resolution(z=3), "linear": linear}
    sample = one(source, Box(-1, -1, 1, 1), **keywords)
    assert sample.axes[0].values.tolist() == [500, 700, 900]
    assert sample.values["v"].ravel().tolist() == pytest.approx(expected)
