from typing import TYPE_CHECKING, Any

from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_migrate
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext_lazy as _

from ogcapi.registry import Document, Part

if TYPE_CHECKING:
    from ogcapi.views import ApiViewSet

COMMON = "www.opengis.net/spec/ogcapi-common-2/1.0/conf/"
MAPS = "www.opengis.net/spec/ogcapi-maps-1/1.0/conf/"
MAP_CLASSES = ("core", "collection-map", "crs", "tilesets", "png", "html", "api-operations", "cors")
TILES = "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/"
TILE_CLASSES = ("core", "tileset", "tilesets-list", "geodata-tilesets", "png", "mvt", "oas30")
MATRICES = "http://www.opengis.net/spec/tms/2.0/conf/"
MATRIX_CLASSES = ("tilematrixset", "json-tilematrixset")


class CatalogConfig(Part, AppConfig):
    name = "catalog"
    label = "ogcapi_catalog"
    verbose_name = _("Catalogue")
    default_auto_field = "django.db.models.BigAutoField"

    urls = "catalog.urls"
    authentication = ["catalog.api.authentication.TokenAuthentication"]
    conformance = [
        "http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/collections",
        f"https://{COMMON}collections",
        *(f"http://{COMMON}{name}" for name in ("collections", "json", "html", "simple-query")),
        # Maps is published with https, but clients of its drafts look for http.
        *(f"{scheme}://{MAPS}{name}" for scheme in ("https", "http") for name in MAP_CLASSES),
        *(TILES + name for name in TILE_CLASSES),
        *(MATRICES + name for name in MATRIX_CLASSES),
    ]
    commands = {
        name: f"catalog.commands.{name}"
        for name in (
            *("publish", "unpublish", "refresh", "optimize", "locations", "deliveries"),
            *("create", "token", "watch", "notify"),
        )
    }

    def ready(self) -> None:
        import catalog.jobs.running
        import catalog.publishing.leftovers  # for its signal receivers
        import ogcapi.checks  # noqa: F401 (to say so if the app `ogcapi` is left out)
        from catalog.notifications import log
        from catalog.publishing import live, retention, scratch
        from ogcapi import kept

        autodiscover_modules("ogcapi")
        checks.register(live.check_declarations, "ogcapi")
        catalog.jobs.running.sweeping.connect(retention.expire_all)
        catalog.jobs.running.sweeping.connect(log.delete_old)
        catalog.jobs.running.sweeping.connect(kept.sweep)
        catalog.jobs.running.sweeping.connect(scratch.delete_abandoned)
        post_migrate.connect(live.sync_after_migrate, sender=self)

        super().ready()

    def extend_landing(self, document: Document, view: "ApiViewSet") -> None:
        from catalog.api.asyncapi import landing_links
        from catalog.api.metadata import describe_service
        from catalog.maps import links

        describe_service(document, view)
        document["links"] += landing_links(view)
        links.extend_landing(document, view)

    def extend_collection(self, document: Document, view: "ApiViewSet", published: Any) -> None:
        from catalog.maps import links

        links.extend_collection(document, view, published)
