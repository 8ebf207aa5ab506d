"""Zone information."""

from typing import Any

import numpy as np
import orjson
import shapely
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.sampling.crs import CRS84_URI
from catalog.sampling.query import Cost
from dggs import schemas
from dggs.grids.base import as_zones, present
from dggs.grids.outlines import bbox
from dggs.layers import Layer
from dggs.links import links, short
from dggs.quantising import Quantiser, check
from dggs.selection import select
from dggs.serializers import SelectionSerializer
from dggs.views.base import DggsViewSet
from ogcapi.conf import settings
from ogcapi.errors import TooLarge
from ogcapi.links import Link, link
from ogcapi.operations import operation


class ZoneViewSet(DggsViewSet):
    @operation(
        "getDGGRSZoneInfo",
        query=SelectionSerializer,
        template="ogcapi_dggs/zone.html",
        schema=schemas.ZONE,
    )
    def retrieve(self, request: Request, zone_id: str, **kwargs: str) -> Response:
        """A zone's shape, relatives and statistics

        Statistics are left out if they would take long, unless a parameter asks for them.
        """
        grid, zones = self.grid, self.itself
        [outline] = grid.outlines(zones.zones)
        document = {
            "id": zone_id,
            "level": zones.level,
            "shapeType": grid.shape(self.zone),
            "crs": CRS84_URI,
            "centroid": zones.centroids[0].tolist(),
            "bbox": list(bbox(outline)),
            "areaMetersSquare": float(grid.areas(zones.zones)[0]),
        }
        if self.collection or self._narrowed:
            statistics = self.read(self.origin(zones.bounds), self._statistics)
            document |= {"statistics": statistics} if statistics else {}
        document["geometry"] = orjson.loads(shapely.to_geojson(outline))
        document["links"] = [
            *self.own_links(),
            *links(f"{self.here}/data", "dggrs-zone-data", _("Zone data")),
            *self.grid_links(),
            *self._relatives(),
        ]
        return Response(document)

    @property
    def _narrowed(self) -> bool:
        return bool(self.parameters.keys() - {"f"})

    def _statistics(self, layers: list[Layer]) -> dict[str, Any]:
        names, subset, *_rest, units = select(self.query, layers)
        layers = [
            layer.only(name for name in names if name in layer.fields and layer.fields[name].blends)
            for layer in layers
        ]
        layers = [layer.converted(units) for layer in layers]
        quantiser = Quantiser(layers, subset, self.itself)
        try:
            check(costs := quantiser.costs())
        except TooLarge:
            if self._narrowed:
                raise
            return {}
        cost = Cost.total([Cost(), *(cost for cost, _points in costs)])
        size = max(cost.read, cost.decoded // 10, sum(points for _cost, points in costs))
        if not self._narrowed and size > settings.MAX_VALUES:
            return {}
        found = quantiser.statistics()
        return {
            name: dict(zip(("minimum", "maximum", "average", "stdDev"), numbers, strict=True))
            for name in names
            if name in found and not np.isnan(found[name]).any()
            # As text, a float32 takes its shortest form.
            for numbers in [found[name].astype(str).astype(float).tolist()]
        }

    def _relatives(self) -> list[Link]:
        grid, zones, level = self.grid, self.itself.zones, self.itself.level
        relatives = {
            "parent": present(grid.parents(zones)) if level else as_zones(),
            "child": present(grid.children(zones)) if level < grid.max_level else as_zones(),
            "neighbor": grid.neighbours(self.zone),
        }
        return [
            link(f"{self.grid_url}/zones/{id}", short(f"dggrs-zone-{kind}"), title=id)
            for kind, found in relatives.items()
            for id in grid.identifiers(found)
        ]
