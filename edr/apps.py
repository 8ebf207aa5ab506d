from typing import TYPE_CHECKING, Any

from django.apps import AppConfig

from ogcapi.registry import Document, Part

if TYPE_CHECKING:
    from ogcapi.views import ApiViewSet

SPEC = "http://www.opengis.net/spec/"
PART_2 = "https://www.opengis.net/spec/ogcapi-edr-2/1.0/conf/"
CLASSES = (
    *("core", "collections", "queries", "instances"),
    *("json", "html", "oas30", "geojson", "edr-geojson", "covjson"),
)


class EdrConfig(Part, AppConfig):
    name = "edr"
    label = "ogcapi_edr"
    verbose_name = "OGC API EDR"
    default_auto_field = "django.db.models.BigAutoField"

    urls = "edr.urls"
    conformance = [
        f"{SPEC}ogcapi-common-2/1.0/conf/geojson",
        *(f"{SPEC}ogcapi-edr-1/{v}/conf/{name}" for v in ("1.0", "1.1") for name in CLASSES),
        # Not a conformance URI, but the official test suite looks for it.
        f"{SPEC}ogcapi-edr-1/1.0/req/edr-geojson",
        *(f"{PART_2}pubsub{name}" for name in ("", "-notification-message-payload")),
        *(f"{SPEC}ogcapi-features-1/1.0/conf/{n}" for n in ("core", "geojson", "html", "oas30")),
    ]

    def extend_collection(self, document: Document, view: "ApiViewSet", published: Any) -> None:
        from edr.metadata import add_queries

        add_queries(document, view, published)

    def extend_api(self, document: Document, view: "ApiViewSet") -> None:
        from edr.examples import fill_in_api

        fill_in_api(document, view)
