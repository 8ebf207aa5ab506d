"""Real clients, against the real server."""

import http.client
import json
from urllib.parse import urlencode, urlsplit

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from owslib.ogcapi.edr import EnvironmentalDataRetrieval

from tests.edr.data import NOON, NORTH, QUERIES, cells, places, right, seconds
from tests.files import write_grid
from tests.servers import fetch, ogcapi, serving

pytestmark = pytest.mark.slow
PLACES = 2_100
"""More than two of GDAL's pages."""


@pytest.fixture(scope="module")
def url(files, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    points = ({"type": "Point", "coordinates": [n / 20, -30]} for n in range(PLACES - 2))
    named = {"home": {"type": "Point", "coordinates": [10, 50]}, "north": NORTH}
    features = [
        {"type": "Feature", "id": name, "geometry": geometry, "properties": {"name": name.title()}}
        for name, geometry in (named | {f"p{n}": point for n, point in enumerate(points)}).items()
    ]
    (home / "places.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    ogcapi(home, "migrate")
    ogcapi(
        home, "publish", *(files / name for name in ("world.nc", "projected.nc", "stations.csv"))
    )
    ogcapi(home, "publish", files / "monday.nc", "--id", "runs", "--instance", "monday")
    ogcapi(home, "locations", home / "places.geojson", "--id", "world")
    with serving(home) as server:
        yield server.url


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, "127.0.0.1")


def test_the_server_speaks_http_1_1(url):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request("GET", "/")
    assert connection.getresponse().version == 11
    connection.close()


def test_owslib_finds_the_collections(url):
    client = EnvironmentalDataRetrieval(url)
    assert client.data() == ["projected", "runs", "stations", "world"]
    assert client.api()["openapi"].startswith("3.0")
    assert any(uri.endswith("edr-1/1.1/conf/core") for uri in client.conformance()["conformsTo"])
    assert "temp" in client.collection("world")["parameter_names"]
    assert client.collection_items("world", limit=3)["numberMatched"] == PLACES
    assert client.collection_item("world", "north")["geometry"] == NORTH


@pytest.mark.parametrize(
    ("query", "asked", "count"),
    [
        ("position", QUERIES["position"], 1),
        # It has no argument for the units.
        ("radius?within-units=km", {"coords": "POINT(10 50)", "within": 600}, 5),
        ("area", QUERIES["area"], 6),
        ("cube", {"bbox": [4, 44, 16, 56]}, 9),
        ("trajectory", QUERIES["trajectory"], 3),
        (
            "corridor",
            {"coords": "LINESTRING(5 50,15 50)", "corridor_width": 2, "width_units": "km"},
            3,
        ),
        ("locations/home", {}, 1),
        ("instances/latest/position", QUERIES["position"], 1),
    ],
)
def test_owslib_runs_each_query(url, query, asked, count):
    client = EnvironmentalDataRetrieval(url)
    found = client.query_data(
        "world", query, parameter_names=["temp"], datetime_=NOON, z=850, **asked
    )
    assert len(found := places(cells(found))) == count
    assert (10, 50) in found


def test_gdal_reads_the_items(url):
    source = f"OAPIF:{url}"
    assert [name for name, _ in pyogrio.list_layers(source)] == [
        "projected",
        "runs",
        "stations",
        "world",
    ]

    def read(layer, **options):
        info, _, geometries, columns = pyogrio.raw.read(source, layer=layer, **options)
        labels = columns[list(info["fields"]).index("label")] if len(geometries) else []
        return dict(zip(labels, shapely.from_wkb(geometries), strict=True))

    everything = read("world")
    assert len(everything) == PLACES
    assert everything["North"].equals(shapely.geometry.shape(NORTH))
    assert read("world", bbox=(9, 49, 11, 51)).keys() == {"Home", "North"}
    assert read("stations")["Hill"].coords[0] == (5, 45)
    assert read("projected") == {}


def test_gdal_opens_a_data_query_by_its_url(url):
    query = urlencode(QUERIES["cube"] | {"datetime": NOON, "z": 850, "parameter-name": "temp"})
    info = pyogrio.read_info(f"{url}/collections/world/cube?{query}&f=GeoJSON")
    assert (info["features"], info["total_bounds"]) == (9, (5, 45, 15, 55))


def test_gdal_reads_large_answers_by_ranges(tmp_path):
    noise = np.random.default_rng(1).random((8, 160, 340), "f4")
    lon, lat = np.arange(-170.0, 170), np.arange(80.0, -80, -1)
    write_grid(tmp_path / "noise.nc", lon, lat, range(8), values=noise)
    ogcapi(tmp_path, "publish", tmp_path / "noise.nc")
    with serving(tmp_path) as server:
        cube = f"/vsicurl/{server.url}/collections/noise/cube?bbox=-175,-90,175,90"
        with rasterio.open(f"{cube}&f=GeoTIFF") as file:
            np.testing.assert_array_equal(file.read(), noise)
        first = f"{cube}&datetime=2020-01-01T00:00:00Z&f=GeoJSON"
        _, _, _, (found,) = pyogrio.raw.read(first, columns=["temp"], read_geometry=False)
        np.testing.assert_array_equal(np.sort(found.astype("f4")), np.sort(noise[0], axis=None))


def test_metadata_has_what_the_qgis_plugin_reads(url):
    collections = fetch(f"{url}/collections").json()["collections"]
    for found in [*collections, *fetch(f"{url}/collections/runs/instances").json()["instances"]]:
        for parameter in found["parameter_names"].values():
            assert isinstance(parameter["observedProperty"]["label"], str)
            assert isinstance(parameter["description"], str)
        assert len(found["extent"]["temporal"]["interval"][0]) == 2
        variables = {
            name: query["link"]["variables"] for name, query in found["data_queries"].items()
        }
        assert all(pyproj.CRS(crs["wkt"]) for crs in variables["area"]["crs_details"])
        assert "km" in {*variables["radius"]["within_units"]} & {
            *variables["corridor"]["width_units"]
        }
        assert variables["corridor"]["height_units"] and variables["cube"]["height_units"]
    assert collections[-1]["extent"]["vertical"]["values"] == ["1000", "850", "500"]


MILLISECONDS = f"LineStringM (5 45 {seconds(0)}000, 10 50 {seconds(12)}000)"
TRIANGLE = "Polygon ((4 44, 16 44, 4 56, 4 44))"
LINE = "LineString (5 45, 10 50)"
SPAN = {"datetime": "2020-01-01T00:00:00/2020-01-01T12:00:00"}
HEIGHT = {"corridor-height": "1", "height-units": "hPa", "resolution-x": "0", "resolution-z": "0"}


@pytest.mark.parametrize(
    ("path", "asked", "domain_type"),
    [
        ("world/position", {"coords": "Point (10 50)", "z": "850"} | SPAN, "PointSeries"),
        (
            "world/position",
            {"coords": "Point (10 50)", "z": "850", "datetime": NOON},
            "PointSeries",
        ),
        ("world/position", {"coords": "MultiPoint ((10 50),(5 45))", "z": "850"}, "PointSeries"),
        ("world/position", {"coords": "Point (10 50)", "z": "1000/500"} | SPAN, "Grid"),
        ("world/radius", QUERIES["radius"] | {"coords": "Point (10 50)"}, "Grid"),
        ("world/area", {"coords": TRIANGLE, "z": "850,500"} | SPAN, "Grid"),
        ("world/cube", {"bbox": "4.0,44.0,16.0,56.0", "z": "1000/500"}, "Grid"),
        ("world/trajectory", {"coords": LINE, "z": "850", "datetime": NOON}, "Trajectory"),
        ("world/trajectory", {"coords": MILLISECONDS, "z": "850"}, "Trajectory"),
        ("world/corridor", QUERIES["corridor"] | HEIGHT | {"coords": LINE, "z": "850"}, "Grid"),
        ("world/locations/home", {"z": "850"}, "PointSeries"),
        ("runs/instances/monday/area", {"coords": TRIANGLE}, "Grid"),
        ("projected/area", {"coords": TRIANGLE, "resolution-x": "9", "resolution-y": "9"}, "Grid"),
        ("stations/area", {"coords": TRIANGLE}, "PointSeries"),
        ("stations/locations/007", {}, "PointSeries"),
    ],
)
def test_requests_as_the_qgis_plugin_sends_them(url, path, asked, domain_type):
    described = fetch(f"{url}/collections/{path.partition('/')[0]}").json()
    variables = described["data_queries"]["position"]["link"]["variables"]
    crs = variables["crs_details"][0]["crs"]
    query = {"crs": crs, "f": variables["default_output_format"], "parameter-name": "temp"} | asked
    found = fetch(f"{url}/collections/{path}?{urlencode(query)}").json()
    top = found.get("domain", found)
    assert top["domainType"] == domain_type
    assert top["referencing"][0] == {
        "coordinates": ["x", "y"],
        "system": {"type": "GeographicCRS", "id": crs},
    }
    filled = right if path.startswith(("world", "runs")) else list
    assert any(cell.value for cell in filled(cells(found)))


def test_an_item_as_the_qgis_plugin_asks_for_it(url):
    query = urlencode({"crs": "http://www.opengis.net/def/crs/OGC/1.3/CRS84", "f": "GeoJSON"})
    query += f"&parameter-name=temp&datetime={NOON}/{NOON}"
    assert fetch(f"{url}/collections/stations/items/007?{query}").json()["id"] == "007"
    assert fetch(f"{url}/collections/runs/instances/monday/items").json()["features"] == []
