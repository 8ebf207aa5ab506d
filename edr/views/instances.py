from django.db.models import prefetch_related_objects
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.filters import InstanceFilterSet
from catalog.api.views import CollectionViewSet
from edr import schemas
from ogcapi.operations import operation
from ogcapi.serializers import ListSerializer


class InstanceViewSet(CollectionViewSet):
    tag = "Instances"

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
        found = InstanceFilterSet(self.query, collection.instances.select_related("extent")).qs
        if collection.live and not self.matches(self.published):
            found = found.none()
        return Response(
            self.listing("instances", found, lambda row: self.get_published(collection, row))
        )
