"""The spellings of EDR's 2020 draft give what the published ones do."""

import pytest

from tests.edr.data import NOON, QUERIES, seconds

RECTANGLE = "POLYGON((4 44,16 44,16 56,4 56,4 44))"
HEIGHT = {"z": 850, "corridor-height": 300, "height-units": "hPa"}
SPELLINGS = [
    ("position", {"parametername": "temp"}, {"parameter-name": "temp"}),
    ("position", {"parameter_names": "temp"}, {"parameter-name": "temp"}),
    ("position", {"outputformat": "geoJSON"}, {"f": "GeoJSON"}),
    ("position", {"outputFormat": "geoJSON"}, {"f": "GeoJSON"}),
    ("position", {"time": NOON}, {"datetime": NOON}),
    ("position", {"z": "ALL"}, {}),
    ("position", {"coords": "POINT(10 50 850)"}, {"coords": "POINT Z(10 50 850)"}),
    ("radius", {"withinunits": "miles", "within-units": None}, {"within-units": "miles"}),
    ("radius", {"withinUnits": "miles", "within-units": None}, {"within-units": "miles"}),
    ("cube", {"coords": RECTANGLE, "bbox": None}, {}),
    ("cube", {"minz": 850, "maxz": 300}, {"z": "300/850"}),
    ("cube", {"resolutionx": 2}, {"resolution-x": 2}),
    ("cube", {"resolutiony": 2}, {"resolution-y": 2}),
    ("cube", {"resolutionz": 2}, {"resolution-z": 2}),
    (
        "trajectory",
        {"coords": f"LINESTRING(0 0 850 {seconds(0)},5 5 500 {seconds(6)})"},
        {"coords": f"LINESTRING ZM(0 0 850 {seconds(0)},5 5 500 {seconds(6)})"},
    ),
    *(
        (
            "corridor",
            {name: "900/nmi", "corridor-width": None, "width-units": None},
            {"corridor-width": 900, "width-units": "nmi"},
        )
        for name in ("corridorwidth", "corridorWidth")
    ),
    *(
        ("corridor", {"z": 850, name: "300/hPa"}, HEIGHT)
        for name in ("corridorz", "corridorHeight")
    ),
]


@pytest.mark.parametrize(
    ("query", "draft", "published"), SPELLINGS, ids=lambda v: next(iter(v), "")
)
def test_a_draft_spelling_gives_the_same_answer(edr, query, draft, published):
    path, base = f"world/{query}", QUERIES[query]
    answer = edr.body(path, base, published)
    assert edr.body(path, base, draft) == answer
    assert not published or answer != edr.body(path, base)


@pytest.mark.parametrize(
    ("query", "both"),
    [
        ("position", {"time": NOON, "datetime": "2020-01-01"}),
        ("position", {"parametername": "temp", "parameter-name": "height"}),
        ("position", {"outputformat": "CSV", "f": "GeoJSON"}),
        ("radius", {"withinunits": "miles"}),
        ("cube", {"coords": "POLYGON((0 0,1 0,1 1,0 1,0 0))"}),
        ("cube", {"minz": 500, "maxz": 850, "z": "500/1000"}),
        ("corridor", {"corridorwidth": "800/m"}),
    ],
)
def test_two_spellings_that_disagree_are_400(edr, query, both):
    edr.refusal(f"world/{query}", QUERIES[query], both)


def test_two_spellings_that_agree_are_one(edr):
    edr.body("world/cube", QUERIES["cube"], coords=RECTANGLE, time=NOON, datetime=NOON)
    edr.body("world/corridor", QUERIES["corridor"], corridorwidth="800/km")


@pytest.mark.parametrize(
    ("query", "asked", "words"),
    [
        ("cube", {"coords": QUERIES["area"]["coords"]}, "rectangle"),
        ("cube", {"coords": RECTANGLE, "minz": 500}, "both minz and maxz"),
        ("cube", {"coords": RECTANGLE, "maxz": 500}, "both minz and maxz"),
        ("corridor", {"coords": "LINESTRING(0 0,1 1)", "corridorwidth": "10"}, "width-units"),
        ("corridor", {"coords": "LINESTRING(0 0,1 1)", "corridorwidth": "10/ells"}, "width-units"),
        ("corridor", QUERIES["corridor"] | {"corridorz": "10/ells"}, "height-units"),
    ],
)
def test_mistakes_in_draft_spellings(edr, query, asked, words):
    assert words in edr.refusal(f"world/{query}", asked)


@pytest.mark.parametrize(
    ("draft", "published"),
    [
        ("point", "position"),
        ("instance/monday/point", "instances/monday/position"),
        ("instance/monday/position", "instances/monday/position"),
        ("instances/monday/point", "instances/monday/position"),
    ],
)
def test_draft_paths_answer_without_a_redirect(runs, draft, published):
    asked = QUERIES["position"]
    assert runs.body(f"runs/{draft}", asked) == runs.body(f"runs/{published}", asked)
    assert runs.json("runs/instance/monday")["id"] == "monday"


@pytest.mark.parametrize("type", ["application/prs.coverage+json", "application/vnd.cov+json"])
def test_coveragejson_has_the_media_type_that_was_asked_for(edr, type):
    assert edr.get("world/position", QUERIES["position"], f=type)["Content-Type"] == type
    response = edr.get("world/position", QUERIES["position"], headers={"Accept": type})
    assert response["Content-Type"] == type


def test_openapi_shows_each_draft_spelling_as_deprecated(edr):
    paths = edr.json("/api")["paths"]
    for query, draft, published in SPELLINGS:
        declared = paths[f"/collections/{{collectionId}}/{query}"]["get"]["parameters"]
        deprecated = {found["name"].lower() for found in declared if found.get("deprecated")}
        old = {name.lower() for name, value in draft.items() if value and name not in published}
        assert old - {"z"} <= deprecated
        assert not deprecated & {*published}
    for path, operations in paths.items():
        old = path.endswith("/point") or "/instance/" in path
        assert all(found.get("deprecated", False) == old for found in operations.values()), path
