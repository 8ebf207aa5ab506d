"""The built-in base map, in Chromium."""

import pytest

pytestmark = pytest.mark.slow


def test_a_close_view_has_borders_and_a_finer_coast(explorer, page, world):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    explorer.open("collections/world")
    assert not any("coastline-fine" in url for url in asked)

    # Canada's border with the United States follows 49°N, and no coast is near.
    with page.expect_response("**/coastline-fine.json"):
        explorer.open("collections/world", view=(49.3, -107.3, 5))
    for _ in range(100):
        darkest = max(explorer.colour(-107.3, 49 + n / 100, "coast")[3] for n in range(-3, 4))
        if darkest > 50:
            break
        page.wait_for_timeout(50)
    assert darkest > 50 and not explorer.painted(-107.3, 49.3, "coast")

    # Alderney is five kilometres long, and the sea lies between it and Normandy.
    explorer.open("collections/world", view=(49.7, -2.1, 9))
    land = [explorer.painted(lon, 49.712, "land") for lon in (-2.2, -2.1, -1.92)]
    assert land == [True, False, True]
