"""Projected grids against pyproj and brute force."""

import numpy as np
import pyproj
import pytest
import shapely

from catalog.sampling.bounds import WORLD, Bounds, geocentric
from catalog.sampling.crs import Crs
from catalog.sampling.layouts import Projected

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p={} +lon_0={} +R=6371229 +type=crs"
GRIDS = {
    "utm": ("EPSG:32632", (4e5, 6e5), (5.6e6, 5.4e6)),
    "british": ("EPSG:27700", (0, 7e5), (0, 12e5)),
    "feet": ("EPSG:2263", (9e5, 11e5), (1e5, 3e5)),
    "lambert": ("+proj=lcc +lat_1=25 +lat_0=25 +lon_0=-95 +R=6371229", (-4e6, 3e6), (-8e5, 4e6)),
    "north pole": ("EPSG:3413", (-3.8e6, 3.7e6), (5.8e6, -5.3e6)),
    "south pole": ("EPSG:3031", (-3e6, 3e6), (-3e6, 3e6)),
    "pole on the edge": ("EPSG:3413", (-39e4, 39e4), (1e4, 59e4)),
    "antimeridian": ("EPSG:32660", (5e5, 1.2e6), (5e6, 6e6)),
    "mercator past 180": ("EPSG:3395", (1.6e7, 2.5e7), (-3e6, 3e6)),
    "web mercator": ("EPSG:3857", (-1.9536e7, 1.9536e7), (-1.9e7, 1.9e7)),
    "rotated": (ROTATED.format(39.25, 18), (-28, 18), (-23, 21)),
    "rotated past 360": (ROTATED.format(37.5, -2.5), (340, 380), (-20, 50)),
    "rotated globe": (ROTATED.format(45, 0), (0, 351), (-87, 87)),
    "both poles": (ROTATED.format(0, 30) + " +o_lon_p=90", (-150, 150), (-30, 30)),
    "disc": ("+proj=geos +h=35785831 +lon_0=140 +ellps=WGS84", (-5.5e6, 5.5e6), (5.5e6, -5.5e6)),
    "disc on a sphere": ("+proj=geos +h=35785831 +R=6378169", (-5.5e6, 5.5e6), (5.5e6, -5.5e6)),
    "sinusoidal rim": ("+proj=sinu +R=6371007", (-1.11e7, -0.9e7), (5.6e6, 6.6e6)),
}


class Grid:
    def __init__(self, name):
        definition, across, down = GRIDS[name]
        self.x, self.y = np.linspace(*across, 40), np.linspace(*down, 30)
        crs = Crs(definition if definition.startswith("EPSG") else "native", definition)
        self.layout = Projected(crs, self.x, self.y)
        self.transformer = pyproj.Transformer.from_crs(definition, "OGC:CRS84", always_xy=True)
        self.lon, self.lat = self.lonlat(*(v.ravel() for v in np.meshgrid(self.x, self.y)))
        self.cells = np.flatnonzero(np.isfinite(self.lat))

    @property
    def corner_latitude(self):
        x, y = (1.5 * values[0] - 0.5 * values[1] for values in (self.x, self.y))
        return self.transformer.transform(x, y)[1]

    def lonlat(self, x, y):
        lon, lat = self.transformer.transform(x, y)
        back = self.transformer.transform(lon, lat, direction="INVERSE")
        with np.errstate(invalid="ignore"):
            off = ~np.isfinite(lat) | (np.abs(back[0] - x) > 1e4) & self.layout.overhangs
        return np.where(off, np.nan, lon), np.where(off, np.nan, lat)


@pytest.fixture(params=GRIDS, scope="module")
def grid(request):
    return Grid(request.param)


def anywhere(bounds, count, seed=0):
    west, south, east, north = bounds
    lon, lat = np.random.default_rng(seed).uniform((west, south), (east, north), (count, 2)).T
    return (lon + 180) % 360 - 180, lat


def test_a_place_in_a_cell_finds_it(grid):
    rows, columns = np.divmod(grid.cells, 40)
    across, down = np.random.default_rng(0).uniform(-0.49, 0.49, (2, len(rows)))
    x = grid.x[columns] + across * (grid.x[1] - grid.x[0])
    y = grid.y[rows] + down * (grid.y[1] - grid.y[0])
    lon, lat = grid.lonlat(x, y)
    expected = np.where(np.isnan(lat), -1, grid.cells)
    for turn in (0, 360):
        assert (grid.layout.locate(lon + turn, lat) == expected).all()
    centres = geocentric(*grid.layout.centres(grid.cells))
    assert np.abs(centres - geocentric(grid.lon, grid.lat)[grid.cells]).max() < 0.01


def test_the_footprint_is_where_cells_are_found(grid):
    footprint = grid.layout.footprint
    assert footprint.is_valid
    assert WORLD.geometry.covers(footprint)
    assert shapely.intersects_xy(footprint, *grid.layout.centres(grid.cells)).all()
    for bounds in WORLD, grid.layout.bounds.padded(0.5):
        lon, lat = anywhere(bounds, 3000)
        differ = shapely.intersects_xy(footprint, lon, lat) != (grid.layout.locate(lon, lat) >= 0)
        # A rim's last sliver belongs to cells whose centres are in space.
        if not grid.layout.overhangs:
            assert differ.sum() <= 3


def test_candidates_hold_every_centre_in_a_box(grid):
    rng = np.random.default_rng(1)
    boxes = [WORLD, Bounds.of(170, -90, -170, 90), Bounds.of(-180, 80, 180, 90)]
    for cell in rng.choice(grid.cells, 40):
        lon, lat = grid.lon[cell], grid.lat[cell]
        west, south, east, north = 10 ** rng.uniform(-3, 2, 4)
        boxes += [Bounds.of(lon - west, lat - south, lon + east, lat + north)]
    for box in boxes:
        found = grid.layout.candidates(box, 10**6).tolist()
        assert len(set(found)) == len(found)
        assert set(np.flatnonzero(box.contains(grid.lon, grid.lat)).tolist()) <= set(found)


def test_a_small_box_has_few_candidates(grid):
    cell = grid.cells[len(grid.cells) // 2 + 7]
    box = Bounds.of(*(grid.lon[cell], grid.lat[cell]) * 2).padded(1e-3)
    assert cell in grid.layout.candidates(box, 9)


@pytest.mark.parametrize(
    ("name", "bbox"),
    [
        ("north pole", [-180, None, 180, 90]),
        ("south pole", [-180, -90, 180, None]),
        ("pole on the edge", [45, 83.3, -135, 90]),
        ("antimeridian", [176.9, 44.7, -172.2, 54.3]),
        ("mercator past 180", [142.7, -27.0, -134.4, 27.0]),
        ("rotated globe", [-180, -90, 180, 90]),
        ("both poles", [-180, -90, 180, 90]),
        ("disc", [58.7, -81.3, -138.7, 81.3]),
    ],
)
def test_extents(name, bbox):
    grid = Grid(name)
    bbox = [grid.corner_latitude if side is None else side for side in bbox]
    assert grid.layout.bounds.bbox == pytest.approx(bbox, abs=0.5)


def test_the_far_side_of_a_disc_is_off_it():
    layout = Grid("disc on a sphere").layout
    assert layout.locate(np.array([180.0, 80.0]), np.array([0.0, 80.0])).tolist() == [-1, -1]
