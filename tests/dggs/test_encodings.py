"""Every encoding is read back by another library, and compared with the cells under the zones."""

import csv
import io
import json
import struct
import subprocess
import sys
from pathlib import Path

import h3
import numpy as np
import pytest
import rasterio
import shapely
import ubjson
import xarray
import zarr
from covjson_pydantic.coverage import Coverage
from pyarrow import parquet

from dggs.encodings import DATA as ENCODINGS
from dggs.encodings import LISTS
from tests.dggs.files import DATA, H3, TIMES, ZONE, cell, cells_under, children
from tests.dggs.sources import GRIDS, KINDS, level_near, zone_at

pytestmark = pytest.mark.usefixtures("weather")
ONE = {"zone-depth": 2, "properties": "temp", "datetime": TIMES[0], "subset": "z(850)"}
POLAR = [(0, 90), (100, -70)]
EXPECTED = dict(zip(children(depth=2), cells_under(children(depth=2)), strict=True))


def get(api, f, path=DATA, query=ONE, **more):
    response = api.get(path, query | {"f": f} | more)
    assert response.status_code == 200, response.getvalue()
    return response.getvalue()


def check_pixels(lon, lat, image):
    zones = [[h3.latlng_to_cell(y, x, 4) for x in lon] for y in lat]
    expected = [[EXPECTED.get(zone, np.nan) for zone in row] for row in zones]
    np.testing.assert_equal(np.squeeze(image), expected)
    assert set(np.ravel(zones)) >= set(EXPECTED)


def centres(image):
    step = image.transform
    return (
        step.c + step.a * (np.arange(image.width) + 0.5),
        step.f + step.e * (np.arange(image.height) + 0.5),
    )


def opened(tmp_path, f, body):
    (path := tmp_path / "answer").write_bytes(body)
    if f == "zarr":
        return xarray.open_zarr(zarr.storage.ZipStore(path), chunks=None).load()
    return xarray.load_dataset(path, engine="netcdf4")


@pytest.mark.parametrize("encoding", ENCODINGS, ids=lambda encoding: encoding.format)
def test_the_accept_header_chooses_an_encoding(api, encoding):
    response = api.get(DATA, ONE, accept=encoding.media_type)
    assert response.status_code == 200
    assert response["Content-Type"].startswith(encoding.media_type)
    assert ('rel="profile"' in response["Link"]) == bool(encoding.profiles)


@pytest.mark.parametrize("f", [e.format for e in ENCODINGS if e.format != "PNG"] + ["html"])
@pytest.mark.parametrize(
    "query", [{"zone-depth": "0-1"}, {"zone-depth": 1, "datetime": "1999-01-01"}]
)
def test_each_takes_fields_of_different_axes(api, f, query):
    assert get(api, f, query=query)


def test_ubjson_is_the_json_document(api):
    query = {"zone-depth": "0-2"}
    found, expected = ubjson.loadb(get(api, "ubjson", query=query)), api.json(DATA, query)
    for document in (found, expected):
        for part in (part for parts in document["values"].values() for part in parts):
            part["data"] = [None if value is None else np.float32(value) for value in part["data"]]
    assert found == expected


def test_geojson_has_a_feature_for_each_zone_and_step(api):
    features = json.loads(get(api, "geojson"))["features"]
    assert {f["properties"]["zoneID"]: f["properties"]["temp"] for f in features} == EXPECTED
    for feature in features:
        ring = np.array(h3.cell_to_boundary(feature["properties"]["zoneID"]))[:, ::-1]
        outline = shapely.geometry.shape(feature["geometry"])
        assert outline.hausdorff_distance(shapely.Polygon(ring)) < 1e-3

    query = {"zone-depth": 0, "properties": "temp", "geometry": "zone-centroid"}
    features = json.loads(get(api, "geojson", query=query))["features"]
    steps = [(f["properties"]["datetime"], f["properties"]["z"]) for f in features]
    assert steps == [(time, z) for time in TIMES for z in (850, 500)]
    assert features[3]["geometry"]["coordinates"][::-1] == pytest.approx(h3.cell_to_latlng(ZONE))


def test_tables_name_the_zone(api):
    rows = csv.DictReader(io.StringIO(get(api, "csv").decode()))
    assert {row["zoneID"]: float(row["temp"]) for row in rows} == EXPECTED
    table = parquet.read_table(io.BytesIO(get(api, "parquet"))).to_pydict()
    assert dict(zip(table["zoneID"], table["temp"], strict=True)) == EXPECTED


def test_coveragejson_is_a_grid(api):
    body = get(api, "coveragejson")
    Coverage.model_validate_json(body)
    coverage = json.loads(body)
    x, y = (
        axis.get("values") or np.linspace(axis["start"], axis["stop"], axis["num"])
        for axis in map(coverage["domain"]["axes"].get, "xy")
    )
    check_pixels(x, y, np.array(coverage["ranges"]["temp"]["values"], float).reshape(len(y), -1))


@pytest.mark.parametrize(("f", "profile"), [("netcdf", "netcdf4"), ("zarr", "zarr2")])
def test_datasets_are_a_grid_or_have_an_axis_of_zones(api, tmp_path, f, profile):
    grid = opened(tmp_path, f, get(api, f))
    x, y = (grid[grid.temp.dims[n]].values for n in (-1, -2))
    check_pixels(x, y, grid.temp.values)
    assert (grid.attrs["zoneId"], grid.temp.units) == (ZONE, "K")

    zones = opened(tmp_path, f, get(api, f, profile=f"{profile}-dggs-zoneids"))
    assert dict(zip(zones.zoneID.values, zones.temp.values.ravel(), strict=True)) == EXPECTED


def test_netcdf_has_a_variable_for_each_depth(api, tmp_path):
    query = ONE | {"zone-depth": "1-2", "profile": "netcdf4-dggs"}
    depths = opened(tmp_path, "netcdf", get(api, "netcdf", query=query))
    assert depths.temp_depth1.values.ravel().tolist() == cells_under(children()).tolist()
    assert depths.temp_depth2.values.ravel().tolist() == list(EXPECTED.values())


@pytest.mark.parametrize("profile", ["zarr2", "zarr2-dggs"])
def test_zarr_has_a_dataset_for_each_depth(api, tmp_path, profile):
    body = get(api, "zarr", query=ONE | {"zone-depth": "1-2", "profile": profile})
    (path := tmp_path / "answer.zip").write_bytes(body)
    tree = xarray.open_datatree(zarr.storage.ZipStore(path), engine="zarr", chunks=None)
    assert (sorted(tree.children), tree.attrs["depths"]) == (["depth1", "depth2"], "1,2")
    fine = xarray.open_zarr(zarr.storage.ZipStore(path), group="depth2", chunks=None)
    assert (fine.attrs["zoneId"], fine.attrs["depths"]) == (ZONE, "2")
    coarse = tree["depth1"].temp.values.ravel()
    if profile == "zarr2":
        check_pixels(*(fine[fine.temp.dims[n]].values for n in (-1, -2)), fine.temp.values)
        assert set(coarse[~np.isnan(coarse)]) == set(cells_under(children()))
    else:
        assert fine.temp.values.ravel().tolist() == list(EXPECTED.values())
        assert coarse.tolist() == cells_under(children()).tolist()


def rows_of(api, f, query):
    body = get(api, f, query=query)
    if f == "csv":
        return list(csv.DictReader(io.StringIO(body.decode())))
    if f == "parquet":
        return parquet.read_table(io.BytesIO(body)).to_pylist()
    document = json.loads(body)
    assert document["numberReturned"] == len(document["features"])
    return [feature["properties"] for feature in document["features"]]


@pytest.mark.parametrize("f", ["geojson", "csv", "parquet"])
def test_a_filtered_vector_answer_has_only_the_features_that_pass(api, f):
    least = int(np.median(list(EXPECTED.values())))
    query = {"zone-depth": 2, "properties": "temp", "filter": f"temp > {least}"}
    # The second time adds a half, and the second level is negative.
    steps = [(zone, value + more) for zone, value in EXPECTED.items() for more in (0, 0.5)]
    found = [(row["zoneID"], float(row["temp"])) for row in rows_of(api, f, query)]
    assert found == [(zone, value) for zone, value in steps if value > least]

    gaps = {"zone-depth": 2, "properties": "sea", "filter": "sea IS NULL"}
    odd = [zone for zone, number in EXPECTED.items() if number % 2]
    assert 0 < len(odd) < len(EXPECTED)
    assert [row["zoneID"] for row in rows_of(api, f, gaps)] == odd
    assert rows_of(api, f, query | {"filter": "temp > 1e9"}) == []


def test_a_filtered_page_has_only_the_rows_that_pass(api):
    page = get(api, "html", filter="sea IS NULL").decode()
    assert {zone for zone in EXPECTED if zone in page} == {z for z, n in EXPECTED.items() if n % 2}
    page = get(api, "html", filter="false").decode()
    assert not any(zone in page for zone in EXPECTED)


def test_a_filtered_answer_along_an_axis_of_zones_keeps_every_zone(api, tmp_path):
    body = get(api, "netcdf", profile="netcdf4-dggs", filter="temp > 1e9")
    values = opened(tmp_path, "netcdf", body).temp.values
    assert values.size == len(EXPECTED) and np.isnan(values).all()


@pytest.mark.parametrize("depths", ["2", "1-2"])
def test_geotiff_has_an_image_for_each_depth(api, tmp_path, depths):
    (path := tmp_path / "a.tif").write_bytes(
        get(api, "geotiff", query=ONE | {"zone-depth": depths})
    )
    with rasterio.open(path) as image:
        check_pixels(*centres(image), image.read(1))
    if depths == "1-2":
        with rasterio.open(f"GTIFF_DIR:2:{path}") as image:
            [[value]] = image.sample([h3.cell_to_latlng(children()[3])[::-1]])
            assert value == cells_under(children())[3]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("packing", [{}, {"values-scale": 2, "values-offset": 100}])
def test_png_headers_turn_grey_into_values(api, packing):
    response = api.get(DATA, ONE | packing | {"f": "png"})
    scale, offset = (float(response[f"Values-{name}"]) for name in ("Scale", "Offset"))
    assert not packing or (scale, offset) == (2, 100)
    with rasterio.open(io.BytesIO(response.content)) as image:
        grey, alpha = image.read()
    west, south, east, north = map(float, response["Content-Bbox"].split(","))
    lon = np.linspace(west, east, 2 * grey.shape[1] + 1)[1::2]
    lat = np.linspace(north, south, 2 * grey.shape[0] + 1)[1::2]
    check_pixels(lon, lat, np.where(alpha, np.round((grey - offset) / scale, 1), np.nan))


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(
    "place", [(180, -17), *(pytest.param(p, marks=pytest.mark.slow) for p in POLAR)]
)
def test_every_sub_zone_has_a_pixel(api, name, place):
    grid = GRIDS[name]
    level = level_near(grid, 300)
    zone = zone_at(grid, *place, level)
    path = f"/collections/weather/dggs/{name}/zones/{grid.identifiers(np.uint64([zone]))[0]}/data"
    with rasterio.open(io.BytesIO(get(api, "geotiff", path))) as image:
        x, y = np.meshgrid(*centres(image))
        drawn = ~np.isnan(image.read(1))
    found = grid.locate(np.column_stack([x[drawn], y[drawn]]), level + 2)
    assert set(found) == set(grid.sub_zones(zone, 2))


def test_a_polar_box_takes_no_more_pixels_than_it_needs(api):
    path = "/collections/weather/dggs/GNOSISGlobalGrid/zones/10-0-0/data"
    with rasterio.open(io.BytesIO(get(api, "geotiff", path))) as image:
        assert image.shape == (4, 4)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in GRIDS if name != "H3"])
def test_dggal_reads_the_same_values_at_the_same_places(api, tmp_path, name):
    grid = GRIDS[name]
    [zone] = grid.identifiers(np.uint64([zone_at(grid, -101, 41, level_near(grid, 12_000))]))
    url = f"/collections/weather/dggs/{name}/zones/{zone}/data"
    (path := tmp_path / "zone.json").write_bytes(get(api, "json", url, ONE | {"zone-depth": 3}))
    dgg = [Path(sys.executable).with_name("dgg"), name.removesuffix("GlobalGrid")]
    done = subprocess.run([*dgg, "togeo", path, "-centroids"], capture_output=True, timeout=60)
    # It first warns that it does not know `x-ogc-unit`.
    features = json.loads(done.stdout[done.stdout.index(b"{") :])["features"]
    lon, lat = np.array([feature["geometry"]["coordinates"] for feature in features]).T
    values = np.array([feature["properties"]["temp"] for feature in features])
    clear = (np.abs(lon % 2 - 1) < 0.999) & (np.abs(lat % 2 - 1) < 0.999)
    assert len(features) == grid.count_sub_zones(grid.parse(zone), 3) and len(set(values)) > 1
    assert (values == cell(lon, lat))[clear].all()


LIST = {"zone-level": 2, "bbox": "150,-30,-160,10"}


@pytest.mark.parametrize("encoding", LISTS, ids=lambda encoding: encoding.format)
def test_the_accept_header_chooses_a_lists_encoding(api, encoding):
    response = api.get(f"{H3}/zones", LIST, accept=encoding.media_type)
    assert (response.status_code, response["Content-Type"]) == (200, encoding.media_type)


def test_a_list_as_integers(api):
    body, zones = get(api, "uint64", f"{H3}/zones", LIST), api.json(f"{H3}/zones", LIST)["zones"]
    count, *found = struct.unpack(f"<{len(body) // 8}Q", body)
    assert count == len(zones) and found == list(map(h3.str_to_int, zones))


def test_a_list_as_features_can_carry_values(api):
    zones = api.json(f"{H3}/zones", LIST)["zones"]
    features = json.loads(get(api, "geojson", f"{H3}/zones", LIST, properties="sea,half"))[
        "features"
    ]
    assert [feature["properties"]["zoneID"] for feature in features] == zones
    outlines = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert shapely.is_valid(outlines).all() and "MultiPolygon" in {o.geom_type for o in outlines}
    for zone, feature in zip(zones, features, strict=True):
        found, (lat, _) = feature["properties"], h3.cell_to_latlng(zone)
        assert found["level"] == h3.get_resolution(zone)
        assert found["sea"] == pytest.approx(310 - abs(lat), abs=2)
        assert abs(lat) < 1 or found["half"] == 1 + (lat > 0)

    bare = json.loads(get(api, "geojson", f"{H3}/zones", LIST, geometry="none"))["features"]
    assert {feature["geometry"] for feature in bare} == {None}


def test_a_list_as_an_image(api):
    zones = api.json(f"{H3}/zones", LIST)["zones"]
    with rasterio.open(io.BytesIO(get(api, "geotiff", f"{H3}/zones", LIST))) as image:
        assert image.tags()["AREA_OR_POINT"] == "Area"
        (lon, lat), (levels, places) = centres(image), image.read(masked=True)
    assert set(places.compressed()) == set(range(len(zones)))
    for row, column in np.argwhere(~places.mask):
        found = h3.latlng_to_cell(lat[row], lon[column], levels[row, column])
        assert found == zones[places[row, column]]


@pytest.mark.parametrize("f", ["json", "html", "geojson", "uint64", "geotiff"])
def test_an_empty_list_is_a_200(api, f):
    query = {"zone-level": 0, "filter": "sea < 0", "properties": "sea"}
    assert ZONE.encode() not in get(api, f, f"{H3}/zones", query)


def test_a_missing_library_is_not_offered(api, monkeypatch):
    [geotiff] = [encoding for encoding in ENCODINGS if encoding.format == "GeoTIFF"]
    monkeypatch.setitem(vars(geotiff), "available", False)
    monkeypatch.setattr("ogcapi.extras.installed", lambda package: False)
    assert "pip install" in api.json(DATA, {"f": "geotiff"}, 501)["description"]
    assert "data-geotiff" not in str(api.json("/conformance"))
    assert api.get(DATA, accept="image/tiff").status_code == 406
