"""Each drawing tool, against a search of every cell in the file."""

import re

import numpy as np
import pytest
import shapely
from pyproj import Geod

from tests.pages.data import LAT, LON, cell

pytestmark = pytest.mark.slow

X, Y = np.meshgrid((LON + 180) % 360 - 180, LAT)


@pytest.fixture
def field(explorer, world):
    """The values on the map, which is open over the Atlantic."""
    explorer.open("collections/world", view=(20, 0, 2))
    return world[-1, -1]


def metres(lon, lat):
    return Geod(ellps="WGS84").inv(X, Y, np.full(X.shape, lon), np.full(X.shape, lat))[2]


def check(explorer, values):
    assert len(values) > 3 and sorted(explorer.tabled) == sorted(values)
    assert explorer.figures == {
        "Lowest": f"{values.min():g} K",
        "Mean": f"{values.mean():g} K",
        "Highest": f"{values.max():g} K",
        "Values": str(len(values)),
    }


def test_radius(explorer, field):
    explorer.press("Radius")
    explorer.click((0, 20), (0, 32.5))
    name, query = explorer.request
    centre = shapely.from_wkt(query["coords"])
    assert name == "radius" and centre.distance(shapely.Point(0, 20)) < 0.4
    assert float(query["within"]) == pytest.approx(12.5 * 111, abs=40)
    check(explorer, field[metres(centre.x, centre.y) <= float(query["within"]) * 1000])


def test_box(explorer, world, field):
    explorer.press("Box")
    explorer.click((12, 2), (-12, 33))
    inside = (abs(X) < 12) & (Y > 2) & (Y < 33)
    check(explorer, field[inside])
    assert explorer.colour(0, 20, "result")[3] and not explorer.colour(20, 20, "result")[3]
    explorer.press("Time series")
    means = [re.search(r"Mean: (\S+)", caption)[1] for caption in explorer.charted]
    assert list(map(float, means)) == pytest.approx(world[:, -1, inside].mean(axis=1), abs=1e-3)


def test_polygon(explorer, field):
    corners = [(-22.5, 2.5), (22.5, 2.5), (22.5, 17.5), (2.5, 17.5), (2.5, 37.5), (-22.5, 37.5)]
    explorer.press("Polygon")
    explorer.click(*corners, corners[0])
    check(explorer, field[shapely.contains_xy(shapely.Polygon(corners), X, Y)])


def test_line(explorer, field):
    explorer.press("Line")
    explorer.click((-19.5, 30), (-0.5, 30), (-0.5, 11), (-0.5, 11))
    crossed = [(x, 30) for x in range(-20, 1, 5)] + [(0, y) for y in range(25, 9, -5)]
    assert explorer.tabled == [field[cell(*place)] for place in crossed]
    length = Geod(ellps="WGS84").line_length([-19.5, -0.5, -0.5], [30, 30, 11]) / 1000
    assert float(explorer.charted[-1].split()[0]) == pytest.approx(length, rel=0.02)


def test_corridor(explorer, page, field):
    explorer.press("Corridor")
    page.get_by_label("Width (km)").fill("1500")
    explorer.click((10, 0), (10, 30))
    explorer.press("Finish")
    distance = np.min([metres(10, lat) for lat in np.linspace(0, 30, 61)], axis=0)
    # No cell is so near the edge that a pixel would matter.
    (sure,) = {int((distance <= km * 1000).sum()) for km in (740, 750, 760)}
    assert sure == len(explorer.tabled)
    check(explorer, field[distance <= 750_000])


@pytest.mark.parametrize("tool", ["Box", "Polygon"])
@pytest.mark.parametrize("middle", [180, -180, 540])
def test_over_the_antimeridian(explorer, world, tool, middle):
    explorer.open("collections/world", view=(0, middle, 2))
    explorer.press(tool)
    ring = [(middle + x, y) for x, y in [(-12, -7), (12, -7), (12, 7), (-12, 7), (-12, 7)]]
    explorer.click(*(ring if tool == "Polygon" else ring[:3:2]))
    check(explorer, world[-1, -1][(abs(X) > 168) & (abs(Y) < 7)])
    assert explorer.colour(middle - 5, 0, "result")[3] and explorer.colour(middle + 20, 0)[3]


def test_escape_drops_an_unfinished_shape(explorer, page, field):
    explorer.press("Box")
    explorer.click((-40, 40))
    page.keyboard.press("Escape")
    explorer.click((-7, 13), (7, 27))
    check(explorer, field[(abs(X) < 7) & (Y > 13) & (Y < 27)])
