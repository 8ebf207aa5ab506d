from typing import Any

from django.db.models import QuerySet
from rest_framework.request import Request
from rest_framework.response import Response

from catalog import schemas
from catalog.filters import CollectionFilterSet
from catalog.metadata import describe
from catalog.models import Collection, Instance
from catalog.models.collections import NEWEST
from catalog.published import Published
from catalog.sampling.bounds import Bounds
from catalog.serializers import CollectionListSerializer, CollectionSerializer
from ogcapi.errors import NotFound
from ogcapi.fields import quoted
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
        if instance_id and instance_id not in NEWEST:
            visible = self.get_queryset().filter(identifier=collection_id)
            named = Instance.objects.filter(collection__in=visible, identifier=instance_id)
            self.instance = _only(named.select_related("collection"))
        if self.instance:
            collection = self.instance.collection
        else:
            visible = self.get_queryset().filter(identifier=collection_id)
            collection = _only(visible.select_related("latest"))
        if collection is None:
            raise NotFound(f"There is no collection {quoted(collection_id)}.")
        if instance_id in NEWEST:
            self.instance = collection.latest
        elif instance_id and not self.instance:
            raise NotFound(f"{quoted(collection_id)} has no instance {quoted(instance_id)}.")
        self.collection = collection
        self.published = self.publish(collection, self.instance)

    def publish(self, collection: Collection, instance: Instance | None = None) -> Published:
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


def _only(queryset: QuerySet) -> Any:
    return next(iter(queryset.order_by()), None)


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
            found = found.exclude(pk__in=[c.pk for c in live if not self.matches(self.publish(c))])
        found = found.select_related("extent").prefetch_related("parameters", "links")
        return Response(self.listing("collections", found, self.publish))

    @operation(
        "getCollection",
        query=CollectionSerializer,
        template="ogcapi_catalog/collection.html",
        schema=schemas.COLLECTION,
    )
    def retrieve(self, request: Request, **kwargs: str) -> Response:
        """The extent, parameters and queries of a collection or an instance"""
        return Response(describe(self.published, self))
