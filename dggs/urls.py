from catalog.api.urls import COLLECTION, INSTANCE
from catalog.maps.tilesets import tileset_routes
from dggs.views.data import ZoneDataViewSet
from dggs.views.grids import GridViewSet
from dggs.views.lists import ZoneListViewSet
from dggs.views.tiles import ZoneTileViewSet
from dggs.views.zones import ZoneViewSet
from ogcapi.operations import route

ORIGINS = [
    # The standard's operation ids end in `.dataset.x` or `.collection.x`.
    ("", "dataset", ""),
    (f"{COLLECTION}/", "collection", "collection-"),
    (f"{INSTANCE}/", "instance.collection", "instance-"),
]
ROUTES = [
    ("dggs", GridViewSet, "list", "dggrs-list"),
    ("dggs/{dggrsId}", GridViewSet, "retrieve", "dggrs-detail"),
    ("dggs/{dggrsId}/definition", GridViewSet, "definition", "dggrs-definition"),
    ("dggs/{dggrsId}/zones", ZoneListViewSet, "query_zones", "zone-list"),
    ("dggs/{dggrsId}/zones/{zoneId}", ZoneViewSet, "retrieve", "zone-detail"),
    ("dggs/{dggrsId}/zones/{zoneId}/data", ZoneDataViewSet, "retrieve", "zone-data"),
    ("queryables", GridViewSet, "queryables", "queryables"),
]

urlpatterns = [
    route(origin + path, viewset, action, prefix + name, scope=scope)
    for origin, scope, prefix in ORIGINS
    for path, viewset, action, name in ROUTES
]
urlpatterns += tileset_routes("dggs/{dggrsId}/tiles", ZoneTileViewSet, "zones", "dggs.vector")
