"""The quick way to scattered cells, beside a comparison of every pixel with every cell."""

import numpy as np
import pyproj
import pytest

from catalog.maps.nearest import nearest_cells
from catalog.maps.shortcuts import locate_mesh
from catalog.sampling.layouts import Scattered

TO_METRES = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def places(lon, lat):
    return np.column_stack(TO_METRES.transform(lon.ravel(), lat.ravel(), np.zeros(lon.size)))


@pytest.mark.parametrize("mesh", [False, True], ids=["curvilinear", "mesh"])
@pytest.mark.parametrize(
    ("east", "north", "size"), [(10, 50, 0.03), (180, -5, 0.5), (-60, 80, 0.1), (0, 0, 1e-5)]
)
def test_each_pixel_gets_its_nearest_cell(east, north, size, mesh):
    random = np.random.default_rng(1)
    j, i = np.mgrid[-20:20, -20:20] + random.uniform(-0.3, 0.3, (2, 40, 40))
    lon, lat = east + size * (i + 0.3 * j), north + size * (j - 0.2 * i)
    layout = Scattered(lon.ravel(), lat.ravel()) if mesh else Scattered(lon, lat)
    for half in 0.4, 3, 10:
        steps = np.linspace(-half, half, 50) * size
        across, down = east + steps, north - steps[:40]
        offsets = places(*np.meshgrid(across, down))[:, None] - places(lon, lat)
        expected = np.linalg.norm(offsets, axis=-1).argmin(axis=1).reshape(40, 50)
        assert np.array_equal(locate_mesh(layout, across, down), expected)
        assert (nearest_cells(layout, across, down) >= 0).mean() > 0.5


def test_a_hole_inside_the_picture_stays_empty():
    lat, lon = np.mgrid[40:44:0.1, 0:4:0.1]
    lon[15:25, 15:25] = np.nan
    cells = locate_mesh(Scattered(lon, lat), np.linspace(1, 3, 101), np.linspace(43, 41, 101))
    # The last centres are at 1.4 and 2.5 degrees east, and a cell reaches 0.05 further.
    assert (cells[50, 23:73] == -1).all() and (cells[50, :22] >= 0).all()
