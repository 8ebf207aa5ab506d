"""Selection on random grids, against brute force."""

from typing import NamedTuple

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

from catalog.sampling.crs import WEB_MERCATOR
from catalog.sampling.shapes import Area, Box
from tests.sampling.asking import ask, cells_of, grid, one, points, values_of

seeds = st.integers(0, 2**32)


class Grid(NamedTuple):
    lon: np.ndarray
    lat: np.ndarray
    footprint: tuple[float, float, float, float]


def stored_order(random, values):
    orders = [values, values[::-1], np.roll(values, 2), random.permutation(values)]
    return orders[random.integers(4)]


def random_grid(random):
    """Quarter degrees are exact in binary, so centres often lie right on a shape's edge."""

    def axis(start, most):
        gaps = random.integers(8, 40, random.integers(2, most)) / 4
        gaps = gaps if random.random() < 0.5 else np.full(len(gaps), gaps[0])
        centres = start + np.append(0, np.cumsum(gaps))
        return centres, centres[0] - gaps[0] / 2, centres[-1] + gaps[-1] / 2

    lon, west, east = axis(random.integers(-720, 720) / 4, 25)
    if random.random() < 0.4:
        lon, west, east = lon[0] + np.arange(0, 360, random.choice([7.5, 10, 45])), -180, 180
    lat, south, north = axis(random.integers(-280, 0) / 4, 9)
    lon = [lon, lon % 360, (lon + 180) % 360 - 180, lon % 360 - 720][random.integers(4)]
    kind = random.choice(["f4", "f8"])
    lon, lat = (stored_order(random, values).astype(kind) for values in (lon, lat))
    return Grid(lon, lat, (west, south, east, north))


def apart(lon, other):
    return np.abs((np.asarray(lon, float) - other + 180) % 360 - 180)


def nearest_cells(layout, x, y):
    """Several, on the edge between them."""
    west, south, east, north = layout.footprint
    if not ((x - west) % 360 <= east - west and south <= y <= north):
        return []
    across, down = apart(layout.lon, x), np.abs(layout.lat.astype(float) - y)
    near = (down < down.min() + 1e-9)[:, None] & (across < across.min() + 1e-9)
    return np.flatnonzero(near).tolist()


def check_region(layout, region, inside, middle):
    samples = ask(grid(layout.lon, layout.lat), region)
    found = cells_of(samples)
    numbers = [number for number, _, _ in found]
    if inside.any():
        assert numbers == np.flatnonzero(inside).tolist()
    else:
        assert numbers in ([[n] for n in nearest_cells(layout, *middle)] or [[]])
    for number, x, y in found:
        row, column = divmod(number, len(layout.lon))
        assert (apart(layout.lon[column], x), y) == (0, layout.lat[row])
    for sample in samples:
        assert (np.diff(sample.x) > 0).all() and (np.diff(sample.y) > 0).all()
        assert -180 <= sample.x[0] < 180 and sample.x[-1] < sample.x[0] + 360


@settings(max_examples=150)
@given(seeds)
def test_a_position_is_the_nearest_cell_at_its_own_centre(seed):
    layout = random_grid(random := np.random.default_rng(seed))
    places = np.column_stack([random.integers(-4000, 4000, 30), random.integers(-720, 721, 30)]) / 8
    places[0] = layout.lon[0], layout.lat[0]
    sample = one(grid(layout.lon, layout.lat), points(*places))
    for place, x, y, value in zip(places, sample.x, sample.y, sample.values["v"], strict=True):
        if not (cells := nearest_cells(layout, *place)):
            assert np.isnan(value)
            continue
        assert value in cells
        row, column = divmod(int(value), len(layout.lon))
        assert (apart(layout.lon[column], x), y) == (0, layout.lat[row]) and -180 <= x < 180


@settings(max_examples=300)
@given(seeds)
def test_a_box_has_the_centres_inside_it_once_each(seed):
    layout = random_grid(random := np.random.default_rng(seed))
    west = float(random.choice(layout.lon)) + random.choice([0, -0.25, -30, 1.5, -200])
    west = (west + 180) % 360 - 180 + random.choice([0, 0, 360])
    width = random.choice([0, 0.5, 15, 60, 200, 359.75, 360])
    south = max(float(random.choice(layout.lat)) + random.choice([0, -0.25, -20, 1]), -90)
    north = min(south + random.choice([0, 0.5, 10, 170]), 90)
    east = west + width - (360 if west + width > 180 > west and width < 360 else 0)
    rows = (layout.lat >= south) & (layout.lat <= north)
    inside = rows[:, None] & ((layout.lon.astype(float) - west) % 360 <= width)
    middle = west + width / 2, (south + north) / 2
    check_region(layout, Box(west, south, east, north), inside, middle)


def random_polygon(random, x, y):
    """A star, perhaps with a hole; its corners are on quarter degrees."""
    angles = np.sort(random.uniform(0, 2 * np.pi, random.integers(3, 12)))
    reach = random.choice([1, 8, 40, 170]) * random.uniform(0.3, 1, len(angles))
    ring = np.column_stack([x + reach * np.cos(angles), y + reach * np.sin(angles)])
    ring[:, 1] = ring[:, 1].clip(-90, 90)
    polygon = shapely.Polygon(np.round(ring * 4) / 4)
    if not polygon.is_valid:
        polygon = shapely.box(x - 10, y - 10, x + 20, y + 5)
    holed = shapely.Polygon(polygon.exterior, [shapely.box(x, y, x + 7.5, y + 4).exterior])
    return holed if holed.is_valid else polygon


@settings(max_examples=300)
@given(seeds)
def test_a_polygon_has_the_centres_inside_or_on_it_once_each(seed):
    layout = random_grid(random := np.random.default_rng(seed))
    x = (float(random.choice(layout.lon)) + 180) % 360 - 180
    polygon = random_polygon(random, x, float(random.choice(layout.lat)))
    lon, lat = np.meshgrid(layout.lon.astype(float), layout.lat)
    inside = np.any([polygon.covers(shapely.points(lon + 360 * n, lat)) for n in range(-2, 4)], 0)
    middle = polygon.centroid if polygon.covers(polygon.centroid) else polygon.point_on_surface()
    check_region(layout, Area(polygon), inside, middle.coords[0])


@given(st.sampled_from([0.1, 0.2, 0.3, 0.05]), st.sampled_from(["f4", "f8"]), st.integers(1, 50))
@example(0.1, "f4", 3)
def test_decimal_centres_on_an_edge_are_inside(step, kind, n):
    source = grid(np.arange(300, 360, step).astype(kind), np.arange(40, 60, step).astype(kind))
    edges = [round(v, 2) for v in (n * step - 60, 40 + n * step)]
    edges += [round(v + 2 * step, 2) for v in edges]
    for region in Box(*edges), Area(shapely.box(*edges)):
        assert len(cells_of(ask(source, region))) == 9


WORLD = grid(np.arange(0, 360, 5.0), [10.0, 5, 0])


@pytest.mark.parametrize(
    ("region", "x"),
    [
        (Box(-10, 0, 10, 0), [-10, -5, 0, 5, 10]),
        (Box(170, 0, -170, 0), [170, 175, 180, 185, 190]),
        (Area(shapely.box(170, -1, 190, 1)), [170, 175, 180, 185, 190]),
        (Area(shapely.box(175, -1, 180, 1) | shapely.box(-180, -1, -175, 1)), [175, 180, 185]),
        (Box(-180, 0, 180, 0), list(range(-180, 180, 5))),
        (Box(0, 0, 360, 0), list(range(-180, 180, 5))),
    ],
)
def test_columns_run_on_without_a_break(region, x):
    sample = one(WORLD, region)
    assert sample.x.tolist() == x
    assert sample.values["v"].tolist() == [[144 + value % 360 // 5 for value in x]]


def test_a_column_repeated_a_turn_later_comes_once():
    sample = one(grid(np.arange(-180, 181, 90.0), [0.0]), Box(-180, -90, 180, 90))
    assert (sample.x.tolist(), sample.values["v"].tolist()) == ([-180, -90, 0, 90], [[0, 1, 2, 3]])


def test_a_regional_grid_over_the_antimeridian_stays_whole():
    source = grid([170.0, 175, -180, -175], [0.0, 5])
    assert source.bounds.bbox == [167.5, -2.5, -172.5, 7.5]
    assert one(source, Box(-180, -90, 180, 90)).x.tolist() == [170, 175, 180, 185]
    assert ask(source, points((0, 0))) == []


def test_a_global_grid_reaches_the_poles():
    source = grid(np.arange(0, 360, 90.0), [-59.4, -19.9, 19.9, 59.4])
    assert values_of(source, points((0, 90), (0, -90))) == [12, 0]


def test_a_box_in_web_mercator_is_answered_in_it():
    metre = 6_378_137 * np.pi / 180
    sample = one(WORLD, Box(-6 * metre, 1, metre, 6 * metre, WEB_MERCATOR))
    np.testing.assert_allclose(sample.x, [-5 * metre, 0])
    np.testing.assert_allclose(sample.y, [6_378_137 * np.log(np.tan(np.radians(47.5)))])
    assert sample.values["v"].tolist() == [[143, 72]]


@settings(max_examples=200)
@given(seeds, st.sampled_from([0.25, 0.5, 0.1, 1 / 3]))
def test_scanlines_agree_with_asking_about_each_point(seed, step):
    random = np.random.default_rng(seed)
    middle = random.choice([0, 175, -190])
    parts = [random_polygon(random, middle + shift, 0) for shift in (0, 12)]
    area = Area(shapely.union_all(parts))
    x = (np.arange(-40, 60) * step + middle + random.choice([0, 360])).round(10)
    y = (np.arange(-30, 30) * step).round(10)
    np.testing.assert_array_equal(area.covers_grid(x, y), area.covers(*np.meshgrid(x, y)))
