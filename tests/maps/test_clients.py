"""GDAL's OGCAPI driver and OWSLib open a collection. Pixels are compared with brute force."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
import rasterio.warp
from owslib.ogcapi.maps import Maps

from tests.files import write_grid
from tests.maps.pictures import box_places, decode, greys, speckled, under

pytestmark = pytest.mark.slow
LON, LAT = np.arange(-179, 180, 2.0), np.arange(89, -90, -2.0)


@pytest.fixture
def values(live_server, publish, tmp_path):
    """Those of the collection `world`, whose curator has chosen grey from 0 to 255."""
    values = speckled(len(LAT), len(LON))
    values[20, 90:95] = np.nan
    write_grid(tmp_path / "world.nc", LON, LAT, None, values=values)
    collection = publish(tmp_path / "world.nc").collection
    collection.parameters.update(palette="grey", range_min=0, range_max=255)
    return values


@pytest.fixture
def gdal(tmp_path):
    """Runs one of GDAL's programs, from the folder GDAL_BIN or else the PATH."""
    folder = os.environ.get("GDAL_BIN")

    def run(name, *words):
        command = [shutil.which(name, path=folder), *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stdout

    if not shutil.which("gdalinfo", path=folder) or "OGCAPI" not in run("gdalinfo", "--formats"):
        pytest.skip("GDAL's programs, with the OGCAPI driver, are not installed.")
    return run


def test_owslib_gets_a_picture(live_server, values):
    client = Maps(live_server.url)
    assert client.maps() == ["world"]
    drawn = client.map("world", bbox=[-20, 30, 40, 60], width=300, height=150)
    expected = under(values, LON, LAT, *box_places(-20, 30, 40, 60, 300, 150))
    assert np.isnan(expected).any()
    np.testing.assert_array_equal(greys(decode(drawn.getvalue())), expected)


def test_gdalinfo_finds_the_grid(live_server, values, gdal):
    found = json.loads(gdal("gdalinfo", "-json", f"OGCAPI:{live_server.url}/collections/world"))
    assert found["driverShortName"] == "OGCAPI"
    assert len(found["bands"]) == 4


@pytest.mark.parametrize(
    "options",
    [
        ["API=MAP"],
        ["API=TILES", "TILEMATRIXSET=WorldCRS84Quad"],
        ["API=TILES", "TILEMATRIXSET=WebMercatorQuad"],
    ],
    ids=" ".join,
)
def test_gdal_reads_the_right_pixels(live_server, values, gdal, tmp_path, options):
    given = [word for option in [*options, "CACHE=NO"] for word in ("-oo", option)]
    window = ["-projwin", -20, 60, 40, 30, "-projwin_srs", "OGC:CRS84", "-outsize", 300, 0]
    source = f"OGCAPI:{live_server.url}/collections/world"
    gdal("gdal_translate", *given, *window, source, "out.tif")
    lon, lat = np.meshgrid(LON[(LON > -18) & (LON < 38)], LAT[(LAT > 32) & (LAT < 58)])
    with rasterio.open(tmp_path / "out.tif") as raster:
        x, y = rasterio.warp.transform("OGC:CRS84", raster.crs, lon.ravel(), lat.ravel())
        pixels = np.array(list(raster.sample(zip(x, y, strict=True))))
    np.testing.assert_array_equal(greys(pixels), under(values, LON, LAT, lon, lat).ravel())
