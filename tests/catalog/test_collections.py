import numpy as np
import pytest
from edr_pydantic.collections import Collection as StrictCollection
from edr_pydantic.collections import Collections as StrictCollections
from pyproj import CRS, Transformer

from catalog.models import Collection
from tests.api import hrefs
from tests.files import coordinates, numbered, write_grid, write_netcdf

pytestmark = pytest.mark.portable
CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"


@pytest.fixture
def add(publish, tmp_path):
    def add(identifier, **grid):
        write_grid(tmp_path / f"{identifier}.nc", **grid)
        return publish(tmp_path / f"{identifier}.nc").collection

    return add


@pytest.fixture
def three(add):
    about = {"title": "Baltic Sea", "keywords": "brackish, Östersjön"}
    add("baltic", lon=[10, 20], lat=[55, 60], file_attrs=about)
    add("fiji", lon=[175, 185], lat=[-20, -15], time=[48, 72], attrs={"long_name": "Rain"})
    add("relief", lon=[-70, -60], lat=[-30, -20], time=None, attrs={"long_name": "Height"})


def ids(document):
    return [collection["id"] for collection in document["collections"]]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("bbox=0,50,6,53", ["baltic"]),
        ("bbox=0,50,4,53", []),
        ("bbox=-179,-20,-178,-19", ["fiji"]),
        ("bbox=179,-90,-65,0", ["fiji", "relief"]),
        ("bbox=-180,-90,0,180,90,10", ["baltic", "fiji", "relief"]),
        ("datetime=2020-01-01T18:00:00Z", ["baltic", "relief"]),
        ("datetime=2020-01-01T18:00:01Z/2020-01-02", ["relief"]),
        ("datetime=2020-01-03/..", ["fiji", "relief"]),
        ("datetime=2020-01-03T01:00:00%2B02:00", ["relief"]),
        ("q=SEA", ["baltic"]),
        ("q=brackish baltic", ["baltic"]),
        ("q=östersjön", ["baltic"]),
        ("q=brackish rain", []),
        ("q=rain,height", ["fiji", "relief"]),
        ("q=%25", []),
        ("q=rain&bbox=0,50,6,53", []),
        ("q=&bbox=&datetime=", ["baltic", "fiji", "relief"]),
    ],
)
def test_filters(api, three, query, expected):
    assert ids(api.json(f"/collections?{query}")) == expected


def test_bbox_crs(api, three):
    def around(code, lon, lat):
        """A box in the axis order that the CRS's authority gives it."""
        a, b = Transformer.from_crs("OGC:CRS84", code).transform(lon, lat)
        return f"{a - 1000},{b - 1000},{a + 1000},{b + 1000}"

    Collection.objects.filter(identifier="relief").update(crs=["EPSG:3035", "EPSG:32760"])
    for name, bbox, expected in [
        ("[OGC:CRS84]", "0,50,6,53", ["baltic"]),
        ("http://www.opengis.net/def/crs/EPSG/0/4326", "50,0,53,6", ["baltic"]),
        ("[EPSG:4326]", "-90,179,0,-65", ["fiji", "relief"]),
        ("[EPSG:3857]", around(3857, -65, -25), ["relief"]),
        ("[EPSG:3035]", around(3035, 24, 61), ["baltic"]),
        ("[EPSG:3035]", around(3035, 26, 61), []),
        ("[EPSG:32760]", around(32760, 180, -17), ["fiji"]),
    ]:
        assert ids(api.json("/collections", {"bbox": bbox, "bbox-crs": name})) == expected, name
    assert len(ids(api.json("/collections", {"bbox-crs": "unused"}))) == 3

    Collection.objects.filter(identifier="fiji").update(crs=["EPSG:27700"], visibility="private")
    for name, bbox, parameter in [
        ("[EPSG:27700]", "0,0,1,1", "bbox-crs"),
        ("+proj=merc", "0,0,1,1", "bbox-crs"),
        ("[EPSG:4326]", "53,0,50,6", "bbox"),
        ("[EPSG:4326]", "0,0,100,6", "bbox"),
        ("[OGC:CRS84]", "0,0,6,100", "bbox"),
        ("[EPSG:3035]", "1e8,1e8,2e8,2e8", "bbox"),
        ("[EPSG:3857]", "0,0,1e300,1", "bbox"),
    ]:
        refusal = api.json("/collections", {"bbox": bbox, "bbox-crs": name}, 400)
        assert refusal["parameter"] == parameter


def test_next_links_walk_a_filtered_list(api, three):
    first = api.json("/collections?limit=1&datetime=2020-01-03/..")
    second = api.json(hrefs(first, "next")[0])
    assert (ids(first), ids(second), hrefs(second, "next")) == (["fiji"], ["relief"], [])
    assert (second["numberMatched"], second["numberReturned"]) == (2, 1)
    assert ids(api.json(hrefs(second, "prev")[0])) == ["fiji"]
    assert api.json(f"/collections?offset={'9' * 30}")["numberMatched"] == 3


def test_a_large_limit_is_clamped_and_a_cut_list_is_counted(api, three, configure):
    configure(MAX_LIMIT=2, DEFAULT_LIMIT=1)
    assert len(ids(api.json("/collections?limit=999999999999999999999"))) == 2
    assert api.json("/collections")["numberMatched"] == 3


def test_the_list_agrees_with_each_collection_and_suits_strict_clients(api, three):
    StrictCollections.model_validate_json(api.get("/collections").content)
    for listed in api.json("/collections")["collections"]:
        assert api.json(hrefs(listed, "self")[0]) == listed


def test_listing_opens_no_file_and_its_queries_do_not_grow(
    api, three, tmp_path, django_assert_max_num_queries
):
    for path in tmp_path.glob("*.nc"):
        path.unlink()
    with django_assert_max_num_queries(3):
        assert len(ids(api.json("/collections"))) == 3


def test_a_collection_describes_its_file(api, add):
    attrs = {"units": "K", "long_name": "Warmth", "standard_name": "air_temperature"}
    about = {"title": "Model", "summary": "A run.", "license": "https://example.org/licence"}
    grid = {"lon": [175, 185], "lat": [10, 0], "level": [850, 500], "member": [1, 2, 3]}
    add("era5.t2m", attrs=attrs, file_attrs=about, **grid)
    response = api.get("/collections/era5-t2m")
    StrictCollection.model_validate_json(response.content)
    found, extent = response.json(), response.json()["extent"]
    assert (found["title"], found["description"]) == ("Model", "A run.")
    assert hrefs(found, "license") == ["https://example.org/licence"]
    assert extent["spatial"] == {"bbox": [[170, -5, -170, 15]], "crs": CRS84}
    assert extent["temporal"]["interval"] == [["2020-01-01T00:00:00Z", "2020-01-01T18:00:00Z"]]
    assert len(extent["temporal"]["values"]) == 4
    assert extent["vertical"]["interval"] == [["500", "850"]]
    assert extent["vertical"]["values"] == ["850", "500"]
    assert CRS(extent["vertical"]["vrs"]).axis_info[0].unit_name == "hPa"
    assert [(c["id"], c["values"]) for c in extent["custom"]] == [("member", ["1", "2", "3"])]
    parameter = found["parameter_names"]["temp"]
    assert (parameter["label"], parameter["unit"]["symbol"]) == ("Warmth", "K")
    assert parameter["observedProperty"]["id"].endswith("/standard_name/air_temperature/")


def test_flags_are_categories_without_a_unit(api, add):
    attrs = {"flag_values": np.array([0, 1], "i1"), "flag_meanings": "sea land", "units": "1"}
    add("mask", values=np.int8(1), attrs=attrs)
    StrictCollection.model_validate_json(api.get("/collections/mask").content)
    parameter = api.json("/collections/mask")["parameter_names"]["temp"]
    assert [c["label"] for c in parameter["observedProperty"]["categories"]] == ["sea", "land"]
    assert "unit" not in parameter


@pytest.mark.parametrize(
    ("hours", "values"),
    [
        (np.arange(1_001) * 6, ["R1001/2020-01-01T00:00:00Z/PT6H"]),
        (np.append(np.arange(1_000), 1_008), ["2020-01-01T00:00:00Z", "2020-02-12T00:00:00Z"]),
    ],
)
def test_a_long_time_axis_is_summed_up(api, add, hours, values):
    add("long", time=hours)
    assert api.json("/collections/long")["extent"]["temporal"]["values"] == values


def test_only_the_interval_clamps_a_30_february(api, publish, tmp_path):
    time = ("time", [58, 59], {"units": "days since 2001-01-01", "calendar": "360_day"})
    variables = {"time": time, "t": ("time lat lon", numbered(2, 2, 2))}
    publish(write_netcdf(tmp_path / "a.nc", coordinates(lon=[0, 1], lat=[0, 1]) | variables))
    StrictCollection.model_validate_json(api.get("/collections/a").content)
    temporal = api.json("/collections/a")["extent"]["temporal"]
    assert temporal["interval"] == [["2001-02-28T00:00:00Z"] * 2]
    assert temporal["values"] == ["2001-02-29T00:00:00Z", "2001-02-30T00:00:00Z"]
    assert temporal["trs"].endswith("360_day")


def test_a_curators_words_show_in_metadata_and_in_answers(api, add):
    collection = add("grid")
    Collection.objects.update(identifier="era5.t2m", attribution="<b>Us</b>", crs=["EPSG:27700"])
    collection.parameters.update(label="Warmth", unit="kelvin")
    found = api.json("/collections/era5.t2m")
    assert found["attribution"] == "<b>Us</b>"
    assert found["crs"][-1] == "http://www.opengis.net/def/crs/EPSG/0/27700"
    answer = api.json("/collections/era5.t2m/position?coords=POINT(0 0)")["parameters"]["temp"]
    assert (answer["label"]["en"], answer["unit"]["symbol"]) == ("Warmth", "kelvin")


def test_a_hidden_parameter_is_neither_listed_nor_served(api, publish, tmp_path):
    variables = {name: ("lat lon", numbered(2, 2)) for name in ("shown", "secret")}
    path = write_netcdf(tmp_path / "a.nc", coordinates(lon=[0, 1], lat=[0, 1]) | variables)
    publish(path).collection.parameters.filter(name="secret").update(hidden=True)
    position = "/collections/a/position?coords=POINT(0 0)"
    assert list(api.json("/collections/a")["parameter_names"]) == ["shown"]
    assert list(api.json(position)["ranges"]) == ["shown"]
    assert api.get(f"{position}&parameter-name=secret").status_code == 400
    assert ids(api.json("/collections?q=secret")) == []


@pytest.mark.parametrize("base", ["", "/instances/a", "/instances/latest"])
def test_a_data_query_costs_two_sql_queries(
    api, publish, tmp_path, base, django_assert_max_num_queries
):
    values = write_grid(tmp_path / "run.nc", member=[1, 2])
    publish(tmp_path / "run.nc", instance="a")
    query = {"coords": "POINT(-30 60)", "member": 2, "crs": "CRS84"}
    with django_assert_max_num_queries(2):
        answer = api.json(f"/collections/run{base}/position", query)
    assert answer["ranges"]["temp"]["values"] == values[1, :, 0, 11].tolist()
