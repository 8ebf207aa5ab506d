"""The tile matrix sets' routes, and what the tilesets of maps and of features have in common."""

import math
from collections.abc import Sequence
from typing import Any

from django.urls import URLPattern
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.metadata import filled
from catalog.api.urls import COLLECTION, INSTANCE
from catalog.api.views import CatalogViewSet
from catalog.maps import schemas
from catalog.maps.matrices import (
    MATRIX_SETS,
    MERCATOR_LIMIT,
    WEB_MERCATOR_QUAD,
    Tile,
    TileMatrixSet,
    find_matrix_set,
)
from catalog.maps.selection import limit_caching
from catalog.sampling.bounds import WORLD, Bounds
from catalog.sampling.crs import CRS84_URI
from ogcapi.links import OGC_REL, Link, link, with_query
from ogcapi.operations import operation, route
from ogcapi.registry import Document
from ogcapi.renderers import HTML, JSON, Encoding
from ogcapi.templatetags.ogcapi_pages import limited_html
from ogcapi.views import ApiViewSet

TILEJSON = Encoding("tilejson", "application/vnd.mapbox.tile+json")
TILESET_ENCODINGS = (JSON, TILEJSON, HTML)
INDEX = {"type": "integer", "minimum": 0}
PATH_SCHEMAS: dict[str, Document] = {
    "tileMatrixSetId": {"type": "string", "enum": list(MATRIX_SETS)},
    "tileRow": INDEX,
    "tileCol": INDEX,
}


class MatrixSetViewSet(ApiViewSet):
    tag = "Tiles"
    path_schemas = PATH_SCHEMAS

    def look_up(self, tile_matrix_set_id: str = "", **kwargs: Any) -> None:
        if tile_matrix_set_id:
            self.matrix_set = find_matrix_set(tile_matrix_set_id)

    @operation("getTileMatrixSetsList", schema=schemas.MATRIX_SETS)
    def list(self, request: Request) -> Response:
        """The ways in which the world is cut into tiles"""
        listed = [
            found.summarise() | {"links": [link(self.href("tileMatrixSets", found.id), "self")]}
            for found in MATRIX_SETS.values()
        ]
        return Response(
            {"title": _("Tile matrix sets"), "tileMatrixSets": listed, "links": self.own_links()}
        )

    @operation("getTileMatrixSet", schema=schemas.MATRIX_SET)
    def retrieve(self, request: Request, **kwargs: str) -> Response:
        """The definition of a tile matrix set"""
        return Response(self.matrix_set.describe() | {"links": self.own_links()})


class TilesetViewSet(CatalogViewSet):
    """The base of a collection's tilesets.

    A subclass declares the actions `tilesets`, `tileset` and `tile` with its own parameters. The
    first two return `list_tilesets()` and `describe_tileset()`, whose links carry the request's
    parameters on to the tiles.
    """

    tag = "Tiles"
    path_schemas = PATH_SCHEMAS
    data_type = ""
    """`map` or `vector`."""
    tile_encodings: Sequence[Encoding] = ()
    """The first is the default."""
    matrix_set: TileMatrixSet
    address: Tile
    """The tile that the path names."""
    seconds_left = math.inf
    """For how long the answer stays true, if the clock has chosen its time."""

    def look_up(self, *args: Any, **kwargs: Any) -> None:
        super().look_up(*args, **kwargs)
        if "tile_matrix_set_id" in kwargs:
            self.matrix_set = find_matrix_set(kwargs["tile_matrix_set_id"])
        if "tile_matrix" in kwargs:
            numbers = (kwargs[name] for name in ("tile_matrix", "tile_row", "tile_col"))
            self.address = self.matrix_set.find_tile(*numbers)

    def get_renderers(self) -> list[Any]:
        """TileJSON can describe only tiles in Web Mercator."""
        mercator = getattr(self, "matrix_set", WEB_MERCATOR_QUAD) is WEB_MERCATOR_QUAD
        return [found for found in super().get_renderers() if mercator or found is not TILEJSON]

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        response = super().finalize_response(request, response, *args, **kwargs)
        limit_caching(response, self.seconds_left)
        return response

    def get_tilesets_url(self) -> str:
        """Return the address of the list of tilesets, which ends in `/tiles`."""
        raise NotImplementedError

    def get_title(self) -> str:
        if self.instance:
            return f"{self.collection}: {self.instance}"
        return str(self.collection)

    def get_bounds(self) -> Bounds:
        extent = self.published.extent
        return extent.bounds if extent else WORLD

    def get_max_zoom(self) -> int:
        """Return the zoom past which tiles show nothing new, and a client may enlarge them."""
        return self.matrix_set.max_zoom

    def get_layers(self) -> list[Document]:
        """Return the `layers` of the tileset's metadata."""
        return []

    def extend_tilejson(self, document: Document) -> None:
        """Add what only this kind of tile has, such as `vector_layers`."""

    def carried(self, url: str, **changes: str | None) -> str:
        """Return an address with this request's parameters, except its format."""
        return with_query(url, self.parameters | {"f": None} | changes)

    def list_tilesets(self) -> Response:
        listed = []
        for matrix_set in MATRIX_SETS.values():
            url = f"{self.get_tilesets_url()}/{matrix_set.id}"
            links = [link(self.carried(url, f="json"), "self", title=matrix_set.id)]
            if matrix_set is WEB_MERCATOR_QUAD:
                tilejson = self.carried(url, f=TILEJSON.format)
                links.append(link(tilejson, "alternate", TILEJSON.media_type, "TileJSON"))
            listed.append(self._summary(matrix_set, links))
        return Response({"title": self.get_title(), "tilesets": listed, "links": self.own_links()})

    def _summary(self, matrix_set: TileMatrixSet, links: list[Link]) -> Document:
        definition = self.href("tileMatrixSets", matrix_set.id)
        return {
            "title": f"{self.get_title()} ({matrix_set.id})",
            "dataType": self.data_type,
            "crs": matrix_set.crs.uri,
            "tileMatrixSetURI": matrix_set.uri,
            "links": [*links, link(definition, f"{OGC_REL}tiling-scheme", title=matrix_set.title)],
        }

    def tile_template(self, encoding: Encoding, variables: str = "{z}/{y}/{x}") -> str:
        url = f"{self.get_tilesets_url()}/{self.matrix_set.id}/{variables}"
        return self.carried(url, f=encoding.format)

    def describe_tileset(self) -> Response:
        if self.encoding is TILEJSON:
            # Few clients know of a media type for TileJSON.
            if "f" in self.parameters:
                self.request.accepted_media_type = JSON.media_type
            return Response(self._tilejson())
        links, collection = self.own_links(), self.published.collection
        for encoding in self.tile_encodings:
            template = self.tile_template(encoding, "{tileMatrix}/{tileRow}/{tileCol}")
            tiles = link(template, "item", encoding.media_type, _("Tiles"))
            links.append(tiles | {"templated": True})
        origin = self.href(*self.published.segments)
        links.append(link(origin, f"{OGC_REL}geodata", title=self.get_title()))
        west, south, east, north = self.get_bounds().bbox
        box = {"lowerLeft": [west, south], "upperRight": [east, north], "crs": CRS84_URI}
        further = filled(
            description=collection.description,
            attribution=collection.attribution,
            boundingBox=box,
            tileMatrixSetLimits=self._limits(),
            layers=self.get_layers(),
        )
        return Response(self._summary(self.matrix_set, links) | further)

    def _limits(self) -> list[Document]:
        """List every row and column, because a tile that is off the data is empty and no error."""
        limits = []
        for zoom in range(self.get_max_zoom() + 1):
            rows, columns = self.matrix_set.shape(zoom)
            ends = {"minTileRow": 0, "maxTileRow": rows - 1}
            ends |= {"minTileCol": 0, "maxTileCol": columns - 1}
            limits.append({"tileMatrix": str(zoom), **ends})
        return limits

    def _tilejson(self) -> Document:
        collection = self.published.collection
        west, south, east, north = self.get_bounds()
        south, north = (min(max(end, -MERCATOR_LIMIT), MERCATOR_LIMIT) for end in (south, north))
        middle = [((west + east) / 2 + 180) % 360 - 180, (south + north) / 2]
        whole = self.matrix_set.zoom_for(max(east - west, north - south) * 111_320 / 256)
        if east > 180:
            # TileJSON's bounds must not cross the antimeridian.
            west, east = -180.0, 180.0
        # Web maps put this on their page as HTML.
        attribution = limited_html(collection.attribution).strip()
        document = {
            "tilejson": "3.0.0",
            "name": self.get_title(),
            **filled(description=collection.description, attribution=attribution),
            "scheme": "xyz",
            "tiles": [self.tile_template(self.tile_encodings[0])],
            "minzoom": 0,
            "maxzoom": self.get_max_zoom(),
            "bounds": [west, south, east, north],
            "center": [*middle, min(whole, self.get_max_zoom())],
        }
        self.extend_tilejson(document)
        return document


def collection_routes(
    path: str, viewset: type[CatalogViewSet], action: str, name: str, scope: str = ""
) -> list[URLPattern]:
    """Serve an action below collections and below instances."""
    # The standards' operation ids end in `.collection.getMap`, `.collection.map.getTile` and so on.
    ids = f"collection.{scope}".rstrip(".")
    return [
        route(f"{COLLECTION}/{path}", viewset, action, f"collection-{name}", scope=ids),
        route(f"{INSTANCE}/{path}", viewset, action, f"instance-{name}", scope=f"instance.{ids}"),
    ]


def tileset_routes(
    path: str, viewset: type[TilesetViewSet], name: str, scope: str
) -> list[URLPattern]:
    """Serve tilesets at a path, such as `map/tiles`, below collections and below instances.

    The routes are named like `collection-NAME-tile`, and `scope` is part of their operation ids.
    """
    tileset = f"{path}/{{tileMatrixSetId}}"
    tile = f"{tileset}/{{tileMatrix}}/{{tileRow}}/{{tileCol}}"
    return [
        pattern
        for rest, action in [(path, "tilesets"), (tileset, "tileset"), (tile, "tile")]
        for pattern in collection_routes(rest, viewset, action, f"{name}-{action}", scope)
    ]
