from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from django.apps import AppConfig

from ogcapi.registry import Document, Part

if TYPE_CHECKING:
    from ogcapi.views import ApiViewSet

SPEC = "www.opengis.net/spec/ogcapi-dggs-1/1.0/conf/"
CLASSES = (
    *("core", "root-dggs", "collection-dggs", "operation-ids"),
    *("data-retrieval", "data-custom-depths", "data-subsetting", "data-cql2-filter"),
    *("zone-query", "zone-query-cql2-filter", "zone-html"),
)
CQL2 = "http://www.opengis.net/spec/cql2/1.0/conf/"
# No field is text, so LIKE, and with it the class of BETWEEN and IN, is not met.
CQL2_CLASSES = ("basic-cql2", "property-property", "arithmetic", "cql2-text", "cql2-json")


class DggsConfig(Part, AppConfig):
    name = "dggs"
    label = "ogcapi_dggs"
    verbose_name = "OGC API DGGS"
    default_auto_field = "django.db.models.BigAutoField"

    urls = "dggs.urls"

    def conformance_classes(self) -> Sequence[str]:
        from dggs.encodings import DATA, LISTS

        encodings = [e.conformance for e in (*DATA, *LISTS) if e.conformance and e.available]
        # The standard is published with https, but clients of its drafts look for http.
        own = [f"{s}://{SPEC}{name}" for s in ("https", "http") for name in (*CLASSES, *encodings)]
        return own + [CQL2 + name for name in CQL2_CLASSES]

    def extend_landing(self, document: Document, view: "ApiViewSet") -> None:
        from dggs.links import entry_links

        document["links"] += entry_links(view.root)

    def extend_collection(self, document: Document, view: "ApiViewSet", published: Any) -> None:
        from dggs.links import entry_links

        document["links"] += entry_links(view.href(*published.segments))

    def choices(self, field: str) -> Sequence[tuple[str, str]]:
        if field != "dggrs":
            return ()
        from dggs.grids import registered

        return [(grid.id, grid.title) for grid in registered().values()]

    def extend_api(self, document: Document, view: "ApiViewSet") -> None:
        """Make the example of a zone one that holds the example of a point."""
        import h3

        position = document["paths"].get("/collections/{collectionId}/position", {})
        known = position.get("get", {}).get("parameters", ())
        point = next((own["example"] for own in known if own["name"] == "coords"), "POINT(5 45)")
        lon, lat = map(float, point[len("POINT(") : -1].split())
        for operations in document["paths"].values():
            for parameter in operations.get("get", {}).get("parameters", ()):
                if parameter["name"] == "zoneId":
                    parameter["example"] = h3.latlng_to_cell(lat, lon, 2)
