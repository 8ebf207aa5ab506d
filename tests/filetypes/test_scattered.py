"""Curvilinear grids and meshes against brute force."""

import numpy as np
import pyproj
import pytest
import shapely

from catalog.sampling.bounds import WORLD, Bounds
from catalog.sampling.layouts import Scattered
from ogcapi.errors import SourceError, TooLarge

GEOD = pyproj.Geod(ellps="WGS84")
STEP = 50e3
MIDDLES = {"europe": (10, 50), "antimeridian": (180, -20), "pole": (30, 88)}


class Patch:
    """Square cells on a tilted map, with a round island that has no cells."""

    def __init__(self, middle, kind):
        self.proj = pyproj.Proj(proj="stere", lon_0=middle[0], lat_0=middle[1], ellps="WGS84")
        i, j = np.meshgrid(np.arange(-15.0, 15), np.arange(-10.0, 10))
        sea = ~self.island(i, j)
        lon, lat = self.lonlat(i, j)
        if kind == "curvilinear":
            self.i, self.j = i.ravel(), j.ravel()
            self.layout = Scattered(np.where(sea, lon, np.nan), np.where(sea, lat, np.nan))
            return
        self.i, self.j = i[sea], j[sea]
        square = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 2
        corners = self.lonlat(self.i[:, None] + square[0], self.j[:, None] + square[1])
        self.layout = Scattered(lon[sea], lat[sea], *(corners if kind == "mesh" else ()))

    def island(self, i, j):
        return np.hypot(i - 5, j - 2) < 4.5

    def lonlat(self, i, j):
        return self.proj((0.8 * i - 0.6 * j) * STEP, (0.6 * i + 0.8 * j) * STEP, inverse=True)

    def covered(self, i, j):
        i, j = i.round(), j.round()
        return (i >= -15) & (i < 15) & (j >= -10) & (j < 10) & ~self.island(i, j)


@pytest.fixture(
    params=[(m, k) for m in MIDDLES for k in ("curvilinear", "mesh", "cloud")],
    ids="-".join,
    scope="module",
)
def patch(request):
    middle, kind = request.param
    patch = Patch(MIDDLES[middle], kind)
    # Bare centres do not say where a concave shore runs, to better than a cell.
    patch.doubt = 0.95 if kind == "cloud" else 0.05
    return patch


def test_the_nearest_cell_is_found(patch):
    i, j = np.random.default_rng(0).uniform((-15, -10), (14, 9), (100, 2)).T
    lon, lat = patch.lonlat(*(v[patch.covered(i, j) & ~patch.island(i, j)] for v in (i, j)))
    cells = np.flatnonzero(np.isfinite(patch.layout.lat))
    centres = patch.lonlat(patch.i[cells], patch.j[cells])
    pairs = np.broadcast_arrays(lon[:, None], lat[:, None], *centres)
    assert (patch.layout.locate(lon + 360, lat) == cells[GEOD.inv(*pairs)[2].argmin(1)]).all()


def test_the_footprint_reaches_the_outer_edges(patch):
    i, j = np.random.default_rng(1).uniform((-18, -13), (17, 12), (4000, 2)).T
    shifts = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1)]) * patch.doubt
    nearby = np.array([patch.covered(i + a, j + b) for a, b in shifts])
    clear = nearby.all(0) | ~nearby.any(0)
    lon, lat = patch.lonlat(i[clear], j[clear])
    assert ((patch.layout.locate(lon, lat) >= 0) == nearby[0, clear]).all()
    assert patch.layout.footprint.is_valid
    assert (shapely.intersects_xy(patch.layout.footprint, lon, lat) == nearby[0, clear]).all()
    lon, lat = patch.lonlat(np.array([-15.45, -15.6, 3]), np.array([0, 0, 9.45]))
    assert (patch.layout.locate(lon, lat) >= 0).tolist() == [True, False, True]


def test_interpolation_keeps_a_slope(patch):
    i, j = np.random.default_rng(2).uniform((-15, -10), (-1, 8.9), (300, 2)).T
    cells, weights = patch.layout.weights(*patch.lonlat(i + 0.01, j + 0.01))
    assert (weights >= 0).all()
    blended = ((2 * patch.i + patch.j)[cells] * weights).sum(1)
    assert blended == pytest.approx(2 * i + j + 0.03, abs=0.01)


def test_candidates_are_the_centres_in_a_box(patch):
    layout = patch.layout
    assert layout.spacing == pytest.approx(STEP, rel=0.02)
    lon, lat = patch.lonlat(0, 0)
    west, east = lon - 4.1, lon + 3.1
    inside = ((layout.lon - west) % 360 <= east - west) & (np.abs(layout.lat - lat) <= 3.1)
    found = layout.candidates(Bounds.of(west, lat - 3.1, east, lat + 3.1), 1000)
    assert found.tolist() == np.flatnonzero(inside).tolist() != []
    with pytest.raises(TooLarge):
        layout.candidates(WORLD, 10)


def test_a_grid_round_the_globe_has_no_crack_and_no_cell_twice():
    # As in ORCA, the first and last columns repeat inner ones.
    lon, lat = np.meshgrid(np.arange(76.0, 444, 4), np.arange(-70.0, 71, 4))
    for layout in Scattered(lon, lat), Scattered(lon[:, 1:-1], lat[:, 1:-1]):
        assert layout.bounds.bbox == pytest.approx([-180, -72, 180, 72], abs=0.1)
        assert (layout.locate(np.linspace(60, 100, 4001), np.full(4001, 31.0)) >= 0).all()
        assert len(layout.candidates(WORLD, 10**6)) == 90 * 36
    halo = Scattered(lon, lat).locate(np.array([76.0, 80.0]), np.array([2.0, 2.0])) % 92
    assert halo.tolist() == [90, 1]


def test_a_reduced_grid_covers_the_world():
    rows = [(lat, int(120 * np.cos(np.radians(lat))) + 8) for lat in np.arange(-87.75, 88, 3)]
    lon = np.concatenate([np.arange(count) * 360 / count for _, count in rows])
    layout = Scattered(lon, np.repeat(*zip(*rows, strict=True)))
    assert layout.bounds == WORLD
    assert (layout.locate(np.array([0.0, 7.0, np.nan]), np.array([90.0, -90.0, 0])) >= 0).sum() == 2


def test_centres_strewn_at_random_leave_no_holes():
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform((-180, -1), (180, 1), (3000, 2)).T
    assert Scattered(lon, np.degrees(np.arcsin(lat))).bounds == WORLD
    layout = Scattered(*rng.uniform((0, 40), (20, 55), (3000, 2)).T)
    assert (layout.locate(*rng.uniform((0.5, 40.5), (19.5, 54.5), (5000, 2)).T) >= 0).all()
    assert layout.bounds.bbox == pytest.approx([0, 40, 20, 55], abs=0.5)


def test_long_thin_cells_are_interpolated_both_ways():
    lon, lat = np.meshgrid(np.arange(0, 2, 0.02), np.arange(0.0, 5))
    cells, weights = Scattered(lon, lat).weights(np.array([1.005]), np.array([2.3]))
    assert (lat.ravel()[cells] * weights).sum() == pytest.approx(2.3, abs=1e-3)


@pytest.mark.parametrize("filler", [np.nan, 0.0, -1.0, 1e20, -999.0])
def test_masked_coordinates_are_skipped(filler):
    lon, lat = np.meshgrid(np.arange(20.0, 30), np.arange(40.0, 50))
    lon[:3, :3] = lat[:3, :3] = filler
    layout = Scattered(lon.astype("f4"), lat.astype("f4"))
    assert layout.bounds.bbox == pytest.approx([19.5, 39.5, 29.5, 49.5], abs=0.02)
    assert layout.locate(np.array([21.0, 0.0, 23.0]), np.array([41.0, 0, 40])).tolist() == [
        -1,
        -1,
        3,
    ]


@pytest.mark.parametrize("shape", [(1,), (2,), (5,), (1, 5), (1, 1)])
def test_a_few_cells_in_a_line(shape):
    lon = np.arange(np.prod(shape), dtype=float).reshape(shape) + 10
    layout = Scattered(lon, np.zeros(shape))
    assert layout.locate(np.array([10.02, 50.0]), np.array([0.02, 0.0])).tolist() == [0, -1]
    assert layout.weights(np.array([10.02]), np.array([0.02]))[0][0, 0] == 0
    assert layout.bounds.contains(lon, 0).all()


def test_no_coordinates_at_all():
    with pytest.raises(SourceError, match="missing"):
        Scattered(np.full(4, np.nan), np.zeros(4))


def test_files_with_the_same_cells_share_one_index():
    lon, lat = np.meshgrid(np.arange(3.0), np.arange(4.0))
    layout = Scattered.shared(lon, lat)
    assert Scattered.shared(lon.copy(), lat.copy()) is layout
    assert Scattered.shared(lon + 1, lat) is not layout
