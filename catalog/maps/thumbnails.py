"""A small picture of any collection, for its card in a list."""

import numpy as np
from django.http.response import HttpResponseBase
from rest_framework.request import Request

from catalog.api.views import CatalogViewSet
from catalog.computing.colours import GAP
from catalog.formats import png
from catalog.maps import images
from catalog.maps.canvas import Canvas, extent_of
from catalog.maps.layers import MapLayer
from catalog.maps.pixels import find_pixels
from catalog.maps.scales import find_scale
from catalog.maps.selection import LayerSelection, describe_steps
from catalog.sampling.bounds import wrap
from catalog.sampling.source import Source
from ogcapi.errors import NotFound, SourceError, TooLarge, Unavailable
from ogcapi.operations import operation

WIDTH, HEIGHT = 400, 160
MARGIN = 16
MOST_DECODED = 30_000_000
"""A grid has no thumbnail if one would take more values than this to decompress."""
DOT = (47, 129, 190, 255)
"""This colour can be seen on a light page and on a dark one."""


class ThumbnailViewSet(CatalogViewSet):
    tag = "Maps"

    @operation("getThumbnail", encodings=(images.PNG,))
    def thumbnail(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """A small picture of a grid's first parameter, or of where the stations are

        It is blank if the data cannot be read, or cannot be drawn cheaply.
        """
        try:
            body = self.published.read(self.draw)
        except (NotFound, SourceError, TooLarge, Unavailable):
            # A page of cards must not show a broken picture, nor keep the blank one.
            self.etag = ""
            response = self.send(_blank())
            response["Cache-Control"] = "no-store"
            return response
        return self.send(body)

    def draw(self, source: Source) -> bytes:
        if not source.gridded:
            return _blank() if source.empty else _draw_stations(source)
        layer = MapLayer(LayerSelection({"others": {}}, source))
        if not (canvas := small_canvas(layer)):
            return _blank()
        scale = find_scale(self.published, layer.selection, layer)
        if (edition := self.published.edition(source)) is not None:
            self.check_etag(edition, describe_steps(layer.steps), repr(scale))
        return images.encode(layer.draw(canvas, scale.shade, GAP), scale.colours, images.PNG)


def small_canvas(layer: MapLayer) -> Canvas | None:
    """Return a small picture's pixels over all of a grid, or None if it cannot be drawn cheaply."""
    layout = layer.variable.layout
    west, south, east, north = extent_of(layout, layout.crs)
    # The page crops it to the shape of its frame. A long, thin grid is cropped here.
    shape = (north - south) / (east - west)
    height = min(max(round(WIDTH * shape), HEIGHT), WIDTH)
    across = (east - west) * min(shape * WIDTH / height, 1) / 2
    down = across * height / WIDTH
    x, y = (west + east) / 2, (south + north) / 2
    canvas = Canvas(layout.crs, (x - across, y - down, x + across, y + down), WIDTH, height)
    pixels = find_pixels(layout, canvas, linear=False)
    if pixels is None or layer.steps is None:
        return None
    cost = pixels.cells.cost(layer.variable.coarser(pixels.stride), layer.steps)
    return canvas if cost.decoded <= MOST_DECODED else None


def _blank() -> bytes:
    return png.encode(np.zeros((1, 1, 4), np.uint8))


def _draw_stations(source: Source) -> bytes:
    """Draw a dot for each station, and for each platform where it was last."""
    from scipy.ndimage import binary_dilation

    stations = source.stored.find()  # type: ignore[attr-defined]
    west, south, east, north = source.bounds
    squeeze = max(np.cos(np.radians(south + north) / 2), 0.1)
    across, down = (east - west) * squeeze, north - south
    pixel = max(across / (WIDTH - 2 * MARGIN), down / (HEIGHT - 2 * MARGIN), 1e-6)
    x = WIDTH / 2 + (wrap(stations.lon, west) - (west + east) / 2) * squeeze / pixel
    y = HEIGHT / 2 - (stations.lat - (south + north) / 2) / pixel
    marked = np.zeros((HEIGHT, WIDTH), bool)
    marked[y.astype(int).clip(0, HEIGHT - 1), x.astype(int).clip(0, WIDTH - 1)] = True
    radius = 5 if len(x) < 50 else 2
    disc = np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) < radius + 0.5
    shades = binary_dilation(marked, disc).astype(np.uint8)
    return png.encode_indexed(shades, np.array([(0, 0, 0, 0), DOT], np.uint8))
