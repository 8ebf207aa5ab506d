"""Every query on imported stations, against brute force."""

import io
import json
import re

import netCDF4
import numpy as np
import pyarrow.parquet
import pyproj
import pytest
import shapely
from django.db import connection
from django.test.utils import CaptureQueriesContext

from catalog.models import Location
from tests.stations.reading import served

RNG = np.random.default_rng(1)
LON, LAT = RNG.uniform(170, 190, 40).round(3), RNG.uniform(-20, -10, 40).round(3)
IDS = np.array([f"S{n:02}" for n in range(40)])
ROOT, START = "/collections/obs", 1609459200
GEOD = pyproj.Geod(ellps="WGS84")


def value(station, hour, depth):
    return station * 1000 + hour * 100 + depth


@pytest.fixture
def network(load):
    rows = (
        f"{IDS[n]},{LON[n]},{LAT[n]},2021-01-01T0{hour}:00Z,{depth},{value(n, hour, depth)},1\n"
        for hour in (0, 3, 6)
        for n in range(40)
        for depth in (0, 10, 50)
    )
    return load("id,lon,lat,time,depth (m),temp,salt\n" + "".join(rows))


@pytest.fixture
def get(network, client):
    return lambda path, *columns: served(client, f"{ROOT}/{path}", *columns)


def metres(lon, lat):
    return GEOD.inv(np.full(40, lon), np.full(40, lat), LON, LAT)[2]


def near_line():
    lon, lat = np.linspace(172, 188, 3000), np.linspace(-18, -12, 3000)
    return np.min([metres(*point) for point in zip(lon, lat, strict=True)], axis=0) <= 150_000


TRIANGLE = "POLYGON((171 -19,189 -19,180 -11,171 -19))"
REGIONS = {
    "cube?bbox=175,-18,-175,-12": lambda: (abs(LON - 180) <= 5) & (abs(LAT + 15) <= 3),
    f"area?coords={TRIANGLE}": lambda: shapely.intersects_xy(shapely.from_wkt(TRIANGLE), LON, LAT),
    "radius?coords=POINT(-179 -15)&within=450&within-units=km": lambda: metres(181, -15) <= 450e3,
    "corridor?coords=LINESTRING(172 -18,-172 -12)&corridor-width=300&width-units=km": near_line,
}


@pytest.mark.parametrize("query", REGIONS)
def test_regions_over_the_antimeridian(get, query):
    inside = np.flatnonzero(REGIONS[query]())
    assert 2 < len(inside) < 30
    rows = get(f"{query}&datetime=2021-01-01T03:00Z&z=10", "location", "temp")
    assert rows == [(IDS[n], value(n, 3, 10)) for n in inside]


@pytest.mark.parametrize("few", [2000, 1], ids=["all at once", "in widening boxes"])
def test_positions_take_the_nearest_station(get, monkeypatch, few):
    monkeypatch.setattr("catalog.sampling.stations.nearest.FEW_STATIONS", few)
    points = [(x, y) for x in (173, 179.9, -179.9, -174) for y in (-18, -15, -12)]
    coords = ",".join(f"({x} {y})" for x, y in [*points, (0, 0)])
    rows = get(f"position?coords=MULTIPOINT({coords})&datetime=2021-01-01T00:00Z&z=0", "temp")
    assert rows == [*((value(metres(*point).argmin(), 0, 0),) for point in points), (None,)]


def test_a_position_finds_a_station_up_to_10_km_outside_the_extent(get):
    top = LAT.argmax()
    for distance, found in (9_900, True), (10_100, False):
        lon, lat, _ = GEOD.fwd(LON[top], LAT[top], 0, distance)
        assert bool(get(f"position?coords=POINT({lon} {lat})", "temp")) is found


@pytest.mark.parametrize(
    ("query", "hours", "depths"),
    [
        ("", (0, 3, 6), (0, 10, 50)),
        ("datetime=2021-01-01T01:00Z/..&z=5/50", (3, 6), (10, 50)),
        ("datetime=../2021-01-01T03:00Z&z=0,50", (0, 3), (0, 50)),
        ("datetime=2021-01-01T06:00Z,2021-01-01T00:00Z&z=10", (0, 6), (10,)),
        ("datetime=2021-01-01&z=R2/0/10", (0, 3, 6), (0, 10)),
        ("datetime=2021-01-01T01:00Z", (), ()),
    ],
)
def test_times_and_levels(get, query, hours, depths):
    expected = [(value(7, hour, depth),) for hour in hours for depth in depths]
    assert get(f"locations/S07?{query}", "temp") == (expected or None)


def test_several_locations_keep_their_order(get):
    assert get("locations/S09,S02?datetime=2021-01-01T00:00Z&z=0", "temp") == [(9000,), (2000,)]


def test_a_trajectory_takes_each_vertexs_nearest_level_and_time(get):
    vertices = [(3, 4, 1.4), (20, 6, 1.6), (3, 40, 5.9)]
    line = ",".join(f"{LON[n]} {LAT[n]} {z} {START + hours * 3600}" for n, z, hours in vertices)
    rows = get(f"trajectory?coords=LINESTRING ZM({line})", "temp")
    assert rows == [(value(3, 0, 0),), (value(20, 3, 10),), (value(3, 6, 50),)]


def test_a_named_polygon_holds_its_stations(get, network):
    geometry = shapely.geometry.mapping(shapely.box(170, -20, 175, -10))
    Location.objects.create(collection=network.collection, identifier="west", geometry=geometry)
    rows = get("locations/west?datetime=2021-01-01T00:00Z&z=0", "location")
    assert rows == [(id,) for id in IDS[LON <= 175]]


def test_the_number_of_sql_queries_does_not_grow_with_the_stations(get):
    counts = []
    for query in "locations/S00?", "cube?bbox=170,-20,175,-15&", "cube?bbox=-180,-90,180,90&":
        for _ in "warm", "counted":
            with CaptureQueriesContext(connection) as queries:
                get(f"{query}datetime=2021-01-01T00:00Z", "temp")
        counts.append(len(queries))
    assert counts[1] == counts[2] <= counts[0] <= 9


def test_the_limit_is_checked_before_reading(network, client, configure):
    configure(MAX_VALUES=719)
    with CaptureQueriesContext(connection) as queries:
        response = client.get(f"{ROOT}/cube?bbox=-180,-90,180,90")
    assert (response.status_code, "720" in response.json()["description"]) == (413, True)
    assert not any("observation" in query["sql"] for query in queries)


def temperatures(format, response):
    """The values of `temp` in an answer, read without our own code."""
    body = response.getvalue()
    if format == "CoverageJSON":
        coverages = json.loads(body)["coverages"]
        return [v for coverage in coverages for v in coverage["ranges"]["temp"]["values"]]
    if format == "GeoJSON":
        return [feature["properties"]["temp"] for feature in json.loads(body)["features"]]
    if format == "NetCDF":
        with netCDF4.Dataset("answer", memory=body) as file:
            return np.ma.compressed(file["temp"][:]).tolist()
    if format == "Parquet":
        return pyarrow.parquet.read_table(io.BytesIO(body))["temp"].to_pylist()
    rows = re.findall(r"<tr>(.*?)</tr>", body.decode(), re.DOTALL)
    headings, *cells = (re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row, re.DOTALL) for row in rows)
    return [float(row[headings.index("temp")]) for row in cells]


@pytest.mark.parametrize("format", ["CoverageJSON", "GeoJSON", "NetCDF", "Parquet", "html"])
def test_every_format_holds_the_values_in_the_box(network, client, format):
    response = client.get(f"{ROOT}/cube?bbox=170,-20,180,-10&f={format}")
    assert response.status_code == 200
    inside = np.flatnonzero(LON <= 180)
    expected = [value(n, hour, z) for n in inside for hour in (0, 3, 6) for z in (0, 10, 50)]
    assert sorted(temperatures(format, response)) == expected


@pytest.mark.parametrize("format", ["CoverageJSON", "GeoJSON", "CSV", "NetCDF", "Parquet"])
def test_a_large_answer_is_the_same_when_read_in_parts(network, client, monkeypatch, format):
    def answer():
        with CaptureQueriesContext(connection) as queries:
            body = client.get(f"{ROOT}/cube?bbox=-180,-90,180,90&f={format}").getvalue()
        if format == "NetCDF":
            with netCDF4.Dataset("answer", memory=body) as file:
                body = {name: variable[:].tolist() for name, variable in file.variables.items()}
        elif format == "Parquet":
            body = pyarrow.parquet.read_table(io.BytesIO(body)).to_pydict()
        return body, sum("observation" in query["sql"] for query in queries)

    whole, reads = answer()
    monkeypatch.setattr("catalog.sampling.stations.plan.PART", 72)
    assert (reads, answer()) == (1, (whole, 10))


def test_the_gaps_of_all_parts_count_towards_the_limit(load, client, configure, monkeypatch):
    rows = (f"s{n},{n},0,2021-01-01,a,1\ns{n},{n},0,2021-01-02,b,2\n" for n in range(5))
    load("id,lon,lat,time,parameter,value\n" + "".join(rows))
    monkeypatch.setattr("catalog.sampling.stations.plan.PART", 2)
    for limit, status in (20, 200), (19, 413):
        configure(MAX_VALUES=limit)
        assert client.get(f"{ROOT}/cube?bbox=-1,-1,9,9").status_code == status


def test_the_etag_follows_the_values(load, client):
    tags = []
    for number in 1, 2:
        load(f"id,lon,lat,time,t\nA,5,52,2021-03-02,{number}\n")
        tags.append(client.get(f"{ROOT}/locations/A")["ETag"])
        assert (
            client.get(f"{ROOT}/locations/A", headers={"If-None-Match": tags[-1]}).status_code
            == 304
        )
    station = Location.objects.get()
    station.label = "Renamed"
    station.save()
    assert len({*tags, client.get(f"{ROOT}/locations/A")["ETag"]}) == 3


def test_a_gap_is_null_and_not_a_204(load, client):
    load("id,lon,lat,time,t\nA,5,52,2021-03-02,\nA,5,52,2021-03-03,1\n")
    assert served(client, f"{ROOT}/locations/A?datetime=2021-03-02", "t") == [(None,)]


def test_samples_without_times(load, client):
    load("id,lon,lat,ph\nA,5,52,6.5\nB,6,53,7\n")
    assert served(client, f"{ROOT}/cube?bbox=0,50,9,55&datetime=2021-01-01", "ph") == [(6.5,), (7,)]
    assert client.get(f"{ROOT}/locations/A").json()["domain"]["domainType"] == "Point"
    assert "temporal" not in client.get(ROOT).json()["extent"]


@pytest.mark.parametrize("id", ["A/1", "A,1", "Köln Süd", "50%", "a.json", "?#"])
def test_an_awkward_id_is_reached_by_its_own_link(load, client, id):
    load(f'id,lon,lat,time,t\n"{id}",5,52,2021-03-02,1\n')
    (feature,) = client.get(f"{ROOT}/locations").json()["features"]
    assert served(client, feature["properties"]["edrqueryendpoint"], "location") == [(id,)]
