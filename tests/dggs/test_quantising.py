import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

from catalog.sampling.axes import Axis, Span
from catalog.sampling.crs import Crs
from catalog.sampling.layouts import Rectilinear
from catalog.sampling.layouts.projected import Projected
from dggs.grids.base import as_zones
from dggs.layers import Subset
from dggs.quantising import Quantiser, check, stencils
from dggs.zones import SubZones, ZoneSet
from ogcapi.errors import TooLarge
from tests.dggs.sources import GRIDS, KINDS, layer, level_near, overlaps, variable, world, zone_at

STEP = 2.0
LON, LAT, LAYOUT = world(STEP)
NOISE = np.random.default_rng(1).uniform(0, 1, LAYOUT.shape)
SMOOTH = (1 + np.sin(np.radians(3 * LON)) * np.cos(np.radians(LAT))[:, None] ** 2) / 2
GAPPY = np.where(np.random.default_rng(2).uniform(size=LAYOUT.shape) < 0.2, np.nan, NOISE)
METRES = 6_378_137 * np.pi / 180
PLATE_CARREE = Projected(Crs("EPSG:4087", "EPSG:4087"), LON * METRES, LAT * METRES)
"""The same cells, but averaged at points as those of any projection are."""
H3 = GRIDS["H3"]


def one(grid, lon, lat, level):
    return ZoneSet(grid, level, as_zones(zone_at(grid, lon, lat, level)))


def values(data, zones, subset=None):
    return Quantiser([data], subset or Subset(), zones).fields()["v"].values


def exact_mean(field, areas):
    return np.nansum(field * areas) / areas[~np.isnan(field)].sum()


@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=6)
@given(lon=st.floats(-180, 180), lat=st.floats(-90, 90), count=st.sampled_from([100, 600, 2_500]))
@example(lon=180, lat=10, count=600)
@example(lon=0, lat=90, count=600)
@example(lon=0.1, lat=-88, count=100)
def test_a_large_zone_is_the_area_weighted_mean(name, lon, lat, count):
    """The tolerances are those of docs/dggs.md. Each field spans 0 to 1."""
    grid = GRIDS[name]
    zones = one(grid, lon, lat, level_near(grid, count))
    areas = overlaps(grid.outlines(zones.zones)[0], LON, LAT, STEP)
    for layout, smooth, noisy in [(LAYOUT, 0.001, 0.005), (PLATE_CARREE, 0.005, 0.03)]:
        for field, tolerance in [(SMOOTH, smooth), (NOISE, noisy), (GAPPY, noisy)]:
            [found] = values(layer(variable(layout, field)), zones)
            assert found == pytest.approx(exact_mean(field, areas), abs=tolerance)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(("west", "south"), [(171, -21), (-9, 71), (101, -89)])
def test_zones_over_the_edge_of_a_region_average_what_they_hold(name, west, south):
    grid, field = GRIDS[name], NOISE[:10, :15]
    lon, lat = west + STEP * np.arange(15), south + STEP * np.arange(10)
    level = level_near(grid, 600)
    around = np.mgrid[west - 9 : west + 40 : 6, south : min(south + 30, 90) : 6].reshape(2, -1).T
    zones = ZoneSet(grid, level, np.unique(grid.locate(around.astype(float), level)))
    found = values(layer(variable(Rectilinear(lon, lat), field)), zones)
    for outline, value in zip(grid.outlines(zones.zones), found, strict=True):
        areas = overlaps(outline, lon, lat, STEP)
        if not areas.any():
            assert np.isnan(value)
        elif areas.max() > 0.01:
            assert value == pytest.approx(exact_mean(field, areas), abs=0.01)


@pytest.mark.parametrize("name", GRIDS)
def test_a_small_zone_is_the_cell_under_its_centroid(name):
    grid = GRIDS[name]
    zones = SubZones(grid, zone_at(grid, -179.9, 33, level_near(grid, 30_000)), 2)
    lon, lat = grid.centroids(zones.zones).T
    expected = NOISE[((90 - lat) // STEP).astype(int), (lon % 360 // STEP).astype(int)]
    clear = (np.abs(lon / STEP - np.round(lon / STEP)) > 1e-9) & (lat % STEP > 1e-9)
    found = values(layer(variable(LAYOUT, NOISE)), zones)
    assert clear.sum() > 5 and (found == expected.astype("f4"))[clear].all()


def test_a_value_does_not_depend_on_the_other_zones_asked_for():
    data, zones = layer(variable(LAYOUT, NOISE)), SubZones(H3, zone_at(H3, 5, 45, 0), 1)
    alone = [values(data, zones[i : i + 1])[0] for i in range(len(zones))]
    assert values(data, zones) == pytest.approx(alone, abs=1e-6)


def test_a_zone_larger_than_the_data_is_the_mean_of_all_of_it():
    lon, lat = np.arange(4, 6, 0.01), np.arange(44, 46, 0.01)
    field = np.add.outer(lat, 10 * lon)
    data = layer(variable(Rectilinear(lon, lat), field))
    zones = one(GRIDS["ISEA3H"], 5, 45, 0)
    assert GRIDS["ISEA3H"].outlines(zones.zones)[0].covers(data.source.footprint)
    weights = np.broadcast_to(np.cos(np.radians(lat))[:, None], field.shape)
    assert values(data, zones)[0] == pytest.approx(np.average(field, weights=weights), abs=0.01)
    assert np.isnan(values(data, one(H3, 100, 0, 0))).all()


def test_categories_take_the_commonest_value():
    field = np.where(NOISE < 0.5, 7, np.where(NOISE < 0.75, 1, 2))
    data = layer(variable(LAYOUT, field, categories={1: "a", 2: "b", 7: "c"}))
    zones = SubZones(H3, zone_at(H3, 20, 10, 0), 1)
    for outline, found in zip(H3.outlines(zones.zones), values(data, zones), strict=True):
        areas = overlaps(outline, LON, LAT, STEP)
        assert areas[field == found].sum() > 0.95 * max(areas[field == c].sum() for c in (1, 2, 7))


def test_each_step_has_its_own_mean():
    member = Axis("member", np.array([1, 2, 3]))
    data = layer(variable(LAYOUT, SMOOTH + np.array([10, 20, 30])[:, None, None], axes=(member,)))
    zones = SubZones(H3, zone_at(H3, 5, 45, 0), 1)
    plain = values(layer(variable(LAYOUT, SMOOTH)), zones)
    found = values(data, zones, Subset(spans={"member": (Span("2", None),)}))
    assert found == pytest.approx(plain[:, None] + np.array([20, 30]), abs=1e-4)


def test_statistics_are_those_of_the_cells_in_the_zone():
    zones = one(H3, 170, -20, 0)
    areas = overlaps(H3.outlines(zones.zones)[0], LON, LAT, STEP)
    found = Quantiser([layer(variable(LAYOUT, SMOOTH))], Subset(), zones).statistics()["v"]
    mean, inside = exact_mean(SMOOTH, areas), SMOOTH[areas > 0]
    deviation = exact_mean((SMOOTH - mean) ** 2, areas) ** 0.5
    assert found[:2] == pytest.approx([inside.min(), inside.max()], abs=0.05)
    assert found[2:] == pytest.approx([mean, deviation], abs=0.002)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("MAX_VALUES", "49 values;"),
        ("MAX_VALUES_READ", "values to be read"),
        ("MAX_VALUES_DECODED", "values to be decompressed"),
        ("MAX_ZONE_POINTS", "points to be averaged"),
    ],
)
def test_a_limit_is_met_before_anything_is_read(configure, limit, words):
    stored = variable(LAYOUT, NOISE)
    configure(**{limit: 40})
    with pytest.raises(TooLarge, match=words):
        check(Quantiser([layer(stored)], Subset(), SubZones(H3, zone_at(H3, 5, 45, 0), 2)).costs())
    assert stored.array.reads == 0


def test_the_cache_is_used_and_stays_within_its_bound(configure, monkeypatch):
    configure(DGGS_CACHE_BYTES=20_000)
    stencils.cache.clear()
    data = layer(variable(LAYOUT, NOISE))
    for lon in range(0, 180, 10):
        first = values(data, one(H3, lon, 0, 1))
        assert 0 < stencils.cache.size <= 20_000
    monkeypatch.setattr(stencils, "_make", None)
    assert values(data, one(H3, 170, 0, 1)) == first


def test_a_projected_grid_is_averaged_too():
    # The projection is equal-area, so the mean is that of the cells inside.
    crs, x = Crs("EPSG:3035", "EPSG:3035"), np.arange(3e6, 5e6, 1e4)
    y = x - 1e6
    field = np.add.outer(y, x) / 1e5
    zones = one(H3, 8, 49, 2)
    inside = shapely.contains_xy(H3.outlines(zones.zones)[0], *crs.to_lonlat(*np.meshgrid(x, y)))
    found = values(layer(variable(Projected(crs, x, y), field)), zones)
    assert found[0] == pytest.approx(field[inside].mean(), abs=0.02)
