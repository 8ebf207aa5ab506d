"""Map tiles, pictures and legends."""

import math
from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.published import crs_id
from catalog.api.serializers import x_first
from catalog.computing.colours import GAP, Scale
from catalog.maps import images, legends, schemas
from catalog.maps.canvas import Canvas, extent_of
from catalog.maps.images import IMAGES, PNG
from catalog.maps.layers import MapLayer
from catalog.maps.matrices import EQUATOR, Extent
from catalog.maps.scales import find_scale
from catalog.maps.selection import LayerSelection, describe_steps
from catalog.maps.serializers import LegendSerializer, MapSerializer, TileSerializer, check_size
from catalog.maps.tilesets import TILESET_ENCODINGS, TilesetViewSet
from catalog.sampling.crs import Crs
from catalog.sampling.layouts import Layout
from catalog.sampling.source import Source
from ogcapi.errors import InvalidParameter, NotFound
from ogcapi.links import OGC_REL, Link, link
from ogcapi.negotiation import preferred
from ogcapi.operations import operation
from ogcapi.registry import Document
from ogcapi.renderers import HTML, JSON

NO_STEP = {204: "No step matches `datetime`, `z` or a custom dimension."}
SMALLEST, LARGEST = 512, 1024
"""The longer side of a picture whose size is not given, in pixels."""
EPSG_4326 = "http://www.opengis.net/def/crs/EPSG/0/4326"


class MapViewSet(TilesetViewSet):
    tag = "Maps"
    data_type = "map"
    tile_encodings = IMAGES

    def look_up(self, *args: Any, **kwargs: Any) -> None:
        super().look_up(*args, **kwargs)
        if self.published.collection.stations and self.action != "legend":
            raise NotFound("Only a grid has a map. This collection has locations.")

    def get_renderers(self) -> list[Any]:
        """A browser prefers WebP, but without `f` an image is a PNG unless that is ruled out."""
        offered = super().get_renderers()
        if self.request is None or "f" in getattr(self, "parameters", {"f": ""}):
            return offered
        if PNG in offered and preferred(self.request.META.get("HTTP_ACCEPT", ""), [PNG]):
            return [encoding for encoding in offered if encoding is not images.WEBP]
        return offered

    def get_tilesets_url(self) -> str:
        return self.href(*self.published.segments, "map", "tiles")

    def get_max_zoom(self) -> int:
        """Return the zoom at which a cell is at least two pixels wide."""
        extent = self.published.extent
        if not (extent and extent.spacing):
            return self.matrix_set.max_zoom
        return self.matrix_set.zoom_for(extent.spacing / 2)

    def extend_tilejson(self, document: Document) -> None:
        # Past the last zoom a client stretches tiles, which blurs the edges of small cells.
        document["maxzoom"] = min(document["maxzoom"] + 5, self.matrix_set.max_zoom)
        document["tileSize"] = 256

    def check_selection(self) -> None:
        """Refuse now what every tile would refuse."""
        if self.parameters.keys() - {"f"}:
            self.published.read(lambda source: MapLayer(LayerSelection(self.query, source)))

    @operation("getTileSetsList", query=TileSerializer, schema=schemas.TILESETS)
    def tilesets(self, request: Request, **kwargs: str) -> Response:
        """The tilesets of a map"""
        self.check_selection()
        return self.list_tilesets()

    @operation(
        "getTileSet", query=TileSerializer, encodings=TILESET_ENCODINGS, schema=schemas.TILESET
    )
    def tileset(self, request: Request, **kwargs: str) -> Response:
        """A tileset of a map

        The address of its tiles carries the parameters of this request.
        """
        self.check_selection()
        return self.describe_tileset()

    @operation("getTile", query=TileSerializer, encodings=IMAGES, statuses=NO_STEP)
    def tile(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """A tile of a map

        A pixel shows the cell under its centre. Gaps, and tiles off the data, are transparent.
        """
        return self.draw(lambda layout: Canvas.of(self.address))

    @operation(
        "getMap",
        query=MapSerializer,
        encodings=(*IMAGES, JSON, HTML),
        template="ogcapi_catalog/map.html",
        statuses=NO_STEP,
    )
    def picture(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """A picture of a grid

        Without `bbox` it shows all of the grid. The headers Content-Bbox, Content-Crs and
        Content-Datetime say what is shown, and so does the JSON form.
        """
        if self.encoding not in IMAGES:
            return self.published.read(self.describe_picture)
        return self.draw(self.get_canvas)

    @operation(
        "getLegend",
        query=LegendSerializer,
        encodings=(PNG, JSON, HTML),
        template="ogcapi_catalog/legend.html",
        statuses=NO_STEP,
    )
    def legend(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """What the colours of a map mean"""
        return self.published.read(self.explain)

    def select(self, source: Source) -> MapLayer:
        layer = MapLayer(LayerSelection(self.query, source))
        self.seconds_left = layer.selection.seconds_left
        return layer

    def draw(self, get_canvas: Callable[[Layout], Canvas]) -> HttpResponseBase:
        def draw_source(source: Source) -> HttpResponseBase:
            layer = self.select(source)
            canvas = get_canvas(layer.variable.layout)
            if layer.steps is None:
                return HttpResponse(status=204)
            scale = find_scale(self.published, layer.selection, layer)
            self.check_edition(source, layer, scale)
            shades = layer.draw(canvas, scale.shade, GAP)
            body = images.encode(shades, scale.colours, self.encoding, self.query["background"])
            response = self.send(body)
            self.add_headers(response, canvas, layer)
            return response

        return self.published.read(draw_source)

    def check_edition(self, source: Source, layer: MapLayer, scale: Scale) -> None:
        """Stop at once if the caller has the picture already."""
        if (edition := self.published.edition(source)) is not None:
            self.check_etag(edition, describe_steps(layer.steps), repr(scale))

    def add_headers(self, response: HttpResponseBase, canvas: Canvas, layer: MapLayer) -> None:
        name, uri = self.parameters.get("crs", ""), canvas.crs.uri or canvas.crs.id
        if self.action == "picture" and crs_id(name) == "EPSG:4326":
            uri = EPSG_4326
        response["Content-Crs"] = f"<{uri}>"
        # Swapping the axes of a box is its own inverse.
        corners = x_first(canvas.extent, uri, canvas.crs)
        response["Content-Bbox"] = ",".join(f"{number:.15g}" for number in corners)
        if layer.datetime:
            response["Content-Datetime"] = layer.datetime

    def get_canvas(self, layout: Layout) -> Canvas:
        crs = self.query["crs"]
        extent = self.query.get("extent") or extent_of(layout, crs)
        west, south, east, north = extent
        shape = min(max((east - west) / (north - south), 1e-9), 1e9)
        width, height = self.query.get("width", 0), self.query.get("height", 0)
        if not (width or height):
            longer = _natural_size(layout, crs, extent)
            width = longer if shape >= 1 else 0
            height = longer if shape < 1 else 0
        width = width or max(round(height * shape), 1)
        height = height or max(round(width / shape), 1)
        check_size(width, height)
        return Canvas(crs, extent, width, height)

    def describe_picture(self, source: Source) -> Response:
        layer = self.select(source)
        canvas = self.get_canvas(layer.variable.layout)
        shown = {axis.name: str(axis.text()[0]) for axis in layer.shown}
        shown.pop("t", None)
        document = {
            "title": self.get_title(),
            "label": layer.parameter.label or layer.parameter.name,
            "datetime": layer.datetime,
            "steps": shown,
            "crs": canvas.crs.uri or canvas.crs.id,
            "bbox": list(canvas.extent),
            "width": canvas.width,
            "height": canvas.height,
            "links": self.own_links() + self.related_links(),
        }
        if layer.steps is not None:
            document |= {"image": self.again(f="png"), "legend": self.legend_url()}
        return Response(document)

    def legend_url(self) -> str:
        only_for_pictures = MapSerializer.parameters().keys() - LegendSerializer.parameters()
        url = self.href(*self.published.segments, "map", "legend")
        return self.carried(url, **dict.fromkeys(only_for_pictures) | {"f": "png"})

    def related_links(self) -> list[Link]:
        only_for_pictures = MapSerializer.parameters().keys() - TileSerializer.parameters()
        tilesets = self.carried(self.get_tilesets_url(), **dict.fromkeys(only_for_pictures))
        return [
            link(tilesets, f"{OGC_REL}tilesets-map", title=_("Map tiles")),
            link(self.legend_url(), f"{OGC_REL}legend", PNG.media_type, _("Legend")),
        ]

    def explain(self, source: Source) -> HttpResponseBase:
        if source.gridded:
            layer = self.select(source)
            if layer.steps is None:
                return HttpResponse(status=204)
            selection, parameter = layer.selection, layer.parameter
        else:
            if "aggregate" in self.query:
                raise InvalidParameter("aggregate", "A legend of observations does not take it.")
            layer, selection = None, LayerSelection(self.query, source)
            parameter = selection.source.parameters[selection.name]
        scale = find_scale(self.published, selection, layer)
        if self.encoding is PNG:
            return self.send(legends.draw_legend(scale, parameter))
        return Response(legends.describe_scale(scale, parameter) | {"links": self.own_links()})


def _natural_size(layout: Layout, crs: Crs, extent: Extent) -> int:
    """Return about one pixel for each cell along the longer side, within reason."""
    west, south, east, north = extent
    metres = max(east - west, north - south) * (EQUATOR / 360 if crs.geographic else 1)
    return min(max(math.ceil(metres / max(layout.spacing, 1e-3)), SMALLEST), LARGEST)
