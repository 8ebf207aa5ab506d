"""The DGGS explorer in Chromium."""

import h3
import pytest

from tests.pages.data import cell

pytestmark = pytest.mark.slow


def level(explorer):
    return int(explorer.part("level").text_content().split()[1].rstrip(":"))


def test_a_click_goes_down_and_the_button_goes_back_up(explorer, page, world):
    explorer.open("collections/world/dggs/H3", "level=1", view=(40, -100, 1))
    # An outline alone is fainter than this, and a seam between two zones is not quite opaque.
    assert level(explorer) == 1 and explorer.colour(-100, 40)[3] > 200
    for own in (1, 2, 3, 4):
        explorer.map.press("Enter") if own % 2 else explorer.map.click()
        explorer.settle()
        # The map centres on the click, which is within a pixel of where it was centred.
        clicked = list(map(float, explorer.state["view"].split(",")[:2]))
        assert clicked == pytest.approx([40, -100], abs=0.5)
        zone = h3.latlng_to_cell(*clicked, own)
        assert (explorer.state["zone"], level(explorer)) == (zone, own + 1)
    assert page.locator(".figure").text_content() == f"{world[-1, -1, *cell(-100, 40)]:g} K"
    assert set(page.locator(".zones a").all_text_contents()) == set(h3.cell_to_children(zone))

    explorer.choose("Level", "500")
    page.reload()
    explorer.settle()
    assert page.locator(".figure").text_content() == f"{world[-1, 0, *cell(-100, 40)]:g} K"
    for own in (3, 2, 1, 0):
        explorer.press("Up a level")
        assert (explorer.state["zone"], level(explorer)) == (h3.cell_to_parent(zone, own), own + 1)
    explorer.press("Up a level")
    assert "zone" not in explorer.state and explorer.part("up").is_disabled()


def test_a_zones_page_leads_to_it_and_its_list_leads_down(explorer, page, world):
    zone = h3.latlng_to_cell(-20, 179.9, 2)
    explorer.open(f"collections/world/dggs/H3/zones/{zone}")
    page.get_by_role("link", name="Open in the explorer").click()
    child = h3.cell_to_center_child(zone)
    page.locator("#explorer").get_by_role("link", name=child).click()
    page.get_by_role("heading", name=f"Zone {child}").wait_for()
    latitude, longitude, _ = map(float, explorer.state["view"].split(","))
    assert (h3.latlng_to_cell(latitude, longitude, 3), level(explorer)) == (child, 4)


def test_every_grid_can_be_chosen_and_entered(explorer, page, world):
    explorer.open("dggs/H3")
    with page.expect_navigation():
        page.get_by_role("combobox", name="Colour the zones by").select_option(label="world")
    grids = page.get_by_role("combobox", name="Grid")
    explorer.open("collections/world/dggs/H3", view=(41, -101, 2))
    names = grids.locator("option").all_text_contents()
    assert len(names) >= 10
    for name in names[1:]:
        with page.expect_navigation():
            grids.select_option(label=name)
        explorer.settle()
        before = level(explorer)
        explorer.map.press("Enter")
        explorer.settle()
        assert level(explorer) == before + 1, name
        assert 200 <= float(page.locator(".figure").text_content().split()[0]) <= 300, name
