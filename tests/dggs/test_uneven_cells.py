"""Zones on cells whose size on the ground varies, against a fine raster of each zone."""

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from scipy.spatial import cKDTree

from catalog.sampling.crs import Crs
from catalog.sampling.layouts.projected import Projected
from catalog.sampling.layouts.scattered import Scattered
from dggs.layers import Subset
from dggs.quantising import Quantiser
from dggs.quantising.points import spread
from dggs.zones import ZoneSet
from tests.dggs.sources import GRIDS, KINDS, layer, level_near, variable

SQUARE_DEGREES = 41_253


def vectors(lon, lat):
    lon, lat = np.radians([np.ravel(lon), np.ravel(lat)])
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def nearest(lon, lat):
    tree = cKDTree(vectors(lon, lat))
    return lambda x, y: tree.query(vectors(x, y))[1]


def noise(shape):
    return np.random.default_rng(3).uniform(0, 1, shape).astype("f4")


def zones_at(name, square_degrees, *places):
    grid = GRIDS[name]
    level = level_near(grid, SQUARE_DEGREES / square_degrees)
    return ZoneSet(grid, level, np.unique(grid.locate(np.array(places, float), level)))


def served(layout, field, zones):
    return Quantiser([layer(variable(layout, field))], Subset(), zones).fields()["v"].values


def means(zones, field, cell_at):
    """Over pixels of equal area. Each part of an outline that is cut at 180° has its own."""
    found = []
    for outline in zones.grid.outlines(zones.zones):
        values, weights = [], []
        for part in shapely.get_parts(outline):
            west, south, east, north = part.bounds
            low, high = np.sin(np.radians([south, north]))
            middles = (np.arange(150) + 0.5) / 150
            rows = np.degrees(np.arcsin(low + middles * (high - low)))
            x, y = np.meshgrid(west + middles * (east - west), rows)
            inside = shapely.contains_xy(part, x, y)
            values.append(field.ravel()[cell_at(x[inside], y[inside])])
            weights.append(np.full(inside.sum(), (east - west) * (high - low)))
        values, weights = np.concatenate(values), np.concatenate(weights)
        known = ~np.isnan(values)
        found.append(np.average(values[known], weights=weights[known]))
    return found


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("pole", [False, True])
def test_a_large_zone_on_a_curvilinear_grid_is_the_area_weighted_mean(name, pole):
    across, down = np.meshgrid(np.linspace(-1, 1, 70), np.linspace(-1, 1, 50))
    if pole:
        x, y = 30 * across + 4 * down**2, 30 * down
        lon, lat = np.degrees(np.arctan2(y, x)), 90 - np.hypot(x, y)
    else:
        lon, lat = 180 + 35 * across + 6 * down, 20 + 25 * down + 5 * across**2
    field = np.where(noise(lon.shape)[::-1] < 0.2, np.nan, noise(lon.shape))
    zones = zones_at(name, 25, *([(0, 90), (180, 82)] if pole else [(180, 20), (-170, 28)]))
    expected = means(zones, field, nearest(lon, lat))
    assert served(Scattered(lon, lat), field, zones) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("mesh", [False, True])
def test_a_zone_is_compared_with_the_cells_where_it_is(mesh):
    # Cells grow from a twentieth of a degree in the middle to four degrees at the edge.
    steps = 0.3 * np.sinh(np.linspace(-4.5, 4.5, 61))
    lon, lat = (v.ravel() if mesh else v for v in np.meshgrid(steps, steps))
    layout, field, cell_at = Scattered(lon, lat), noise(lon.shape), nearest(lon, lat)
    fine = zones_at("HEALPix", 0.05, (0.01, 0.01), (-0.1, 0.1), (0.1, -0.2))
    assert served(layout, field, fine) == pytest.approx(means(fine, field, cell_at), abs=0.03)
    coarse = zones_at("HEALPix", 0.8, *[(x, 11) for x in (9, 10, 11, 12)])
    under = field.ravel()[cell_at(*coarse.centroids.T)]
    assert served(layout, field, coarse).tolist() == under.tolist()


def test_mercator_cells_are_small_near_the_poles():
    half, count = 20_037_508.34, 64
    centres = (np.arange(count) + 0.5) * 2 * half / count - half
    project = Transformer.from_crs(4326, 3857, always_xy=True).transform

    def cell_at(lon, lat):
        column, row = ((np.array(project(lon, lat)) + half) * count / (2 * half)).astype(int)
        return row * count + column

    layout, field = Projected(Crs("EPSG:3857", "EPSG:3857"), centres, centres), noise((count,) * 2)
    polar = zones_at("HEALPix", 13, (10, 78), (100, -76), (-60, 80))
    assert served(layout, field, polar) == pytest.approx(means(polar, field, cell_at), abs=0.03)
    tropical = zones_at("HEALPix", 13, (10, 3), (101, -7))
    under = field.ravel()[cell_at(*tropical.centroids.T)]
    assert served(layout, field, tropical).tolist() == under.tolist()


def test_a_swath_is_not_sampled_over_the_whole_of_its_box():
    along, across = np.meshgrid(np.arange(1_000) * 0.01, np.arange(10) * 0.01)
    lon, lat = 175 + along - across, along + across
    layout, zones = Scattered(lon, lat), zones_at("HEALPix", 3_400, (180, 5))
    assert shapely.contains_xy(zones.grid.outlines(zones.zones)[0], [175, -175], [0, 10]).all()
    assert sum(len(part.points) for part in spread(zones, layout)) < 40 * lon.size
    assert served(layout, along, zones) == pytest.approx([along.mean()], abs=0.05)
