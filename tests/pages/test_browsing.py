"""The other pages in Chromium."""

import cftime
import numpy as np
import pytest
from django.templatetags.static import static

from tests.pages.data import HOSTILE, cell
from tests.pages.markup import every_path

pytestmark = pytest.mark.slow


def test_every_page_fits_a_phone_and_runs_no_hostile_text(explorer, page, hostile):
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    for path in every_path("hostile", HOSTILE):
        explorer.open(f"{path}{'&' if '?' in path else '?'}f=html")
        assert page.evaluate("() => document.documentElement.scrollWidth") == 360, path
        assert page.problems == [], path


def test_hostile_text_is_text_in_charts_and_tooltips(explorer, page, hostile):
    explorer.open("collections/hostile")
    explorer.choose("Place", HOSTILE)
    explorer.press("By member")
    assert explorer.part("heading").text_content() == HOSTILE
    assert page.locator("figcaption b").text_content().endswith(HOSTILE)
    explorer.open("collections/hostile/locations")
    page.locator("path.ogc-shape").hover()
    assert page.locator(".leaflet-tooltip").text_content() == HOSTILE
    assert page.locator("img[src=x]").count() == 0


def test_from_the_landing_page_to_a_chart_in_two_clicks(explorer, page, world):
    explorer.open("")
    page.get_by_role("link", name="world").click()
    page.locator(".legend .ramp").wait_for()
    explorer.map.click()
    explorer.settle()
    assert explorer.tabled == world[:, -1, *cell(0, 0)].tolist()


def test_a_location_on_the_map_leads_to_its_chart(explorer, page, stations):
    explorer.open("collections/gauges/items?bbox=7,51,9,53")
    page.locator("path.ogc-shape").click()
    page.get_by_role("link", name="Chart it").click()
    page.locator(".chart").wait_for()
    assert explorer.tabled == [3, 7]


def test_a_querys_page_charts_a_point_and_maps_a_region(explorer, world):
    def charted():
        return [float(caption.split()[-2]) for caption in explorer.charted]

    explorer.open("collections/world/position?coords=POINT(-100 40)", "at-z=850")
    assert charted() == world[:, 1, *cell(-100, 40)].tolist()
    explorer.open("collections/world/trajectory?coords=LINESTRING Z(0 0 500,10 5 850,20 10 850)")
    assert charted() == [world[3, z, *cell(10 * i, 5 * i)] for i, z in enumerate([0, 1, 1])]
    explorer.open("collections/world/cube?bbox=174,-6,-174,6&z=500")
    explorer.press("Earlier")
    assert explorer.figures["Mean"] == f"{world[2, 0, 16:19, 35:38].mean():g} K"
    explorer.open("collections/world/position?coords=POINT(0 0)&crs=EPSG:3857&z=500")
    assert charted() == world[:, 0, *cell(0, 0)].tolist() and explorer.map.is_hidden()


def test_swagger_ui_sends_a_request(explorer, page, db):
    explorer.open("api?f=html")
    page.locator('[data-path="/conformance"]').click()
    explorer.press("Execute")
    page.locator(".live-responses-table").get_by_text("conformsTo").wait_for()


def test_tiles_replace_the_coastline(explorer, page, world, configure, live_server):
    tile = f"{live_server.url}{static('ogcapi/icon.svg')}?{{z}}/{{x}}/{{y}}"
    configure(TILE_URL=tile, TILE_ATTRIBUTION="Our tiles")
    explorer.open("collections/world", view=(40, -100, 3))
    explorer.map.click()
    explorer.settle()
    assert explorer.tabled == world[:, -1, *cell(-100, 40)].tolist()
    assert page.locator(".leaflet-tile-loaded").count() and "Our tiles" in explorer.map.inner_text()


def test_the_uncounted_steps_of_a_hosts_model_are_taken_by_the_day(explorer, page, db):
    explorer.open("conformance")
    script = """async ([module, values]) => {
        const steps = new (await import(module)).Steps({ values, count: null });
        return [steps.length, steps.query(0), steps.query(steps.length - 1)];
    }"""
    ends = ["2021-01-01T03:07:00Z", "2021-12-31T09:00:00Z"]
    assert page.evaluate(script, [static("ogcapi/js/steps.js"), ends]) == [
        365,
        "2021-01-01T00:00:00Z/2021-01-01T23:59:59.999Z",
        "2021-12-31T00:00:00Z/2021-12-31T23:59:59.999Z",
    ]


def test_the_scripts_calendars_agree_with_cftime(explorer, page, db):
    explorer.open("conformance")
    hours = np.random.default_rng(1).integers(-15_000_000, 9_000_000, 2_000).tolist()
    script = """async ([module, name, hours]) => {
        const calendar = new (await import(module)).Calendar(name);
        const start = calendar.parse("2000-01-01");
        return hours.map((n) => calendar.text(calendar.parse(calendar.text(start + n * 3600))));
    }"""
    for name in ("proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"):
        dates = cftime.num2date(hours, "hours since 2000-01-01", name)
        found = page.evaluate(script, [static("ogcapi/js/calendar.js"), name, hours])
        assert found == [f"{date.isoformat()}Z" for date in dates]
