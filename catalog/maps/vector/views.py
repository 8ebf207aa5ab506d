"""The routes of vector tiles."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.selection import AggregateField, NamesField, TimezoneField
from catalog.maps import schemas
from catalog.maps.selection import LayerSerializer
from catalog.maps.tilesets import TILESET_ENCODINGS, TilesetViewSet
from catalog.maps.vector.clipping import reached
from catalog.maps.vector.encoding import VectorLayer, encode
from catalog.maps.vector.locations import AREAS, POINTS, TRACKS, location_layers
from catalog.maps.vector.values import LABEL, LOCATION, MOMENT, STANDS_FOR, TileSelection
from catalog.models import Location
from catalog.models.base import in_box
from catalog.sampling.bounds import Bounds
from catalog.sampling.source import Source
from ogcapi.operations import operation
from ogcapi.registry import Document
from ogcapi.renderers import Encoding

MVT = Encoding("mvt", "application/vnd.mapbox-vector-tile", ("pbf", "application/x-protobuf"))
EMPTY = {204: "The tile has no features."}
LOCATION_ZOOM = 14
"""At this zoom, a tile places a point to within a metre."""


class VectorTileSerializer(LayerSerializer):
    parameter_name = NamesField(
        "Keys of `parameter_names`, separated by commas. By default, the first."
    )
    aggregate = AggregateField("time:max")
    timezone = TimezoneField()


class Property(NamedTuple):
    type: str
    """As JSON Schema names it."""
    title: str


class LayerInfo(NamedTuple):
    """What a tileset's metadata says of one layer."""

    id: str
    title: str
    dimension: int
    properties: dict[str, Property]


def describe_values(selection: TileSelection, *, counted: bool = False) -> dict[str, Property]:
    """Describe the properties that hold the parameters."""
    described: dict[str, Property] = {}
    for name, fields in selection.fields(counted=counted).items():
        parameter = selection.parameters[name]
        label = parameter.label or name
        meanings = {
            "value": Property("number", f"{label} ({parameter.unit})" if parameter.unit else label),
            "label": Property("string", _("The category of %s") % name),
            "datetime": Property("string", _("The time of %s") % name),
            "z": Property("number", _("The level of %s") % name),
            "count": Property("integer", _("How many locations gave %s") % name),
        }
        described |= {field: meanings[role] for role, field in fields.items()}
    return described


class VectorTileViewSet(TilesetViewSet):
    """The base of tilesets of Mapbox vector tiles."""

    data_type = "vector"
    tile_encodings = (MVT,)

    def describe_layers(self, selection: TileSelection) -> list[LayerInfo]:
        raise NotImplementedError

    def select(self, source: Source) -> TileSelection:
        return TileSelection(self.query, source)

    def _layers(self) -> list[LayerInfo]:
        return self.published.read(lambda source: self.describe_layers(self.select(source)))

    def list_tilesets(self) -> Response:
        # What every tile would refuse is refused now.
        if self.parameters.keys() - {"f"}:
            self.published.read(self.select)
        return super().list_tilesets()

    def get_layers(self) -> list[Document]:
        return [
            {
                "id": layer.id,
                "title": layer.title,
                "dataType": self.data_type,
                "geometryDimension": layer.dimension,
                "propertiesSchema": {
                    "type": "object",
                    "properties": {name: p._asdict() for name, p in layer.properties.items()},
                },
            }
            for layer in self._layers()
        ]

    def extend_tilejson(self, document: Document) -> None:
        # GDAL takes the types of the fields from these two words.
        types = {"string": "String", "number": "Number", "integer": "Number"}
        document["vector_layers"] = [
            {
                "id": layer.id,
                "description": layer.title,
                "fields": {name: types[found.type] for name, found in layer.properties.items()},
            }
            for layer in self._layers()
        ]

    def send_layers(self, layers: Sequence[VectorLayer]) -> HttpResponseBase:
        body = encode(layers)
        return self.send(body) if body else HttpResponse(status=204)


class LocationTileViewSet(VectorTileViewSet):
    def get_tilesets_url(self) -> str:
        return self.href(*self.published.segments, "tiles")

    def get_max_zoom(self) -> int:
        return LOCATION_ZOOM

    def get_places(self) -> QuerySet[Location]:
        return self.published.collection.locations.filter(station=False)

    def get_bounds(self) -> Bounds:
        boxes = list(self.get_places().values_list("west", "south", "east", "north"))
        if self.published.collection.stations or not boxes:
            boxes.append(super().get_bounds())
        # A client asks for no tile that only touches the bounds.
        return Bounds.union(Bounds(*box) for box in boxes).padded(0.001)

    def select(self, source: Source) -> TileSelection:
        selection = super().select(source)
        if not source.gridded:
            selection.refuse_area_step("A tile shows each station apart, so it has no area step.")
        return selection

    def describe_layers(self, selection: TileSelection) -> list[LayerInfo]:
        names = {
            LOCATION: Property("string", _("The location's id")),
            LABEL: Property("string", _("The location's name")),
        }
        values = describe_values(selection)
        crowded = {STANDS_FOR: Property("integer", _("How many crowded points it stands for"))}
        if selection.source.gridded:
            return [
                LayerInfo(POINTS, _("Named points"), 0, names | crowded | values),
                LayerInfo(AREAS, _("Named areas"), 2, names | values),
            ]
        moment = {MOMENT: Property("string", _("When the platform was here"))}
        return [
            LayerInfo(POINTS, _("Locations"), 0, names | moment | crowded | values),
            LayerInfo(TRACKS, _("Tracks of platforms"), 1, names | moment),
            LayerInfo(AREAS, _("Named areas"), 2, names),
        ]

    @operation("getTileSetsList", query=VectorTileSerializer, schema=schemas.TILESETS)
    def tilesets(self, request: Request, **kwargs: str) -> Response:
        """The tilesets of the locations"""
        return self.list_tilesets()

    @operation(
        "getTileSet",
        query=VectorTileSerializer,
        encodings=TILESET_ENCODINGS,
        schema=schemas.TILESET,
    )
    def tileset(self, request: Request, **kwargs: str) -> Response:
        """The address and the layers of the tiles of the locations"""
        return self.describe_tileset()

    @operation("getTile", query=VectorTileSerializer, encodings=(MVT,), statuses=EMPTY)
    def tile(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """A vector tile of the locations, with their values

        A station shows its last value in an interval, or the one that was current at an instant.
        """
        return self.send_layers(self.published.read(self._draw))

    def _draw(self, source: Source) -> list[VectorLayer]:
        selection = self.select(source)
        places = list(self.get_places().filter(in_box(reached(self.address))))
        layers = location_layers(selection, self.address, places)
        self.seconds_left = selection.seconds_left
        return layers
