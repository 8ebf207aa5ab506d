from typing import Any

from django.db.models import QuerySet
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api import schemas
from catalog.api.filters import CollectionFilterSet
from catalog.api.metadata import describe
from catalog.api.published import Published, find_published
from catalog.api.serializers import CollectionListSerializer, CollectionSerializer
from catalog.models import Collection, Instance
from catalog.sampling.bounds import Bounds
from ogcapi.operations import operation
from ogcapi.pagination import paginate
from ogcapi.registry import Document
from ogcapi.renderers import HTML
from ogcapi.views import ApiViewSet

ON_A_PAGE = 24


class CatalogViewSet(ApiViewSet):
    """The base of every route that shows collections. It sees only those that the caller may."""

    published: Published
    """What the path names, on a route below a collection."""
    collection: Collection | None = None
    instance: Instance | None = None

    def get_queryset(self) -> QuerySet[Collection]:
        return Collection.objects.visible_to(self.request.user)

    def look_up(self, collection_id: str = "", instance_id: str = "", **kwargs: Any) -> None:
        if not collection_id:
            return
        self.published = find_published(
            self.get_queryset(), collection_id, instance_id, self.request
        )
        self.collection, self.instance = self.published.collection, self.published.instance
        self.private = self.private or self.published.private

    def get_serializer_context(self) -> dict[str, Any]:
        return super().get_serializer_context() | {"published": getattr(self, "published", None)}

    def get_published(self, collection: Collection, instance: Instance | None = None) -> Published:
        published = Published(collection, instance, self.request)
        self.private = self.private or published.private
        return published

    def matches(self, published: Published) -> bool:
        """`bbox` and `datetime`, for an extent that is not in the database."""
        bbox, extent = self.query.get("bbox"), published.extent
        return not extent or extent.matches(bbox and Bounds.of(*bbox), self.query.get("datetime"))

    def listing(self, member: str, queryset: QuerySet, publish: Any) -> Document:
        """A page of descriptions. `publish` turns each row into a Published."""
        page = paginate(self, queryset, ON_A_PAGE if self.encoding is HTML else 0)
        # Strict clients refuse the counts, so a whole, unfiltered list goes without.
        plain = self.parameters.keys() <= {"f"} and page.matched == len(page.items)
        return {
            "links": page.links,
            **({} if plain and self.encoding is not HTML else page.counts),
            member: [describe(publish(row), self) for row in page.items],
        }


class CollectionViewSet(CatalogViewSet):
    tag = "Collections"

    @operation(
        "getCollections",
        query=CollectionListSerializer,
        template="ogcapi_catalog/collections.html",
        schema=schemas.COLLECTIONS,
    )
    def list(self, request: Request) -> Response:
        """The collections"""
        found = CollectionFilterSet(self.query, self.get_queryset()).qs.select_related("latest")
        if self.query.keys() & {"bbox", "datetime"}:
            live = found.filter(live=True)
            found = found.exclude(
                pk__in=[c.pk for c in live if not self.matches(self.get_published(c))]
            )
        found = found.select_related("extent").prefetch_related("parameters", "links")
        return Response(self.listing("collections", found, self.get_published))

    @operation(
        "getCollection",
        query=CollectionSerializer,
        template="ogcapi_catalog/collection.html",
        schema=schemas.COLLECTION,
    )
    def retrieve(self, request: Request, **kwargs: str) -> Response:
        """The extent, parameters and queries of a collection or an instance"""
        return Response(describe(self.published, self))
