"""Statistics over time, levels and custom dimensions, against pandas and xarray."""

import tracemalloc
from dataclasses import replace

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from catalog.computing.aggregation import folds, planning, ranked
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.calendars import EPOCH
from catalog.sampling.query import Cost
from ogcapi.errors import InvalidParameter, TooLarge
from tests.sampling.asking import GLOBE, grid, levels, points, times
from tests.statistics.asking import numbers, plan, summary, with_gaps

pytestmark = pytest.mark.filterwarnings(
    "ignore:(All-NaN|Mean of empty|Degrees of freedom):RuntimeWarning"
)
HOUR = 3_600_000_000
HERE = points((0, 0))
PANDAS = {
    "mean": lambda groups: groups.mean(),
    "sum": lambda groups: groups.sum(min_count=1),
    "min": lambda groups: groups.min(),
    "max": lambda groups: groups.max(),
    "count": lambda groups: groups.count(),
    "std": lambda groups: groups.std(ddof=0),
    "median": lambda groups: groups.median(),
    "p12.5": lambda groups: groups.quantile(0.125),
    "mode": lambda groups: groups.apply(lambda values: values.mode().min()),
    "count_above(280)": lambda groups: groups.apply(lambda values: (values > 280).sum()),
    "share_below(280)": lambda groups: groups.apply(lambda values: (values.dropna() < 280).mean()),
}


def series(axis, values, **parameter):
    return grid([0.0], [0.0], axis, values=values, **parameter)


def spanning(*bounds):
    """Steps that are stamped at the end of their bounds, which are in hours from 1970."""
    ends = np.array(bounds) * HOUR
    return TimeAxis("time", ends[:, 1], bounds=ends)


def test_every_method_agrees_with_pandas():
    random = np.random.default_rng(0)
    index = pd.date_range("2021-01-01", periods=300, freq="h")
    index = index[(random.random(300) < 0.7) & (index.day != 5)]
    values = with_gaps(random, len(index)).round()
    values[index.day == 7] = np.nan
    source = series(times(*index), values)
    days = pd.Series(values, index).resample("D")
    # Methods that are kept up block by block take another way when a median is among them.
    for names in list(PANDAS), [name for name in PANDAS if name[:3] not in ("med", "p12", "mod")]:
        found = summary(source, HERE, f"time:{'/'.join(names)}:P1D")
        for name, result in zip(names, found.values.values(), strict=True):
            np.testing.assert_allclose(result.ravel(), PANDAS[name](days), atol=1e-9, err_msg=name)
    assert list(found.values)[-2:] == ["v_count_above_280", "v_share_below_280"]


@pytest.mark.parametrize(
    "zone", ["UTC", "Europe/Oslo", "America/Sao_Paulo", "Asia/Kathmandu", "-03:30"]
)
def test_periods_follow_the_local_calendar(zone):
    index = pd.date_range("2017-02-10", "2018-01-20", freq="30min", tz="UTC", unit="us")
    values = np.random.default_rng(1).random(len(index))
    source = series(times(*index.tz_localize(None)), values)
    local = index.tz_convert(zone)
    wall = local.tz_localize(None)
    keys = {
        "PT1H": index - (wall - wall.floor("h")),
        "PT6H": wall.floor("6h"),
        "P1D": wall.floor("D"),
        "P1W": wall.to_period("W-SUN"),
        "P1M": wall.to_period("M"),
        "P3M": wall.to_period("Q"),
        "P1Y": wall.year,
        "hour": wall.hour,
        "month": wall.month,
        "season": wall.month % 12 // 3,
    }
    for period, key in keys.items():
        found = summary(source, HERE, f"time:sum:{period}", zone)
        groups = pd.DataFrame({"v": values, "t": index.asi8}).groupby(key)
        np.testing.assert_allclose(found.values["v"].ravel(), groups["v"].sum(), err_msg=period)
        if period[0] == "P":
            (axis,) = found.axes
            firsts = groups["t"].min().to_numpy()
            late = HOUR // 4 if zone == "Asia/Kathmandu" else 0
            assert (axis.values[1:] == firsts[1:] - late).all(), period
            assert (axis.bounds[1:, 0] == axis.bounds[:-1, 1]).all()
            assert (axis.bounds[:, 0] == axis.values).all()


def test_days_of_23_and_25_hours():
    hours = np.arange("2021-03-27T23", "2021-11-01T23", dtype="datetime64[h]")
    found = summary(series(times(*hours), np.ones(len(hours))), HERE, "time:count:P1D", "CET")
    counts = dict(zip(found.axes[0].text(), found.values["v"].ravel(), strict=True))
    odd = {time: count for time, count in counts.items() if count != 24}
    assert odd == {"2021-03-27T23:00:00Z": 23, "2021-10-30T22:00:00Z": 25}


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian"])
def test_other_calendars_agree_with_xarray(calendar):
    dates = xr.date_range("1899-11-20", periods=400, freq="29h", calendar=calendar, use_cftime=True)
    values = with_gaps(np.random.default_rng(2), 400)
    micros = cftime.date2num(list(dates), EPOCH, calendar)
    source = series(TimeAxis("time", micros, calendar=calendar), values)
    array = xr.DataArray(values, {"time": dates})
    days = numbers(source, HERE, "time:max:P1D")
    assert len(days) == (dates[-1] - dates[0]).days + 1
    np.testing.assert_array_equal(days[~np.isnan(days)], values[~np.isnan(values)])
    for period, rule in ("P1M", "MS"), ("P1Y", "YS"):
        found, wanted = summary(source, HERE, f"time:max:{period}"), array.resample(time=rule).max()
        np.testing.assert_allclose(found.values["v"].ravel(), wanted)
        assert found.axes[0].text().tolist() == [f"{t.isoformat()}Z" for t in wanted.time.values]
    seasons = summary(source, HERE, "time:mean:season")
    wanted = array.groupby("time.season").mean().sel(season=["DJF", "MAM", "JJA", "SON"])
    assert seasons.axes[0].values.tolist() == wanted.season.values.tolist()
    np.testing.assert_allclose(seasons.values["v"].ravel(), wanted)
    mondays = summary(source, HERE, "time:mean:P1W").axes[0].values
    assert {date.dayofwk for date in cftime.num2date(mondays, EPOCH, calendar)} == {0}


CHAINS = {
    "time:mean:P1D,member:std": lambda a: a.resample(t="D").mean().std("member"),
    "member:p30,z:max,time:min:PT12H": lambda a: (
        a.quantile(0.3, "member").max("z").resample(t="12h").min()
    ),
    "z:sum,time:median:hour": lambda a: a.sum("z", min_count=1).groupby("t.hour").median(),
    "time:std:hour,hour:mean": lambda a: a.groupby("t.hour").std().mean("hour"),
    "time:count:P1D,area:max,time:min": lambda a: (
        a.resample(t="D").count().fillna(0).max(["y", "x"]).min("t")
    ),
    "area:min,time:std,member:count": lambda a: a.min(["y", "x"]).std("t").count("member"),
}


@pytest.mark.parametrize("text", CHAINS)
def test_blocks_may_be_cut_at_any_place(text, monkeypatch):
    random = np.random.default_rng(3)
    index = pd.date_range("2021-01-01T12", periods=18, freq="6h")
    index = index[index.day != 3]
    values = with_gaps(random, 3, len(index), 2, 2, 3)
    axes = Axis("member", np.array(["c", "a", "b"])), times(*index), levels(850, 500)
    source = grid([0.0, 1, 2], [0.0, 1], *axes, values=values)
    wanted = CHAINS[text](xr.DataArray(values, {"t": index}, ["member", "t", "z", "y", "x"]))
    wanted = wanted.transpose("member", "t", "hour", "z", ..., missing_dims="ignore")
    for block, page in [(1, 1), (13, 10**6), (40, 20), (170, 7), (400, 100), (10**6, 30)]:
        monkeypatch.setattr(planning, "BLOCK", block)
        monkeypatch.setattr(folds, "PAGE", page)
        monkeypatch.setattr(ranked, "SLAB", page * 5)
        found = numbers(source, GLOBE, text)
        np.testing.assert_allclose(found, wanted.values.ravel(), atol=1e-9, err_msg=str(block))
    parts = plan(source, GLOBE, text).blocks(source, most=7)
    assert np.concatenate([p.values["v"].ravel() for p in parts]).tobytes() == found.tobytes()


def test_a_step_belongs_to_the_middle_of_its_bounds_and_weighs_by_their_length():
    source = series(spanning((0, 6), (6, 24), (24, 30)), [1, 5, 100])
    assert numbers(source, HERE, "time:sum:P1D").tolist() == [6, 100]
    assert numbers(source, HERE, "time:mean:P1D").tolist() == [4, 100]
    assert numbers(source, HERE, "time:share_above(1):P1D").tolist() == [0.75, 1]
    whole = summary(source, HERE, "time:max")
    assert whole.axes[0].bounds.tolist() == [[0, 30 * HOUR]]
    assert (whole.parameters["v"].method, whole.parameters["v"].duration) == ("maximum", "P1DT6H")


def test_overlapping_steps_are_not_added_up():
    source = series(spanning((0, 3), (0, 6), (6, 9)), [1, 2, 3])
    with pytest.raises(InvalidParameter, match=r"increment\(v\)"):
        plan(source, HERE, "time:sum:P1D")
    assert numbers(source, HERE, "time:sum", when="1970-01-01T06:00:00Z/..") == [5]


def test_periods_between_separate_selections_are_left_out():
    source = series(times("2020-01-01", "2020-01-03", "2020-06-01"), [1, 2, 3])
    found = numbers(source, HERE, "time:count:P1D", when="2020-01-01/2020-01-04,2020-06-01")
    assert found.tolist() == [1, 0, 1, 0, 1]


def test_directions_go_round_the_circle():
    angles = np.random.default_rng(4).normal(0, 30, 48) % 360
    axis = times(*pd.date_range("2021-01-01", periods=48, freq="h"))
    source = series(axis, angles, standard_name="wind_from_direction", unit="degree")
    found = summary(source, HERE, "time:mean/std:P1D").values
    days = angles.reshape(2, 24)
    np.testing.assert_allclose(found["v_mean"].ravel(), stats.circmean(days, 360, axis=1))
    np.testing.assert_allclose(found["v_std"].ravel(), stats.circstd(days, 360, axis=1))
    twice = numbers(source, HERE, "time:mean:PT1H,time:mean")
    np.testing.assert_allclose(twice, stats.circmean(angles, 360))
    assert numbers(source, HERE, "time:std:P1D,time:max") == found["v_std"].max()
    opposed = series(axis, [90, 270] * 12 + [350, 10] * 12, standard_name="wind_from_direction")
    np.testing.assert_array_equal(numbers(opposed, HERE, "time:mean:P1D"), [np.nan, 0])


@pytest.mark.parametrize(
    ("parameter", "text"),
    [
        ({"categories": {1: "a"}}, "time:mean"),
        ({"categories": {1: "a"}}, "time:mode:P1D,time:max"),
        ({"flag_of": "temp"}, "area:median"),
        ({"standard_name": "wind_from_direction"}, "time:mean/max"),
    ],
)
def test_a_statistic_with_no_meaning_is_refused(parameter, text):
    source = series(times("2020-01-01"), [1], **parameter)
    with pytest.raises(InvalidParameter, match=r"v is a .* Try aggregate="):
        plan(source, HERE, text)
    assert numbers(source, HERE, "time:count:P1D,time:mean") == [1]


def test_units_and_labels_follow_the_method():
    about = {"label": "Air", "unit": "degC", "standard_name": "air_temperature"}
    source = series(times("2020-01-01"), [1], data_type="integer", **about)
    low, count, spread = summary(
        source, HERE, "time:min/count_below(0)/std:P1M"
    ).parameters.values()
    assert low == replace(
        source.parameters["v"],
        name="v_min",
        label="Air, minimum over each P1M",
        method="minimum",
        duration="P1M",
    )
    assert (count.unit, count.standard_name, count.data_type) == ("1", "", "integer")
    assert count.label == "Air, count below 0 degC over each P1M"
    assert (spread.unit, spread.standard_name, spread.data_type) == ("degC", "", "float")


def test_limits_count_what_is_read_returned_and_held_before_reading(monkeypatch):
    axis = times(*pd.date_range("2021-01-01", periods=48, freq="h"))
    source = grid(np.arange(10.0), np.arange(10.0), axis)
    monkeypatch.setattr(source.variables["v"].array, "read", None)
    limits = Cost(150, 4_800, 4_800)
    assert plan(source, GLOBE, "time:mean", held=1_000, limits=limits).cost == (100, 4_800, 4_800)
    with pytest.raises(TooLarge, match="200 values;"):
        plan(source, GLOBE, "time:mean:P1D", limits=limits)
    with pytest.raises(TooLarge, match="4,800 values to be read"):
        plan(source, GLOBE, "area:mean", limits=limits._replace(read=4_799))
    with pytest.raises(TooLarge, match=r"median.* memory.* 4,800 values"):
        plan(source, GLOBE, "time:median", held=1_000)
    with pytest.raises(TooLarge, match="periods"):
        plan(source, GLOBE, "time:mean:PT0.001S", limits=limits)


def test_memory_follows_the_answer(monkeypatch):
    axis = times(*pd.date_range("2021-01-01", periods=120, freq="12h"))
    source = grid(np.arange(60.0), np.arange(50.0), Axis("member", np.arange(4)), axis)
    monkeypatch.setattr(planning, "BLOCK", 12_000)
    monkeypatch.setattr(folds, "PAGE", 6_000)
    planned = plan(source, GLOBE, "member:median,time:max:P1D,area:mean")
    tracemalloc.start()
    planned.run(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < planned.cost.read * 8 / 6


def test_blocks_span_whole_chunks_or_their_repeats_are_counted(monkeypatch):
    axis = times(*pd.date_range("2021-01-01", periods=48, freq="h"))
    source = grid(np.arange(10.0), np.arange(10.0), axis)
    source.variables["v"].array.chunks = (24, 5, 5)
    monkeypatch.setattr(planning, "BLOCK", 200)
    for held, blocks, decoded in (10**6, 2, 4_800), (2_400, 8, 4 * 4_800):
        planned = plan(source, GLOBE, "area:mean", held=held)
        ((_, own),) = planned.tasks[0].pipelines
        assert (len(own), planned.cost.decoded) == (blocks, decoded)
