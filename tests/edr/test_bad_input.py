"""A mistake gets a 400 that names its parameter and shows a right example."""

import re

import pytest

from tests.edr.data import NOON, ONE_MAP, QUERIES, seconds

MISTAKES = [
    *(
        ("position", "coords", text)
        for text in [
            *(None, "", "POINT", "POINT()", "POINT EMPTY", "POINT(1)", "POINT(1 2", "POINT(1 2))"),
            *("POINT(NaN 2)", "POINT(1 inf)", "POINT(1e999 2)", "POINT(1,2)", "POINT(50 100)"),
            *("POINT(1 2 3 4 5)", "MULTIPOINT(1 2,EMPTY)", "LINESTRING(1 2,3 4)", "10,50"),
            *("POINT(1 2) POINT(3 4)", "POINT Z(1 2)", "POINT Z(1 2 5)", "POINT(1e300 2)"),
        ]
    ),
    ("radius", "coords", f"POINT M(1 2 {seconds(0)})"),
    *(("radius", "within", text) for text in [None, "-1", "NaN", "inf", "far", "1,2"]),
    *(("radius", "within-units", text) for text in [None, "furlongs"]),
    *(
        ("area", "coords", text)
        for text in [
            *("POLYGON()", "POLYGON(())", "POLYGON((0 0,1 1,0 0))", "POLYGON((0 0,1 0,1 1,0 1))"),
            *("POLYGON((0 0,9 9,9 0,0 9,0 0))", "POLYGON((0 0,1 1,2 2,0 0))", "POINT(1 2)"),
            "POLYGON((0 0,1 0,1 91,0 0))",
        ]
    ),
    *(("area", "resolution-x", text) for text in ["-1", "1.5", "many", "10001"]),
    *(
        ("cube", "bbox", text)
        for text in [None, "1,2,3", "1,2,3,4,5", "a,b,c,d", "0,10,5,0", "0,0,5,91", "0,0,nan,5"]
    ),
    *(
        ("trajectory", "coords", text)
        for text in [
            *(
                "LINESTRING()",
                "LINESTRINGM()",
                "LINESTRINGZ()",
                "LINESTRINGZM()",
                "LINESTRING(1 2)",
            ),
            *("LINESTRING(1 2,3 4 5)", "LINESTRING ZM(1 2 3,4 5 6)", "LINESTRING Z(1 2 850,3 4 5)"),
            f"LINESTRING M(1 2 {seconds(0)},3 4 {seconds(19)})",
            "LINESTRING M(1 2 1e20,3 4 1e20)",
        ]
    ),
    *(("corridor", "corridor-width", text) for text in [None, "-5", "wide"]),
    *(("corridor", "width-units", text) for text in [None, "hPa"]),
    ("corridor", "corridor-height", "-1"),
    ("corridor", "height-units", "km"),
    *(
        ("position", "datetime", text)
        for text in [
            *("yesterday", "2020", "2020-13-01", "2020-02-30", "2020-01-01T25:00:00Z"),
            *("2020-01-02/2020-01-01", "R0/2020-01-01/P1D", "R2/2020-01-01/P", f"{NOON},"),
        ]
    ),
    *(("position", "z", text) for text in ["high", "NaN", "1/2/3", "1,,2", "R0/1/1", "R2/1/x"]),
    ("position", "parameter-name", "unknown"),
    *(("position", "crs", text) for text in ["nonsense", "EPSG:27700", "+proj=merc"]),
    ("position", "method", "cubic"),
    ("position", "f", "xls"),
    ("position", "f", "GeoTIFF"),
    ("position", "limit", "0"),
    ("locations/home", "z", "high"),
]


@pytest.mark.parametrize("name", sorted({name for _, name, _ in MISTAKES}))
def test_each_mistake_is_named_and_shown_a_right_example(edr, name):
    for query, _, text in (mistake for mistake in MISTAKES if mistake[1] == name):
        message = edr.refusal(f"world/{query}", QUERIES[query], {name: text})
        assert message.startswith(f"{name}: ")
        assert re.search(r" Try \S|must be from (500|2020)", message), message
        if example := re.search(rf" Try {name}=(.*)", message):
            again = {name: example[1]}
            again |= {"height-units": "hPa"} if name == "corridor-height" else {}
            assert edr.get(f"world/{query}", QUERIES[query], again).status_code in (200, 204)


@pytest.mark.parametrize("query", ["trajectory", "corridor"])
def test_an_ordinate_cannot_be_given_twice(edr, query):
    z, m = "LINESTRING Z(0 0 850,5 5 850)", f"LINESTRING M(0 0 {seconds(0)},5 5 {seconds(0)})"
    assert edr.refusal(f"world/{query}", QUERIES[query], coords=z, z=850).startswith("z: ")
    message = edr.refusal(f"world/{query}", QUERIES[query], coords=m, datetime=NOON)
    assert message.startswith("datetime: ")


def test_a_height_needs_its_units(edr):
    message = edr.refusal("world/corridor", QUERIES["corridor"], corridor_height=10)
    assert message.startswith("height-units: Give one of hPa, Pa")


def test_an_unknown_name_is_refused_with_the_nearest_known_one(serve):
    edr = serve("ensemble")
    assert "Did you mean member?" in edr.refusal("ensemble/position", QUERIES["position"], membr=1)
    assert "Did you mean coords?" in edr.refusal("ensemble/position", COORDS="POINT(10 50)")
    assert "Try member=0" in edr.refusal("ensemble/position", QUERIES["position"], member="x")


@pytest.mark.parametrize("query", QUERIES)
def test_too_many_values_is_413_before_any_is_read(edr, configure, monkeypatch, query):
    configure(MAX_VALUES=11)
    monkeypatch.setattr("catalog.sampling.variable.Variable.read", None)
    message = edr.refusal(f"world/{query}", QUERIES[query], status=413)
    assert re.search(r"needs \d+ \w+; the limit is 11\. (Ask|Use)", message)


def test_the_limit_itself_is_allowed(edr, configure):
    configure(MAX_VALUES=9)
    assert len(edr.cells("world/cube", QUERIES["cube"], ONE_MAP)) == 9
    configure(MAX_VALUES=8)
    assert "needs 9 values" in edr.refusal("world/cube", QUERIES["cube"], ONE_MAP, status=413)


def test_several_locations_share_one_limit(edr, configure):
    configure(MAX_VALUES=9)
    edr.body("world/locations/north", ONE_MAP)
    assert "needs 10 values" in edr.refusal("world/locations/home,north", ONE_MAP, status=413)


def test_vertices_and_lists_have_limits(edr, configure):
    configure(MAX_VERTICES=2, MAX_LIST_LENGTH=2)
    edr.body("world/trajectory", coords="LINESTRING(0 0,1 1)", z="R2/850/150")
    assert "3 vertices" in edr.refusal("world/trajectory", QUERIES["trajectory"], status=413)
    assert "3 entries" in edr.refusal("world/position", QUERIES["position"], z="R3/0/1", status=413)
