"""GeoJSON, CSV and GeoParquet, read back with GDAL, pandas and pyarrow."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

from catalog.formats import FORMATS
from catalog.formats.table import head
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.sample import Kind, ParameterInfo
from tests.formats.samples import (
    ABOUT,
    CASES,
    MARCH,
    ROTATED,
    SST,
    expected,
    facts,
    grid,
    hours,
    key,
    levels,
    make,
    point,
    stations,
    whole,
)
from tests.schemas import validate

PARAMETERS = ("sst", "count", "ice", "wind")
AXES = {"datetime": "t", "z": "z", "member": "member", "scenario": "scenario"}


def write(format, samples, about=ABOUT):
    return whole(FORMATS[format].write(samples, about))


def read_csv(samples):
    return pd.read_csv(io.BytesIO(write("CSV", samples)), dtype={"location": str})


def read_parquet(samples):
    return pq.read_table(pa.BufferReader(write("Parquet", samples)))


def read_geojson(samples, about=ABOUT):
    return json.loads(write("GeoJSON", samples, about))


def csv_records(samples):
    return read_csv(samples).to_dict("records")


def parquet_records(samples):
    for record in read_parquet(samples).to_pylist():
        place = shapely.from_wkb(record["geometry"])
        assert (place.x, place.y) == horizontal(record)
        if hasattr(time := record.get("datetime"), "isoformat"):
            record["datetime"] = time.isoformat().removesuffix("+00:00")
        yield record


def geojson_records(samples):
    for feature in read_geojson(samples)["features"]:
        yield feature["properties"] | dict(
            zip("xy", feature["geometry"]["coordinates"], strict=True)
        )


def horizontal(record):
    return record.get("longitude", record.get("x")), record.get("latitude", record.get("y"))


def values(records):
    for record in records:
        at = {axis: record.get(column) for column, axis in AXES.items()}
        at["location"] = record.get("location")
        at = {name: float(v) if name == "z" and v is not None else v for name, v in at.items()}
        yield from ((key(n, *horizontal(record), at), record.get(n)) for n in PARAMETERS)


READERS = [csv_records, parquet_records, geojson_records]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("read", READERS)
def test_every_value_is_at_its_place(read, case):
    samples = CASES[case][1]
    assert facts(values(read(samples))) == expected(samples)


@pytest.mark.parametrize("read", READERS)
def test_a_gap_has_a_row_but_a_cell_outside_the_shape_has_none(read):
    found = [record["sst"] for record in read(CASES["polygon"][1])]
    assert len(found) == 8
    assert [bool(pd.isna(value)) for value in found] == [False] * 6 + [True, False]


@pytest.mark.parametrize("read", READERS)
def test_longitudes_are_wrapped(read):
    found = [horizontal(record)[0] for record in read(CASES["antimeridian"][1])]
    assert found[:3] == [179.9, -179.9, -179.7]


@pytest.mark.parametrize("read", READERS)
def test_separate_points_keep_their_order(read):
    found = [horizontal(record)[0] for record in read(CASES["positions"][1])]
    assert found == [10] * 4 + [-20.25] * 4 + [30] * 4


@pytest.mark.parametrize("read", READERS)
def test_a_parameter_keeps_a_name_that_a_coordinate_would_have(read):
    parameters = [ParameterInfo("z"), ParameterInfo("label"), ParameterInfo("datetime")]
    (record,) = read([point(hours(0), levels(850), parameters=parameters, ids=("a",))])
    assert (record["level"], record["location"]) == (850, "a")
    for name in "z", "label_2", "datetime_2":
        assert record[name] == pytest.approx(287.15)


@pytest.mark.parametrize("read", READERS)
def test_integers_too_large_for_32_bits_keep_their_value(read):
    sample = point(hours(0, 1))
    sample.values["count"][:, 0] = [2**40 + 1, -3]
    assert [record["count"] for record in read([sample])] == [2**40 + 1, -3]


def test_tables_longer_than_a_block():
    sample = make(
        Kind.GRID, np.arange(300) / 10, np.arange(250) / 10, hours(0, 1), parameters=[SST]
    )
    for table in read_csv([sample]), read_parquet([sample]).to_pandas():
        np.testing.assert_array_equal(table["sst"].astype("f4"), sample.values["sst"].ravel())
        np.testing.assert_array_equal(table["longitude"], np.tile(sample.x, 500))
        np.testing.assert_array_equal(table["latitude"], np.tile(np.repeat(sample.y, 300), 2))
    features = read_geojson([make(Kind.GRID, np.arange(100), np.arange(50))])["features"]
    assert [feature["id"] for feature in features] == [str(number) for number in range(5000)]


def test_csv_has_shortest_numbers_and_names_its_units():
    assert write("CSV", CASES["series"][1]).decode().split("\r\n")[::4] == [
        "longitude,latitude,datetime,z,sst,count,ice,z_unit,sst_unit",
        "10.0,50.0,2021-03-01T18:00:00Z,2.0,,16780217,1,hPa,K",
    ]
    assert set(read_csv(CASES["360_day"][1])["calendar"]) == {"360_day"}
    assert set(read_csv(CASES["mercator"][1])["crs"]) == {"EPSG:3857"}


def test_csv_times_have_one_precision():
    times = MARCH + np.arange(20_000) * 1_000_000
    times[-1] += 500_000
    found = pd.to_datetime(read_csv([point(TimeAxis("t", times), parameters=[SST])])["datetime"])
    np.testing.assert_array_equal(found.dt.as_unit("us").astype("int64"), times)


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=A1", " =A1", "a;=A1", "\r=A1"]
)
def test_csv_is_inert_in_a_spreadsheet(text):
    sample = stations(hours(0, 1, 2, 1, 5), ids=(text, "-5"), labels=(text, text))
    sample = replace(
        sample,
        parameters={text: ParameterInfo(text, unit=text)},
        values={text: -sample.values["sst"]},
    )
    written = write("CSV", [sample, grid(Axis(text, np.array([text])))]).decode()
    for separator in ",;":
        rows = csv.reader(io.StringIO(written, newline=""), delimiter=separator)
        started = {cell.lstrip(' \t\r"')[:2] for row in rows for cell in row}
        assert {start for start in started if start[:1] in tuple("=+-@")} <= {"-2", "-5", "-6"}
    assert "\r\n-5," in written


def test_parquet_has_types_units_and_categories():
    table = read_parquet(CASES["cube"][1])
    types = {field.name: str(field.type) for field in table.schema}
    assert (types["sst"], types["ice"]) == ("float", "int32")
    assert types["datetime"] == "timestamp[us, tz=UTC]"
    assert table["sst"].null_count == 5
    assert table.schema.field("sst").metadata[b"units"] == b"K"
    assert table.schema.field("z").metadata[b"units"] == b"hPa"
    assert json.loads(table.schema.field("ice").metadata[b"categories"])["4"] == "fast_ice"
    assert table.schema.metadata[b"license"] == b"CC0-1.0"
    assert read_parquet(CASES["360_day"][1]).schema.field(2).metadata[b"calendar"] == b"360_day"


def test_geoparquet_names_any_crs_but_the_default():
    def geometry(case):
        geo = json.loads(read_parquet(CASES[case][1]).schema.metadata[b"geo"])
        return geo["columns"][geo["primary_column"]]

    assert geometry("map") == {"encoding": "WKB", "geometry_types": ["Point"]}
    assert pyproj.CRS.from_json_dict(geometry("mercator")["crs"]).to_epsg() == 3857


@pytest.mark.parametrize(
    ("case", "crs"), [("cube", "EPSG:4326"), ("mercator", "EPSG:3857"), ("rotated", ROTATED.wkt)]
)
def test_gdal_reads_geojson_in_its_crs(case, crs):
    (sample,) = CASES[case][1]
    info, _, points, columns = pyogrio.raw.read(write("GeoJSON", [sample]), columns=["sst"])
    assert pyproj.CRS(info["crs"]).equals(crs, ignore_axis_order=True)
    assert shapely.from_wkb(points[1]).coords[0] == (sample.x[1], sample.y[0])
    np.testing.assert_array_equal(columns[0].astype("f4"), sample.values["sst"].ravel())


def test_geojson_features_lead_to_their_data():
    about = ABOUT._replace(collection="http://host/c")
    found = read_geojson(CASES["stations"][1], about)
    last = found["features"][-1]["properties"]
    assert (last["label"], last["edrqueryendpoint"]) == ("B", "http://host/c/locations/A%2C1")
    assert last["parameter-name"] == ["sst", "count", "ice"]
    assert (found["units"], found["categories"]["ice"]["4"]) == ({"sst": "K"}, "fast_ice")
    first = read_geojson(CASES["mercator"][1], about)["features"][0]["properties"]
    assert first["edrqueryendpoint"].endswith(
        "position?coords=POINT(0.0%205000000.0)&crs=EPSG:3857"
    )


@pytest.mark.shared
@pytest.mark.parametrize("case", CASES)
def test_the_official_suites_schema_accepts_geojson(shared, case):
    validate(shared, read_geojson(CASES[case][1]), "edr/ets/edrgeojson.json")


def test_the_head_of_a_table():
    headings, rows, count = head(CASES["polygon"][1], 3)
    assert headings == ["longitude", "latitude", "datetime", "sst (K)", "count", "ice"]
    assert (len(rows), count) == (3, 8)
    assert rows[2] == ["10.5", "51.0", "2021-03-01T00:00:00Z", "287.19", "", "4 (fast_ice)"]
