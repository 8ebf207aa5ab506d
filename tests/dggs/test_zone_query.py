import h3
import pytest
import shapely
from pyproj import Transformer

from tests.api import hrefs
from tests.dggs.files import H3, TIMES, ZONE, children

pytestmark = pytest.mark.usefixtures("weather")
ZONES = f"{H3}/zones"
FLAT = {"zone-level": 2, "compact-zones": "false", "limit": 10_000}


def zones(api, query, path=ZONES):
    return api.json(path, query)["zones"]


def overlapping(shape, level=2):
    return set(h3.h3shape_to_cells_experimental(h3.geo_to_h3shape(shape), level, "overlap"))


def test_a_list_is_compact_unless_told_otherwise(api):
    document = api.json(ZONES, {"zone-level": 1})
    assert set(document["zones"]) == set(h3.get_res0_cells())
    assert document["returnedAreaMetersSquare"] == pytest.approx(5.10065622e14)
    assert zones(api, {"zone-level": 1, "compact-zones": "true"}) == document["zones"]
    listed = zones(api, {"zone-level": 1, "compact-zones": "false"})
    assert sorted(listed) == sorted(h3.uncompact_cells(h3.get_res0_cells(), 1))


def test_a_compact_list_mixes_the_level_with_coarser_ones(api):
    query = {"zone-level": 3, "bbox": "0,30,30,60", "limit": 10_000}
    whole = zones(api, query | {"compact-zones": "false"})
    assert set(zones(api, query)) == set(h3.compact_cells(whole)) != set(whole)


X, Y = Transformer.from_crs(4326, 3857, always_xy=True).transform([3, 21], [40, 52])


@pytest.mark.parametrize(
    "query",
    [
        {"bbox": "3,40,21,52"},
        {"bbox": "3,40,400,21,52,900"},
        {"bbox": "40,3,52,21", "bbox-crs": "[EPSG:4326]"},
        {"bbox": "3,40,21,52", "bbox-crs": "https://www.opengis.net/def/crs/OGC/1.3/CRS84"},
        {"bbox": f"{X[0]},{Y[0]},{X[1]},{Y[1]}", "bbox-crs": "EPSG:3857"},
        {"subset": "Lon(3:21),Lat(40:52)"},
        {"subset": "Lon(3:21),Lat(40:52)", "bbox-crs": "[EPSG:27700]"},
        {"bbox": "3,40,21,52", "subset": "z(850)", "subset-crs": "unknown"},
        {"subset": ["Lat(40:52)", "Lon(363:381)"], "subset-crs": "[EPSG:4326]"},
        {"subset": f"E({X[0]}:{X[1]}),N({Y[0]}:{Y[1]})", "subset-crs": "[EPSG:3857]"},
    ],
)
def test_every_spelling_of_a_box(api, query):
    assert set(zones(api, FLAT | query)) == overlapping(shapely.box(3, 40, 21, 52).segmentize(0.1))


def test_a_crs_that_nothing_uses_is_ignored(api):
    query = {"zone-level": 0, "bbox-crs": "[EPSG:27700]", "subset-crs": "unknown"}
    assert set(zones(api, query)) == set(h3.get_res0_cells())


def test_a_box_with_latitude_first_may_cross_the_antimeridian(api):
    listed = zones(api, FLAT | {"bbox": "-20,170,-10,-170", "bbox-crs": "[EPSG:4326]"})
    assert listed and listed == zones(api, FLAT | {"bbox": "170,-20,-170,-10"})
    upside_down = {"bbox": "-10,170,-20,-170", "bbox-crs": "[EPSG:4326]"}
    assert api.json(ZONES, FLAT | upside_down, 400)["parameter"] == "bbox"


def test_a_box_in_a_projection_follows_its_axis_order(api, weather):
    weather.crs = ["EPSG:3035"]
    weather.save()
    to_lonlat = Transformer.from_crs(3035, 4326, always_xy=True).transform
    box = shapely.box(3.5e6, 2.2e6, 5e6, 3.4e6).segmentize(1e4)
    expected = overlapping(shapely.transform(box, to_lonlat, interleaved=False))
    query = {"bbox": "2.2e6,3.5e6,3.4e6,5e6", "bbox-crs": "EPSG:3035"}
    assert set(zones(api, FLAT | query)) == expected


def test_boxes_over_the_antimeridian_and_without_area(api):
    halves = [shapely.box(w, -20, e, -10).segmentize(0.1) for w, e in [(170, 180), (-180, -170)]]
    found = zones(api, FLAT | {"subset": "Lon(170:-170),Lat(-20:-10)"})
    assert set(found) == overlapping(halves[0]) | overlapping(halves[1])
    assert zones(api, FLAT | {"bbox": "5,45,5,45"}) == [ZONE]
    assert zones(api, FLAT | {"subset": "Lon(5),Lat(45)"}) == [ZONE]
    along = {h3.latlng_to_cell(45, lon / 1_000, 2) for lon in range(0, 20_001)}
    assert set(zones(api, FLAT | {"subset": "Lon(0:20),Lat(45)"})) == along
    assert h3.latlng_to_cell(90, 0, 2) in zones(api, FLAT | {"subset": "Lat(85:*)"})


@pytest.mark.portable
@pytest.mark.parametrize("compact", ["true", "false"])
@pytest.mark.parametrize("more", [{"zone-level": 2}, {"zone-level": 2, "filter": "sea > 270"}])
def test_next_links_give_the_whole_list(api, compact, more):
    query = {"bbox": "0,10,40,50", "compact-zones": compact} | more
    page, found = api.json(ZONES, query | {"limit": 17}), []
    while links := hrefs(page, "next"):
        assert len(page["zones"]) == 17
        found, page = found + page["zones"], api.json(links[0])
    assert len(found) >= 17 and found + page["zones"] == zones(api, query)


def test_a_limit_is_clamped(api, configure):
    configure(MAX_LIMIT=50)
    page = api.json(ZONES, FLAT)
    assert len(page["zones"]) == 50 and hrefs(page, "next")
    assert 'rel="next"' in api.get(ZONES, FLAT | {"f": "uint64"})["Link"]


def test_a_parent_needs_no_level(api):
    assert zones(api, {"parent-zone": ZONE}) == [ZONE]
    assert zones(api, FLAT | {"parent-zone": ZONE}) == [ZONE]
    assert zones(api, FLAT | {"parent-zone": ZONE, "zone-level": 4}) == children(depth=2)


def test_only_steps_that_exist_have_zones(api):
    query = {"zone-level": 0, "properties": "temp"}
    assert len(zones(api, query | {"datetime": TIMES[0], "subset": "z(850)"})) == 122
    assert zones(api, query | {"datetime": "1999-01-01"}) == []
    assert zones(api, query | {"subset": "z(1:2)"}) == []


def test_where_the_sea_is_warm(api):
    """`sea` is 310 K less the latitude."""
    found = set(zones(api, FLAT | {"filter": "sea > 300"}))
    latitudes = {zone: abs(h3.cell_to_latlng(zone)[0]) for zone in zones(api, FLAT)}
    assert {zone for zone, lat in latitudes.items() if lat < 9} <= found
    assert max(latitudes[zone] for zone in found) < 11


@pytest.mark.parametrize("level", [0, 3, 9])
def test_stations_list_the_zones_that_they_are_in(api, gauges, level):
    path, query = "/collections/gauges/dggs/H3/zones", FLAT | {"zone-level": level}
    places = [(45.01, 5.01), (45.02, 5.02), (-17, 179.99), (-90, 0)]
    a, b, c, pole = (h3.latlng_to_cell(*place, level) for place in places)
    assert set(zones(api, query, path)) == {a, b, c, pole}
    assert set(zones(api, query | {"datetime": TIMES[1]}, path)) == {a, c}
    assert set(zones(api, query | {"filter": "rain > 8"}, path)) == {a}
    assert zones(api, query | {"bbox": "170,-30,-170,0"}, path) == [c]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"zone-level": 16}, "from 0 to 15"),
        ({"zone-level": 1, "parent-zone": ZONE}, "from 2 to 15"),
        ({"parent-zone": "zz"}, "no zone 'zz'"),
        ({"after": ZONE}, "compact-zones=false"),
        ({"limit": 0}, "from 1"),
        ({"compact-zones": "maybe"}, "neither true nor false"),
        ({"bbox": "0,0,10,100"}, "latitude"),
        ({"bbox": "0,0,1,1", "subset": "Lat(1:2)"}, "either"),
        ({"bbox": "0,0,1,1", "bbox-crs": "EPSG:27700"}, "not one of"),
        ({"bbox": "0,0,1e300,1", "bbox-crs": "EPSG:3857"}, "not on the globe"),
        ({"subset": "Lat(50:40)"}, "greater than"),
        ({"subset": "Lat(north)"}, "not a finite number"),
        ({"subset": "E(1:2)"}, "Lon and Lat"),
    ],
)
def test_a_bad_request_says_why(api, query, words):
    assert words in api.json(ZONES, query, 400)["description"]


def test_a_list_that_must_be_enumerated_is_counted_first(api):
    query = {"zone-level": 20, "bbox": "0,0,50,50"}
    found = api.json("/collections/weather/dggs/ISEA3H/zones", query, 413)
    assert "lower zone-level" in found["description"]


@pytest.mark.parametrize("grid", ["H3", "ISEA7H"])
@pytest.mark.parametrize("compact", ["true", "false"])
def test_stations_are_located_and_not_searched_for(api, gauges, configure, grid, compact):
    configure(MAX_ZONES=10)
    path, zones = f"/collections/gauges/dggs/{grid}/zones", []
    page = api.json(path, {"compact-zones": compact, "limit": 3})
    zones += page["zones"]
    zones += api.json(next(to["href"] for to in page["links"] if to["rel"] == "next"))["zones"]
    places = [(5.01, 45.01), (5.02, 45.02), (179.99, -17), (0, -90)]
    if grid == "H3":
        assert zones == sorted(h3.latlng_to_cell(y, x, page["level"]) for x, y in places)
    centroids = [api.json(f"{path}/{zone}")["centroid"] for zone in zones]
    assert sorted(y for _, y in centroids) == pytest.approx(sorted(y for _, y in places), abs=2e-3)
