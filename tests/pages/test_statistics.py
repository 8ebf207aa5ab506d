"""Units, statistics and playing through time in the explorers, in Chromium."""

import h3
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from catalog.models import Collection
from tests.files import coordinates, write_grid, write_netcdf
from tests.pages.data import cell

pytestmark = pytest.mark.slow

POINT = "query=position&points=0 0"


def offered(page, label):
    options = page.get_by_role("combobox", name=label).locator("option")
    return options.evaluate_all("all => all.map(option => option.value)")


def test_a_unit_changes_the_chart_the_map_and_the_request(explorer, page, world):
    kelvin = world[:, -1, *cell(-100, 40)]
    explorer.open("collections/world", "query=position&points=-100 40", view=(30, -90, 2))
    assert offered(page, "Unit") == ["K", "degC", "degF"]
    explorer.choose("Unit", "degF")
    page.reload()
    explorer.settle()
    assert explorer.tabled == pytest.approx(kelvin * 1.8 - 459.67, abs=1e-3)
    assert explorer.request[1]["units"] == "temp:degF"
    assert "Temperature (degF)" in explorer.part("legend").text_content()
    explorer.map.hover(position=explorer.pixel(-100, 40))
    assert explorer.part("readout").text_content().endswith(f"{kelvin[-1] * 1.8 - 459.67:g} degF")

    explorer.back()
    assert explorer.tabled == kelvin.tolist() and "units" not in explorer.request[1]
    assert page.get_by_role("combobox", name="Unit").input_value() == "K"

    # A query's own page names the unit and the statistics that its request asked for.
    query = "coords=POINT(-100 40)&z=1000&units=degC&aggregate=time:max/min"
    explorer.open(f"collections/world/position?{query}")
    assert page.locator(".figure").text_content() == f"{kelvin.max() - 273.15:g} degC"


def test_zones_take_a_unit_and_a_failure_leaves_no_values(explorer, page, world):
    zone = h3.latlng_to_cell(40, -100, 4)
    explorer.open("collections/world/dggs/H3", f"zone={zone}&level=1", view=(40, -100, 3))
    explorer.choose("Unit", "degC")
    celsius = world[-1, -1, *cell(-100, 40)] - 273.15
    assert page.locator(".figure").text_content() == f"{celsius:g} degC"
    assert explorer.request[1]["units"] == "temp:degC" and explorer.colour(-100, 40)[3]

    page.route("**/zones?*", lambda route: route.fulfill(status=503, json={"detail": "Away."}))
    explorer.choose("Unit", "degF")
    assert page.get_by_role("alert").all_text_contents() == ["Away."] * 2
    assert not page.locator(".figure").count() and explorer.colour(-100, 40, "data")[3] == 0
    assert all("503" in problem for problem in page.problems)
    page.problems.clear()


def test_periods_follow_a_zones_clocks(explorer, page, publish, tmp_path):
    # Oslo's clocks go forward on 29 March 2020.
    hours = np.arange(86 * 24, 91 * 24)
    values = np.random.default_rng(2).integers(250, 300, len(hours)).astype(float)
    write_grid(tmp_path / "a.nc", [0, 10], [0, 10], time=hours, values=values[:, None, None])
    publish(tmp_path / "a.nc")
    times = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(hours, "h")
    local = pd.Series(values, times.tz_convert("Europe/Oslo"))
    days = local.resample("D").agg(["min", "mean", "max", "count"])

    explorer.open("collections/a", POINT)
    assert offered(page, "Period") == ["", "P1D", "hour", "all"]
    explorer.choose("Period", "P1D")
    explorer.choose("Time zone", "Europe/Oslo")
    assert "sum" not in offered(page, "Statistic")
    explorer.choose("Statistic", "range")
    assert explorer.rows == [
        pytest.approx([f"{day:%Y-%m-%d}", *row[:3]])
        for day, row in zip(days.index, days.to_numpy(), strict=True)
    ]
    assert explorer.request[1]["aggregate"] == "time:min/mean/max:P1D"
    explorer.choose("Statistic", "count")
    assert "2020-03-29 · 23" in explorer.charted and explorer.tabled == days["count"].tolist()

    explorer.back()
    assert explorer.tabled == days["max"].tolist()
    explorer.open("collections/a", f"{POINT}&period=hour&statistic=max&timezone=Europe/Oslo")
    highest = local.groupby(local.index.hour).max()
    assert explorer.charted == [f"{hour:02}:00 · {value:g} K" for hour, value in highest.items()]
    explorer.choose("Period", "all")
    assert page.locator(".figure").text_content() == f"{values.max():g} K"


def test_only_statistics_with_a_meaning_are_offered(explorer, page, publish, tmp_path):
    ends = np.arange(3, 49, 3)
    variables = coordinates(lon=[0, 10], lat=[0, 10])
    for axis, starts in [("time", ends - 3), ("since", 0 * ends)]:
        attrs = {"units": "hours since 2020-01-01", "bounds": f"{axis}_bounds"}
        variables[axis] = (axis, ends, attrs)
        variables[f"{axis}_bounds"] = (f"{axis} two", np.c_[starts, ends])
    ones = np.ones((len(ends), 2, 2))
    rain = ones * np.arange(len(ends))[:, None, None]
    variables["rain"] = ("time lat lon", rain, {"units": "mm", "cell_methods": "time: sum"})
    variables["total"] = ("since lat lon", rain, {"units": "mm", "cell_methods": "since: sum"})
    vane = {"units": "degree", "standard_name": "wind_from_direction"}
    variables["vane"] = ("time lat lon", ones * [350, 30], vane)
    kinds = {"flag_values": [0, 1], "flag_meanings": "dry wet"}
    variables["state"] = ("time lat lon", ones.astype("i1"), kinds)
    publish(write_netcdf(tmp_path / "a.nc", variables))

    explorer.open("collections/a", f"{POINT}&parameter=rain&period=P1D&statistic=sum")
    assert explorer.charted == ["2020-01-01 · 28 mm", "2020-01-02 · 92 mm"]
    assert page.locator(".meaning").text_content() == "Sum over 3 hours → Each day: Total"
    assert "Sum over 3 hours" in explorer.part("legend").text_content()
    explorer.choose("Parameter", "total")
    assert "sum" not in offered(page, "Statistic")
    explorer.choose("Parameter", "state")
    assert offered(page, "Statistic") == ["mode", "count"]
    assert explorer.charted == ["2020-01-01 · wet", "2020-01-02 · wet"]
    explorer.choose("Parameter", "vane")
    assert offered(page, "Statistic") == ["mean", "std", "count"]
    explorer.open("collections/a", "parameter=vane&query=cube&points=-1 -1,11 11")
    assert explorer.figures == {"Mean": "10 degree", "Values": "4"}


def test_the_area_mean_weighs_each_cells_part(explorer, page, world):
    box = shapely.box(1, 51, 9, 59)
    Collection.objects.get().locations.create(identifier="sea", geometry=box.__geo_interface__)
    widths = [1.5, 5, 1.5]
    equal_area = pyproj.Proj("+proj=cea +ellps=WGS84")
    heights = np.diff(equal_area([0] * 4, [51, 52.5, 57.5, 59])[1])
    rows, columns = zip(*(cell(x, y) for x, y in [(0, 50), (5, 55), (10, 60)]), strict=True)
    cells = world[:, -1][:, list(rows)][:, :, list(columns)]
    means = np.average(cells, axis=(1, 2), weights=np.outer(heights, widths))

    explorer.open("collections/world", "query=cube&points=1 51,9 59")
    explorer.choose("Area", "mean")
    assert explorer.tabled == pytest.approx(means[-1:], abs=1e-3)
    explorer.choose("Place", "sea")
    explorer.press("Time series")
    assert explorer.tabled == pytest.approx(means, abs=1e-3)
    assert (explorer.request[0], explorer.request[1]["aggregate"]) == ("sea", "area:mean")


def test_stations_with_their_own_clocks_weigh_the_same(explorer, page, publish, tmp_path):
    rows = [
        f"s{n},50,{n},2020-01-0{day}T{hour:02}:0{n}Z,{10 * day + n}"
        for n in range(4)
        for day in (1, 2, 3)
        for hour in ([1, 9, 17] if n == 0 else [8])
    ]
    (tmp_path / "a.csv").write_text("\n".join(["station,lat,lon,time,rain (mm)", *rows]))
    publish(tmp_path / "a.csv")
    explorer.open("collections/a", "query=cube&points=-1 49,5 51&along=t&area=mean")
    assert "" not in offered(page, "Period") and explorer.tabled == [11.5, 21.5, 31.5]
    explorer.choose("Statistic", "sum")
    assert explorer.tabled == [(60 * day + 6) / 4 for day in (1, 2, 3)]


def test_a_plume_shades_the_members_spread(explorer, page, publish, tmp_path):
    values = np.random.default_rng(3).integers(270, 290, (11, 4, 2, 2)).astype(float)
    write_grid(tmp_path / "a.nc", [0, 10], [0, 10], values=values, member=np.arange(11))
    publish(tmp_path / "a.nc")
    explorer.open("collections/a", POINT)
    explorer.choose("Ensemble", "plume")
    expected = np.percentile(values[:, :, 0, 0], [0, 10, 50, 90, 100], axis=0)
    assert pytest.approx(expected) == np.array([row[1:] for row in explorer.rows]).T
    assert "member" not in explorer.request[1]
    for band, (lower, upper) in zip(page.locator(".band").all(), [(0, 4), (1, 3)], strict=True):
        drawn = [float(point.split(",")[1]) for point in band.get_attribute("d")[1:-1].split("L")]
        assert np.corrcoef(drawn, [*expected[lower], *expected[upper][::-1]])[0, 1] < -0.9999

    explorer.choose("Period", "all")
    median = np.median(values[:, :, 0, 0].mean(axis=1))
    assert explorer.figures["Median"] == f"{median:g} K"


def test_playing_shows_each_step_and_stops_at_the_last(explorer, page, world):
    explorer.open("collections/world", "query=cube&points=-101 39,-99 41")
    page.get_by_role("button", name="Play").click()
    for value in world[:, -1, *cell(-100, 40)]:
        page.locator(".figure", has_text=f"{value:g} K").wait_for()
    page.get_by_role("button", name="Play").wait_for()
    assert explorer.state["at-t"] == "2020-01-01T18:00:00Z"
