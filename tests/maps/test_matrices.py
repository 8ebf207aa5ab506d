"""Tile matrix sets and palettes."""

import numpy as np
import pytest

from catalog.maps.matrices import MATRIX_SETS
from ogcapi.palettes import CYCLIC, DEFAULTS, PALETTES, describe_palettes
from tests.api import hrefs

OGC = "http://www.opengis.net/def/"


@pytest.mark.portable
def test_the_landing_page_leads_to_the_definitions(api):
    (url,) = hrefs(api.json("/"), f"{OGC}rel/ogc/1.0/tiling-schemes")
    listed = api.json(url)["tileMatrixSets"]
    assert [found["id"] for found in listed] == ["WebMercatorQuad", "WorldCRS84Quad"]
    for found in listed:
        assert found["uri"] == f"{OGC}tilematrixset/OGC/1.0/{found['id']}"
        assert api.json(hrefs(found, "self")[0])["crs"] == found["crs"]
        assert found["id"] in api.get(hrefs(found, "self")[0], accept="text/html").text
    assert "WebMercatorQuad" in api.json("/tileMatrixSets/Other", status=404)["description"]


# The numbers are those of the standard's annex D.
@pytest.mark.parametrize(
    ("name", "zoom", "scale", "cell", "origin", "shape"),
    [
        ("WebMercatorQuad", 0, 559082264.028717, 156543.033928041, 20037508.3427892, (1, 1)),
        ("WebMercatorQuad", 10, 545978.773465544, 152.874056570352, 20037508.3427892, (1024, 1024)),
        ("WorldCRS84Quad", 0, 279541132.014358, 0.703125, 180, (1, 2)),
        ("WorldCRS84Quad", 3, 34942641.5017948, 0.087890625, 180, (8, 16)),
    ],
)
def test_the_matrices_are_the_registered_ones(api, name, zoom, scale, cell, origin, shape):
    matrix = api.json(f"/tileMatrixSets/{name}")["tileMatrices"][zoom]
    found = [matrix["scaleDenominator"], matrix["cellSize"], -matrix["pointOfOrigin"][0]]
    assert found == pytest.approx([scale, cell, origin], rel=1e-12)
    assert (matrix["id"], matrix["matrixHeight"], matrix["matrixWidth"]) == (str(zoom), *shape)


def test_a_tile_knows_its_place():
    tile = MATRIX_SETS["WebMercatorQuad"].find_tile("2", "1", "3")
    assert tile.bounds == pytest.approx((90, 0, 180, 66.51326044311186), abs=1e-9)
    assert np.ravel(tile.place(135, 0)) == pytest.approx([0.5, 1])
    assert MATRIX_SETS["WorldCRS84Quad"].find_tile("1", "1", "0").bounds == (-180, -90, -90, 0)


def test_the_palettes_are_whole():
    described = describe_palettes()["palettes"]
    assert described["viridis"]["stops"][::32] == ["#440154", "#fde725"]
    assert (PALETTES["grey"].shades == np.arange(256)[:, None]).all()
    assert all(described[name]["kind"] == kind for kind, name in DEFAULTS.items())
    assert len(set(described["distinct"]["stops"])) == 64
    for palette in PALETTES.values():
        assert palette.shades.shape == (256, 3)
        if palette.kind == CYCLIC:
            assert np.abs(palette.shades[0] - palette.shades[-1].astype(int)).max() < 4
