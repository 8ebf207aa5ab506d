"""Every pixel shows the cell under its centre, on every kind of grid."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_array_equal

from tests.files import write_grid, write_netcdf
from tests.maps.conftest import LAT, LON
from tests.maps.pictures import (
    box_places,
    map_values,
    speckled,
    tile_at,
    tile_places,
    tile_values,
    under,
)

LAMBERT = "+proj=lcc +lat_1=38 +lat_2=38 +lat_0=38 +lon_0=-97 +R=6371229"
PACIFIC = "+proj=laea +lat_0=50 +lon_0=180 +R=6371229"
POLAR = "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +R=6371229"
DISC = "+proj=geos +h=35785831 +lon_0=0 +R=6371229"
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def test_tiles_of_a_global_grid(api, world):
    for matrix, tiles in [
        ("WebMercatorQuad", [(0, 0, 0), (2, 1, 0), (2, 1, 3), (3, 2, 5), (20, 400_000, 0)]),
        ("WorldCRS84Quad", [(0, 0, 0), (0, 0, 1), (2, 3, 7)]),
    ]:
        for tile in tiles:
            expected = under(world[-1, 0], LON, LAT, *tile_places(*tile, matrix), 360)
            assert_array_equal(tile_values(api, "world", *tile, matrix), expected)


def test_a_regional_grid_over_the_antimeridian(api, publish, tmp_path):
    lon, lat, values = np.arange(160.1, 200, 2), np.arange(-20.1, 10, 2), speckled(16, 20)
    write_grid(tmp_path / "fiji.nc", lon, lat, None, values=values)
    publish(tmp_path / "fiji.nc")
    for tile in (0, 0, 0), (3, 4, 0), (3, 4, 7):
        found = tile_values(api, "fiji", *tile)
        assert_array_equal(found, under(values, lon, lat, *tile_places(*tile), 360))
        assert np.isfinite(found[:, [0, -1]]).any()
    assert np.isnan(tile_values(api, "fiji", 3, 1, 3)).all()
    expected = under(values, lon, lat, *box_places(150, -30, 210, 20, 97, 53), 360)
    for bbox in "150,-30,-150,20", "150,-30,210,20", "-210,-30,-150,20":
        assert_array_equal(map_values(api, "fiji", bbox=bbox, width=97, height=53), expected)
    assert_array_equal(map_values(api, "fiji", width=20), values[::-1])
    tilejson = api.json("/collections/fiji/map/tiles/WebMercatorQuad?f=tilejson")
    assert tilejson["bounds"][::2] == [-180, 180] and 170 < tilejson["center"][0] < 180


def publish_projected(publish, path, crs, x, y, values):
    names, units = ("projection_x_coordinate", "projection_y_coordinate"), "m"
    mapping = {"crs_wkt": crs.to_wkt()}
    if crs.is_geographic:
        names, units, mapping = ("grid_longitude", "grid_latitude"), "degrees", ROTATED
    variables = {
        "x": ("x", x, {"standard_name": names[0], "units": units}),
        "y": ("y", y, {"standard_name": names[1], "units": units}),
        "crs": ((), np.int32(0), mapping),
        "v": ("y x", values, {"grid_mapping": "crs"}),
    }
    publish(write_netcdf(path, variables))


@pytest.mark.parametrize(
    ("definition", "step", "middle"),
    [
        (LAMBERT, 20_000.0, (-97, 38)),
        (PACIFIC, 20_000.0, (179, 50)),
        (POLAR, 40_000.0, (100, 80)),
        (DISC, 70_000.0, (70, 10)),
        (None, 0.2, (18, 50)),
    ],
    ids=["lambert", "antimeridian", "polar", "disc", "rotated"],
)
def test_projected_grids(api, publish, tmp_path, definition, step, middle):
    crs = pyproj.CRS(definition) if definition else pyproj.CRS.from_cf(ROTATED)
    x, y = (np.arange(160) - 79.7) * step, (np.arange(150) - 74.6) * -step
    values = speckled(150, 160)
    publish_projected(publish, tmp_path / "p.nc", crs, x, y, values)
    project = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform
    for zoom in 0, 3, 7:
        tile = tile_at(*middle, zoom)
        places = project(*tile_places(*tile))
        expected, found = under(values, x, y, *places), tile_values(api, "p", *tile)
        if definition == DISC:
            # The satellite sees up to 81.3° from the point below it, and the last cells are cut.
            lon, lat = np.radians(tile_places(*tile))
            away = np.degrees(np.arccos(np.cos(lon) * np.cos(lat)))
            assert_array_equal(found[away < 70], expected[away < 70])
            assert np.isnan(found[away > 82]).all()
        else:
            assert_array_equal(found, expected)
        assert np.isfinite(found).sum() > 200
    assert_array_equal(map_values(api, "p", crs="native", width=160), values)


def nearest_on_the_sphere(values, cell_lon, cell_lat, lon, lat):
    """The nearest cell's value, and whether another is all but as near."""

    def unit(lon, lat):
        lon, lat = np.radians(lon).ravel(), np.radians(lat).ravel()
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    angles = np.arccos((unit(lon, lat) @ unit(cell_lon, cell_lat).T).clip(-1, 1))
    first, second = np.partition(angles, 1, axis=1)[:, :2].T
    found = values.ravel()[angles.argmin(axis=1)].reshape(lon.shape)
    return found, (second < first * 1.02).reshape(lon.shape)


@pytest.mark.parametrize("mesh", [False, True], ids=["curvilinear", "mesh"])
def test_cells_with_places_of_their_own(api, publish, tmp_path, mesh):
    j, i = np.mgrid[:24, :30]
    lon, lat = 165 + i + 0.25 * j + np.sin(j / 4), -10 + j - 0.2 * i
    values, dims = speckled(24, 30), "y x"
    if mesh:
        lon, lat, values, dims = lon.ravel(), lat.ravel(), values.ravel(), "cell"
    variables = {
        "lon": (dims, (lon + 180) % 360 - 180, {"units": "degrees_east"}),
        "lat": (dims, lat, {"units": "degrees_north"}),
        "v": (dims, values, {"coordinates": "lon lat"}),
    }
    publish(write_netcdf(tmp_path / "own.nc", variables))
    for tile in tile_at(179, -1, 6), tile_at(-179, 1, 6):
        places = [part[::4, ::4] for part in tile_places(*tile)]
        expected, tied = nearest_on_the_sphere(values, lon, lat, *places)
        assert_array_equal(tile_values(api, "own", *tile)[::4, ::4][~tied], expected[~tied])
    whole = tile_values(api, "own", 0, 0, 0)
    assert np.isfinite(whole[128, [0, -1]]).all() and np.isnan(whole[:, 20:236]).all()


def test_linear_tiles_have_no_seam(api, publish, tmp_path):
    lon, lat = np.arange(0, 360, 30.0), np.arange(-90, 91, 30.0)
    across = speckled(12)
    write_grid(tmp_path / "a.nc", lon, lat, None, values=across)
    publish(tmp_path / "a.nc")
    row = np.hstack([tile_values(api, "a", 1, 0, c, method="linear")[100] for c in (0, 1)])
    expected = np.interp((np.arange(512) + 0.5) / 512 * 360 - 180, lon, across, period=360)
    assert np.abs(row - expected).max() <= 0.501


def test_pictures_in_other_crss(api, world):
    expected = under(world[-1, 0], LON, LAT, *box_places(-20, 30, 40, 70, 61, 44), 360)
    size = {"width": 61, "height": 44}
    latitude_first = {"bbox": "30,-20,70,40", "bbox-crs": "[EPSG:4326]", "crs": "[EPSG:4326]"}
    assert_array_equal(map_values(api, "world", **latitude_first, **size), expected)
    headers = api.get("/collections/world/map", latitude_first)
    assert headers["Content-Bbox"] == "30,-20,70,40" and "EPSG/0/4326>" in headers["Content-Crs"]

    project = pyproj.Transformer.from_crs("OGC:CRS84", "EPSG:3857", always_xy=True)
    box = project.transform_bounds(-20, 30, 40, 70)
    places = project.transform(*box_places(*box, 61, 44), direction="INVERSE")
    expected, metres = under(world[-1, 0], LON, LAT, *places, 360), ",".join(map(str, box))
    named = {"bbox": metres, "bbox-crs": "EPSG:3857"}
    for given in {"bbox": "-20,30,40,70"}, {"bbox": metres}, named:
        assert_array_equal(map_values(api, "world", crs="EPSG:3857", **given, **size), expected)


def test_a_picture_in_a_crs_that_the_curator_added(api, field):
    collection = field(values := speckled(len(LAT), len(LON)))
    collection.crs = ["EPSG:3413"]
    collection.save()
    project = pyproj.Transformer.from_crs("EPSG:3413", "OGC:CRS84", always_xy=True).transform
    expected = under(values, LON, LAT, *project(*box_places(-4e6, -4e6, 4e6, 4e6, 600, 500)), 360)
    query = {"crs": "EPSG:3413", "bbox-crs": "EPSG:3413", "bbox": "-4e6,-4e6,4e6,4e6"}
    assert_array_equal(map_values(api, "field", **query, width=600, height=500), expected)
    assert api.get("/collections/field/map?crs=EPSG:3413&width=20").status_code == 200
