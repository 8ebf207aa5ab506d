"""The list of grids, each one's description and definition, and the fields on them."""

from typing import Any

from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from dggs import depths, schemas
from dggs.grids import Grid
from dggs.layers import Layer
from dggs.links import SCHEMA, links, queryables_links
from dggs.origins import Origin
from dggs.queryables import schema
from dggs.serializers import OriginSerializer
from dggs.views.base import DggsViewSet
from ogcapi.links import OGC_REL, link
from ogcapi.operations import operation
from ogcapi.renderers import HTML, Encoding

JSON_SCHEMA = Encoding("json", SCHEMA, ("application/json",))


def _named(grid: Grid) -> dict[str, Any]:
    named = {"id": grid.id, "title": grid.title, "description": grid.description}
    return named | ({"uri": grid.uri} if grid.uri else {})


def _depths(grid: Grid, layers: list[Layer] | None) -> dict[str, int]:
    finest = grid.max_level if layers is None else depths.max_refinement_level(grid, layers)
    return {
        "defaultDepth": depths.default_depth(grid, layers),
        "maxRelativeDepth": depths.max_relative_depth(grid),
        "maxRefinementLevel": finest,
    }


class GridViewSet(DggsViewSet):
    @operation("getDGGRSList", template="ogcapi_dggs/list.html", schema=schemas.GRIDS)
    def list(self, request: Request, **kwargs: str) -> Response:
        """The discrete global grids that the data is offered on"""
        entries = []
        for grid in self.offered(self.collection).values():
            url = f"{self.origin_url}/dggs/{grid.id}"
            definition = links(f"{url}/definition", "dggrs-definition", _("Definition"))
            entries.append(_named(grid) | {"links": [link(url, "self"), *definition]})
        return Response({"dggrs": entries, "links": self.own_links() + self.origin_links()})

    @operation("getDGGRS", template="ogcapi_dggs/dggrs.html", schema=schemas.GRID)
    def retrieve(self, request: Request, **kwargs: str) -> Response:
        """A grid, how deep it goes on this data, and the links to its zones"""
        grid = self.grid
        document: dict[str, Any] = _named(grid) | ({"crs": grid.crs} if grid.crs else {})
        if self.collection:
            document |= self.origin().read(lambda layers: _depths(grid, layers))
        else:
            document |= _depths(grid, None)
        document["links"] = [
            *self.own_links(),
            *links(f"{self.grid_url}/definition", "dggrs-definition", _("Definition")),
            *links(f"{self.grid_url}/zones", "dggrs-zone-query", _("Zones")),
            *queryables_links(self.origin_url),
            *self.origin_links(),
        ]
        if self.collection:
            tiles = f"{self.grid_url}/tiles"
            document["links"].append(link(tiles, f"{OGC_REL}tilesets-vector", title=_("Tiles")))
        document["linkTemplates"] = templates = self.zone_templates()
        # The draft has no `linkTemplates`, and wants this one among the links.
        draft = templates[-1]
        document["links"].append(link(draft["uriTemplate"], draft["rel"]) | {"templated": True})
        return Response(document)

    @operation("getDGGRSDefinition", schema=schemas.DEFINITION)
    def definition(self, request: Request, **kwargs: str) -> Response:
        """A grid's hierarchy, zone identifiers and sub-zone order"""
        return Response(_named(self.grid) | self.grid.definition() | {"links": self.own_links()})

    @operation("getQueryables", query=OriginSerializer, encodings=(JSON_SCHEMA, HTML))
    def queryables(self, request: Request, **kwargs: str) -> Response:
        """The fields that `filter` and `properties` can name"""
        origin = self.origin() if self.collection else Origin(self.visible(), root=True)
        document = schema(origin.described())
        document |= {"$id": self.here, "title": _("Queryables"), "additionalProperties": False}
        return Response(document | ({"links": self.own_links()} if self.encoding is HTML else {}))
