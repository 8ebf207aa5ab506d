"""The explorers show the numbers that they say they do, and keep what was chosen."""

import h3
import numpy as np
import pytest
from playwright.sync_api import expect

from catalog.models import Location
from tests.files import coordinates, numbered, write_grid, write_netcdf
from tests.pages.data import cell

pytestmark = pytest.mark.slow
HOURS = [hour for hour in range(24 * 90) if hour % 97]
"""An hourly record with some readings missing, whose values count the hours."""


@pytest.fixture
def hourly(publish, tmp_path):
    times = np.datetime64("2013-01-01T00:00") + np.array(HOURS).astype("m8[h]")
    rows = (f"a,4,50,{time}Z,{hour}\n" for time, hour in zip(times, HOURS, strict=True))
    (tmp_path / "hourly.csv").write_text("station,lon,lat,time,n\n" + "".join(rows))
    publish(tmp_path / "hourly.csv")


def type_into(explorer, name, text):
    field = explorer.page.get_by_role("textbox", name=name, exact=True)
    field.fill(text)
    field.press("Enter")
    explorer.settle()
    return field.input_value()


def note(explorer):
    return explorer.page.locator(".pickers .note").text_content()


def test_a_period_means_all_of_what_was_typed(explorer, page, hourly):
    explorer.open("collections/hourly", "id=a")
    type_into(explorer, "From", "2013-01-01")
    type_into(explorer, "To", "2013-01-31")
    assert explorer.tabled == [hour for hour in HOURS if hour < 31 * 24]
    type_into(explorer, "From", "2013-02")
    assert "ends before it starts" in page.get_by_role("alert").text_content()
    assert type_into(explorer, "To", "2013-02") == explorer.part("from").input_value() == "2013-02"
    assert explorer.tabled == [hour for hour in HOURS if 31 * 24 <= hour < 59 * 24]
    for wrong in "July 2013", "2013-02-31":
        assert type_into(explorer, "To", wrong) == wrong
        assert f"“{wrong}” is not a time" in page.get_by_role("alert").text_content()
        assert not explorer.tabled and not explorer.part("downloads").is_visible()


def test_a_month_shows_its_own_mean_and_a_mistake_is_said(explorer, publish, tmp_path):
    time = ("time", [15.5, 45.5, 75.5, 106], {"units": "days since 2008-01-01"})
    variables = coordinates(lon=[0, 10], lat=[0, 10]) | {"time": time}
    variables["month"] = ("time lat lon", numbered(4, 2, 2) // 4 + 1)
    publish(write_netcdf(tmp_path / "a.nc", variables))
    explorer.open("collections/a", "query=cube&points=-1 -1,1 1")
    assert (type_into(explorer, "Time (UTC)", "2008-03"), note(explorer)) == (
        "2008-03-16 12:00",
        "",
    )
    for wrong in "July 2008", "2008-02-31":
        assert type_into(explorer, "Time (UTC)", wrong) == "2008-03-16 12:00"
        assert f"“{wrong}” is not a time" in note(explorer)
    assert explorer.page.locator(".figure").text_content() == "3"
    assert type_into(explorer, "Time (UTC)", "2009") == "2008-04-16 00:00"
    assert "no step at 2009" in note(explorer)


def test_the_time_control_of_stations_has_their_own_times(explorer, page, hourly):
    zone = h3.latlng_to_cell(50, 4, 3)
    explorer.open("collections/hourly/dggs/H3", f"zone={zone}")
    assert type_into(explorer, "Time (UTC)", "2013-02-15 12:00") == "2013-02-15 12:00"
    assert page.locator(".figure").text_content() == str(45 * 24 + 12)


def test_a_slot_of_time_is_round_and_says_what_it_pools(explorer, page, publish, tmp_path):
    rows = [
        f"s{n},{4 + n / 1000},50,2020-01-01T{hour:02}:{7 + 11 * n:02}Z,{hour + n}\n"
        for n in range(3)
        for hour in range(24)
    ]
    (tmp_path / "a.csv").write_text("station,lon,lat,time,n\n" + "".join(rows))
    publish(tmp_path / "a.csv")
    explorer.open("collections/a/dggs/H3", f"zone={h3.latlng_to_cell(50, 4, 3)}")
    assert type_into(explorer, "Time (UTC)", "2020-01-01 12:00") == "2020-01-01 12:00"
    assert page.locator(".figure").text_content() == "13"
    said = "mean of all readings in 2020-01-01 12:00 – 2020-01-01 12:59"
    assert said in explorer.part("result").text_content()


@pytest.mark.parametrize(
    ("path", "label", "other"),
    [("a", "Instance", "one"), ("a/dggs/H3", "Instance", "one"), ("a/dggs/H3", "Grid", "ISEA3H")],
)
def test_after_back_a_picker_names_what_is_drawn(
    explorer, page, publish, tmp_path, path, label, other
):
    for name in "one", "two":
        write_grid(tmp_path / f"{name}.nc")
        publish(tmp_path / f"{name}.nc", identifier="a", instance=name)
    explorer.open(f"collections/{path}")
    picker = page.get_by_role("combobox", name=label, exact=True)
    before = picker.input_value()
    picker.select_option(label=other)
    page.wait_for_url(f"**/{other}**")
    explorer.settle()
    page.go_back()
    explorer.settle()
    assert picker.input_value() == before


@pytest.mark.parametrize(
    ("path", "state"),
    [("world", "query=position&points=0 0"), ("world/dggs/H3", "zone=8075fffffffffff")],
)
def test_a_failed_request_leaves_no_old_values(explorer, page, world, tmp_path, path, state):
    explorer.open(f"collections/{path}", state, view=(0, 0, 1))
    assert explorer.colours("data") != {(0, 0, 0, 0)} and explorer.part("downloads").is_visible()
    (tmp_path / "world.nc").unlink()
    explorer.choose("Level", "500")
    assert explorer.colours("data") <= {(0, 0, 0, 0)}
    assert "cannot be read" in explorer.part("result").text_content()
    assert not page.locator(".figure, .chart").count()
    assert not explorer.part("downloads").is_visible()
    page.problems.clear()


def test_a_click_charts_the_cell_under_it(explorer, page, publish, tmp_path):
    lon, lat = np.arange(-20, 20.1, 0.25), np.arange(-20, 20.1, 0.25)
    values = write_grid(tmp_path / "a.nc", lon, lat, [0, 6])
    collection = publish(tmp_path / "a.nc").collection
    place = {"type": "Point", "coordinates": [0, 0]}
    Location.objects.create(collection=collection, identifier="home", geometry=place)
    explorer.open("collections/a", view=(0, 0, 2))
    for pixels in range(3, 12):
        explorer.map.click(position=explorer.pixel(pixels * 180 / 1024, 0.4))
        explorer.settle()
        assert "id" not in explorer.state
        read = float(explorer.part("readout").text_content().split()[-2].replace(",", ""))
        assert explorer.tabled[-1] == read and read in values[-1]

    chosen, zoom = explorer.state["points"], 2
    explorer.map.dblclick(position=explorer.pixel(-10, -10))
    explorer.settle()
    assert (explorer.state["points"], explorer.state["view"].split(",")[2]) == (
        chosen,
        f"{zoom + 1}",
    )


def test_links_keep_the_parameter_the_time_and_the_level(explorer, page, world, django_user_model):
    django_user_model.objects.create_user("ada", password="tide tables")
    zone = h3.latlng_to_cell(40, -100, 4)
    explorer.open("collections/world/dggs/H3", f"zone={zone}&at-t=2020-01-01T06&at-z=500&unit=degC")
    expected = page.locator(".figure").text_content()
    assert float(expected.split()[0]) == pytest.approx(
        world[1, 0, *cell(-100, 40)] - 273.15, abs=1e-3
    )

    page.get_by_role("link", name="Skip to the content").press("Enter")
    page.get_by_role("link", name="Sign in").click()
    page.get_by_label("Username").fill("ada")
    page.get_by_label("Password").fill("tide tables")
    page.keyboard.press("Enter")
    expect(page.locator(".figure")).to_have_text(expected)

    for name in f"Zone {zone}", h3.cell_to_center_child(zone), "Its data", "Open in the explorer":
        page.get_by_role("link", name=name, exact=True).click()
    expect(page.locator(".figure")).to_have_text(expected)


def test_zones_that_pass_a_threshold_are_found_without_cql2(explorer, page, publish, tmp_path):
    lon, lat = np.arange(-175, 180, 10.0), np.arange(-85, 90, 10.0)
    values = np.where(np.abs(lat) < 20, 303.15, 273.15)[:, None] * np.ones(len(lon))
    write_grid(tmp_path / "a.nc", lon, lat, None, values=values, name="sea temp")
    publish(tmp_path / "a.nc")
    explorer.open("collections/a/dggs/H3", "level=1&unit=degC", view=(20, 0, 1))
    page.get_by_label("Threshold").fill("29.5")
    page.keyboard.press("Enter")
    explorer.settle()
    assert explorer.colour(0, 0)[3] > 200 > explorer.colour(0, 50)[3]
    page.get_by_role("link", name="List all that do").click()
    assert '"sea temp" > 302.65' in page.locator(".facts").text_content()
    listed = set(page.locator(".zones a").all_text_contents())
    for zone in h3.uncompact_cells(h3.get_res0_cells(), 1):
        latitudes = np.abs(h3.cell_to_boundary(zone))[:, 0]
        assert (
            zone in listed if latitudes.max() < 20 else latitudes.min() < 20 or zone not in listed
        )


def test_the_page_of_an_empty_answer_says_why_and_can_be_mended(explorer, page, world):
    explorer.open("collections/world/position?coords=POINT(0 0)&datetime=1999-01-01&z=7")
    causes = " ".join(page.get_by_role("status").all_text_contents())
    assert "2020-01-01T00:00:00Z to 2020-01-01T18:00:00Z" in causes and "500, 850, 1000" in causes
    page.get_by_role("link", name="Remove datetime").click()
    page.get_by_label("Rename z").fill("level")
    explorer.press("Try again")
    page.get_by_label("Rename level").fill("z")
    page.get_by_label("level", exact=True).fill("500")
    explorer.press("Try again")
    cells = page.locator("main > section td:last-child")
    expect(cells).to_have_count(4)
    assert "400" in page.problems.pop()


def test_a_download_is_named_after_what_it_holds(explorer, page, world):
    explorer.open("collections/world/dggs/H3", "zone=8075fffffffffff")
    with page.expect_download() as download:
        explorer.part("downloads").get_by_role("link", name="JSON", exact=True).click()
    assert download.value.suggested_filename == "world-H3-8075fffffffffff.json"
