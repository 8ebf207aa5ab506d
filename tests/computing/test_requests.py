"""`filter` and `units` in requests, and directions between cells."""

import csv
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from catalog.api.published import Published, limits
from catalog.publishing import derive
from edr.answers import DataQuery
from tests.computing.conftest import ALL, FINE, LAND, T, U, V, grid
from tests.edr.data import cells
from tests.files import write_grid

QUERIES = {
    "position": {"coords": "MULTIPOINT((0 50),(10 50),(20 40))"},
    "radius": {"coords": "POINT(10 45)", "within": "2000", "within-units": "km"},
    "area": {"coords": "POLYGON((-1 39,25 39,-1 55,-1 39))", "resolution-x": "5"},
    "trajectory": {"coords": "LINESTRINGM(0 50 1577836800,13 44 1577858400,20 40 1577880000)"},
    "corridor": {"coords": "LINESTRING(0 50,20 40)", "corridor-width": "900", "width-units": "km"},
}
PROFILES = """station,lon,lat,time,depth (m),salt,wind (m/s)
A,10,50,2020-01-01T00:00Z,1,30,
A,10,50,2020-01-01T00:00Z,9,36,
A,10,50,2020-01-01T00:00Z,,,4
A,10,50,2020-01-01T01:00Z,1,31,
A,10,50,2020-01-01T01:00Z,,,8
"""


def values(edr, path, name, **query):
    return [cell.value for cell in cells(edr.json(path, parameter_name=name, **query), name)]


def test_a_filter_meets_other_axes_and_layouts(edr, weather):
    for name, stored, query, true in [
        ("t", T, {"filter": "t > 277.5"}, T > 277.5),
        ("t", T, {"filter": "land = 'land'"}, LAND == 1),
        ("u", U, {"filter": "t > 277 AND v < u"}, (T > 277)[:, None] & (V < U)),
        ("t", T, {"filter": "u > 3"}, (U > 3).any(axis=1)),
        ("t", T, {"filter": "u > 3", "z": "500"}, U[:, 1] > 3),
        ("t", T, {"filter": "u > 3", "z": "1"}, False),
        ("t", T, {"filter": "fine > 10"}, FINE[1::2, 1::2] > 10),
        ("land", LAND, {"filter": "u > 12"}, (U > 12).any(axis=(0, 1))),
        ("t", T, {"filter": "false", "filter-lang": "cql2-json"}, False),
    ]:
        found = edr.json("weather/cube", ALL, query, parameter_name=name)
        assert list(found["parameters"]) == [name]
        assert_allclose(grid(found, name), np.where(true, stored, np.nan), 1e-6, err_msg=str(query))


@pytest.mark.parametrize("method", ["nearest", "linear"])
def test_every_query_filters_in_stored_units_and_then_converts(edr, weather, method):
    for query, given in QUERIES.items():
        plain = np.array(values(edr, f"weather/{query}", "t", method=method, **given), float)
        limit = round(np.nanmean(plain), 3)
        steps = {"filter": f"t > {limit} AND land >= 0", "units": "degF", "method": method}
        found = np.array(values(edr, f"weather/{query}", "t", **steps, **given), float)
        assert_allclose(found, np.where(plain > limit, plain * 1.8 - 459.67, np.nan), atol=1e-4)


def test_each_parameter_takes_its_own_unit_or_the_first_that_fits(edr, weather):
    found = edr.json("weather/cube", ALL, units="dew:K,degC,km/h,kt")
    assert_allclose(grid(found, "u"), U * 3.6, 1e-6)
    assert grid(found, "t").tolist() == (T.astype(float) - 273.15).round(2).tolist()
    units = {n: p.get("unit", {}).get("symbol") for n, p in found["parameters"].items()}
    assert units == {"u": "km/h", "v": "km/h", "t": "degC", "dew": "K", "land": None, "fine": "m"}


def test_refusals_name_the_cause(edr, weather, configure):
    weather.parameters.filter(name="dew").update(hidden=True)
    for query, cause in [
        ({"units": "degC,hPa"}, "'hPa' fits no parameter"),
        ({"units": "km/h", "parameter-name": "t"}, "Try units=degC"),
        ({"units": "t:mm"}, "does not fit t"),
        ({"units": "land:%"}, "never converted"),
        ({"units": "dew:K"}, "'dew' is not one of"),
        ({"filter": "dew > 0"}, "'dew' is not one of"),
        ({"filter": "t >"}, "Try filter=u > 0"),
    ]:
        assert cause in edr.refusal("weather/cube", ALL, query)
    configure(MAX_VALUES=T.size, MAX_VALUES_READ=2 * T.size)
    assert edr.json("weather/cube", ALL, parameter_name="t", filter="land = 1")
    assert "read" in edr.refusal("weather/cube", ALL, parameter_name="t", filter="u>0", status=413)


def test_the_advertised_units_work(edr, weather):
    variables = edr.json("weather")["data_queries"]["cube"]["link"]["variables"]
    assert {"degF", "kt", "ft"} <= set(variables["units"])
    assert variables["filter_languages"] == ["cql2-text", "cql2-json"]
    assert edr.json("weather/cube", ALL, units=",".join(variables["units"]))


def test_a_custom_dimension_keeps_its_name(edr, publish, tmp_path):
    stored = write_grid(tmp_path / "bands.nc", time=None, filter=[1, 2], units=[5, 6])
    publish(tmp_path / "bands.nc")
    found = values(edr, "bands/position", "temp", coords="POINT(0 60)", filter="2", units="5")
    assert found == [stored[1, 0, 0, 0]]
    assert "units" not in edr.json("bands")["data_queries"]["cube"]["link"]["variables"]


def test_observations_are_left_out(edr, table):
    query = {"bbox": "0,40,20,60", "parameter-name": "temp", "units": "degF", "f": "csv"}
    rows = edr.body("table/cube", query, filter="temp < 50 OR u = 1").decode().splitlines()
    assert [float(row["temp"]) for row in csv.DictReader(rows)] == [41, -40]
    assert edr.get("table/locations/B", filter="temp < 50").status_code == 204


def test_observations_with_and_without_levels_meet(edr, publish, tmp_path):
    (tmp_path / "sea.csv").write_text(PROFILES)
    publish(tmp_path / "sea.csv", derive="both=salt*wind")
    assert values(edr, "sea/locations/A", "salt", filter="wind > 5") == [31]
    assert values(edr, "sea/locations/A", "wind", filter="salt > 35") == [4]
    assert sorted(filter(None, values(edr, "sea/locations/A", "both"))) == [120, 144, 248]


def test_a_plan_runs_in_blocks_on_data_that_is_opened_again(weather):
    derive("weather", "wind=speed(u,v)")
    weather.parameters.filter(name="u").update(hidden=True)
    published = Published(weather, None, None)
    given = ALL | {"parameter-name": "wind", "filter": "t > 277", "units": "km/h"}
    ((_, plan),) = DataQuery.parse(published, "cube", given).plan(published.source, limits())
    reopened = pickle.loads(pickle.dumps(published.source.opener))()
    blocks = [pickle.loads(pickle.dumps(block)).run(reopened)[0] for block in plan.split(24)]
    assert len(blocks) == 3
    found = np.concatenate([block.values["wind"] for block in blocks])[..., ::-1, :]
    assert_allclose(found, np.where((T > 277)[:, None], np.hypot(U, V) * 3.6, np.nan), 1e-6)


def test_dggs_filters_in_stored_units_and_converts(edr, weather):
    zones = edr.json("weather/dggs/H3/zones", zone_level=0, properties="t")["zones"]
    path = f"weather/dggs/H3/zones/{zones[0]}"

    def data(**query):
        found = edr.json(f"{path}/data", query, properties="t", zone_depth=1, filter="t > 275")
        return np.array(found["values"]["t"][0]["data"], float)

    assert np.isfinite(data()).any()
    assert_allclose(data(units="degC"), data() - 273.15, atol=1e-4)
    kelvin, celsius = (edr.json(path, units=u)["statistics"]["t"] for u in ("K", "degC"))
    assert celsius["average"] == pytest.approx(kelvin["average"] - 273.15, abs=1e-3)
    assert celsius["stdDev"] == pytest.approx(kelvin["stdDev"], abs=1e-3)


def test_directions_are_averaged_round_the_circle(edr, publish, tmp_path):
    lon, lat = np.arange(0, 360, 2.0), np.arange(-89, 90, 2.0)
    stripes = np.where(lon % 4, 30, 350).astype("f4")
    write_grid(tmp_path / "vane.nc", lon, lat, None, None, stripes, "wdir", {"units": "degrees"})
    publish(tmp_path / "vane.nc")
    assert values(edr, "vane/position", "wdir", coords="POINT(1 1)", method="linear") == [10]
    zone = "vane/dggs/H3/zones/8075fffffffffff"
    (mean,) = edr.json(f"{zone}/data", zone_depth=0)["values"]["wdir"][0]["data"]
    assert mean == pytest.approx(10, abs=1)
    assert edr.json(zone)["statistics"]["wdir"]["average"] == pytest.approx(mean)


def test_a_curator_can_say_that_a_parameter_is_a_direction(edr, publish, tmp_path):
    write_grid(tmp_path / "vane.nc", [0.0, 2], [0.0, 2], None, None, [350.0, 30], "a", {})
    parameters = publish(tmp_path / "vane.nc").collection.parameters
    parameters.update(standard_name="wind_from_direction")
    assert values(edr, "vane/position", "a", coords="POINT(1 1)", method="linear") == [10]


def test_a_posted_filter_comes_before_a_statistic(edr, weather):
    derive("weather", "wind=speed(u,v)")
    condition = {"op": ">", "args": [{"property": "t"}, 277]}
    body = ALL | {"parameter-name": "wind", "z": 500, "units": "km/h", "aggregate": "area:max"}
    response = edr.post("weather/cube", body | {"filter": condition, "filter-lang": "cql2-json"})
    expected = np.where(T > 277, np.hypot(U, V)[:, 1] * 3.6, 0).max(axis=(1, 2))
    assert_allclose(json.loads(response.getvalue())["ranges"]["wind"]["values"], expected, 1e-6)
