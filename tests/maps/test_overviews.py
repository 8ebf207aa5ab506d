"""Zoomed out on a large raster, a tile reads overviews, so its cost follows its pixels."""

from itertools import product

import numpy as np
import pytest
import rasterio
from django.core.management import call_command
from rasterio.enums import Resampling
from rasterio.transform import from_bounds

from tests.files import write_grid
from tests.maps.pictures import tile_places, tile_values, under

WIDTH, HEIGHT, BLOCK = 4096, 2048, 64
LON = (np.arange(WIDTH) + 0.5) * 360 / WIDTH - 180
LAT = 90 - (np.arange(HEIGHT) + 0.5) * 180 / HEIGHT
CHUNKS = {"zlib": True, "complevel": 1, "chunksizes": (256, 256)}
MATRIX = "WorldCRS84Quad"


def blocks(seed=0):
    """Squares of one value, so that every overview has the same values as the cells."""
    shades = np.random.default_rng(seed).integers(0, 256, (HEIGHT // BLOCK, WIDTH // BLOCK))
    return shades.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1).astype("f4")


def check_tile(api, values, zoom=0, row=0, column=1):
    """An overview keeps one cell for each pixel, which may be any cell under that pixel."""
    lon, lat = tile_places(zoom, row, column, MATRIX)
    half = 180 / 2**zoom / 256 / 2
    drawn = tile_values(api, "big", zoom, row, column, MATRIX)
    corners = product((lon - half, lon + half), (lat - half, lat + half))
    assert np.any([drawn == under(values, LON, LAT, x, y) for x, y in corners], axis=0).all()


def is_refused(api):
    response = api.get(f"/collections/big/map/tiles/{MATRIX}/0/0/1", {"range": "0,255"})
    return response.status_code == 413 and "optimize" in response.json()["detail"]


@pytest.fixture(autouse=True)
def little_work(configure):
    """Half of the cells, which zoom 0 shows, are several times this."""
    configure(MAX_VALUES_DECODED=1_000_000)


def write_tiff(path, values):
    shape = {"width": WIDTH, "height": HEIGHT, "count": 1, "dtype": "uint8"}
    place = {"crs": "EPSG:4326", "transform": from_bounds(-180, -90, 180, 90, WIDTH, HEIGHT)}
    with rasterio.open(path, "w", "GTiff", **shape, **place, tiled=True, compress="lzw") as raster:
        raster.write(values.astype("u1"), 1)
    return path


def test_a_geotiffs_own_overviews_are_read(api, publish, tmp_path):
    path = write_tiff(tmp_path / "big.tif", values := blocks())
    publish(path)
    assert is_refused(api)
    with rasterio.open(path, "r+") as raster:
        raster.build_overviews([2, 4, 8, 16], Resampling.nearest)
    for zoom, row, column in (0, 0, 1), (1, 1, 0), (5, 9, 40):
        check_tile(api, values, zoom, row, column)


def test_optimize_writes_overviews_that_never_outlive_their_values(api, publish, tmp_path, capsys):
    path = tmp_path / "big.nc"
    write_grid(path, LON, LAT, None, values=(values := blocks()), storage=CHUNKS)
    call_command("publish", path)
    assert "`optimize big`" in capsys.readouterr().out
    assert is_refused(api)
    call_command("optimize", "big")
    for zoom, row, column in (0, 0, 0), (1, 1, 3), (5, 9, 40):
        check_tile(api, values, zoom, row, column)

    write_grid(tmp_path / "new.nc", LON, LAT, None, values=(values := blocks(1)), storage=CHUNKS)
    (tmp_path / "new.nc").replace(path)
    assert is_refused(api)
    call_command("optimize", "big")
    check_tile(api, values)


def test_a_damaged_overview_gives_way_to_the_cells(api, publish, tmp_path, home, configure):
    write_grid(tmp_path / "big.nc", LON, LAT, None, values=(values := blocks()), storage=CHUNKS)
    publish(tmp_path / "big.nc", optimize=True)
    (overview,) = home.glob("overviews/*/*")
    overview.write_bytes(overview.read_bytes()[:-100])
    configure(MAX_VALUES_DECODED=10**9)
    check_tile(api, values)
