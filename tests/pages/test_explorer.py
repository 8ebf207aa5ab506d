"""The collection's explorer in Chromium: charts, pickers, the map and the address."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely

from catalog.models import Collection
from tests.files import coordinates, numbered, write_grid, write_netcdf
from tests.pages.data import cell

pytestmark = pytest.mark.slow

AMERICA = (30, -90, 2)
HOURS = ["00", "06", "12", "18"]


@pytest.mark.portable
def test_a_click_charts_the_files_values(explorer, world):
    explorer.open("collections/world", view=AMERICA)
    explorer.click((-101, 41))
    row, column = cell(-100, 40)
    series = zip(HOURS, world[:, 2, row, column], strict=True)
    assert explorer.charted == [f"2020-01-01 {hour}:00 · {value:g} K" for hour, value in series]
    heights = explorer.page.locator(".chart .trace").first.get_attribute("d")[1:].split("L")
    drawn = [float(point.split(",")[1]) for point in heights]
    assert np.corrcoef(drawn, world[:, 2, row, column])[0, 1] < -0.9999

    explorer.choose("Level", "500")
    assert explorer.tabled == world[:, 0, row, column].tolist()
    explorer.press("Earlier")
    explorer.press("Profile")
    profile = zip([500, 850, 1000], world[2, :, row, column], strict=True)
    assert explorer.charted == [f"{level} hPa · {value:g} K" for level, value in profile]


def test_the_map_colours_each_cell_where_it_is(explorer, publish, tmp_path):
    values = np.ones((2, 5, 12))
    values[0, 1, 9], values[1, 3, 0], values[:, 2, 11] = 9, 9, np.nan
    write_grid(tmp_path / "a.nc", time=[0, 6], values=values)
    publish(tmp_path / "a.nc").collection.parameters.update(palette="viridis")
    explorer.open("collections/a", "at-t=2020-01-01", view=(0, -30, 1))
    lowest, highest = [0x44, 0x01, 0x54, 255], [0xFD, 0xE7, 0x25, 255]
    assert [explorer.colour(*at) for at in [(-103, 43), (-77, 17)]] == [highest] * 2
    assert [explorer.colour(*at) for at in [(-107, 43), (-77, 13), (0, -30)]] == [lowest] * 3
    assert explorer.colour(-30, 0)[3] == 0
    assert "Temperature (K)" in explorer.part("legend").text_content()
    explorer.press("Later")
    assert (explorer.colour(-90, 30), explorer.colour(0, -30)) == (lowest, highest)


def test_the_address_restores_the_page_and_back_undoes_a_click(explorer, page, world):
    explorer.open("collections/world", view=AMERICA)
    explorer.choose("Level", "850")
    explorer.click((-100, 40), (-80, 20))
    page.reload()
    explorer.settle()
    assert explorer.tabled == world[:, 1, *cell(-80, 20)].tolist()
    page.go_back()
    page.get_by_role("heading", name="40°N").or_(
        page.get_by_role("heading", name="100°W")
    ).wait_for()
    explorer.settle()
    assert explorer.tabled == world[:, 1, *cell(-100, 40)].tolist()


@pytest.mark.parametrize(
    "state",
    [
        "query=area&points=1 2,x&view=a,b,c&at-z=7&at-t=never&parameter=none&along=y",
        "query=constructor&points=1 2&km=-1&view=1e99,0,1e99",
    ],
)
def test_a_garbled_address_gives_the_first_view(explorer, world, state):
    explorer.open("collections/world", state)
    assert explorer.part("invitation").is_visible()
    assert "Temperature (K)" in explorer.part("legend").text_content()


def test_it_works_by_keyboard(explorer, page, world):
    explorer.open("collections/world", view=AMERICA)
    explorer.map.press("Enter")
    explorer.settle()
    assert explorer.tabled == world[:, 2, *cell(-90, 30)].tolist()
    explorer.press("Clear")
    page.get_by_label("Latitude").fill("-35")
    page.get_by_label("Longitude").fill("150")
    page.keyboard.press("Enter")
    explorer.settle()
    assert explorer.tabled == world[:, 2, *cell(150, -35)].tolist()


def test_the_copied_code_and_the_downloads_give_the_same_values(explorer, page, world):
    explorer.open("collections/world", "query=position&points=-100 40")
    expected = world[:, 2, *cell(-100, 40)].tolist()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    direct = os.environ | {"no_proxy": "*", "NO_PROXY": "*"}
    for language, command, ending in [
        ("curl", ["sh", "-c"], ""),
        ("Python", [sys.executable, "-c"], "\nimport json; print(json.dumps(data))"),
    ]:
        explorer.press(language)
        explorer.press("Copy")
        code = page.evaluate("() => navigator.clipboard.readText()")
        printed = subprocess.run([*command, code + ending], env=direct, capture_output=True)
        assert json.loads(printed.stdout)["ranges"]["temp"]["values"] == expected
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [float(row["temp"]) for row in rows] == expected


def test_a_station_is_chosen_from_the_list_or_the_map(explorer, stations):
    explorer.open("collections/gauges", view=(50, 4, 5))
    explorer.choose("Place", "a/b")
    assert (explorer.part("heading").text_content(), explorer.tabled) == ("Hill", [3, 7])
    explorer.click((4, 50))
    assert explorer.state["id"] == "007"
    assert explorer.charted[1:] == ["2020-01-02 00:00 · 0", "2020-01-03 00:00 · 12.25"]
    assert explorer.colour(4, 50, "dots") == explorer.legend_ends[1]


def test_a_click_between_stations_names_the_one_that_answers(explorer, stations):
    explorer.open("collections/gauges", view=(51, 6, 6))
    explorer.click((7, 51.5))
    assert "Nearest station: Hill" in explorer.part("result").text_content()
    assert explorer.tabled == [3, 7]


def test_stations_that_report_minutes_apart_share_a_mean(explorer, publish, tmp_path):
    rows = [
        f"s{n},{50 + n / 10},4,2020-01-0{day}T00:0{n}Z,{n * day}"
        for n in range(9)
        for day in (1, 2)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["station,lat,lon,time,rain", *rows]))
    publish(tmp_path / "a.csv")
    explorer.open("collections/a", "query=cube&points=0 40,10 60&along=t")
    assert explorer.charted == [
        "2020-01-01 00:00 – 2020-01-01 00:08Mean: 4Highest: 8Lowest: 0",
        "2020-01-02 00:00 – 2020-01-02 00:08Mean: 8Highest: 16Lowest: 0",
    ]


def test_stations_with_their_own_clocks_are_on_the_map_together(explorer, publish, tmp_path):
    rows = [
        f"s{n},50,{n},2020-01-0{day}T{5 * n:02}:07:30Z,{10 * day + n}"
        for n in range(5)
        for day in range(1, 8)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["station,lat,lon,time,rain", *rows]))
    publish(tmp_path / "a.csv")
    last_day = {"Lowest": "70", "Mean": "72", "Highest": "74", "Values": "5"}
    explorer.open("collections/a", "query=cube&points=-1 49,5 51")
    assert explorer.figures == last_day
    assert "07 00:07:30 – 2020-01-07 20:07:30" in explorer.part("legend").text_content()
    # Past eight stations, a query's own page sums them up too.
    rows += [row.replace("s", "t").replace(",50,", ",51,") for row in rows]
    (tmp_path / "a.csv").write_text("\n".join(["station,lat,lon,time,rain", *rows]))
    publish(tmp_path / "a.csv")
    explorer.open("collections/a/cube?bbox=-1,49,5,52")
    assert explorer.figures == last_day | {"Values": "10"}


def test_a_named_polygon_is_summarised(explorer, world):
    region = json.loads(shapely.to_geojson(shapely.box(-12, 2, 12, 13)))
    Collection.objects.get().locations.create(identifier="gulf", geometry=region)
    explorer.open("collections/world", "query=locations&id=gulf")
    inside = [world[-1, -1, *cell(x, y)] for x in range(-10, 11, 5) for y in (5, 10)]
    assert sorted(explorer.tabled) == sorted(inside) and explorer.figures["Values"] == "10"


def test_a_projected_grid_is_drawn_only_where_it_is(explorer, publish, tmp_path):
    metres = np.arange(-3e6, 3.1e6, 5e5)
    mapping = pyproj.CRS("EPSG:3413").to_cf()
    variables = {
        axis: (axis, metres, {"standard_name": f"projection_{axis}_coordinate", "units": "m"})
        for axis in "xy"
    }
    variables["crs"] = ("", np.int32(0), mapping)
    variables["east"] = ("y x", np.tile(metres > 0, (13, 1)) * 1.0, {"grid_mapping": "crs"})
    publish(write_netcdf(tmp_path / "a.nc", variables))
    explorer.open("collections/a", view=(50, 0, 1))
    # This projection's x axis points along 45 degrees east.
    assert explorer.colour(45, 75) == [0xFD, 0xE7, 0x25, 255]
    assert explorer.colour(-80, 75) == [0x44, 0x01, 0x54, 255]
    assert explorer.colour(45, 57)[3] == 0


def test_another_instance_keeps_the_place(explorer, page, publish, tmp_path):
    for run, value in [("old", 1), ("new", 2)]:
        write_grid(tmp_path / f"{run}.nc", values=value)
        publish(tmp_path / f"{run}.nc", identifier="runs", instance=run)
    explorer.open("collections/runs", "query=position&points=0 0")
    assert explorer.tabled == [2] * 4
    with page.expect_navigation():
        page.get_by_role("combobox", name="Instance").select_option(label="old")
    explorer.settle()
    assert explorer.tabled == [1] * 4


def test_each_parameter_has_its_own_axes(explorer, page, publish, tmp_path):
    flags = {"flag_values": [0, 1], "flag_meanings": "land sea"}
    variables = coordinates(lon=[0, 10], lat=[0, 10], time=[0, 6], level=[500, 850], member=[1, 2])
    variables["wind"] = ("member time level lat lon", numbered(2, 2, 2, 2, 2))
    variables["mask"] = ("lat lon", np.array([[1, 0], [0, 0]], "i1"), flags)
    publish(write_netcdf(tmp_path / "a.nc", variables))
    explorer.open("collections/a", "parameter=wind&query=position&points=0 0")
    explorer.press("By member")
    assert explorer.tabled == [12, 28]
    explorer.choose("Parameter", "mask")
    assert page.locator(".figure").text_content() == "sea"
    assert page.locator(".legend li").all_text_contents() == ["land", "sea"]
    assert page.locator(".pickers .field").count() == 1


@pytest.mark.parametrize(
    ("calendar", "days", "typed", "step"),
    [
        ("360_day", np.arange(1_500), "2000-02-30", 59),
        ("standard", np.arange(3_000) + np.arange(3_000) % 2 / 4, "2000-03-01", 60),
        ("standard", np.arange(21_000) + np.arange(21_000) % 2 / 4, "2000-03-01", 60),
    ],
    ids=["repeating", "irregular", "unlisted"],
)
def test_a_time_axis_too_long_to_list(
    explorer, page, publish, tmp_path, calendar, days, typed, step
):
    time = ("time", days, {"units": "days since 2000-01-01", "calendar": calendar})
    variables = coordinates(lon=[0, 10], lat=[0, 10]) | {"time": time}
    variables["step"] = ("time lat lon", numbered(len(days), 2, 2) // 4)
    publish(write_netcdf(tmp_path / "a.nc", variables))
    explorer.open("collections/a", "query=cube&points=-1 -1,1 1")
    page.get_by_role("textbox", name="Time (UTC)").fill(typed)
    page.keyboard.press("Enter")
    explorer.settle()
    assert page.locator(".figure").text_content() == str(step)
    explorer.press("Time series")
    assert page.locator("figcaption").text_content() == f"{typed} 00:00 · {step}"
    explorer.part("from").fill("2000-01-03")
    explorer.part("to").fill("2000-01-05")
    page.keyboard.press("Enter")
    explorer.settle()
    assert explorer.tabled == [2, 3, 4]


def test_a_refusal_is_shown_in_words(explorer, page, world, configure):
    explorer.open("collections/world", view=AMERICA)
    configure(MAX_VALUES=3)
    explorer.click((-100, 40))
    assert "the limit is 3" in page.get_by_role("alert").text_content()
    assert "413" in page.problems.pop()
