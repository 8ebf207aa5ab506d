"""What a value stands for: its method and period, its flags, and the direction of a component."""

import numpy as np
import pytest

from tests.files import coordinates, write_netcdf
from tests.sources.files import opened, row

DAYS = [[0, 1], [1, 2]]


def series(path, methods, bounds, link="bounds", **time):
    bounds = np.array(bounds, float)
    time = {"units": "days since 2024-01-01", link: "ends"} | time
    variables = coordinates(lat=[0.0], lon=[0.0]) | {
        "when": ("when", bounds.mean(axis=1), time),
        "ends": ("when two", bounds),
        "v": ("when lat lon", np.ones((len(bounds), 1, 1)), {"cell_methods": methods}),
    }
    return opened(write_netcdf(path, variables))


@pytest.mark.parametrize(
    ("methods", "method", "duration"),
    [
        ("time: maximum", "maximum", "P1D"),
        ("when: sum (interval: 1 hour comment: area: mean)", "sum", "P1D"),
        ("area: time: mean where land", "mean", "P1D"),
        ("time: minimum area: mean", "minimum", "P1D"),
        ("time: maximum within days time: mean over days", "mean", "P1D"),
        ("Time:Average", "mean", "P1D"),
        ("area: mean time: point", "point", ""),
        ("lat: lon: mean", "", "P1D"),
    ],
)
def test_the_method_is_the_last_along_time(path, methods, method, duration):
    parameter = series(path, methods, DAYS).parameters["v"]
    assert (parameter.method, parameter.duration) == (method, duration)


@pytest.mark.parametrize(
    ("bounds", "calendar", "duration"),
    [
        ([[0, 31], [31, 60], [60, 91]], "standard", "P1M"),
        ([[31, 60]], "standard", "P1M"),
        ([[0, 31], [31, 59]], "noleap", "P1M"),
        ([[0, 90], [90, 180]], "360_day", "P3M"),
        ([[0, 366], [366, 731]], "standard", "P1Y"),
        ([[0, 30], [30, 60]], "standard", "P30D"),
        ([[0, 0.25], [0.25, 0.5]], "standard", "PT6H"),
        ([[0, 0.0625]], "standard", "PT1H30M"),
        ([[0, 1 - 1 / 86400]], "standard", "P1D"),
        ([[0, 1], [0, 2]], "standard", ""),
        ([[1, 1]], "standard", ""),
    ],
)
def test_the_duration_is_given_where_it_is_constant(path, bounds, calendar, duration):
    assert (
        series(path, "time: mean", bounds, calendar=calendar).parameters["v"].duration == duration
    )


def test_a_climatology_has_bounds_but_no_duration(path):
    methods = "time: minimum within years time: mean over years"
    source = series(path, methods, [[0, 397], [31, 425]], "climatology")
    assert (source.parameters["v"].method, source.parameters["v"].duration) == ("mean", "")
    ends = source.axes["t"].bounds.astype("datetime64[us]").astype("datetime64[D]").astype(str)
    assert ends.tolist() == [["2024-01-01", "2025-02-01"], ["2024-02-01", "2025-03-01"]]


def test_only_flags_are_tied_to_their_measurement(path):
    cell = "lat lon", np.int8([[1]])
    variables = row([1.0], {"ancillary_variables": "status v_qc count error absent"}) | {
        "status": (*cell, {"flag_values": np.int8([0, 1]), "flag_meanings": "good bad"}),
        "v_qc": cell,
        "count": (*cell, {"standard_name": "air_temperature number_of_observations"}),
        "error": ("lat lon", [[0.5]]),
    }
    parameters = opened(write_netcdf(path, variables)).parameters.values()
    assert {p.name: p.flag_of for p in parameters if p.flag_of} == {"status": "v", "v_qc": "v"}


def test_components_along_the_grid_are_marked(path):
    along = {
        "a": {"standard_name": "x_wind"},
        "b": {"standard_name": "grid_northward_wind"},
        "c": {"standard_name": "sea_water_y_velocity"},
        "U10": {"MemoryOrder": "XY "},
        "u": {"long_name": "u-momentum component"},
        "u10": {"long_name": "10 metre U wind component", "GRIB_uvRelativeToGrid": 1},
    }
    others = {
        "d": {"standard_name": "eastward_wind"},
        "T2": {"MemoryOrder": "XY "},
        "t2m": {"long_name": "2 metre temperature", "GRIB_uvRelativeToGrid": 1},
    }
    fields = {name: ("lat lon", [[1.0]], attrs) for name, attrs in (along | others).items()}
    parameters = opened(write_netcdf(path, row([1.0]) | fields)).parameters.values()
    assert {p.name for p in parameters if p.grid_relative} == set(along)
