from catalog.maps.tilesets import MatrixSetViewSet
from ogcapi.operations import route

urlpatterns = [
    route("tileMatrixSets", MatrixSetViewSet, "list", "matrix-set-list"),
    route("tileMatrixSets/{tileMatrixSetId}", MatrixSetViewSet, "retrieve", "matrix-set-detail"),
]
