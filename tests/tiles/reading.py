"""Reading vector tiles with another library, and the arithmetic of tiles by the textbook."""

import math

import mapbox_vector_tile
import numpy as np
import shapely
from shapely.geometry import shape

MERCATOR, DEGREES = "WebMercatorQuad", "WorldCRS84Quad"
EXTENT = 4096


def decode(body):
    """Return each layer's features, which gain a `shape` in the tile's units."""
    layers = mapbox_vector_tile.decode(body, default_options={"y_coord_down": True})
    for layer in layers.values():
        assert (layer["version"], layer["extent"]) == (2, EXTENT)
        assert len({feature["id"] for feature in layer["features"]}) == len(layer["features"])
        for feature in layer["features"]:
            feature["shape"] = shape(feature["geometry"])
    return {name: layer["features"] for name, layer in layers.items()}


def fetch(api, path, tile=(0, 0, 0), matrix_set=MERCATOR, **query):
    """`path` is below /collections and ends before `/tiles`. Underscores in names are hyphens."""
    query = {name.replace("_", "-"): value for name, value in query.items()}
    response = api.get(f"/collections/{path}/tiles/{matrix_set}/{'/'.join(map(str, tile))}", query)
    assert response.status_code in (200, 204), response.getvalue()[:500]
    return decode(response.getvalue())


def by(name, features):
    return {feature["properties"][name]: feature["properties"] for feature in features}


def every_tile(zoom, matrix_set=MERCATOR):
    columns = 2**zoom * (1 if matrix_set == MERCATOR else 2)
    return [(zoom, row, column) for row in range(2**zoom) for column in range(columns)]


def in_tiles(lon, lat, zoom, matrix_set=MERCATOR):
    """Return how many tiles a place is from the matrix's top left corner, rightwards and down."""
    if matrix_set == DEGREES:
        return (lon + 180) / 180 * 2**zoom, (90 - lat) / 180 * 2**zoom
    down = (1 - np.arcsinh(np.tan(np.radians(lat))) / math.pi) / 2
    return (lon + 180) / 360 * 2**zoom, down * 2**zoom


def tile_at(lon, lat, zoom, matrix_set=MERCATOR):
    across, down = in_tiles(lon, lat, zoom, matrix_set)
    return zoom, int(down), int(across)


def in_degrees(x, y, tile, matrix_set=MERCATOR):
    zoom, row, column = tile
    across, down = (column + x / EXTENT) / 2**zoom, (row + y / EXTENT) / 2**zoom
    if matrix_set == DEGREES:
        return across * 180 - 180, 90 - down * 180
    return across * 360 - 180, np.degrees(np.arctan(np.sinh(math.pi * (1 - 2 * down))))


def on_the_globe(feature, tile, matrix_set=MERCATOR):
    """Return the part of a feature that is inside its tile, in degrees."""
    inside = shapely.segmentize(feature["shape"] & shapely.box(0, 0, EXTENT, EXTENT), 16)
    return shapely.transform(
        inside, lambda xy: np.column_stack(in_degrees(*xy.T, tile, matrix_set))
    )
