from catalog.maps.thumbnails import ThumbnailViewSet
from catalog.maps.tilesets import MatrixSetViewSet, collection_routes, tileset_routes
from catalog.maps.vector.views import LocationTileViewSet
from catalog.maps.views import MapViewSet
from ogcapi.operations import route

urlpatterns = [
    route("tileMatrixSets", MatrixSetViewSet, "list", "matrix-set-list"),
    route("tileMatrixSets/{tileMatrixSetId}", MatrixSetViewSet, "retrieve", "matrix-set-detail"),
    *collection_routes("map", MapViewSet, "picture", "map"),
    *collection_routes("map/legend", MapViewSet, "legend", "legend"),
    *tileset_routes("map/tiles", MapViewSet, "map", "map"),
    *tileset_routes("tiles", LocationTileViewSet, "locations", "vector"),
    *collection_routes("thumbnail", ThumbnailViewSet, "thumbnail", "thumbnail"),
]
