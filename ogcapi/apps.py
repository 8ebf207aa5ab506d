from django.apps import AppConfig

from ogcapi.registry import Part

COMMON = "http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/"


class OgcapiConfig(Part, AppConfig):
    name = "ogcapi"
    verbose_name = "OGC API"
    default_auto_field = "django.db.models.BigAutoField"
    conformance = [COMMON + name for name in ("core", "landing-page", "json", "html", "oas30")]

    def ready(self) -> None:
        from ogcapi import checks, parsers  # noqa: F401 (for its signal receiver)

        checks.refuse_to_start_without_catalog()
