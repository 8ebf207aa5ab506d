"""The tile addresses on the pages, and the thumbnails on the cards."""

import io

import numpy as np
import pytest
from PIL import Image

from catalog.maps import thumbnails
from tests.files import write_grid
from tests.pages.conftest import hostile, stations  # noqa: F401
from tests.pages.markup import read


def snippets(api, path):
    return {e["data-client"]: e["text"] for e in read(api, path).all("pre") if "data-client" in e}


def picture(response):
    assert (response.status_code, response["Content-Type"]) == (200, "image/png")
    return np.asarray(Image.open(io.BytesIO(response.getvalue())).convert("RGBA"))


@pytest.mark.portable
@pytest.mark.usefixtures("hostile", "stations")
@pytest.mark.parametrize(
    ("path", "media_type"),
    [
        ("hostile/instances/first", "image/png"),
        ("hostile/dggs/H3", "application/vnd.mapbox-vector-tile"),
        ("gauges", "application/vnd.mapbox-vector-tile"),
    ],
)
def test_the_address_works_and_text_stays_text(api, path, media_type):
    found = snippets(api, f"collections/{path}")
    assert found["address"].startswith(f"{api.root}/collections/{path}/")
    assert api.get(found["address"].format(z=0, x=0, y=0))["Content-Type"] == media_type
    for client in "maplibre", "leaflet":
        assert "</" not in found[client] and "<img" not in found[client]
        assert "YOUR_TOKEN" not in found[client]


@pytest.mark.portable
@pytest.mark.usefixtures("stations")
def test_every_card_has_a_thumbnail_even_without_its_source(api, publish, tmp_path, monkeypatch):
    write_grid(tmp_path / "grid.nc")
    publish(tmp_path / "grid.nc")
    for path in "", "collections":
        images = [e for e in read(api, path).all("img") if e.get("class") == "thumbnail"]
        assert [image["loading"] for image in images] == ["lazy"] * 2
        dots, grid = (picture(api.get(url)) for url in sorted(image["src"] for image in images))
        assert grid[..., 3].all() and len(np.unique(grid.reshape(-1, 4), axis=0)) > 20
    # One gauge is to the north-east of the other.
    rows, columns = np.nonzero(dots[..., 3])
    assert set(zip(rows < 80, columns > 200, strict=True)) == {(True, True), (False, False)}
    monkeypatch.setattr(thumbnails, "MOST_DECODED", 10)
    assert not picture(api.get("/collections/grid/thumbnail")).any()
    (tmp_path / "grid.nc").unlink()
    response = api.get("/collections/grid/thumbnail")
    assert not picture(response).any() and response["Cache-Control"] == "no-store"
