"""Statistics over areas, against exactextract and against cutting each cell with Shapely."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource

from catalog.sampling.buffers import Circles, Corridor
from catalog.sampling.crs import WEB_MERCATOR, Crs
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import Projected, Rectilinear, Scattered
from catalog.sampling.packing import Packing
from catalog.sampling.query import Resolution
from catalog.sampling.shapes import Area, Box, Lines
from ogcapi.errors import TooLarge
from tests.sampling.asking import GLOBE, grid, points, times, variable
from tests.statistics.asking import numbers, plan, summary, with_gaps

LON, LAT = np.arange(0.5, 360), np.arange(89.5, -90, -1)
GEOD = pyproj.Geod(ellps="WGS84")
LAMBERT = "+proj=lcc +lat_1=40 +lat_2=60 +lat_0=50 +lon_0=10 +ellps=WGS84"
POLAR = "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +ellps=WGS84"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R=6371000"


def star(random, x, y, size, *, hole=True):
    angles = np.sort(random.uniform(0, 2 * np.pi / 12, 12) + np.arange(12) * 2 * np.pi / 12)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * random.uniform(0.5, 1, (12, 1))
    return shapely.Polygon(ring * size + [x, y], [ring * size / 3 + [x, y]] if hole else [])


@pytest.fixture(scope="module")
def world():
    values = with_gaps(np.random.default_rng(0), 180, 360)
    return grid(LON, LAT, values=values), values


def extracted(values, polygon):
    """The value, share and area of each pixel in a polygon that may run past the antimeridian."""
    edges = np.linspace(90, -90, len(values) + 1)
    heights = -np.diff(pyproj.Proj("+proj=cea +ellps=WGS84")(edges * 0, edges)[1])
    arrays = np.tile(values, 2), np.repeat(heights[:, None], 720, axis=1)
    raster, weights = (NumPyRasterSource(array, -360, -90, 360, 90) for array in arrays)
    feature = {"type": "Feature", "geometry": shapely.geometry.mapping(polygon), "properties": {}}
    names = ["values", "coverage", "weights"]
    (found,) = exact_extract(raster, [feature], names, weights=weights)
    own, shares, areas = (np.array(found["properties"][name], float) for name in names)
    return own, shares, shares * areas


def test_many_shapes_agree_with_exactextract(world):
    source, values = world
    random = np.random.default_rng(1)
    places = [(0, 10), (180, -20), (-179, 50), (3, 11), (100, 60), (40, -45)]
    polygons = [star(random, x, y, size) for x, y in places for size in (0.9, 7)]
    polygons += [shapely.box(-180, 80.3, 180, 90), shapely.box(160.2, -4, 210, 4)]
    polygons += [shapely.Polygon([(0, -90), (100, -90), (70.5, -60.2)])]
    polygons += [shapely.union_all(polygons[1:6:2])]
    methods = "mean/sum/min/max/count/std/count_above(280)/share_above(280)"
    found = summary(source, list(map(Area, polygons)), f"area:{methods}")
    assert found.ids == tuple(map(str, range(len(polygons))))
    for number, polygon in enumerate(polygons):
        cells, shares, _ = extracted(values, polygon)
        # exactextract's shares are those on a flat map, so areas are taken from thinner pixels.
        own, _, areas = extracted(np.repeat(values, 8, axis=0), polygon)
        mean = np.average(own, weights=areas)
        result = {name[2:]: array[number] for name, array in found.values.items()}
        assert result == {
            "mean": pytest.approx(mean, abs=1e-3),
            "sum": pytest.approx(cells @ shares, rel=2e-3),
            "min": cells.min(),
            "max": cells.max(),
            "count": len(cells),
            "std": pytest.approx(np.average((own - mean) ** 2, weights=areas) ** 0.5, abs=1e-3),
            "count_above_280": (cells > 280).sum(),
            "share_above_280": pytest.approx(np.average(own > 280, weights=areas), abs=1e-4),
        }
        x = found.x[number] + np.array([-360, 0, 360])
        assert shapely.intersects_xy(polygon, x, found.y[number]).any()


@pytest.mark.parametrize(
    "box", [(-180, -90, 180, 90), (170.2, -3.3, -160.9, 40), (5.1, 5.1, 5.2, 5.3)]
)
def test_a_box_alone_takes_a_quicker_way_to_the_same_result(world, box):
    alone = summary(world[0], Box(*box), "area:mean/sum/count/median").values
    beside = summary(world[0], [Box(*box), Box(0, 0, 1, 1)], "area:mean/sum/count/median").values
    for name, values in alone.items():
        np.testing.assert_allclose(values[0], beside[name][0], rtol=1e-7)


def test_a_large_mean_of_float32_loses_no_digits():
    lon, lat = np.arange(0, 360, 0.5), np.linspace(-90, 90, 361)
    values = np.random.default_rng(2).normal(1e5, 50, (361, 720)).astype("f4")
    stored = variable(Rectilinear(lon, lat), values=values)
    source = GridSource([replace(stored, packing=Packing(values.dtype))])
    edges = np.clip(np.append(lat - 0.25, 90), -90, 90)
    edges = pyproj.Proj("+proj=cea +ellps=WGS84")(edges * 0, edges)[1]
    wanted = np.average(values.mean(axis=1, dtype=float), weights=np.diff(edges))
    assert numbers(source, GLOBE, "area:mean") == pytest.approx([wanted], rel=1e-7)


def cut_cells(cells, polygon):
    """Each cell's area inside a polygon on the ellipsoid. All are dense, and in degrees."""
    parts = shapely.segmentize(shapely.intersection(cells, polygon), 0.05)
    parts = shapely.orient_polygons(parts)
    return np.array([GEOD.geometry_area_perimeter(p)[0] if p.area else 0 for p in parts])


def projected(definition, x, y, random):
    crs = Crs("native", definition)
    values = random.normal(0, 1, (len(y), len(x)))
    return GridSource([variable(Projected(crs, x, y), values=values)]), values.ravel()


@pytest.mark.parametrize(
    ("definition", "step"), [(LAMBERT, 2e5), (ROTATED, 2.0), ("EPSG:3857", 3e5)]
)
def test_projected_cells_weigh_their_true_area(definition, step):
    random = np.random.default_rng(3)
    middle = Crs("native", definition).from_lonlat(10, 50)
    x, y = middle[0] + np.arange(-4, 5) * step, middle[1] - np.arange(-4, 4) * step
    source, values = projected(definition, x, y, random)
    west, south = (a.ravel() - step / 2 for a in np.meshgrid(x, y))
    cells = shapely.segmentize(shapely.box(west, south, west + step, south + step), step / 20)
    cells = shapely.transform(cells, source.crs.to_lonlat, interleaved=False)
    polygons = [star(random, 10, 50, 5), star(random, 20, 55, 8), star(random, 11, 51, 0.4)]
    polygons.append(shapely.box(-180, -90, 180, 90))
    wanted = [np.average(values, weights=cut_cells(cells, polygon)) for polygon in polygons]
    found = numbers(source, list(map(Area, polygons)), "area:mean")
    np.testing.assert_allclose(found, wanted, atol=5e-4)
    own = star(random, *middle, step * 3)
    drawn = shapely.transform(own.segmentize(step / 20), source.crs.to_lonlat, interleaved=False)
    wanted = np.average(values, weights=cut_cells(cells, drawn))
    assert numbers(source, Area(own, source.crs), "area:mean") == pytest.approx([wanted], abs=2e-3)


def sampled(region):
    """Those in a region of a million points that are spread evenly over the globe."""
    turns = np.arange(1_000_000)
    lon, lat = turns * 137.50776405 % 360 - 180, np.degrees(np.arcsin(turns / 500_000 - 1))
    near = np.flatnonzero(region.bounds.contains(lon, lat))
    near = near[region.contains(lon[near], lat[near])]
    return lon[near], lat[near]


@pytest.mark.slow
def test_regions_round_a_pole_and_over_a_seam():
    random = np.random.default_rng(4)
    values = random.normal(0, 1, (18, 36))
    sources = [
        (grid(np.arange(0, 360.0, 10), np.arange(-85.0, 90, 10), values=values), values),
        projected(POLAR, np.arange(-5, 6) * 9e5, np.arange(-5, 6) * 9e5, random),
        projected(ROTATED, np.arange(5, 360.0, 10), np.arange(-85.0, 90, 10), random),
    ]
    regions = [
        Box(-180, 63, 180, 90),
        Area(star(random, 185, 50, 25)),
        Area(star(random, 2e5, 1e5, 3e6), Crs("native", POLAR)),
        Area(star(random, 2e7, 9e6, 4e6), WEB_MERCATOR),
        Circles(points((30, 80), (178, 60)), 1.6e6),
        Circles(points((0, 10)), 1.3e7),
        Corridor(points((150, 55), (-160, 70), (-100, 86), kind=Lines), 1.5e6),
    ]
    for number, region in enumerate(regions):
        inside = sampled(region)
        for source, values in sources:
            cells = source.layouts[0].locate(*inside)
            wanted = values.ravel()[cells[cells >= 0]].mean()
            assert numbers(source, region, "area:mean") == pytest.approx([wanted], abs=3e-3), number


def test_a_circle_smaller_than_a_cell_is_shared_between_those_that_it_touches():
    source = grid([0.0, 1], [0.0, 1], values=[[0, 1], [0, 1]])
    # A line half a radius from the centre cuts off this much of a circle.
    segment = (np.pi / 3 - np.sqrt(3) / 4) / np.pi
    lon, _, _ = GEOD.fwd(0.5, 0, 270, 1_000)
    found = numbers(source, Circles(points((lon, 0)), 2_000), "area:mean")
    assert found == pytest.approx([segment], abs=1e-3)
    speck = Area(shapely.box(0.5 - 1e-5, 0, 0.5 + 3e-5, 1e-5))
    assert numbers(source, [speck, speck], "area:mean") == pytest.approx([0.75, 0.75])


def test_a_mesh_is_cut_by_its_outlines():
    random = np.random.default_rng(5)
    nodes = random.uniform([174, 40], [186, 50], (60, 2))
    cells = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(nodes)))
    cells = cells[shapely.area(cells) > shapely.length(cells) ** 2 / 60]
    corners = shapely.get_coordinates(cells).reshape(-1, 4, 2)[:, :3]
    lon, lat = (corners[..., 0] + 180) % 360 - 180, corners[..., 1]
    values = random.normal(0, 1, len(cells))
    layout = Scattered(*corners.mean(axis=1).T, lon, lat)
    source = GridSource([variable(layout, values=values)])
    polygons = [star(random, 180, 45, 4), star(random, 181, 44, 0.4)]
    wanted = [np.average(values, weights=cut_cells(cells, polygon)) for polygon in polygons]
    found = numbers(source, list(map(Area, polygons)), "area:mean")
    np.testing.assert_allclose(found, wanted, atol=3e-3)


def test_cells_with_no_outline_weigh_by_an_estimate():
    lon, lat = np.meshgrid(np.arange(20.0), np.arange(30.0, 80))
    lon = lon + lat / 50
    source = GridSource([variable(Scattered(lon, lat), values=lat)])
    inside = (lon > 3.05) & (lon < 15.05)
    cells = shapely.box(0, lat[inside] - 0.5, 1, lat[inside] + 0.5)
    wanted = np.average(lat[inside], weights=[GEOD.geometry_area_perimeter(c)[0] for c in cells])
    found = numbers(source, [Box(3.05, 0, 15.05, 90), Box(5.1, 50.1, 5.2, 50.2)], "area:mean")
    assert found == pytest.approx([wanted, 50], abs=0.02)


def test_percentiles_and_the_mode_weigh_by_area():
    values = np.random.default_rng(6).normal(size=(1, 30))
    source = grid(np.arange(30.0), [0.0], values=values)
    found = summary(source, Box(-0.5, -0.5, 29.5, 0.5), "area:p0/p7/median/p100").values
    wanted = np.percentile(values, [0, 7, 50, 100])
    np.testing.assert_allclose(np.ravel(list(found.values())), wanted)
    source = grid(np.arange(3.0), [0.0], values=[[9, 1, 9]])
    found = summary(source, Box(0.49, -0.5, 1.51, 0.5), "area:median/mode/count").values
    assert np.ravel(list(found.values())) == pytest.approx([1, 1, 3], abs=0.01)


def test_a_shape_off_the_data_has_gaps_and_counts_of_zero():
    source = grid([0.0, 1], [0.0, 1], times("2020-01-01"))
    found = summary(source, [Box(50, 0, 51, 1), Box(0.5, 0.5, 9, 9)], "area:sum/count").values
    np.testing.assert_allclose(found["v_sum"], [[np.nan, 3]])
    assert found["v_count"].tolist() == [[0, 1]]
    assert plan(source, Box(50, 0, 51, 1), "area:mean").run(source) == []


def test_cells_outside_a_polygon_stay_gaps_in_a_count():
    source = grid([0.0, 1], [0.0, 1], times("2020-01-01", "2020-01-02"))
    triangle = Area(shapely.Polygon([(0, 0), (1, 0), (0, 1)]))
    np.testing.assert_array_equal(numbers(source, triangle, "time:count"), [2, 2, 2, np.nan])


def test_points_lines_and_resampled_areas():
    source = grid([0.0, 1], [0.0, 60], times("1970-01-01", "1970-01-02"))
    assert numbers(source, points((0, 0), (1, 60)), "area:mean").tolist() == [1.5, 5.5]
    resampled = numbers(source, Box(0, 0, 1, 60), "area:mean", resolution=Resolution(2, 2))
    assert resampled == pytest.approx([(0.5 + 2.5 / 2) / 1.5, (4.5 + 6.5 / 2) / 1.5])
    route = points((0, 0), (1, 0), (1, 60), kind=Lines, t=np.array([0, 1, 86_400]) * 10**6)
    assert numbers(source, route, "area:sum").tolist() == [1, 7]
    daily = summary(source, route, "time:sum:P1D")
    assert (daily.values["v"].tolist(), daily.x.tolist()) == ([1, 7], [0.5, 1])


def test_shapes_share_their_reading(world):
    one = plan(world[0], Box(0, 0, 20, 20), "area:mean")
    many = plan(world[0], [Box(0, 0, 20, 20 - n) for n in range(10)], "area:mean")
    assert many.cost.read == one.cost.read == 400


def test_a_region_that_covers_the_globe_takes_whole_cells():
    lat = np.arange(-85.0, 90, 10)
    source = grid(np.arange(0, 360.0, 90), lat, values=np.repeat(np.abs(lat), 4))
    wanted = np.average(np.abs(lat), weights=np.cos(np.radians(lat)))
    line = points((8, 50), (8, 50), (14, 89), kind=Lines)
    for region in Corridor(line, 4e7), Circles(points((10, 90)), 3e7):
        assert numbers(source, region, "area:mean") == pytest.approx([wanted], abs=0.1)
    with pytest.raises(TooLarge, match="turns"):
        plan(source, Box(-3e8, -3e8, 3e8, 3e8, WEB_MERCATOR), "area:mean")
