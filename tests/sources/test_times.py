"""Times that are written in unusual ways, forecast runs, and times that are not used."""

import numpy as np
import pytest

from catalog.sampling import calendars
from catalog.sources.kinds import run_name
from tests.files import coordinates, numbered, open_source, write_netcdf
from tests.sampling.asking import points, values_of
from tests.sources.files import opened, write_zarr

HERE = points((0, 0))
CELL = coordinates(lat=[0.0], lon=[0.0])
SINCE = {"units": "hours since 2024-03-01"}
STARTS = SINCE | {"standard_name": "forecast_reference_time"}
LEADS = {"units": "hours", "standard_name": "forecast_period"}
VALID = [[0, 24, 48], [24, 48, 72]]
RUNS = ["2024-03-01T00:00:00Z", "2024-03-02T00:00:00Z"]


def decoded(number, units, calendar=""):
    return calendars.to_text(*calendars.decode(np.array([number]), units, calendar))[0]


def series(path, name, values, attrs=None, file_attrs=None, options=None, **others):
    field = f"{name} lat lon", numbered(len(values), 1, 1)
    variables = CELL | others | {name: (name, values, attrs or {}), "v": field}
    return opened(write_netcdf(path, variables, file_attrs), **options or {})


@pytest.mark.parametrize(
    "origin",
    [
        "2020-01-01 1200",
        "2020-01-01 120000",
        "2020-01-01T1200Z",
        "2020-01-01 12Z",
        "2020-01-01 12",
        "20200101T120000Z",
        "20200101 12:00",
        "2020010112",
        "2020/01/01 12:00:00",
        "2020-1-1 6:00:0.0 -6:00",
        "2020-01-01 1730 +0530",
        "2020-01-01 12:00:00 0:00",
        "2020-01-01 12:00 (UTC)",
        "2020-01-01 13:00 UTC+1",
        "2020-01-01 -12",
        "01-JAN-2020 12:00:00",
        "January 1, 2020 12:00",
    ],
)
def test_the_ways_to_write_an_origin(origin):
    assert decoded(1, f"hours since {origin}") == "2020-01-01T13:00:00Z"


@pytest.mark.parametrize(
    "origin",
    ["01-02-2020", "2020-01-01 930", "2020-01-01 2575", "2020-01-01 12:00 CET", "1/2/2020"],
)
def test_an_origin_in_doubt_is_not_guessed(origin):
    with pytest.raises(ValueError, match="not of the form"):
        decoded(1, f"hours since {origin}")


@pytest.mark.parametrize(
    ("number", "units", "calendar", "expected"),
    [
        (2, "days since 2016-12-31", "utc", "2017-01-02T00:00:00Z"),
        # The example of CF's section 4.4.3: one leap second lies between.
        (4, "seconds since 2016-12-31 23:59:58", "utc", "2017-01-01T00:00:01Z"),
        (4, "seconds since 2016-12-31 23:59:58", "tai", "2017-01-01T00:00:02Z"),
        # GPS time was 18 seconds ahead by 2020.
        (1_261_872_018, "seconds since 1980-01-06", "UTC", "2020-01-01T00:00:00Z"),
        (1_577_836_800, "seconds since 1970-01-01", "utc", "2020-01-01T00:00:00Z"),
        (59, "days since 2001-01-01", "THIRTY_DAY_MONTHS", "2001-02-30T00:00:00Z"),
        (1, "Julian days since December 31, 2010", "", "2011-01-01T00:00:00Z"),
    ],
)
def test_further_calendars(number, units, calendar, expected):
    assert decoded(number, units, calendar) == expected


@pytest.mark.parametrize(
    ("values", "units", "second"),
    [
        ([20240101, 20240201], "1", "2024-02-01"),
        ([20240101.0, 20240201.0], "YYYYMMDD", "2024-02-01"),
        (["20240101", "20240201"], "", "2024-02-01"),
        ([202401, 202402], "", "2024-02-01"),
        ([2024001, 2024366], "yyyyddd", "2024-12-31"),
        ([2024010100, 2024010106], "", "2024-01-01T06:00"),
        ([2023, 2024], "year", "2024-01-01"),
    ],
)
def test_dates_as_whole_numbers(path, values, units, second):
    source = series(path, "date", values, {"units": units})
    assert source.axes["t"].values[1] == np.datetime64(second, "us").astype(int)
    assert values_of(source, HERE) == [0, 1]


@pytest.mark.parametrize(
    "values",
    [
        [1, 2],
        [2000, 2001],
        [20240230, 20240231],
        [1701011200, 1701021200],
        np.float32([20240104, 20240108]),
    ],
)
def test_numbers_that_are_not_dates_stay_a_dimension(path, values):
    source = series(path, "time", values)
    assert "t" not in source.axes
    assert ["not a time axis" in text for text in source.warnings] == [True]


def test_a_dimension_of_years_is_named_and_can_be_chosen(path):
    assert "give --time-axis year" in series(path, "year", [2023, 2024]).warnings[0]
    assert values_of(opened(path, time_axis="year"), HERE, "2024-01-01") == [1]


def test_a_time_in_an_attribute_is_named_and_can_be_chosen(path):
    attrs = {"time_coverage_start": "2024-03-01T06:00:00Z"}
    write_netcdf(path, CELL | {"v": ("lat lon", [[1.0]])}, attrs)
    assert "give --time-axis time_coverage_start" in opened(path).warnings[0]
    source = opened(path, time_axis="time_coverage_start")
    assert source.axes["t"].text().tolist() == ["2024-03-01T06:00:00Z"]


def test_publishing_says_where_datetime_will_be_ignored(path, publish):
    land = {"land": ("lat lon", [[1.0]])}
    assert publish(write_netcdf(path, CELL | land)).remarks == [
        "It has no time axis, so `datetime` is ignored."
    ]
    series(path, "time", [0, 6], SINCE, **land)
    assert publish(path).remarks == ["With no time axis, `datetime` is ignored for 'land'."]
    series(path, "time", [0, 6, 12], SINCE)
    assert publish(path).remarks == []


def test_a_time_for_each_cell_is_named(path):
    field = "lat lon", [[1.0]], {"coordinates": "scanned"}
    write_netcdf(path, CELL | {"v": field, "scanned": ("lat lon", [[6]], SINCE)})
    assert "'scanned' looks like a time" in opened(path).warnings[0]


def test_a_time_dimension_with_no_coordinate_is_named(path):
    write_netcdf(path, CELL | {"v": ("Time lat lon", numbered(2, 1, 1))})
    assert "`datetime` does not select" in opened(path).warnings[0]


@pytest.mark.parametrize(("lead", "last"), [(None, "02T00"), (("", 6, LEADS), "02T06")])
def test_reference_times_with_one_lead_time_are_a_series(path, lead, last):
    source = series(path, "made", [0, 24], STARTS, **{"step": lead} if lead else {})
    assert values_of(source, HERE, f"2024-03-{last}:00Z") == [1]


LAYOUTS = {
    "lead times": {"run": ("run", [0, 24], STARTS), "n": ("n", [0, 24, 48], LEADS)},
    "cfgrib": {
        "run": ("run", [0, 24], STARTS),
        "n": ("n", [0, 24, 48], LEADS),
        "valid_time": ("run n", VALID, SINCE | {"standard_name": "time"}),
    },
    "only valid times": {"reftime": ("run", [0, 24], SINCE), "time": ("run n", VALID, SINCE)},
    "only names": {"time": ("run", [0, 24], SINCE), "step": ("n", [0, 1, 2], {"units": "days"})},
    "timedelta": {
        "init_time": ("run", np.array(["2024-03-01", "2024-03-02"], "M8[ns]")),
        "lead_time": ("n", np.array([0, 1, 2], "m8[D]").astype("m8[ns]")),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_reference_time_by_lead_time_gives_runs(path, publish, layout):
    fields = {
        "v": ("n run lat lon", numbered(2, 3, 1, 1).swapaxes(0, 1)),
        "land": ("lat lon", [[7]]),
    }
    if layout == "timedelta":
        path = write_zarr(path.with_suffix(".zarr"), CELL | LAYOUTS[layout] | fields, version=2)
    else:
        write_netcdf(path, CELL | LAYOUTS[layout] | fields)
    report = publish(path)
    sources = {run.identifier: open_source(run.source) for run in report.instances}
    assert sorted(sources) == RUNS
    assert report.collection.latest.identifier == RUNS[1]
    for name, expected in zip(RUNS, [2, 4], strict=True):
        assert list(sources[name].axes) == ["t"]
        assert values_of(sources[name], HERE, "2024-03-03", names=["v"]) == [expected]
        assert values_of(sources[name], HERE, names=["land"]) == [7]


@pytest.mark.parametrize("layout", ["lead times", "only names"])
def test_a_folder_of_files_with_one_run_or_several(tmp_path, publish, layout):
    (folder := tmp_path / "runs").mkdir()
    start = next(iter(LAYOUTS[layout]))
    for name, starts in {"a": [0, 24], "b": [48]}.items():
        values = np.add.outer(starts, [0.0, 1, 2])[..., None, None]
        variables = {
            start: ("run", starts, LAYOUTS[layout][start][2]),
            "v": ("run n lat lon", values),
        }
        write_netcdf(folder / f"{name}.nc", CELL | LAYOUTS[layout] | variables)
    sources = {run.identifier: open_source(run.source) for run in publish(folder).instances}
    found = {name: values_of(source, HERE, "2024-03-03") for name, source in sources.items()}
    assert found == {RUNS[0]: [2], RUNS[1]: [25], "2024-03-03T00:00:00Z": [48]}
    assert [run_name(source.metadata.reference_time) for source in sources.values()] == list(
        sources
    )


def test_a_lone_run_is_followed_when_another_is_added(path, publish):
    def write(starts):
        variables = LAYOUTS["lead times"] | {"run": ("run", starts, STARTS)}
        write_netcdf(
            path, CELL | variables | {"v": ("run n lat lon", numbered(len(starts), 3, 1, 1))}
        )

    write([0])
    (instance,) = publish(path).instances
    assert values_of(open_source(instance.source), HERE, "2024-03-03") == [2]
    write([0, 24])
    assert values_of(open_source(instance.source), HERE, "2024-03-03") == [4]
    assert sorted(run.identifier for run in publish(path).instances) == RUNS


def test_runs_that_the_first_release_published_keep_their_dimensions(path):
    write_netcdf(
        path, CELL | LAYOUTS["lead times"] | {"v": ("run n lat lon", numbered(2, 3, 1, 1))}
    )
    assert values_of(opened(path), HERE, spans={"run": [RUNS[1]], "n": [24]}) == [4]


def test_a_lead_time_has_bounds(path):
    variables = LAYOUTS["lead times"] | {
        "n": ("n", [6, 12, 18], LEADS | {"bounds": "ends"}),
        "ends": ("n two", [[0, 6], [6, 12], [12, 18]], {"units": "hours"}),
        "v": ("run n lat lon", numbered(2, 3, 1, 1), {"cell_methods": "n: sum"}),
    }
    source = opened(write_netcdf(path, CELL | variables), run=RUNS[1])
    assert (source.parameters["v"].method, source.parameters["v"].duration) == ("sum", "PT6H")
    assert values_of(source, HERE, "2024-03-02T07:00Z") == [4]


def test_the_first_month_of_a_seasonal_forecast_is_the_month_of_its_start(path):
    variables = {"run": ("run", [0, 744], STARTS), "forecastMonth": ("forecastMonth", [1, 2])}
    variables["v"] = "forecastMonth run lat lon", numbered(2, 2, 1, 1)
    source = opened(write_netcdf(path, CELL | variables), run="2024-04-01T00:00:00Z")
    assert values_of(source, HERE, "2024-05-01") == [3]
