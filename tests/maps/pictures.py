"""Asking for pictures, and working out by brute force what they must show."""

from io import BytesIO

import numpy as np
from PIL import Image

GREY = {"palette": "grey", "range": "0,255"}
"""With these, a pixel's red is the value that it shows."""


def decode(data):
    return np.asarray(Image.open(BytesIO(data)).convert("RGBA"))


def picture(api, path, query=None, **headers):
    response = api.get(path, query, **headers)
    assert response.status_code == 200, response.getvalue()[:500]
    return decode(response.getvalue())


def greys(pixels):
    """The value of each pixel in the grey palette, and NaN where it is transparent."""
    assert set(np.unique(pixels[..., 3])) <= {0, 255}
    return np.where(pixels[..., 3] == 255, pixels[..., 0], np.nan)


def tile_values(api, collection, zoom, row, column, matrix="WebMercatorQuad", **query):
    path = f"/collections/{collection}/map/tiles/{matrix}/{zoom}/{row}/{column}"
    return greys(picture(api, path, GREY | query))


def map_values(api, collection, **query):
    return greys(picture(api, f"/collections/{collection}/map", GREY | query))


def tile_places(zoom, row, column, matrix="WebMercatorQuad"):
    """The longitude and latitude of each pixel's centre, by the formulas of slippy maps."""
    middles = (np.arange(256) + 0.5) / 256
    across, down = np.meshgrid((column + middles) / 2**zoom, (row + middles) / 2**zoom)
    if matrix == "WorldCRS84Quad":
        return across * 180 - 180, 90 - down * 180
    return across * 360 - 180, np.degrees(2 * np.arctan(np.exp(np.pi * (1 - 2 * down))) - np.pi / 2)


def tile_at(lon, lat, zoom):
    row = (1 - np.arcsinh(np.tan(np.radians(lat))) / np.pi) / 2 * 2**zoom
    return zoom, int(row), int((lon + 180) % 360 / 360 * 2**zoom)


def box_places(west, south, east, north, width, height):
    x = west + (np.arange(width) + 0.5) / width * (east - west)
    return np.meshgrid(x, north - (np.arange(height) + 0.5) / height * (north - south))


def speckled(*shape):
    """Values from 0 to 255 that differ from cell to cell."""
    return np.random.default_rng(1).integers(0, 256, shape).astype("f4")


def under(values, xs, ys, x, y, period=None):
    """The value of the evenly spaced cell that holds each point, or NaN."""
    dx, dy = xs[1] - xs[0], ys[1] - ys[0]
    across = x - xs[0] + dx / 2
    with np.errstate(invalid="ignore"):
        columns = np.floor((across % period if period else across) / dx)
        rows = np.floor((y - ys[0]) / dy + 0.5)
    inside = (columns >= 0) & (columns < len(xs)) & (rows >= 0) & (rows < len(ys))
    rows, columns = (np.where(inside, index, 0).astype(int) for index in (rows, columns))
    return np.where(inside, values[rows, columns], np.nan)
