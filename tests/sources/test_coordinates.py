"""Finding a file's axes."""

from itertools import permutations

import numpy as np
import pytest

from tests.files import HOURS, coordinates, numbered, write_grid, write_netcdf
from tests.sampling.asking import GLOBE, ask, one, points, values_of
from tests.sources.files import opened, write_zarr

HERE = points((0, 0))
CELL = coordinates(lat=[0.0], lon=[0.0])
VALUES = {"time": [0, 6], "level": [850, 500, 200], "lat": [50.0, 40, 30, 20], "lon": [0.0, 350]}


def series(path, count, attrs=None, **others):
    """One cell, on the dimension `n`."""
    variables = CELL | others | {"v": ("n lat lon", numbered(count, 1, 1), attrs or {})}
    return opened(write_netcdf(path, variables))


@pytest.mark.parametrize("dims", list(permutations(VALUES)))
def test_dimensions_in_any_order(path, dims):
    values = numbered(2, 3, 4, 2)
    stored = values.transpose([list(VALUES).index(dim) for dim in dims])
    source = opened(write_netcdf(path, coordinates(**VALUES) | {"v": (dims, stored)}))
    np.testing.assert_equal(one(source, GLOBE).values["v"], values[..., ::-1, ::-1])
    assert values_of(source, points((-9, 41)), spans={"z": [500]}) == values[:, 1, 1, 1].tolist()


NAMED = {
    "standard names": [{"standard_name": n} for n in ("time", "height", "latitude", "longitude")],
    "units": [{}, {"units": "mbar"}, {"units": "degree_N"}, {"units": "degreesE"}],
    "axis": [{"axis": "T"}, {"axis": "Z"}, *({"axis": a, "units": "degrees"} for a in "YX")],
    "positive": [{}, {"positive": "Down"}, {"units": "degrees_north"}, {"units": "degrees_east"}],
}


@pytest.mark.parametrize(
    ("names", "attrs"),
    [
        *(("a b c d", attrs) for attrs in NAMED.values()),
        ("time depth lat lon", [{}] * 4),
        ("T LEV Latitude Longitude", [{}] * 4),
        ("t z y x", [{}, {}, {"long_name": "Latitude"}, {"long_name": "Longitude"}]),
        ("a b lon lat", NAMED["units"]),
    ],
)
def test_axes_are_found_by_their_attributes_and_then_by_their_names(path, names, attrs):
    attrs = [attrs[0] | {"units": HOURS}, *attrs[1:]]
    axes = zip(names.split(), VALUES.values(), attrs, strict=True)
    variables = {name: (name, values, own) for name, values, own in axes}
    source = opened(write_netcdf(path, variables | {"v": (names, numbered(2, 3, 4, 2))}))
    found = values_of(source, points((-9, 41)), "2020-01-01T06:00Z", spans={"z": [500]})
    assert found == [24 + 8 + 2 + 1]


def test_options_name_what_cannot_be_guessed(path):
    variables = {name: (name, values) for name, values in zip("abcd", VALUES.values(), strict=True)}
    variables["a"] += ({"units": HOURS},)
    write_netcdf(path, variables | {"v": ("a b c d", numbered(2, 3, 4, 2))})
    source = opened(path, x_axis="d", y_axis="c", z_axis="b")
    assert values_of(source, points((-9, 41)), spans={"z": [500]}) == [11, 35]


def test_cell_bounds_set_the_footprint(path):
    variables = {
        "lat": ("lat", [10.0, 20], {"bounds": "lat_bnds"}),
        "lat_bnds": ("lat two", [[9.0, 15], [15, 40]]),
    }
    source = opened(write_netcdf(path, CELL | variables | {"v": ("lat lon", numbered(2, 1))}))
    assert values_of(source, points((0, 8), (0, 39))) == [None, 1]
    assert (list(source.parameters), source.warnings) == (["v"], ())


def test_times_out_of_order_are_sorted_and_a_repeat_is_named(path):
    source = series(path, 4, n=("n", [12, 0, 6, 0], {"units": HOURS}))
    assert values_of(source, HERE) == [3, 2, 0]
    assert "repeats 1 of its times" in source.warnings[0]


def test_time_bounds(path):
    time = ("n", [12, 36], {"units": HOURS, "bounds": "ends"})
    source = series(path, 2, n=time, ends=("n two", [[0, 24], [24, 48]]))
    assert values_of(source, HERE, "2020-01-02T00:00Z") == [1]


@pytest.mark.parametrize(
    ("numbers", "attrs", "last"),
    [
        ([0, 1, 2], {"units": "months since 2001-01-01"}, "2001-03-01"),
        ([0.0, 1, 2], {"units": "months since 2001-01-01", "calendar": "360_day"}, "2001-03-01"),
        ([57, 58, 59], {"units": "days since 2001-01-01", "calendar": "360_day"}, "2001-02-30"),
        ([57, 58, 59], {"units": "days since 2000-01-01", "calendar": "NOLEAP"}, "2000-03-01"),
        ([0.5, 1.5, 2.5], {"units": "months since 1960-01-01", "calendar": "360"}, "1960-03-16"),
        ([57, 58, 59], {"units": "days since 1900-01-01", "calendar": "julian"}, "1900-02-29"),
    ],
)
def test_calendars_are_published_and_no_step_is_lost(path, publish, numbers, attrs, last):
    source = series(path, 3, n=("n", numbers, attrs))
    assert (values_of(source, HERE), values_of(source, HERE, last)) == ([0, 1, 2], [2])
    time = publish(path).instances[0].extent.axes["t"]
    assert (time["count"], time["interval"][1]) == (3, f"{last}T00:00:00Z")


@pytest.mark.parametrize("units", ["hour since 0000-01-01", "day as %Y%m%d", ""])
def test_a_time_that_cannot_be_decoded_is_a_custom_dimension(path, units):
    source = series(path, 2, n=("n", [366.0, 1096.485], {"units": units, "axis": "T"}))
    assert values_of(source, HERE, spans={"n": [1096.485]}) == [1]
    assert "'n' is a custom dimension" in source.warnings[0]


def test_an_auxiliary_time_beats_a_dimension_that_cannot_be_decoded(path):
    centred = ("n", [0, 6], {"units": HOURS})
    source = series(path, 2, {"coordinates": "mid"}, n=("n", [0, 1], {"axis": "T"}), mid=centred)
    assert values_of(source, HERE, "2020-01-01T06:00Z") == [1] and not source.warnings


def test_times_as_text(path):
    source = series(path, 2, time=("n", ["2020-01-01T00:00:00Z", "2020-01-02 06:00"]))
    assert values_of(source, HERE, "2020-01-02T06:00Z") == [1]


def test_a_reference_time_is_not_the_time_axis(path):
    made = ("", 24, {"units": HOURS, "standard_name": "forecast_reference_time"})
    lead = ("n", [0, 6], {"units": "hours", "standard_name": "forecast_period"})
    source = series(path, 2, {"coordinates": "made"}, made=made, n=lead)
    assert source.axes["t"].text().tolist() == ["2020-01-02T00:00:00Z", "2020-01-02T06:00:00Z"]
    assert source.metadata.reference_time.isoformat() == "2020-01-02T00:00:00+00:00"


def test_scalar_coordinates(path):
    variables = CELL | {
        "time": ("", 6, {"units": HOURS}),
        "height": ("", 1.5, {"units": "m", "standard_name": "height"}),
        "v": ("lat lon", [[7.0]], {"coordinates": "time height"}),
    }
    source = opened(write_netcdf(path, variables))
    assert values_of(source, HERE, "2020-01-01T06:00Z", spans={"z": [1.5]}) == [7]
    assert ask(source, HERE, spans={"z": [2]}) == ask(source, HERE, "2020-01-02") == []


def test_any_number_of_further_dimensions(path):
    values = write_grid(
        path, level=[850, 500], member=[3, 1], season=["DJF", "JJA"], limit=[0.5, 1]
    )
    spans = {"member": [1], "season": ["JJA"], "dim-limit": [0.5], "z": [850]}
    found = values_of(opened(path), points((30, 60)), spans=spans)
    assert found == values[1, 1, 0, :, 0, 0, 1].tolist()


def test_a_dimension_with_no_coordinate_is_numbered(path):
    assert values_of(series(path, 3), HERE, spans={"n": [2]}) == [2]


def test_labels_spelt_in_characters(path):
    names = ("n letters", np.array(["sea", "land"], "S4").view("S1").reshape(2, 4))
    source = series(path, 2, {"coordinates": "surface"}, surface=names)
    assert values_of(source, HERE, spans={"surface": ["sea"]}) == [0]


def test_staggered_grids_keep_their_own_cells(path):
    variables = coordinates(lat=[0.0], lon=[0.0, 10]) | {
        "lon_u": ("lon_u", [5.0, 15], {"units": "degrees_east"}),
        "t": ("lat lon", [[1.0, 2]]),
        "u": ("lat lon_u", [[3.0, 4]]),
    }
    samples = ask(opened(write_netcdf(path, variables)), points((8, 0)))
    assert [(s.x[0], *s.values, *np.ravel([*s.values.values()])) for s in samples] == [
        (10, "t", 2),
        (5, "u", 3),
    ]


def test_zarr_times_as_numpy_dates(tmp_path):
    days = ("time", np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]"))
    variables = CELL | {"time": days, "v": ("time lat lon", numbered(2, 1, 1))}
    store = write_zarr(tmp_path / "data.zarr", variables, version=2)
    assert values_of(opened(store), HERE, "2020-01-02") == [1]
