import json
from itertools import product

import numpy as np
import pyproj
import pytest
from covjson_pydantic.coverage import Coverage, CoverageCollection

from catalog.formats import FORMATS
from catalog.sampling.crs import CRS84_URI, Crs
from catalog.sampling.sample import Kind
from tests.formats.samples import ABOUT, CASES, expected, facts, grid, hours, key, make, whole
from tests.schemas import validate


def write(samples):
    return whole(FORMATS["CoverageJSON"].write(samples, ABOUT))


def document(case):
    return json.loads(write(CASES[case][1]))


def rows(document):
    for coverage in document.get("coverages", [document]):
        axes = coverage["domain"]["axes"]
        for name, array in coverage["ranges"].items():
            names = array["axisNames"]
            assert array["shape"] == [len(axes[axis]["values"]) for axis in names]
            places = product(*(axes[axis]["values"] for axis in names))
            for place, value in zip(places, array["values"], strict=True):
                at = {axis: listed["values"][0] for axis, listed in axes.items()}
                at |= dict(zip(names, place, strict=True)) | coverage.get("dimensions", {})
                if "composite" in at:
                    at |= dict(
                        zip(axes["composite"]["coordinates"], at.pop("composite"), strict=True)
                    )
                at["location"] = coverage.get("id")
                yield key(name, at.pop("x"), at.pop("y"), at), value


@pytest.mark.parametrize("case", CASES)
def test_every_value_is_at_its_place(case):
    domain_type, samples = CASES[case]
    found = document(case)
    assert facts(rows(found)) == expected(samples)
    assert found.get("domain", found).get("domainType") == domain_type


@pytest.mark.parametrize("case", [case for case in CASES if case != "360_day"])
def test_covjson_pydantic_accepts_it(case):
    model = Coverage if document(case)["type"] == "Coverage" else CoverageCollection
    assert model.model_validate_json(write(CASES[case][1])).parameters["sst"].unit.symbol == "K"


@pytest.mark.shared
@pytest.mark.parametrize("case", CASES)
def test_the_schema_accepts_it(shared, case):
    validate(shared, document(case), "covjson/coveragejson.json")


def test_numbers_have_their_shortest_form():
    body = write(CASES["series"][1])
    assert b"[287.15,287.16,287.17,null]" in body
    assert b"[16777217,16778217,16779217,16780217]" in body
    assert b"[4,1,4,1,4,null]" in write(CASES["map"][1])


def test_parameters_are_described():
    sst, _, ice = document("map")["parameters"].values()
    assert sst["observedProperty"]["id"].endswith("/sea_surface_temperature/")
    assert (sst["label"], sst["description"]) == ({"en": "Sea temperature"}, {"en": "At the skin"})
    codes = ice["categoryEncoding"]
    categories = ice["observedProperty"]["categories"]
    assert {codes[c["id"]]: c["label"]["en"] for c in categories} == {
        1: "open water",
        4: "fast_ice",
    }


def test_axes_are_described():
    horizontal, temporal, vertical = document("cube")["domain"]["referencing"]
    assert horizontal["system"]["id"] == CRS84_URI
    assert temporal["system"]["calendar"] == "Gregorian"
    assert vertical["system"]["cs"]["csAxes"] == [
        {"name": {"en": "pressure"}, "direction": "down", "unit": {"symbol": "hPa"}}
    ]
    assert document("360_day")["domain"]["referencing"][1]["system"]["calendar"].endswith("360_day")
    assert document("bounded")["domain"]["axes"]["t"]["bounds"][:2] == [
        "2021-03-01T00:00:00Z",
        "2021-03-02T00:00:00Z",
    ]


def test_a_coverage_in_another_calendar_than_its_collection_says_so():
    found = json.loads(write(CASES["cube"][1] + CASES["360_day"][1]))
    first, second = (coverage["domain"] for coverage in found["coverages"])
    assert "referencing" not in first
    assert second["referencing"][1]["system"]["calendar"].endswith("360_day")


@pytest.mark.parametrize(
    ("code", "order"), [(3857, "xy"), (4258, "yx"), (3035, "yx"), (3413, "xy")]
)
def test_other_systems_give_their_wkt_and_axis_order(code, order):
    sample = grid(crs=Crs(f"EPSG:{code}", f"EPSG:{code}"))
    (horizontal,) = json.loads(write([sample]))["domain"]["referencing"]
    assert horizontal["coordinates"] == list(order)
    assert pyproj.CRS(horizontal["system"]["wkt"]).to_epsg() == code


def test_points_and_members_keep_their_order():
    coverages = document("positions")["coverages"]
    found = [(c["domain"]["axes"]["x"]["values"][0], c["dimensions"]["member"]) for c in coverages]
    assert found == list(product([10, -20.25, 30], [3, 1]))


def test_a_long_collection_is_streamed():
    sample = make(Kind.POSITIONS, np.linspace(0, 90, 3000), np.zeros(3000), hours(0, 1))
    body = FORMATS["CoverageJSON"].write([sample], ABOUT)
    assert not isinstance(body, bytes)
    assert len(json.loads(whole(body))["coverages"]) == 3000


def test_axes_and_integers_longer_than_a_block():
    sample = make(Kind.MULTIPOINT, np.arange(20_000) / 1000, np.zeros(20_000))
    found = json.loads(write([sample]))
    assert found["domain"]["axes"]["composite"]["values"] == [[x, 0] for x in sample.x]
    counts = np.array(found["ranges"]["count"]["values"], float)
    np.testing.assert_array_equal(counts, sample.values["count"])
