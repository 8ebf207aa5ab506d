from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.views import CatalogViewSet
from edr import locations, schemas
from edr.serializers import FeatureListSerializer, ItemSerializer
from ogcapi.links import link
from ogcapi.operations import operation
from ogcapi.pagination import OffsetPagination
from ogcapi.renderers import GEOJSON, HTML

LIST: dict[str, Any] = {
    "query": FeatureListSerializer,
    "encodings": (GEOJSON, HTML),
    "template": "ogcapi_edr/features.html",
    "schema": schemas.FEATURES,
    "post": True,
}


class FeatureViewSet(CatalogViewSet):
    tag = "Locations"
    filter_backends = [locations.LocationFilterBackend, locations.ParameterFilterBackend]
    filterset_class = locations.LocationFilterSet
    pagination_class = OffsetPagination

    def get_queryset(self) -> Any:
        """Return a queryset, or a list for a host's model."""
        return self.published.locations()

    @operation("getLocations", **LIST)
    def locations(self, request: Request, **kwargs: str) -> Response:
        """The stations and named places"""
        url = self.href(*self.published.segments)
        return self.get_paginated_response(
            {
                "type": "FeatureCollection",
                "links": [link(url, "collection", title=self.collection)],
                "features": locations.features(self.published, self.get_page(), url),
            }
        )

    @operation("getItems", **LIST)
    def items(self, request: Request, **kwargs: str) -> Response:
        """The stations and named places, as OGC API Features serves them"""
        return self.locations(request)

    @operation(
        "getItem",
        query=ItemSerializer,
        encodings=(GEOJSON, HTML),
        template="ogcapi_edr/feature.html",
        schema=schemas.FEATURE,
    )
    def item(self, request: Request, item_id: str, **kwargs: str) -> Response:
        """One station or named place"""
        rows = locations.find(self.published, item_id, several=False)
        url = self.href(*self.published.segments)
        (feature,) = locations.features(self.published, rows, url)
        # Not from the request's path, which loses the slash that an id may end with.
        own = self.href(*self.published.segments, "items", rows[0].identifier)
        links = [*self.forms(own, self.encodings), link(url, "collection", title=self.collection)]
        return Response(feature | {"links": links})
