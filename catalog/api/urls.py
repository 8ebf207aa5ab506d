from catalog.api.views import CollectionViewSet
from ogcapi.operations import route

COLLECTION = "collections/{collectionId}"
INSTANCE = f"{COLLECTION}/instances/{{instanceId}}"

urlpatterns = [
    route("collections", CollectionViewSet, "list", "collection-list"),
    route(COLLECTION, CollectionViewSet, "retrieve", "collection-detail"),
]
