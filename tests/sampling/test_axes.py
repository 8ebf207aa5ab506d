"""Selection by time, level and other dimensions."""

from dataclasses import replace
from datetime import timedelta

import cftime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalog.sampling import calendars
from catalog.sampling.axes import Axis, TimeAxis, decimal
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import Rectilinear
from catalog.sampling.shapes import Lines
from ogcapi.errors import InvalidParameter
from tests.sampling.asking import ask, grid, levels, points, times, values_of, variable

HERE = points((0, 0))
CELL = Rectilinear(np.zeros(1), np.zeros(1))


def steps(axis, *args, **keywords):
    source = grid([0.0], [0.0], axis)
    return (
        values_of(source, HERE, *args, **keywords) if ask(source, HERE, *args, **keywords) else []
    )


def counted(numbers, units, calendar="", bounds=None):
    micros, name = calendars.decode(np.array(numbers), units, calendar)
    ends = bounds and calendars.decode(np.array(bounds), units, calendar)[0]
    return TimeAxis("time", micros, calendar=name, bounds=ends)


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("2020-01-01T12:00:00Z", [1]),
        ("2020-01-01T14:00:00+02:00", [1]),
        ("2020-01-01T14:00:00 02:00", [1]),
        ("2020-01-01T12:00:01Z", []),
        ("2020-01-01", [0, 1]),
        ("2020-01-01T12:00Z/2020-01-02", [1, 2, 3]),
        ("../2020-01-02T00:00Z", [0, 1, 2]),
        ("2020-01-02T00:00:01Z/..", [3, 4]),
        ("2020-01-03,2020-01-01T00:00Z,2020-01-03", [0, 4]),
        ("2019-12-31", []),
    ],
)
def test_times(when, expected):
    assert steps(counted([0, 12, 24, 36, 48], "hours since 2020-01-01"), when) == expected


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("2020-01-01T00:00Z", [0]),
        ("2020-02-01T00:00Z", [1]),
        ("2020-03-01T00:00Z", []),
        ("2020-01-31", [0]),
        ("2020-01-20/2020-02-02", [0, 1]),
        ("2020-01-10/2020-02-02", [0]),
        ("2020-01-16,2020-02-02", [0, 1]),
    ],
)
def test_bounds_serve_only_where_no_time_matches(when, expected):
    means = counted([15, 45], "days since 2020-01-01", bounds=[[0, 31], [31, 60]])
    assert steps(means, when) == expected


def test_a_360_day_calendar_keeps_its_own_dates():
    axis = counted([58, 59, 60, 359, 360], "days since 2001-01-01", "360_day")
    days = ["2001-02-29", "2001-02-30", "2001-03-01", "2001-12-30", "2002-01-01"]
    assert [text[:10] for text in axis.text()] == days
    assert steps(axis, "2001-02-30") == [1]
    assert steps(axis, "2001-03-01/2001-12-31") == [2, 3]
    assert steps(axis, "2001-12-31/..") == [4]
    assert steps(axis, "2001-12-31") == []


def test_a_leap_day_matches_nothing_on_a_noleap_calendar():
    axis = counted([58, 59], "days since 2020-01-01", "noleap")
    assert (steps(axis, "2020-02-29"), steps(axis, "2020-02-29/2020-03-01")) == ([], [1])


def test_30_february_is_refused_on_a_real_calendar():
    with pytest.raises(InvalidParameter, match="2020-02-30 does not exist"):
        steps(times("2020-03-01"), "2020-02-30")


@given(
    st.sampled_from(["standard", "proleptic_gregorian", "julian", "noleap", "366_day", "360_day"]),
    st.sampled_from(["days", "hours", "minutes", "seconds"]),
    st.sampled_from(["0001-01-01", "1500-2-28 6:30:0.0", "1850-01-01T00:00:00Z", "2020-3-1 12:00"]),
    st.lists(st.integers(0, 900_000), min_size=1, max_size=5),
    st.sampled_from(["i4", "f8"]),
)
def test_times_are_decoded_as_cftime_does(calendar, unit, origin, numbers, kind):
    units = f"{unit} since {origin}"
    expected = [f"{date.isoformat()}Z" for date in cftime.num2date(numbers, units, calendar)]
    assert counted(np.array(numbers, kind), units, calendar).text().tolist() == expected


@pytest.mark.parametrize(
    ("numbers", "units", "expected"),
    [
        (
            [0, 1, 13],
            "months since 2000-01-15",
            ["2000-01-15T00", "2000-02-15T00", "2001-02-15T00"],
        ),
        ([1, 2], "months since 2001-01-31", ["2001-02-28T00", "2001-03-31T00"]),
        ([0.5, 1.5], "months since 1960-01-01", ["1960-01-16T12", "1960-02-15T12"]),
        ([-1, 2], "years since 2000-07-01", ["1999-07-01T00", "2002-07-01T00"]),
        ([20200131.5, 20200229.0416667], "day as %Y%m%d.%f", ["2020-01-31T12", "2020-02-29T01"]),
        ([2_458_849.5], "days since -4713-01-01 12:00", ["2020-01-01T00"]),
        ([0], "hours since 2020-01-01 00:00:00 -6:00", ["2020-01-01T06"]),
        ([1_600_002_000 * 10**9], "nanoseconds since 1970-01-01", ["2020-09-13T13"]),
        ([0.0416666, 0.0833333], "days since 2020-01-01", ["2020-01-01T01", "2020-01-01T02"]),
    ],
)
def test_units_of_time(numbers, units, expected):
    assert counted(numbers, units).text().tolist() == [f"{text}:00:00Z" for text in expected]


@pytest.mark.parametrize(("first", "minutes"), [(300, 60), (7000, 60), (20, 10), (43_000, 60)])
def test_single_precision_days_give_the_times_that_were_meant(first, minutes):
    days = (first + np.arange(30) * minutes / 1440).astype("f4")
    origin = cftime.datetime(1980, 1, 1)
    meant = [origin + timedelta(first, minutes=n * minutes) for n in range(30)]
    assert counted(days, "days since 1980-01-01").text().tolist() == [
        f"{time.isoformat()}Z" for time in meant
    ]


@pytest.mark.parametrize(
    ("axis", "spans", "expected"),
    [
        (levels(1000, 850, 500), [850.0], [1]),
        (levels(1000, 850, 500), [851.0], []),
        (levels(1000, 850, 500), [500.0, 1000.0, 500.0], [0, 2]),
        (levels(1000, 850, 500), [(500.0, 900.0)], [1, 2]),
        (levels(1000, 850, 500), [(None, 850.0)], [1, 2]),
        (levels(1000, 850, 500), [(2000.0, None)], []),
        (levels(*decimal(np.float32([0, 0.1, 5.0576]))), [0.1, 0.0], [0, 1]),
        (levels(*np.float32([0, 0.1, 5.0576]).astype(float)), [5.0576], [2]),
        (levels(-0.5, -1.5), [-1.5], [1]),
    ],
)
def test_levels(axis, spans, expected):
    assert steps(axis, spans={"z": spans}) == expected


def test_text_dimensions():
    assert steps(Axis("season", np.array(["DJF", "MAM", "JJA"])), spans={"season": ["JJA"]}) == [2]


def test_the_commonest_vertical_axis_is_z_and_the_others_keep_their_names():
    pressure, depth = levels(1000, 500), levels(1, 2, 3, name="depth", units="m")
    source = GridSource(
        [
            variable(CELL, depth, name="soil"),
            variable(CELL, pressure, Axis("time", np.arange(2)), name="u"),
            variable(CELL, pressure, name="v"),
            variable(CELL, name="flat"),
        ]
    )
    assert set(source.axes) == {"z", "depth", "dim-time"}
    samples = ask(source, HERE, "2020-01-01", spans={"z": [500], "depth": [3]})
    found = {name: v.ravel().tolist() for sample in samples for name, v in sample.values.items()}
    assert found == {"soil": [2], "u": [2, 3], "v": [1], "flat": [0]}


def test_a_single_level_of_the_same_quantity_is_on_z():
    axes = levels(1000, 500), levels(850, name="other")
    pressures = [replace(axis, standard_name="air_pressure") for axis in axes]
    source = GridSource([variable(CELL, axis, name=axis.name) for axis in pressures])
    assert source.axes.keys() == {"z"}
    assert [list(sample.values) for sample in ask(source, HERE, spans={"z": [500]})] == [["level"]]


FLIGHT = grid([0.0, 10], [0.0], times("2020-01-01", "2020-01-02"), levels(1000, 500, 200))
HOUR = 3_600_000_000
START = 18_262 * 24 * HOUR


def test_a_trajectory_takes_the_nearest_level_and_time_and_keeps_every_vertex():
    hours = START + HOUR * np.array([0, 11, 13, 24])
    line = points((1, 0), (90, 0), (9, 0), (1, 0), kind=Lines, z=[990, 500, 340, 360.0], t=hours)
    assert values_of(FLIGHT, line) == [0, None, 6 + 4 + 1, 6 + 2]
    assert ask(FLIGHT, points((90, 0), (91, 0), kind=Lines)) == []


@pytest.mark.parametrize("own", [{"z": [500.0, 100]}, {"t": [START, START - HOUR]}])
def test_a_vertex_beyond_the_levels_or_times_is_refused(own):
    with pytest.raises(InvalidParameter, match="must be from"):
        ask(FLIGHT, points((0, 0), (10, 0), kind=Lines, **own))
