import json
import re

import pytest
from playwright.sync_api import expect

from catalog.jobs.running import run
from catalog.models import Job, Observation
from tests.admin.forms import url
from tests.files import write_grid

pytestmark = [pytest.mark.slow, pytest.mark.django_db(transaction=True)]


@pytest.fixture
def tab(page, curator, live_server):
    cookies = [
        {"name": n, "value": c.value, "url": live_server.url} for n, c in curator.cookies.items()
    ]
    page.context.add_cookies(cookies)
    return page


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def click_map(map, x, y):
    """At these shares of its width and height."""
    box = map.bounding_box()
    map.click(position={"x": box["width"] * x, "y": box["height"] * y})


def test_from_an_upload_to_a_chart_of_the_files_values(tab, tmp_path):
    # Only the middle cell has these values.
    values = [[[0, 0, 0], [0, value, 0], [0, 0, 0]] for value in (271.25, 283.5)]
    write_grid(tmp_path / "air.nc", lon=[0, 10, 20], lat=[40, 50, 60], time=[0, 6], values=values)
    tab.goto(url("collection_changelist"))
    tab.get_by_role("link", name="Add collection").last.click()
    tab.get_by_label("Upload").set_input_files(tmp_path / "air.nc")
    press(tab, "Continue")
    expect(tab.locator(".ogc-extent .ogc-shape")).to_be_visible()
    tab.get_by_label("Public", exact=True).check()
    press(tab, "Publish")
    page = tab.get_by_role("link", name="View on site").get_attribute("href")

    tab.context.clear_cookies()
    tab.goto(page)
    click_map(tab.locator("#map.picking"), 0.5, 0.5)
    expect(tab.locator("#explorer .chart")).to_be_visible()
    expect(tab.locator("#explorer .panel table")).to_contain_text(re.compile(r"271\.25.*283\.5"))


def test_the_progress_page_moves_on_when_the_worker_is_done(tab, root, settings):
    settings.TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}
    write_grid(root / "grid.nc")
    tab.goto(url("import_add"))
    tab.get_by_label("Or a path").press_sequentially("gr")
    expect(tab.locator("datalist option")).to_have_attribute("value", "grid.nc")
    tab.get_by_label("Or a path").fill("grid.nc")
    press(tab, "Continue")
    expect(tab.get_by_role("status")).to_have_text("Waiting")
    run(Job.objects.get().pk)
    expect(tab.get_by_role("heading", name="What was found")).to_be_visible()


def test_a_file_that_is_too_large_is_not_sent(tab, configure):
    configure(MAX_UPLOAD_BYTES=10)
    tab.goto(url("import_add"))
    field = tab.get_by_label("Upload")
    field.set_input_files({"name": "a.nc", "mimeType": "text/plain", "buffer": b"x" * 11})
    assert "at most 10" in field.evaluate("input => input.validationMessage")


def test_locations_are_clicked_on_a_map_across_the_antimeridian(tab, publish, root):
    write_grid(root / "fiji.nc", lon=[175, 180, 185], lat=[-20, -17, -14])
    collection = publish(root / "fiji.nc").collection
    tab.goto(url("collection_change", collection.pk))
    tab.get_by_role("link", name="Add a location").click()
    map = tab.locator("#picker.picking")
    click_map(map, 0.6, 0.5)
    tab.locator("#id_identifier").fill("east")
    press(tab, "Save and add another")
    lon, lat = collection.locations.get().geometry["coordinates"]
    assert -180 < lon < -175 and lat == pytest.approx(-17, abs=0.1)
    expect(map.locator(".ogc-shape.dot")).to_have_count(1)

    tab.get_by_label("An area").check()
    for corner in [(0.4, 0.3), (0.6, 0.3), (0.9, 0.9), (0.5, 0.7)]:
        click_map(map, *corner)
        if corner == (0.9, 0.9):
            press(tab, "Undo")
    assert len(json.loads(tab.locator("#id_geometry").input_value())["coordinates"][0]) == 4
    tab.locator("#id_identifier").fill("across")
    press(tab, "Save")
    area = collection.locations.get(identifier="across")
    assert 175 < area.west < 180 < area.east < 185


def test_a_delivery_is_read_again_and_withdrawn(tab, stations):
    def served():
        return sorted(Observation.objects.exclude(value=None).values_list("value", flat=True))

    tab.goto(url("collection_change", stations.pk))
    tab.get_by_role("link", name="Add data").click()
    table = b"station,time,rain\n008,2020-01-01T00:00Z,5\n008,2020-01-02T00:00Z,-7\n"
    tab.get_by_label("Upload").set_input_files(
        {"name": "fix.csv", "mimeType": "text/csv", "buffer": table}
    )
    press(tab, "Continue")
    press(tab, "Publish")
    tab.get_by_role("link", name="Deliveries: 2").click()
    tab.get_by_role("link", name="fix.csv", exact=True).click()
    press(tab, "Read again")
    tab.get_by_text("Corrections", exact=True).click()
    tab.get_by_label("Marks for gaps").fill("-7")
    press(tab, "Read again")
    assert served() == [-7, 1.5, 2.5, 5]
    press(tab, "Publish")
    tab.get_by_role("link", name="Deliveries: 2").click()
    assert served() == [1.5, 2.5, 5]
    tab.get_by_role("link", name="fix.csv", exact=True).click()
    tab.get_by_role("link", name="Withdraw", exact=True).click()
    expect(tab.get_by_text("Replaced by what an earlier delivery gave: 1.")).to_be_visible()
    press(tab, "Yes, withdraw it")
    expect(tab.get_by_text("Withdrew delivery")).to_be_visible()
    assert served() == [1.5, 2.5, 4]
