"""Zone query."""

from functools import partial
from typing import Any

import numpy as np
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.sampling.bounds import Bounds
from dggs import depths, schemas
from dggs.encodings import LISTS, UINT64, Writer
from dggs.encodings.answers import ZoneList
from dggs.grids.sphere import boxes_around
from dggs.layers import Field, Layer, as_mean
from dggs.listing import ZonePage, ZoneQuery
from dggs.origins import Origin
from dggs.quantising import Quantiser, check
from dggs.regions import region
from dggs.selection import Selection, select
from dggs.serializers import ZoneListSerializer
from dggs.views.base import DggsViewSet
from dggs.zones import ZoneSet, by_level
from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter
from ogcapi.fields import flat, quoted
from ogcapi.links import Link, link
from ogcapi.operations import operation
from ogcapi.renderers import HTML, JSON


class ZoneListViewSet(DggsViewSet):
    @operation(
        "getDGGRSZones",
        query=ZoneListSerializer,
        encodings=(JSON, HTML, *LISTS),
        template="ogcapi_dggs/zones.html",
        schema=schemas.ZONES,
    )
    def query_zones(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """The zones that have data and match a query

        A filter keeps the zones where it is true at any of the selected steps.
        """
        self.parent, self.after = self._zone("parent-zone"), self._zone("after")
        self.limit = min(self.query.get("limit", settings.DEFAULT_LIMIT), settings.MAX_LIMIT)
        self.compact = self.query.get("compact_zones", True)
        self._check_level()
        origin = self.origin(self._near())
        page, fields = self.read(origin, partial(self._find, origin))
        paging = self._paging(page)
        members = {"level": page.level, "numberReturned": len(page.zones), **self._area(page)}
        members["links"] = self.own_links() + paging + self.grid_links()
        if not isinstance(self.encoding, Writer):
            members["linkTemplates"] = self.zone_templates()
            return Response({"zones": self.grid.identifiers(page.zones)} | members)
        listed = ZoneList(
            **self.answering(origin), zones=page.zones, members=members, fields=fields
        )
        return self.write(listed, "zones", paging)

    def _zone(self, parameter: str) -> int | None:
        text = self.parameters.get(parameter)
        zone = self.grid.parse(text) if text else None
        if text and zone is None:
            raise InvalidParameter(parameter, f"{self.grid.id} has no zone {quoted(text)}.")
        return zone

    def _check_level(self) -> None:
        grid, level = self.grid, self.query.get("zone_level")
        top = 0 if self.parent is None else grid.level(self.parent)
        if level is not None and not top <= level <= grid.max_level:
            message = f"It must be from {top} to {grid.max_level}. Try zone-level={top}"
            raise InvalidParameter("zone-level", message)
        if self.after is not None and (self.compact or grid.level(self.after) != level):
            raise InvalidParameter("after", "It needs compact-zones=false and its own zone-level.")

    def _near(self) -> Bounds | None:
        if self.parent is not None:
            return ZoneSet.of(self.grid, self.parent).bounds
        # A zone that meets the box may hold data from beyond it, as far as the zone is wide.
        if "bbox" in self.query and "bbox_crs" not in self.query and "zone_level" in self.query:
            box = Bounds.of(*flat(self.query["bbox"]))
            reach = 2 * self.grid.radius(self.query["zone_level"])
            corners = np.array([[box.west, box.south], [box.east, box.north]])
            spread = boxes_around(corners, reach)
            across = float((spread[:, 2] - corners[:, 0]).max())
            return Bounds.of(box.west - across, spread[0, 1], box.east + across, spread[1, 3])
        return None

    def _find(self, origin: Origin, layers: list[Layer]) -> tuple[ZonePage, dict[str, Field]]:
        selection = select(self.query, layers, spatial=True)
        needed = [*selection.names, *(selection.filter.names if selection.filter else ())]
        layers = [kept for layer in layers if (kept := layer.only(needed)).fields]
        page = ZoneQuery(
            self.grid,
            layers,
            selection.subset,
            depths.max_refinement_level(self.grid, layers),
            self.query.get("zone_level"),
            region(self.query, selection.spatial, origin),
            self.parent,
            selection.filter,
            self.compact,
        ).page(self.limit, self.query.get("offset", 0), self.after)
        shows = isinstance(self.encoding, Writer) and self.encoding is not UINT64
        wanted = shows and "properties" in self.query and len(page.zones)
        return page, self._values(page, layers, selection) if wanted else {}

    def _values(
        self, page: ZonePage, layers: list[Layer], selection: Selection
    ) -> dict[str, Field]:
        layers = [layer.only(selection.names).converted(selection.units) for layer in layers]
        quantisers = [
            Quantiser(layers, selection.subset, z) for z in by_level(self.grid, page.zones)
        ]
        check([cost for quantiser in quantisers for cost in quantiser.costs()], held=False)
        parts, parameters = [q.pooled() for q in quantisers], quantisers[0].parameters
        return {
            name: Field(as_mean(parameters[name]), (), np.concatenate([p[name] for p in parts]))
            for name in selection.names
        }

    def _area(self, page: ZonePage) -> dict[str, Any]:
        """Unknown where zones of several levels may overlap."""
        if self.grid.overlapping and len(by_level(self.grid, page.zones)) > 1:
            return {}
        return {"returnedAreaMetersSquare": float(self.grid.areas(page.zones).sum())}

    def _paging(self, page: ZonePage) -> list[Link]:
        if not page.more:
            return []
        # Resuming after a zone costs the same on every page, whereas an offset is counted up to.
        if self.compact:
            resume = {"offset": self.query.get("offset", 0) + self.limit}
        else:
            resume = {"offset": None, "after": self.grid.identifiers(page.zones[-1:])[0]}
        changes = {"zone-level": page.level, "limit": self.limit, "f": self.encoding.format}
        return [link(self.again(**changes, **resume), "next", self.encoding.media_type)]
