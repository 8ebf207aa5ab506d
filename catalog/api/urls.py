from catalog.api.notifications import NotificationViewSet
from catalog.api.observations import ObservationViewSet
from catalog.api.views import CollectionViewSet
from ogcapi.operations import route

COLLECTION = "collections/{collectionId}"
INSTANCE = f"{COLLECTION}/instances/{{instanceId}}"

urlpatterns = [
    route("collections", CollectionViewSet, "list", "collection-list"),
    route(COLLECTION, CollectionViewSet, "retrieve", "collection-detail"),
    route("notifications", NotificationViewSet, "list", "notifications"),
    route("asyncapi", NotificationViewSet, "asyncapi", "asyncapi"),
    *(
        route(f"{base}/observations", ObservationViewSet, "create", "observations", scope=scope)
        for base, scope in [(COLLECTION, "collection"), (INSTANCE, "instance")]
    ),
]
