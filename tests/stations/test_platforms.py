"""Stations that move: each value is served where it was measured."""

import io

import h3
import netCDF4
import numpy as np
import pyarrow.parquet
import pyproj
import pytest
import shapely

from tests.stations.reading import served

ROOT, START = "/collections/obs", 1609459200
GEOD = pyproj.Geod(ellps="WGS84")
RNG = np.random.default_rng(2)
# Three ships that wander over the antimeridian, and a mooring, with two values a day each.
LON = (176 + np.cumsum(RNG.uniform(-0.2, 1, (4, 20)), axis=1)).round(3)
LAT = (-15 + np.cumsum(RNG.uniform(-0.6, 0.6, (4, 20)), axis=1)).round(3)
LON[3], LAT[3] = 179.5, -15
LON, LAT, NUMBER = LON.ravel(), LAT.ravel(), np.arange(80)
WRAPPED = ((LON + 180) % 360 - 180).round(3)
TIME = np.datetime64("2021-01-01T00:00") + NUMBER % 20 * np.timedelta64(12, "h")
TRIANGLE = "POLYGON((177 -18,185 -18,180 -12,177 -18))"
HEAD = "id,lon,lat,time,t\n"


@pytest.fixture
def get(load, client):
    rows = (f"S{n // 20},{WRAPPED[n]},{LAT[n]},{TIME[n]}Z,{n}\n" for n in NUMBER)
    load(HEAD + "".join(rows))
    return lambda path: served(client, f"{ROOT}/{path}", "longitude", "latitude", "t")


def expected(numbers):
    return [(WRAPPED[n], LAT[n], n) for n in NUMBER[numbers]]


def metres(lon, lat):
    return GEOD.inv(np.full(80, lon), np.full(80, lat), LON, LAT)[2]


def test_a_box_lists_the_platforms_that_measured_in_it(get, client):
    def ids(path):
        return [one["id"] for one in client.get(f"{ROOT}/{path}").json()["features"]]

    days = (NUMBER % 20 >= 8) & (NUMBER % 20 < 12)
    answers = set()
    for west, east in (176, 178), (179, 181), (182, 183), (184, 190):
        box = f"bbox={(west + 180) % 360 - 180},-16,{(east + 180) % 360 - 180},-14"
        inside = (west <= LON) & (east >= LON) & (abs(LAT + 15) <= 1)
        for path, rows in {
            f"locations?{box}": inside,
            f"locations?{box}&datetime=2021-01-05/2021-01-06": inside & days,
            f"items?{box}": inside & (NUMBER % 20 == 19),
        }.items():
            found = ids(path)
            assert found == sorted({f"S{n // 20}" for n in NUMBER[rows]})
            answers.add(tuple(found))
    assert len(answers) > 3


def test_a_region_takes_the_values_that_were_measured_in_it(get, monkeypatch):
    line = np.min([metres(x, -15) for x in np.linspace(178, 183, 1000)], axis=0)
    regions = {
        "cube?bbox=179,-16,-178,-14": (abs(LON - 180.5) <= 1.5) & (abs(LAT + 15) <= 1),
        f"area?coords={TRIANGLE}": shapely.intersects_xy(shapely.from_wkt(TRIANGLE), LON, LAT),
        "radius?coords=POINT(180 -15)&within=200&within-units=km": metres(180, -15) <= 200e3,
        "corridor?coords=LINESTRING(178 -15,-177 -15)&corridor-width=200&width-units=km": (
            line <= 100e3
        ),
    }
    days = (NUMBER % 20 >= 8) & (NUMBER % 20 < 12)
    for query, inside in regions.items():
        assert 0 < inside[:60].sum() < 60
        assert get(query) == expected(inside)
        assert get(f"{query}&datetime=2021-01-05/2021-01-06") == expected(inside & days)
    monkeypatch.setattr("catalog.sampling.stations.plan.PART", 10)
    assert get(query) == expected(inside)


def test_a_point_takes_the_nearest_place_that_has_a_value(get, monkeypatch):
    monkeypatch.setattr("catalog.sampling.stations.nearest.MANY_VALUES", 5)
    points = [(177.2, -15), (182, -14.5), (183.5, -15.2)]
    nearest = [metres(*point).argmin() for point in points]
    assert max(nearest) < 60
    coords = ",".join(f"{x} {y}" for x, y in points)
    assert get(f"position?coords=MULTIPOINT({coords})") == expected(nearest)
    then = np.where(NUMBER % 20 == 2, metres(177.2, -15), np.inf).argmin()
    assert get("position?coords=POINT(177.2 -15)&datetime=2021-01-02T00:00Z") == expected([then])
    assert get("position?coords=POINT(179.5 -15)") == expected(slice(60, 80))
    timed = ",".join(f"{x} {y} {START}" for x, y in points)
    assert [row[2] for row in get(f"trajectory?coords=LINESTRING M({timed})")] == nearest


def test_a_corridor_with_times_takes_each_platform_at_the_nearest_time(get):
    line = f"LINESTRING M(170 -15 {START + 43200 * 5},-170 -15 {START + 43200 * 5 + 1})"
    rows = get(f"corridor?coords={line}&corridor-width=2000&width-units=km")
    assert rows == expected([5, 25, 45, 65])


def test_a_location_is_its_whole_track_in_every_format(get, client, tmp_path):
    assert get("locations/S1,S3") == expected([*range(20, 40), *range(60, 80)])
    feature = client.get(f"{ROOT}/items/S1").json()
    assert feature["geometry"]["coordinates"] == [WRAPPED[39], LAT[39]]
    ship, mooring = client.get(f"{ROOT}/locations/S1,S3").json()["coverages"]
    track = [[f"{TIME[n]}:00Z", WRAPPED[n], LAT[n]] for n in range(20, 40)]
    assert ship["domain"]["axes"]["composite"]["values"] == track
    assert [c["domain"]["domainType"] for c in (ship, mooring)] == ["Trajectory", "PointSeries"]
    features = client.get(f"{ROOT}/locations/S1?f=GeoJSON").json()["features"]
    assert [one["geometry"]["coordinates"] for one in features] == [row[1:] for row in track]
    body = client.get(f"{ROOT}/locations/S1?f=Parquet").getvalue()
    assert pyarrow.parquet.read_table(io.BytesIO(body))["latitude"].to_pylist() == [*LAT[20:40]]
    with netCDF4.Dataset("-", memory=client.get(f"{ROOT}/locations/S1?f=NetCDF").getvalue()) as nc:
        assert (nc.featureType, nc["location"].cf_role) == ("trajectory", "trajectory_id")
        assert nc["latitude"][:].tolist() == [*LAT[20:40]]


def test_a_float_has_a_profile_at_each_position(load, client):
    rows = (f"F,{day},0,2021-01-0{day},{z},{day * z}\n" for day in (1, 2) for z in (10, 20))
    load("id,lon,lat,time,depth,t\n" + "".join(rows))
    profiles = client.get(f"{ROOT}/locations/F").json()["coverages"]
    found = [(c["domain"]["axes"]["x"]["values"], c["ranges"]["t"]["values"]) for c in profiles]
    assert found == [([1], [10, 20]), ([2], [20, 40])]
    with netCDF4.Dataset("-", memory=client.get(f"{ROOT}/locations/F?f=NetCDF").getvalue()) as nc:
        assert (nc.featureType, nc["longitude"][:].tolist()) == ("trajectoryProfile", [1, 2])


def test_zones_hold_the_values_that_were_measured_in_them(get, client):
    cells = np.array([h3.latlng_to_cell(y, x, 3) for x, y in zip(WRAPPED, LAT, strict=True)])
    zones = f"{ROOT}/dggs/H3/zones"
    listed = client.get(f"{zones}?zone-level=3&compact-zones=false").json()["zones"]
    assert set(listed) == set(cells)
    early = client.get(f"{zones}?zone-level=3&compact-zones=false&datetime=2021-01-01").json()
    assert set(early["zones"]) == set(cells[NUMBER % 20 < 2])
    data = client.get(f"{zones}/{cells[19]}/data?zone-depth=0&datetime={TIME[19]}Z").json()
    mean = NUMBER[(cells == cells[19]) & (NUMBER % 20 == 19)].mean()
    assert data["values"]["t"][0]["data"] == [mean]


def test_a_station_that_moves_keeps_its_history_where_it_was(load, client):
    def track(path):
        return served(client, f"{ROOT}/{path}locations/A", "longitude", "t")

    load(HEAD + "A,5,52,2021-03-01,1\n", "old.csv", instance="old")
    load(HEAD + "A,5,52,2021-03-01,1\n", instance="new")
    tag = client.get(f"{ROOT}/locations/A")["ETag"]
    report = load(HEAD + "A,6,52,2021-03-02,2\n", "moved.csv", instance="new")
    assert any("pass --fixed" in remark for remark in report.remarks)
    assert (track(""), track("instances/old/")) == ([(5, 1), (6, 2)], [(5, 1)])
    assert client.get(f"{ROOT}/locations/A")["ETag"] != tag
    for path, lon in ("", 6), ("instances/old/", 5):
        listed = client.get(f"{ROOT}/{path}locations?bbox={lon},50,{lon},55").json()["features"]
        assert [one["geometry"]["coordinates"] for one in listed] == [[lon, 52]]
    load(HEAD + "A,7,52,2021-03-03,3\n", "fix.csv", instance="new", fixed=True)
    assert (track(""), track("instances/old/")) == ([(7, 1), (7, 2), (7, 3)], [(5, 1)])


def test_positions_under_100_m_apart_are_one(load, client):
    def north(distance):
        return round(GEOD.fwd(5, 52, 0, distance)[1], 7)

    def latitudes(id):
        return [lat for (lat,) in served(client, f"{ROOT}/locations/{id}", "latitude")]

    steps = {"near": [95, 0], "far": [105, 0], "slow": [0, 60, 120, 180], "twice": [9, 0, 509, 500]}
    rows = (
        f"{id},5,{north(distance)},2021-03-0{day},1\n"
        for id, distances in steps.items()
        for day, distance in enumerate(distances, 1)
    )
    load(HEAD + "".join(rows))
    load(HEAD + f"near,5,{north(-95)},2021-03-09,1\n", "later.csv")
    for id, distances in (steps | {"near": [0, 0, 0], "twice": [0, 0, 500, 500]}).items():
        assert latitudes(id) == list(map(north, distances))


def test_locations_are_listed_by_parameter_and_have_names(load, client):
    load("id,name,lon,lat,time,t,p\nA,Aa,5,52,2021-03-01,1,\nB,,6,52,2021-03-01,1,2\n")

    def listed(names):
        features = client.get(f"{ROOT}/locations?parameter-name={names}").json()["features"]
        return [
            (one["properties"]["name"], one["properties"]["parameter-name"]) for one in features
        ]

    assert listed("p") == [("B", ["t", "p"])]
    assert listed("t,p") == [("Aa", ["t"]), ("B", ["t", "p"])]
    assert client.get(f"{ROOT}/locations?parameter-name=x").status_code == 400
