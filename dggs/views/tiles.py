"""Vector tiles of zones."""

from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.maps import schemas
from catalog.maps.matrices import MERCATOR_LIMIT
from catalog.maps.selection import describe_steps
from catalog.maps.tilesets import TILESET_ENCODINGS
from catalog.maps.vector.encoding import VectorLayer
from catalog.maps.vector.values import ZONE, TileSelection
from catalog.maps.vector.views import (
    EMPTY,
    MVT,
    LayerInfo,
    Property,
    VectorTileSerializer,
    VectorTileViewSet,
    describe_values,
)
from catalog.sampling.source import Source
from dggs import tiles
from dggs.views.base import DggsViewSet
from ogcapi import fields
from ogcapi.errors import InvalidParameter, check_limit
from ogcapi.operations import operation
from ogcapi.registry import Document


class ZoneTileSerializer(VectorTileSerializer):
    zone_level = fields.IntegerField(
        "The level of the zones, for every zoom. By default, one that suits each zoom.", "3"
    )

    def validate_zone_level(self, level: int) -> int:
        if level > (deepest := self.context["view"].grid.max_level):
            raise InvalidParameter("zone-level", f"The finest is {deepest}. Try zone-level=3")
        return level


class ZoneTileViewSet(VectorTileViewSet, DggsViewSet):
    def get_tilesets_url(self) -> str:
        return f"{self.grid_url}/tiles"

    def get_title(self) -> str:
        return f"{super().get_title()}, {self.grid.title}"

    def get_level(self, source: Source, zoom: int) -> int:
        if "zone_level" in self.query:
            return self.query["zone_level"]
        finest = tiles.finest_level(self.grid, source)
        return tiles.level_for(self.grid, self.matrix_set, zoom, finest)

    def count_zones(self, level: int, zoom: int) -> int:
        return int(tiles.tile_area(self.matrix_set, zoom) / self.grid.mean_area(level))

    def get_min_zoom(self) -> int:
        """Return the first zoom whose tiles are not too large."""
        source = self.published.source
        zoom = tiles.first_affordable_zoom(self.grid, self.matrix_set, source)
        while zoom < self.matrix_set.max_zoom:
            if self.count_zones(self.get_level(source, zoom), zoom) <= tiles.MOST_ZONES:
                break
            zoom += 1
        return zoom

    def get_max_zoom(self) -> int:
        """Return the zoom at which the finest zones have room, and a client may enlarge them."""
        last = self.matrix_set.max_zoom
        finest = self.get_level(self.published.source, last)
        zooms = range(self.get_min_zoom(), last)
        return next((z for z in zooms if self.count_zones(finest, z) <= tiles.USUAL_ZONES), last)

    def select(self, source: Source) -> TileSelection:
        selection = super().select(source)
        selection.refuse_area_step("A zone's value is already the mean over its area.")
        return selection

    def describe_layers(self, selection: TileSelection) -> list[LayerInfo]:
        properties = {ZONE: Property("string", _("The zone's id"))}
        properties |= describe_values(selection, counted=not selection.source.gridded)
        return [LayerInfo(tiles.ZONES, _("Zones of %s") % self.grid.title, 2, properties)]

    def extend_tilejson(self, document: Document) -> None:
        super().extend_tilejson(document)
        # A zone reaches past the data, and a client asks for no tile outside the bounds.
        document["bounds"] = [-180, -MERCATOR_LIMIT, 180, MERCATOR_LIMIT]
        document["minzoom"] = self.get_min_zoom()
        document["center"][2] = max(document["center"][2], document["minzoom"])

    @operation("getTileSetsList", query=ZoneTileSerializer, schema=schemas.TILESETS)
    def tilesets(self, request: Request, **kwargs: str) -> Response:
        """The tilesets of a grid's zones"""
        return self.list_tilesets()

    @operation(
        "getTileSet", query=ZoneTileSerializer, encodings=TILESET_ENCODINGS, schema=schemas.TILESET
    )
    def tileset(self, request: Request, **kwargs: str) -> Response:
        """The address and the layer of the tiles of a grid's zones"""
        return self.describe_tileset()

    @operation("getTile", query=ZoneTileSerializer, encodings=(MVT,), statuses=EMPTY)
    def tile(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """A vector tile of zones, with their values

        The zones are at a level that suits the zoom. One that has no value is left out.
        """
        return self.send_layers(self.published.read(self._draw))

    def _draw(self, source: Source) -> list[VectorLayer]:
        selection, zoom = self.select(source), self.address.zoom
        level = self.get_level(source, zoom)
        advice = "Zoom in, or ask for a lower zone-level."
        check_limit(self.count_zones(level, zoom), tiles.MOST_ZONES, "zones in a tile", advice)
        tile = tiles.ZoneTile(self.grid, level, self.address, selection)
        self.seconds_left = selection.seconds_left
        if (edition := self.published.edition(source)) is not None:
            steps = list(map(describe_steps, tile.steps.values()))
            self.check_etag(edition, steps, str(selection.query.times))
        return tile.layers()
