from dataclasses import replace
from io import StringIO

import numpy as np
import pyproj
import pytest
from django.core.management import call_command
from numpy.testing import assert_allclose

from catalog.computing import quantities
from catalog.computing.arithmetic import evaluate
from catalog.computing.formulas import Formula, FormulaError
from catalog.publishing import derive, refresh
from catalog.sampling.sample import ParameterInfo
from ogcapi.errors import SourceError
from tests.computing.conftest import ALL, DEW, FINE, T, U, V, grid, write_weather
from tests.computing.test_requests import values
from tests.files import HOURS, coordinates, write_netcdf

GIVEN = {
    "u": (3, "m s-1"),
    "v": (14.4, "km/h"),
    "2t": (293.15, "K"),
    "dew": (50, "degF"),
    "rain fall": (2, "kg m-2"),
    "snow": (0.003, "m of water equivalent"),
}
INPUTS = {name: ParameterInfo(name, unit=unit) for name, (_, unit) in GIVEN.items()}


@pytest.mark.parametrize(
    ("text", "stated", "expected", "unit"),
    [
        ("speed(u, v)", "", 5, "m s-1"),
        ("speed(u, v)", "km/h", 18, "km/h"),
        ("speed(u, v) * 3.6", "", 18, ""),
        ("speed(u, v) * 3.6", "km/h", 18, "km/h"),
        ("direction(u, v)", "", 216.869898, "degree"),
        ("sqrt(u**2 + v**2)", "", 5, "m s-1"),
        ("-u**2 / 2", "", -4.5, "m2 s-2"),
        ("2**u**2 - 1 - 1", "", 510, ""),
        ("u / v", "", 0.75, "1"),
        ("max(u, v, 0) + abs(-u)", "", 7, "m s-1"),
        ("log(exp(u))", "", 3, ""),
        ("2t - 273.15", "", 20, ""),
        ("2t - dew", "degF", 18, "degF"),
        ("(2t + dew) / 2", "degC", 15, "degC"),
        ('"rain fall" + snow', "mm", 5, "mm"),
        # Saturation pressures are 12.28 hPa at 10 °C and 23.39 hPa at 20 °C.
        ("relative_humidity(2t, dew)", "", pytest.approx(52.5, abs=0.1), "%"),
        ("u / (u - 3)", "", np.nan, "1"),
    ],
)
def test_a_formula_has_a_value_and_a_unit(text, stated, expected, unit):
    parameter, tree = quantities.derive("x", Formula(text, stated), INPUTS)
    (found,) = evaluate(tree, {name: np.array([GIVEN[name][0]], float) for name in tree.inputs})
    assert found == expected or found == pytest.approx(expected, nan_ok=True)
    assert parameter.unit == unit


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "not one of the functions"),
        ("u.real", "'.' is not expected"),
        ("u ^ 2", "'\\^' is not expected"),
        ("u if v else 0", "'if' is not expected"),
        ("(u +", "ends too early"),
        ("speed(u)", "Try speed\\(u, v\\)"),
        ("1 + 2", "at least one parameter"),
        ("u * 9**9**9", "no finite number"),
        ("u+" * 300 + "u", "at most 500"),
        ("(" * 99 + "u" + ")" * 99, "nested"),
        ("u + 2t", "K does not convert to m s-1"),
        ("relative_humidity(2t, u)", "two temperatures"),
    ],
)
def test_a_bad_formula_is_refused(text, cause):
    with pytest.raises(FormulaError, match=cause):
        quantities.derive("x", Formula(text), INPUTS)


def test_a_sum_of_sums_is_a_sum():
    inputs = {n: replace(p, method="sum", duration="PT1H") for n, p in INPUTS.items()}
    for text, method in ("u + v", "sum"), ("u * v", ""):
        assert quantities.derive("x", Formula(text), inputs).parameter.method == method


def test_derived_parameters_are_ordinary_ones(edr, weather):
    formulas = ["twice=2*wind", "wind=speed(u,v)", "from=direction(u,v)", "dry=t-dew"]
    derive("weather", [*formulas, "mixed=wind*t*fine"])
    weather.parameters.filter(name="u").update(hidden=True)
    listed = edr.json("weather")["parameter_names"]
    assert listed["wind"]["label"] == "Wind speed" and "u" not in listed
    found = edr.json("weather/cube", ALL, units="dry:degF")
    assert found["parameters"].keys() == listed.keys()
    assert_allclose(grid(found, "twice"), 2 * np.hypot(U, V), 1e-6)
    assert_allclose(grid(found, "from"), (270 - np.degrees(np.arctan2(V, U))) % 360, atol=1e-3)
    assert_allclose(grid(found, "dry"), (T - 273.15 - DEW) * 1.8, atol=1e-3)
    assert_allclose(grid(found, "mixed"), np.hypot(U, V) * T[:, None] * FINE[1::2, 1::2], 1e-6)
    assert b"Wind speed" in edr.body("weather", f="html")


def test_a_zone_is_the_mean_of_its_cells_speeds(edr, publish, tmp_path):
    axes = coordinates(lat=np.arange(-89, 90, 2.0), lon=np.arange(0, 360, 2.0))
    u = np.tile(np.float32([3, -3]), (90, 90))
    write_netcdf(tmp_path / "w.nc", axes | {"u": ("lat lon", u), "v": ("lat lon", u / 3 * 4)})
    publish(tmp_path / "w.nc", derive={"wind": "speed(u,v)"})
    found = edr.json("w/dggs/H3/zones/8075fffffffffff/data", zone_depth=0, properties="wind")
    assert found["values"]["wind"][0]["data"] == [5]


def test_stations_have_derived_parameters(edr, table):
    derive("table", "wind=speed(u,v)")
    assert values(edr, "table/locations/A", "wind", units="km/h") == [18, 36]
    assert values(edr, "table/locations/A", "temp", filter="wind > 6") == [99]
    features = edr.json("table/locations")["features"]
    assert ["wind" in f["properties"]["parameter-name"] for f in features] == [True, True, False]
    with pytest.raises(SourceError, match="not for stations"):
        derive("table", "step=increment(u)")


def test_a_change_that_cannot_work_changes_nothing(edr, weather):
    derive("weather", ["a=u+v", "b=a*2"])
    etag = edr.get("weather/cube", ALL)["ETag"]
    for definitions, cause in [
        (["c=u", "a=b+u"], "circular: a needs b needs a"),
        ("c=dew2", "Did you mean dew"),
        ("t=u", "has a parameter of this name"),
        ("a=", "would break b"),
        ("c[K]=u", "does not convert to K"),
        ("a,b=u", "An id has"),
        ("speed(u,v)", "not NAME=FORMULA"),
        ([f"n{i + 1}=n{i}+u" for i in range(30)] + ["n0=u"], "too many other formulas"),
    ]:
        with pytest.raises(SourceError, match=cause):
            derive("weather", definitions)
    assert edr.get("weather/cube", ALL)["ETag"] == etag
    derive("weather", "b=a*3")
    assert edr.get("weather/cube", ALL)["ETag"] != etag
    derive("weather", ["a=", "b="])
    assert not weather.parameters.exclude(formula="").exists()


def test_a_formula_outlives_an_input_that_goes_missing(edr, publish, tmp_path):
    first, second = write_weather(tmp_path / "1.nc"), write_weather(tmp_path / "2.nc", ["v"])
    publish(first, identifier="w", instance="one", derive="wind=speed(u,v)")
    call_command("publish", second, "--id=w", "--instance=two", stdout=(output := StringIO()))
    assert "wind is not used. The data has no parameter 'v'" in output.getvalue()
    assert "wind" not in edr.json("w")["parameter_names"]
    assert "wind" not in edr.json("w/cube", ALL)["parameters"]
    assert "wind" in edr.json("w/instances/one")["parameter_names"]
    write_weather(second)
    refresh("w")
    assert "wind" in edr.json("w")["parameter_names"]
    assert_allclose(grid(edr.json("w/cube", ALL), "wind"), np.hypot(U, V), 1e-6)


def test_publish_suggests_formulas_and_asks_for_a_unit(edr, weather_file):
    options = ["--derive", "s=speed(u,v)", "--derive", "c=t-273.15", "--derive=m=t*fine"]
    call_command("publish", weather_file, *options, stdout=(output := StringIO()))
    text = output.getvalue()
    assert "s = speed(u,v) (m s**-1)" in text and '"c[UNIT]=t-273.15"' in text
    assert "fine is on other cells" in text
    assert "'wind_direction=direction(u,v)'" in text and "wind_speed=" not in text


@pytest.mark.parametrize(
    ("starts", "sums", "expected"),
    [
        ([0, 0, 6, 6], [0.1, 0.3, 1, 5], [0.1, 0.2, 1, 4]),
        ([0, 0, 0, 0], [2, 7, np.nan, 12], [2, 5, None, None]),
        (None, [2, 7, 8, 12], [None, 5, 1, 4]),
    ],
)
def test_increments_need_no_step_to_be_selected(edr, tmp_path, starts, sums, expected):
    ends = [3, 6, 9, 12]
    variables = coordinates(time=ends, lat=[0.0, 1], lon=[0.0, 1])
    stored = np.float32(sums)[:, None, None] * np.ones((2, 2), "f4")
    variables["tp"] = ("time lat lon", stored, {"units": "kg m-2", "cell_methods": "time: sum"})
    if starts:
        variables["time"] = ("time", ends, {"units": HOURS, "bounds": "periods"})
        variables["periods"] = ("time ends", np.column_stack([starts, ends]))
    path = write_netcdf(tmp_path / "rain.nc", variables)
    call_command("publish", path, stdout=(output := StringIO()))
    assert ("increment(tp)" in output.getvalue()) == bool(starts)
    derive("rain", ["step=increment(tp)", "half=max(increment(tp/2),0)"])
    query = {"coords": "POINT(0 0)", "units": "mm"}
    assert values(edr, "rain/position", "step", **query) == expected
    query["datetime"] = "2020-01-01T06:00:00Z"
    assert values(edr, "rain/position", "half", **query) == [expected[1] / 2]
    found = edr.json("rain/position", query, parameter_name="step")
    assert found["ranges"]["step"]["values"] == expected[1:2]
    assert found["domain"]["axes"]["t"]["bounds"] == ["2020-01-01T03:00:00Z", query["datetime"]]
    assert edr.json("rain")["parameter_names"]["step"]["measurementType"]["duration"] == "PT3H"


@pytest.mark.parametrize("mapped", [True, False])
def test_a_direction_is_turned_from_the_grid_to_true_north(edr, publish, tmp_path, mapped):
    """On a polar stereographic grid, the y axis bears as many degrees east as the longitude."""
    crs = pyproj.CRS("+proj=stere +lat_0=90 +lon_0=0 +R=6371000")
    x, y = np.arange(1e6, 1.5e6, 2e4), np.arange(-2.5e6, -2e6, 2e4)
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(x, y), inverse=True)
    if mapped:
        placed = {"grid_mapping": "crs"}
        variables = {"crs": ((), 0, crs.to_cf())} | {
            name: (name, axis, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
            for name, axis in [("x", x), ("y", y)]
        }
    else:
        placed = {"coordinates": "lon lat"}
        variables = {
            "lon": ("y x", lon, {"units": "degrees_east"}),
            "lat": ("y x", lat, {"units": "degrees_north"}),
        }
    for name, standard_name, speed in ("u", "x_wind", 0), ("v", "y_wind", 5):
        attrs = placed | {"standard_name": standard_name, "units": "m/s"}
        variables[name] = ("y x", np.full(lon.shape, speed, "f4"), attrs)
    publish(write_netcdf(tmp_path / "polar.nc", variables), derive="from=direction(u,v)")
    for cell in (9, 12), (0, 0), (24, 24):
        found = values(edr, "polar/position", "from", coords=f"POINT({lon[cell]} {lat[cell]})")
        assert found == [pytest.approx(180 + lon[cell], abs=0.1)]
