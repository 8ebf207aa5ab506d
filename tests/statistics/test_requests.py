"""`aggregate` as a client meets it: on each query and in each format, with many shapes."""

import io
import json
import pickle
import re
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from catalog.api.published import Published
from catalog.computing.aggregation import planning
from catalog.sampling.query import UNLIMITED
from edr.answers import DataQuery
from edr.jobs import answering
from tests.edr.conftest import add_places
from tests.edr.data import Edr
from tests.files import write_grid
from tests.formats.test_cf import open_netcdf
from tests.jobs.conftest import worker  # noqa: F401

LON, LAT, HOURS = np.arange(0, 21, 2.0), np.arange(44, 61, 2.0), np.arange(0, 72, 6)
SQUARE = "POLYGON((9 49,11 49,11 51,9 51,9 49))"
LINE = "LINESTRING(10 50,10.2 50.2)"
QUERIES = {
    "position": {"coords": "POINT(10 50)"},
    "radius": {"coords": "POINT(10 50)", "within": 20, "within-units": "km"},
    "area": {"coords": SQUARE},
    "cube": {"bbox": "9,49,11,51"},
    "trajectory": {"coords": LINE},
    "corridor": {"coords": LINE, "corridor-width": 10, "width-units": "km"},
    "locations/home": {},
}


@pytest.fixture
def values(publish, tmp_path):
    """By member, time, level, row and column."""
    written = write_grid(tmp_path / "grid.nc", LON, LAT, HOURS, [500, 850], member=[1, 2, 3])
    add_places(publish(tmp_path / "grid.nc").collection)
    return written


@pytest.fixture
def edr(values, client):
    return Edr(client)


def collection(*geometries, **members):
    features = [
        {"type": "Feature", "id": f"n{number}", "geometry": shapely.geometry.mapping(geometry)}
        | members
        for number, geometry in enumerate(geometries)
    ]
    return {"type": "FeatureCollection", "features": features}


def posted(edr, path, **body):
    response = edr.post(f"grid/{path}", {"member": 1, "z": 500} | body)
    assert response.status_code == 200, response.getvalue()
    return response.getvalue()


def flat(document, name="temp"):
    coverages = document.get("coverages", [document])
    return [value for coverage in coverages for value in coverage["ranges"][name]["values"]]


def test_every_query_takes_it(edr, values):
    wanted = values[:, :, 0, 3, 5].mean(axis=0).reshape(3, 4).max(axis=1)
    for path, query in QUERIES.items():
        found = edr.json(
            f"grid/{path}", query, z=500, aggregate="member:mean,area:mean,time:max:P1D"
        )
        assert found["domain"]["domainType"] == "PointSeries", path
        assert flat(found) == pytest.approx(wanted), path
        assert found["parameters"]["temp"]["measurementType"] == {
            "method": "maximum",
            "duration": "P1D",
        }
        assert found["domain"]["axes"]["t"]["bounds"][1] == "2020-01-02T00:00:00Z"
        cells = edr.json(f"grid/{path}", query, z=500, aggregate="member:mean,time:max:P1D")
        assert sorted(set(flat(cells))) == pytest.approx(wanted), path


def test_every_format_holds_it(edr, values, tmp_path):
    query = {"bbox": "9,49,13,53", "z": 500, "aggregate": "member:max,time:min/max:hour"}
    wanted = values[-1, -4:, 0, 3:5, 5:7]
    dataset = open_netcdf(edr.body("grid/cube", query, f="NetCDF"), tmp_path)
    assert dataset["hour"].values.tolist() == [0, 6, 12, 18]
    np.testing.assert_array_equal(dataset["temp_max"].squeeze(), wanted)
    for name, read in ("CSV", pd.read_csv), ("Parquet", pd.read_parquet):
        table = read(io.BytesIO(edr.body("grid/cube", query, f=name)))
        assert table["temp_max"].tolist() == wanted.ravel().tolist()
    features = edr.json("grid/cube", query, f="GeoJSON")["features"]
    assert [f["properties"]["temp_max"] for f in features] == wanted.ravel().tolist()
    with rasterio.open(io.BytesIO(edr.body("grid/cube", query, f="GeoTIFF"))) as image:
        np.testing.assert_array_equal(image.read()[4:, ::-1], wanted)
    assert b"temp_min" in edr.body("grid/cube", query, f="html")
    assert "Try f=" in edr.refusal("grid/cube", query, aggregate="area:mean", f="GeoTIFF")


def test_features_are_one_variable_by_location_and_time(edr, values, tmp_path):
    boxes = [shapely.box(x - 1, 49, x + 1, 51) for x in (12, 100, 4)]
    body = {"coords": collection(*boxes, properties={"name": "Basin"}), "aggregate": "area:mean"}
    coverages = json.loads(posted(edr, "area", **body))["coverages"]
    assert [(c["id"], c["label"]["en"]) for c in coverages] == [
        (f"n{n}", "Basin") for n in range(3)
    ]
    assert flat(coverages[1]) == [None] * 12
    dataset = open_netcdf(posted(edr, "area", **body, f="NetCDF"), tmp_path)
    assert dataset["location"].values.tolist() == ["n0", "n1", "n2"]
    np.testing.assert_array_equal(
        dataset["temp"].squeeze()[:, [0, 2]], values[0, :, 0, 3][:, [6, 2]]
    )


@pytest.mark.parametrize(
    ("path", "shapes"),
    [
        ("position", [shapely.Point(10, 50, 3), shapely.Point(4, 50, 3)]),
        ("position", [shapely.MultiPoint([(10, 50), (10.1, 50)]), shapely.Point(4, 50)]),
        ("radius", [shapely.Point(10, 50), shapely.Point(4, 50)]),
        ("area", [shapely.box(9, 49, 11, 51), shapely.box(3, 49, 5, 51)]),
        ("trajectory", [shapely.from_wkt(LINE), shapely.LineString([(4, 50), (4.1, 50)])]),
        ("corridor", [shapely.from_wkt(LINE), shapely.LineString([(4, 50), (4.1, 50)])]),
    ],
)
def test_each_feature_keeps_its_id(edr, values, path, shapes, tmp_path):
    body = QUERIES[path] | {"coords": collection(*shapes), "datetime": "2020-01-01T00:00:00Z"}
    wanted = {("n0", values[0, 0, 0, 3, 5]), ("n1", values[0, 0, 0, 3, 2])}
    for steps in "", "time:mean", "area:max":
        coverages = json.loads(posted(edr, path, **body, aggregate=steps))["coverages"]
        assert {(c["id"], value) for c in coverages for value in flat(c)} == wanted
    assert b"n1" in posted(edr, path, **body, f="CSV")
    assert "location" in open_netcdf(posted(edr, path, **body, f="NetCDF"), tmp_path).variables
    features = json.loads(posted(edr, path, **body, f="GeoJSON"))["features"]
    assert edr.client.get(features[-1]["properties"]["edrqueryendpoint"]).status_code == 200
    bare = body | {"coords": shapely.geometry.mapping(shapes[1])}
    assert set(flat(json.loads(posted(edr, path, **bare)))) == {values[0, 0, 0, 3, 2]}


def test_a_star_is_every_location(edr, tmp_path):
    query = {"member": 1, "z": 500, "aggregate": "area:mean,time:mean:P1D"}
    found = edr.json("grid/locations/*", query)
    assert found == edr.json("grid/locations/home,north", query)
    assert flat(found) == [
        value for id in ("home", "north") for value in flat(edr.json(f"grid/locations/{id}", query))
    ]
    turned = edr.json("grid/locations/north,home", query)["coverages"]
    assert turned == found["coverages"][::-1]


def test_bad_input_is_named_with_a_right_example(edr):
    point = QUERIES["position"]
    for text, words in {
        "time": "is not a step",
        "time:meen": "not one of the methods",
        "time:p101": "p0 to p100",
        "time:count_above": "number in brackets",
        "time:count_above(1e999)": "finite",
        "z:mean:P1D": "Only time takes a period",
        "time:mean:daily": "neither a duration",
        "time:mean:P0D": "neither a duration",
        "time:mean:P1M1D": "either months",
        "time:min/max,area:mean": "Only the last",
        "depth:mean": "axes: area, member, time, z",
        "time:mean,time:max": "leaves no time",
        "area:mean," * 9: "at most",
    }.items():
        message = edr.refusal("grid/position", point, aggregate=text)
        assert words in message
        assert edr.json("grid/position", point, aggregate=message.split("Try aggregate=")[1])
    for zone in "Mars/Olympus", "../etc/passwd", "+25:00":
        assert "Try timezone=Europe/Oslo" in edr.refusal("grid/position", point, timezone=zone)
    for period in "P9999Y", "P999999D", "PT7H", "P5M":
        assert edr.json("grid/position", point, aggregate=f"time:max:{period}", timezone="CET")


def test_bad_geojson_is_named(edr):
    bowtie = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    for coords, words in [
        ({}, "must be a Polygon"),
        ({"type": []}, "must be a Polygon"),
        ({"type": "FeatureCollection", "features": []}, "some features"),
        ({"type": "FeatureCollection", "features": [1]}, "Feature 0"),
        ({"type": "Feature", "geometry": None}, "must be a Polygon"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1], [1, 1], [0, 0]]]}, "same count"),
        ({"type": "Polygon", "coordinates": [[[0, "a"]] * 4]}, "same count"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1]]]}, "must end"),
        ({"type": "MultiPolygon", "coordinates": [[]]}, "not be empty"),
        (collection(shapely.box(0, 0, 1, 1), bowtie), "Feature 'n1': The polygon is not valid"),
        (collection(shapely.box(0, 0, 1, 100)), "longitudes first"),
        (collection(shapely.Point(0, 0)), "Feature 'n0'"),
    ]:
        response = edr.post("grid/area", {"coords": coords})
        assert response.status_code == 400
        assert words in response.json()["description"]


def test_a_job_gives_the_same_answer(worker, edr, client, configure, monkeypatch, tmp_path):  # noqa: F811
    boxes = collection(shapely.box(1, 45, 9.5, 52), shapely.box(3, 49, 15, 58))
    bodies = [
        {"coords": boxes, "aggregate": "time:median:P1D,area:mean,member:min/max"},
        {"coords": boxes["features"][0], "aggregate": "time:mean:P1D", "timezone": "Asia/Tokyo"},
    ]
    wanted = [open_netcdf(edr.post("grid/area?f=nc", b).getvalue(), tmp_path) for b in bodies]
    wanted = [dataset.load() for dataset in wanted]
    monkeypatch.setattr(planning, "BLOCK", 300)
    monkeypatch.setattr(answering, "BLOCK", 50)
    configure(MAX_VALUES=100, MAX_VALUES_READ=200)
    for body, dataset in zip(bodies, wanted, strict=True):
        refusal = edr.post("grid/area?f=nc", body)
        assert (refusal.status_code, b"respond-async" in refusal.content) == (413, True)
        url, headers = edr.url("grid/area?f=nc"), {"Prefer": "respond-async"}
        accepted = client.post(url, body, "application/json", headers=headers)
        assert accepted.status_code == 202, accepted.content
        worker()
        assert open_netcdf(client.get(accepted["Location"]).getvalue(), tmp_path).equals(dataset)
    configure(MAX_VALUES=10**6, MAX_VALUES_READ=10**6)
    for name in "CoverageJSON", "GeoTIFF":
        url = edr.url("grid/cube", bbox="1,45,9,52", aggregate="time:p50:P1D", f=name)
        accepted = client.get(url, headers=headers)
        worker()
        assert client.get(accepted["Location"]).getvalue() == client.get(url).getvalue()


def test_it_is_advertised_with_what_works(edr):
    queries = edr.json("grid")["data_queries"]
    assert "aggregate" not in queries["items"]["link"]["variables"]
    for path, query in QUERIES.items():
        offered = queries[path.partition("/")[0]]["link"]["variables"]["aggregate"]
        assert edr.json(f"grid/{path}", query, aggregate=offered["example"])
    assert offered["axes"] == ["area", "time", "z", "member"]
    methods = [name.replace("(x)", "(1)").replace("p0…", "") for name in offered["methods"]]
    steps = [f"{axis}:{'/'.join(methods)}" for axis in offered["axes"]]
    for step in [*steps, *(f"time:mean:{cycle}" for cycle in offered["cycles"])]:
        assert edr.json("grid/position", QUERIES["position"], aggregate=step)


def test_the_examples_in_the_manual_work(edr):
    page = (Path(__file__).parents[2] / "docs/statistics.md").read_text()
    examples = re.findall(r"^\| `([\w/*]+\?[^`]+)` \|", page, re.MULTILINE)
    assert len(examples) >= 6
    for example in examples:
        path, _, query = example.partition("?")
        assert edr.json(f"grid/{path}", dict(parse_qsl(query)))["parameters"]


def test_a_dimension_called_aggregate_is_still_selected(publish, client, tmp_path):
    values = write_grid(tmp_path / "grid.nc", LON, LAT, aggregate=[1, 2], timezone=[5, 6])
    publish(tmp_path / "grid.nc")
    found = Edr(client).json("grid/position", QUERIES["position"], aggregate=2, timezone=5)
    assert flat(found) == values[1, 0, :, 3, 5].tolist()
    variables = Edr(client).json("grid")["data_queries"]["position"]["link"]["variables"]
    assert "aggregate" not in variables


def test_it_follows_formulas_filters_and_units_also_on_another_process(publish, client, tmp_path):
    values = write_grid(tmp_path / "grid.nc", LON, LAT, HOURS)
    collection = publish(tmp_path / "grid.nc", derive=["warmer[K]=temp+2"]).collection
    text = {"bbox": "1,49,9,51", "parameter-name": "warmer", "filter": "temp > 30", "units": "degC"}
    text |= {"aggregate": "area:mean,time:max:P1D", "timezone": "Etc/UTC"}
    cells = np.ma.masked_less_equal(values[:, 3, 1:5], 30) + 2 - 273.15
    wanted = cells.mean(axis=1).reshape(3, 4).max(axis=1).tolist()
    assert flat(Edr(client).json("grid/cube", text), "warmer") == pytest.approx(wanted)

    def elsewhere(source, plans):
        return (copied(copied(plan).run(source.opener())) for plan in plans)

    published = Published(collection, None, None)
    ((_, plan),) = DataQuery.parse(published, "cube", text).plan(published.source, UNLIMITED)
    (sample,) = plan.blocks(published.source, runner=elsewhere)
    assert sample.values["warmer"].ravel().tolist() == pytest.approx(wanted)


def copied(value):
    return pickle.loads(pickle.dumps(value))
