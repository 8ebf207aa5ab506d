import h3
import numpy as np
import pytest

from tests.dggs.files import DATA, H3, TIMES, ZONE, cells_under, children
from tests.files import coordinates, write_netcdf

pytestmark = pytest.mark.usefixtures("weather")
CELLS = cells_under(children())


def data(api, name="temp", **query):
    query = {key.replace("_", "-"): value for key, value in query.items()}
    return api.json(DATA, {"zone-depth": 1} | query)["values"][name][0]["data"]


@pytest.mark.portable
def test_sub_zones_vary_slowest_then_time_then_level(api):
    document = api.json(DATA, {"zone-depth": 1})
    assert (document["zoneId"], document["depths"]) == (ZONE, [1])
    assert api.json(document["dggrs"])["subZoneOrder"]["type"] == "ascendingIndex"
    assert document["dimensions"] == [
        {"name": "time", "interval": TIMES, "grid": {"cellsCount": 2, "coordinates": TIMES}},
        {
            "name": "z",
            "interval": [500, 850],
            "grid": {"cellsCount": 2, "coordinates": [850, 500]},
            "unit": "hPa",
        },
    ]
    [temp], [sea], [half] = document["values"].values()
    assert temp["shape"] == {"count": 28, "subZones": 7, "dimensions": {"time": 2, "z": 2}}
    assert temp["data"] == [v for c in CELLS for v in (c, -c, c + 0.5, -c - 0.5)]
    assert sea["shape"] == {"count": 7, "subZones": 7}
    assert [value is None for value in sea["data"]] == (CELLS % 2 == 1).tolist()
    assert repr(half["data"]) == repr([2] * 7)
    assert document["schema"]["properties"]["temp"]["x-ogc-unit"] == "K"


@pytest.mark.parametrize(
    ("text", "depths"), [("0", [0]), ("2", [2]), ("1-3", [1, 2, 3]), ("3,0", [0, 3])]
)
def test_zone_depth_is_a_value_a_range_or_a_list(api, text, depths):
    document = api.json(DATA, {"zone-depth": text, "properties": "half"})
    assert document["depths"] == depths
    found = [(part["depth"], len(part["data"])) for part in document["values"]["half"]]
    assert found == [(depth, 7**depth) for depth in depths]


def test_the_default_depth_is_the_one_described(api):
    assert api.json(DATA)["depths"] == [api.json(H3)["defaultDepth"]]
    assert api.json(f"{H3}/zones/{h3.latlng_to_cell(45, 5, 15)}/data")["depths"] == [0]


@pytest.mark.parametrize(
    "query",
    [
        {"datetime": TIMES[1], "subset": "z(500)"},
        {"subset": f'time("{TIMES[1]}"),z(500)'},
        {"subset": [f"time({TIMES[1]})", "h(500)"]},
    ],
)
def test_a_value_slices(api, query):
    document = api.json(DATA, {"zone-depth": 1, "properties": "temp"} | query)
    assert "dimensions" not in document
    assert document["values"]["temp"][0]["data"] == (-CELLS - 0.5).tolist()


@pytest.mark.parametrize("levels", ["z(400:600)", "z(600:400)", "z(*:500)"])
def test_a_range_trims(api, levels):
    query = {"zone-depth": 1, "subset": f'{levels},time("2020-01-01T01:00:00Z":*)'}
    [temp] = api.json(DATA, query)["values"]["temp"]
    assert temp["shape"]["dimensions"] == {"time": 1, "z": 1}
    assert temp["data"] == (-CELLS - 0.5).tolist()


def test_no_matching_step_gives_nulls(api):
    assert data(api, datetime="1999-01-01") == [None] * 7
    assert data(api, "half", datetime="1999-01-01") == [2] * 7


def test_properties_choose_and_order_the_fields(api):
    assert list(api.json(DATA, {"properties": "half,temp"})["values"]) == ["half", "temp"]
    assert list(api.json(DATA, {"exclude-properties": "sea"})["values"]) == ["temp", "half"]


def test_a_filter_nulls_what_fails_it(api):
    expected = [c if c % 2 == 0 else None for c in CELLS]
    assert None in expected and set(expected) != {None}
    query = {"datetime": TIMES[0], "subset": "z(850)", "properties": "temp"}
    assert data(api, filter="sea > 0 AND half = 'north'", **query) == expected


def test_a_hidden_parameter_is_nowhere(api, weather):
    weather.parameters.filter(name="sea").update(hidden=True)
    assert "sea" not in api.json(DATA)["values"]
    assert "sea" not in api.json("/collections/weather/queryables")["properties"]
    assert "sea" not in api.json(f"{H3}/zones/{ZONE}")["statistics"]
    for query in ({"properties": "sea"}, {"filter": "sea > 1"}):
        api.json(DATA, query, 400)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"zone-depth": "8"}, "greatest depth below this zone is 7"),
        ({"zone-depth": "3-1"}, "rising range"),
        ({"zone-depth": "-1"}, "neither a depth"),
        ({"subset": "Lat(1:2)"}, "is set by the zone"),
        ({"subset": "member(1)"}, "It takes time, z"),
        ({"subset": "z(high)"}, "takes numbers"),
        ({"subset": "z(1:2:3)"}, "is not axis"),
        ({"subset": "z()"}, "is not axis"),
        ({"subset": "z(1),z(2)"}, "twice"),
        ({"subset": 'time("noon")'}, "RFC 3339"),
        ({"subset": "time(2020-01-01)", "datetime": TIMES[0]}, "either"),
        ({"properties": "nope"}, "'nope' is not one of the queryables"),
        ({"exclude-properties": "temp,sea,half"}, "leaves no field"),
        ({"properties": "temp", "exclude-properties": "sea"}, "either"),
        ({"filter": "temp >"}, "not cql2-text"),
        ({"geometry": "vectorized"}, "zone-region"),
        ({"profile": "zarr2"}, "no profiles"),
        ({"crs": "EPSG:3857"}, "longitude and latitude"),
        ({"collections": "weather"}, "at the root"),
        ({"f": "png"}, "one field"),
        ({"f": "png", "properties": "temp"}, "one step"),
        ({"f": "png", "zone-depth": "1-2"}, "one depth"),
        ({"zone-level": "1"}, "no such parameter"),
    ],
)
def test_a_bad_request_says_why(api, query, words):
    assert words in api.json(DATA, query, 400, accept="*/*")["description"]


@pytest.mark.parametrize(("f", "depth"), [("json", 3), ("geojson", 2), ("geotiff", 2)])
def test_too_much_is_refused_before_reading(api, configure, monkeypatch, f, depth):
    configure(MAX_VALUES=1_000)
    monkeypatch.setattr("catalog.sampling.variable.Variable.read", None)
    found = api.json(DATA, {"zone-depth": depth, "f": f}, 413)
    assert "the limit is 1,000" in found["description"]


def test_an_unchanged_answer_is_not_read_again(api, monkeypatch):
    etag = api.get(DATA)["ETag"]
    monkeypatch.setattr("catalog.sampling.variable.Variable.read", None)
    assert api.get(DATA, if_none_match=etag).status_code == 304


def test_two_queries_are_enough(api, django_assert_max_num_queries):
    api.json(DATA)
    with django_assert_max_num_queries(2):
        api.json(DATA)


def test_stations_are_averaged_in_each_zone_at_each_time(api, gauges):
    document = api.json(f"/collections/gauges/dggs/H3/zones/{ZONE}/data", {"zone-depth": 1})
    assert document["dimensions"][0]["grid"]["coordinates"] == TIMES
    expected = np.full((7, 2), None)
    expected[children().index(h3.latlng_to_cell(45.01, 5.01, 3))] = 2.5, 10
    assert document["values"]["rain"][0]["data"] == expected.ravel().tolist()

    empty = f"/collections/gauges/dggs/H3/zones/{h3.latlng_to_cell(0, 0, 2)}/data"
    assert api.json(empty, {"zone-depth": 1})["values"]["rain"][0]["data"] == [None] * 7


def test_a_field_with_a_comma_in_its_name_can_be_chosen(api, publish, tmp_path):
    fields = {name: ("lat lon", np.ones((2, 2)), {}) for name in ("wind, gust", "calm")}
    publish(write_netcdf(tmp_path / "odd.nc", coordinates(lat=[44, 46], lon=[4, 6]) | fields))
    path = f"/collections/odd/dggs/H3/zones/{ZONE}/data"
    for parameter, kept in ("properties", "wind, gust"), ("exclude-properties", "calm"):
        assert list(api.json(path, {parameter: "wind, gust", "zone-depth": 0})["values"]) == [kept]
