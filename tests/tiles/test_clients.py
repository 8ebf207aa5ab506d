"""MapLibre GL and Leaflet in Chromium draw the tiles, with the lines that the pages offer."""

import io
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

import h3
import numpy as np
import pytest
from PIL import Image

from catalog.models import Token
from tests.files import write_grid
from tests.tiles.reading import EXTENT, in_degrees, in_tiles

pytestmark = pytest.mark.slow

MODULES = Path(__file__).parents[2] / "node_modules"
SIZE = 512
"""The map shows the whole world in so many pixels."""
LON, LAT = np.arange(15, 360, 30.0), np.arange(75, -90, -30.0)
NAME = "t'\"<b>"
STATIONS = [("a", 5, 50, 1), ("b", -100, -30, 2), ("c", 170, 10, 3), ("d", 0, 0, 4)]
STARTS = {
    "maplibre": """
        const maplibregl = await import("/client/maplibre-gl.mjs");
        const style = { version: 8, sources: {}, layers: [] };
        const map = new maplibregl.Map({ container: "map", style, attributionControl: false });
        await map.once("load");
        const drawn = () => map.once("idle");""",
    "leaflet": """
        const options = { zoomControl: false, attributionControl: false, fadeAnimation: false };
        const map = L.map("map", options).setView([0, 0], 1);
        const loaded = new Promise((done) => map.once("layeradd", (e) => e.layer.on("load", done)));
        const drawn = () => loaded;""",
}
PAGE = f"""<!DOCTYPE html><link rel="icon" href="data:,">
<link rel="stylesheet" href="/client/leaflet.css"><body style="margin: 0">
<div id="map" style="width: {SIZE}px; height: {SIZE}px; background: white"></div>
<script src="/client/leaflet.js"></script>
<script src="/client/Leaflet.VectorGrid.bundled.js"></script>"""


@pytest.fixture
def draw(page, live_server, admin_user):
    """Copies a page's lines into a developer's own page, and gives its pixels."""
    if not (MODULES / "maplibre-gl").is_dir():
        pytest.skip("MapLibre GL is not installed. `make node_modules/installed` installs it.")
    folders = [MODULES / "maplibre-gl/dist", MODULES / "leaflet.vectorgrid/dist"]
    folders.append(Path(str(files("leaflet"))) / "static/leaflet")

    def serve(route):
        name = urlsplit(route.request.url).path.rpartition("/")[2]
        if not name:
            return route.fulfill(body=PAGE, content_type="text/html")
        (path,) = (folder / name for folder in folders if (folder / name).exists())
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        return route.fulfill(path=path, content_type=kind)

    page.context.route("**/client/*", serve)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    token = Token(user=admin_user, name="map")
    secret = token.generate()
    token.save()

    def run(path, client):
        page.set_extra_http_headers({"Authorization": f"Bearer {secret}"})
        page.goto(f"{live_server.url}/collections/{path}", wait_until="networkidle")
        section = page.locator("details", has=page.locator(f"[data-client={client}]"))
        section.locator("summary").click()
        section.get_by_role("button", name="Copy").click()
        section.get_by_role("button", name="Copied").wait_for()
        code = page.evaluate("navigator.clipboard.readText()").replace("YOUR_TOKEN", secret)
        page.set_extra_http_headers({})
        page.goto("/client/")
        page.evaluate(
            f"async () => {{ {STARTS[client]}\n{code}\nwindow.shown = map; await drawn() }}"
        )
        return np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"))

    return run


def curate(collection, private, low, high):
    """With this palette, a pixel's colour tells its value."""
    collection.parameters.update(palette="grey", range_min=low, range_max=high)
    collection.visibility = "private" if private else "public"
    collection.attribution = "Us & <em>them</em> </script>"
    collection.save()


def pixel(lon, lat):
    across, down = in_tiles(lon, lat, 0)
    return int(down * SIZE), int(across * SIZE)


def cells(lon, lat):
    return ((90 - lat) // 30).astype(int), (lon % 360 // 30).astype(int)


@pytest.mark.parametrize(
    ("client", "private"), [("maplibre", True), ("leaflet", True), ("leaflet", False)]
)
def test_a_grid_as_a_raster_and_as_zones(draw, page, publish, tmp_path, client, private):
    shades = np.random.default_rng(1).integers(0, 256, (len(LAT), len(LON)))
    write_grid(tmp_path / "grid.nc", LON, LAT, values=shades + 0.5, name=NAME)
    curate(publish(tmp_path / "grid.nc").collection, private, 0, 256)
    centres = (np.arange(SIZE) + 0.5) * EXTENT / SIZE
    lon, lat = in_degrees(*np.meshgrid(centres, centres), (0, 0, 0))
    assert np.abs(draw("grid", client)[..., 0] - shades[cells(lon, lat)]).max() <= 1

    drawn = draw("grid/dggs/H3", client)
    for row, column in (1, 0), (2, 5), (3, 6), (4, 11):
        # A zone in the middle of a cell lies wholly inside it.
        zone = h3.latlng_to_cell(LAT[row], LON[column], 1)
        y, x = pixel(*h3.cell_to_latlng(zone)[::-1])
        assert abs(int(drawn[y, x, 0]) - shades[row, column]) <= 1
        if client == "leaflet":
            continue
        (found,) = page.evaluate(f"shown.queryRenderedFeatures([{x}, {y}]).map(f => f.properties)")
        assert (found["zoneId"], found[NAME]) == (zone, shades[row, column] + 0.5)


@pytest.mark.parametrize(("client", "private"), [("maplibre", False), ("leaflet", True)])
def test_stations_and_a_track(draw, page, table, client, private):
    rows = [(id, lon, lat, "2020-01-02", value) for id, lon, lat, value in STATIONS]
    rows.append(("a", -9, 50, "2020-01-01", 0))
    curate(table("station,lon,lat,time,temp", rows), private, 0, 5)
    drawn = draw("table", client)
    for _, lon, lat, value in STATIONS:
        assert abs(int(drawn[pixel(lon, lat)][0]) - value * 51) <= 1
    y, x = pixel(-6, 50)
    assert drawn[y - 1 : y + 2, x].min() < 200
    assert drawn[pixel(-6, 60)].tolist() == [255] * 3
    if client == "maplibre":
        query = "shown.queryRenderedFeatures({ layers: ['table'] }).map(f => f.properties)"
        found = {own["location"]: own["temp"] for own in page.evaluate(query)}
        assert found == {id: value for id, _, _, value in STATIONS}
