"""Moving platforms on the pages' maps, in Chromium."""

import pytest

pytestmark = pytest.mark.slow

SHIPS = """ship,time,lon,lat,sst (degC)
Ada,2024-03-01T12:00Z,170,-10,30
Ada,2024-03-02T12:00Z,176,0,20
Ada,2024-03-03T12:00Z,-174,0,10
Bo,2024-03-02T12:00Z,165,10,15
Cy,2024-03-01T12:00Z,-170,12,15
Cy,2024-03-03T12:00Z,-160,-12,15
"""


@pytest.fixture
def ships(publish, tmp_path):
    (tmp_path / "ships.csv").write_text(SHIPS)
    publish(tmp_path / "ships.csv")


def test_values_are_drawn_where_they_were_measured(explorer, page, ships):
    explorer.open("collections/ships", view=(0, 180, 3))
    # The line crosses the antimeridian, and does not go back round the world.
    assert explorer.painted(181, 0) and not explorer.painted(170, 0)
    warm, cold = explorer.colour(170, -10, "dots"), explorer.colour(186, 0, "dots")
    assert (cold, warm) == explorer.legend_ends
    # Bo has not moved, and has no value at this time.
    assert not explorer.painted(165, 10)

    explorer.map.hover(position=explorer.pixel(176, 0))
    assert explorer.part("readout").text_content() == "Ada · 2024-03-02 12:00 · 20 degC"
    explorer.click((176, 0))
    assert explorer.state["id"] == "Ada" and explorer.painted(181, 0, "result")
    assert explorer.rows == [
        ["10°S, 170°E", "2024-03-01 12:00", 30],
        ["0°, 176°E", "2024-03-02 12:00", 20],
        ["0°, 174°W", "2024-03-03 12:00", 10],
    ]
    assert len(explorer.charted) == 3
    explorer.press("Earlier")
    assert explorer.painted(165, 10) and explorer.colour(186, 0, "dots")[3] < 255

    page.route("**/cube?*", lambda route: route.fulfill(status=503, json={"detail": "Away."}))
    explorer.choose("Unit", "K")
    assert explorer.part("legend").text_content() == "Away." and not explorer.painted(176, 0)
    assert "503" in page.problems.pop()


def test_a_platforms_own_pages_draw_its_track(explorer, page, ships):
    for path in "items/Ada", "locations/Ada":
        explorer.open(f"collections/ships/{path}")
        # The map is fitted to the track, whose box has its middle at 178°E, 5°S.
        middle = explorer.map.bounding_box()
        explorer.map.hover(position={"x": middle["width"] / 2, "y": middle["height"] / 2})
        assert explorer.part("readout").text_content().startswith(("5°S", "4.9", "5.0"))
        assert set(map(tuple, explorer.legend_ends)) <= explorer.colours("dots", "data")


def test_profiles_with_their_own_levels_are_shown_in_layers(explorer, page, publish, tmp_path):
    rows = [
        f"f1,2024-03-0{day}T00:00Z,{10 * day},0,{5 * n + day / 10},{100 * day + n}"
        for day in (1, 2, 3)
        for n in range(60 if day < 3 else 50)
    ]
    (tmp_path / "floats.csv").write_text("\n".join(["platform,time,lon,lat,depth,temp", *rows]))
    publish(tmp_path / "floats.csv")
    explorer.open("collections/floats", "id=f1", view=(0, 20, 3))
    assert explorer.request[1]["z"] == "0/10" and explorer.tabled == [100.5, 200.5, 300.5]
    explorer.choose("Level", "20/30")
    explorer.map.hover(position=explorer.pixel(10, 0))
    assert explorer.part("readout").text_content() == "f1 · 2024-03-01 00:00 · 104.5"
    # The last profile does not reach this deep, and is still on the track.
    explorer.choose("Level", "280/290")
    assert explorer.tabled == [156.5, 256.5] and explorer.painted(25, 0)
    explorer.press("Profile")
    assert explorer.tabled == list(range(300, 350))
