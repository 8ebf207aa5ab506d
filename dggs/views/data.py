"""Zone data."""

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from dggs import depths, schemas
from dggs.encodings import DATA, GEOJSON, PNG, frames, tables
from dggs.encodings.answers import ZoneData
from dggs.layers import Layer, Subset
from dggs.retrieval import DataQuery, Depth
from dggs.selection import select
from dggs.serializers import ZoneDataSerializer
from dggs.views.base import DggsViewSet
from dggs.zones import SubZones
from ogcapi.errors import InvalidParameter
from ogcapi.operations import operation
from ogcapi.renderers import HTML

ROWS_ON_A_PAGE = 1_000


class ZoneDataViewSet(DggsViewSet):
    @operation(
        "getDGGRSZoneData",
        query=ZoneDataSerializer,
        encodings=(*DATA, HTML),
        template="ogcapi_dggs/data.html",
        schema=schemas.ZONE_DATA,
        statuses={204: "There is no field to put in this format."},
    )
    def retrieve(self, request: Request, zone_id: str, **kwargs: str) -> HttpResponseBase:
        """The values of a zone's sub-zones

        A zone smaller than the data's cells takes the cell under its centroid, and a larger one
        the area-weighted mean. A zone without data is null.
        """
        origin = self.origin(self.itself.bounds)
        found, subset = self.read(origin, self._retrieve)
        data = ZoneData(
            **self.answering(origin),
            zone=zone_id,
            dggrs=self.grid.uri or f"{self.grid_url}/definition",
            depths=found,
            sliced=subset.sliced,
            scale=self.query.get("values_scale"),
            offset=self.query.get("values_offset"),
        )
        if self.encoding is HTML:
            about = {
                "title": data.about.title,
                "zoneId": zone_id,
                "depths": [zones.depth for zones, _ in found],
                "links": self.own_links(),
            }
            return Response(about | tables.head(data, ROWS_ON_A_PAGE))
        if not found[0].fields and self.encoding not in DATA[:3]:
            return HttpResponse(status=204)
        return self.write(data, zone_id)

    def _retrieve(self, layers: list[Layer]) -> tuple[list[Depth], Subset]:
        names, subset, filter, _, units = select(self.query, layers)
        wanted = self._depths(layers)
        query = DataQuery(self.grid, self.zone, wanted, layers, names, subset, filter, units)
        if self.encoding is PNG and len(query.depths) > 1:
            raise InvalidParameter("zone-depth", "A PNG holds one depth. Try zone-depth=3")
        if self.encoding is PNG and len(names) > 1:
            raise InvalidParameter("f", f"A PNG holds one field. Try properties={names[0]}")
        return query.run(self._weight), subset

    def _depths(self, layers: list[Layer]) -> list[int]:
        grid = self.grid
        deepest = min(depths.max_relative_depth(grid), grid.max_level - self.itself.level)
        if "zone_depth" not in self.query:
            return [min(depths.default_depth(grid, layers if self.collection else None), deepest)]
        if self.query["zone_depth"][-1] > deepest:
            message = f"The greatest depth below this zone is {deepest}."
            raise InvalidParameter("zone-depth", f"{message} Try zone-depth={min(deepest, 2)}")
        return self.query["zone_depth"]

    def _weight(self, zones: SubZones) -> float:
        """How many numbers of the answer each value becomes."""
        if self.encoding is GEOJSON:
            return 15 if self.query.get("geometry", "zone-region") == "zone-region" else 3
        if getattr(self.encoding, "raster", False) and "-dggs" not in self.query["profile"]:
            frame = frames.Frame.of(zones)
            return frame.width * frame.height / len(zones)
        return 1
