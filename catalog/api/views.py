from typing import Any

from django.db.models import QuerySet
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api import schemas
from catalog.api.filters import CollectionFilterSet, LiveCollectionFilter, QueryFilterBackend
from catalog.api.metadata import describe
from catalog.api.published import Published, find_published
from catalog.api.serializers import CollectionListSerializer, CollectionSerializer
from catalog.models import Collection, Instance
from ogcapi.access import is_signed_in
from ogcapi.operations import operation
from ogcapi.pagination import OffsetPagination
from ogcapi.renderers import HTML
from ogcapi.views import ApiViewSet

ON_A_PAGE = 24
RUNS_HEADER = "OGCAPI-Instances"
RUNS_IN_HEADER = 16
"""More would overflow a proxy's buffer."""


class CatalogViewSet(ApiViewSet):
    """The base of every route that shows collections. It sees only those that the caller may."""

    published: Published
    """What the path names, on a route below a collection."""
    collection: Collection | None = None
    instance: Instance | None = None

    def get_collections(self) -> QuerySet[Collection]:
        """Return the collections that the caller may see."""
        return Collection.objects.visible_to(self.request.user)

    def get_queryset(self) -> Any:
        """Return what the route lists. Override this if that is not collections."""
        return self.get_collections()

    def look_up(self, collection_id: str = "", instance_id: str = "", **kwargs: Any) -> None:
        """Find the collection or instance. Object permissions are given the Collection."""
        if not collection_id:
            return
        overridden = type(self).get_collections is not CatalogViewSet.get_collections
        visible = self.get_collections() if overridden or is_signed_in(self.request) else None
        self.published = find_published(visible, collection_id, instance_id, self.request)
        self.collection, self.instance = self.published.collection, self.published.instance
        self.check_object_permissions(self.request, self.collection)
        self.private = self.private or self.published.private

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if self.collection and isinstance(times := self.query.get("datetime"), tuple):
            self.published.ask_for(times)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        """Say which instances the data came from."""
        has_data = response.status_code in (200, 206) and not isinstance(response, Response)
        if self.collection and has_data and RUNS_HEADER not in response:
            runs = self.published.runs_used
            if len(runs) > RUNS_IN_HEADER:
                runs = [runs[0], "..", runs[-1]]
            if runs:
                response[RUNS_HEADER] = ", ".join(runs)
        return super().finalize_response(request, response, *args, **kwargs)

    def is_permitted(self, collection: Collection) -> bool:
        """Ask the object permissions about a collection that the path does not name."""
        return all(
            permission.has_object_permission(self.request, self, collection)
            for permission in self.get_permissions()
        )

    def get_serializer_context(self) -> dict[str, Any]:
        return super().get_serializer_context() | {"published": getattr(self, "published", None)}

    def get_published(self, collection: Collection, instance: Instance | None = None) -> Published:
        published = Published(collection, instance, self.request)
        self.private = self.private or published.private
        return published


class CollectionPagination(OffsetPagination):
    """Pages a list of collections or instances."""

    def get_default_limit(self) -> int:
        if self.view.encoding is HTML:
            return ON_A_PAGE
        return super().get_default_limit()

    def get_counts(self) -> dict[str, int]:
        # Strict clients refuse the counts, so a whole, unfiltered list goes without.
        whole = self.view.parameters.keys() <= {"f"} and self.matched == self.returned
        if whole and self.view.encoding is not HTML:
            return {}
        return super().get_counts()


class CollectionViewSet(CatalogViewSet):
    tag = "Collections"
    filter_backends = [QueryFilterBackend, LiveCollectionFilter]
    filterset_class: Any = CollectionFilterSet
    pagination_class = CollectionPagination

    def get_queryset(self) -> QuerySet:
        found = self.get_collections().select_related("latest", "extent")
        return found.prefetch_related("parameters", "links")

    @operation(
        "getCollections",
        query=CollectionListSerializer,
        template="ogcapi_catalog/collections.html",
        schema=schemas.COLLECTIONS,
    )
    def list(self, request: Request) -> Response:
        """The collections"""
        described = [describe(self.get_published(row), self) for row in self.get_page()]
        return self.get_paginated_response({"collections": described})

    @operation(
        "getCollection",
        query=CollectionSerializer,
        template="ogcapi_catalog/collection.html",
        schema=schemas.COLLECTION,
    )
    def retrieve(self, request: Request, **kwargs: str) -> Response:
        """The extent, parameters and queries of a collection or an instance"""
        return Response(describe(self.published, self))
