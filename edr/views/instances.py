from django.db.models import QuerySet, prefetch_related_objects
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.filters import InstanceFilterSet, LiveInstanceFilter, QueryFilterBackend
from catalog.api.metadata import describe
from catalog.api.views import CollectionViewSet
from edr import schemas
from edr.metadata import best_links
from ogcapi.operations import operation
from ogcapi.serializers import ListSerializer


class InstanceViewSet(CollectionViewSet):
    tag = "Instances"
    filter_backends = [QueryFilterBackend, LiveInstanceFilter]
    filterset_class = InstanceFilterSet

    def get_queryset(self) -> QuerySet:
        return self.published.collection.instances.select_related("extent")

    @operation(
        "getInstances",
        query=ListSerializer,
        template="ogcapi_edr/instances.html",
        schema=schemas.INSTANCES,
    )
    def list(self, request: Request, **kwargs: str) -> Response:
        """The runs or versions of a collection, newest first"""
        collection = self.published.collection
        prefetch_related_objects([collection], "parameters", "links")
        described = [describe(self.get_published(collection, row), self) for row in self.get_page()]
        return self.get_paginated_response(
            {"links": best_links(self, self.published), "instances": described}
        )
