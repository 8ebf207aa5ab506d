"""What is served and advertised follows from the apps that are installed."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from django.apps import apps

if TYPE_CHECKING:
    from ogcapi.views import ApiViewSet

Document = dict[str, Any]


class Part:
    """A mixin for the AppConfig of an app that adds to the API."""

    urls = ""
    """The module of its routes, which are relative to the landing page."""
    conformance: Sequence[str] = ()
    commands: Mapping[str, str] = {}
    """The module of each `manage.py ogcapi` command."""

    authentication: Sequence[str] = ()
    """DRF authentication classes, which are tried before the host's."""

    def conformance_classes(self) -> Sequence[str]:
        return self.conformance

    def extend_landing(self, document: Document, view: "ApiViewSet") -> None:
        pass

    def extend_api(self, document: Document, view: "ApiViewSet") -> None:
        """Add to the OpenAPI document."""

    def extend_collection(self, document: Document, view: "ApiViewSet", published: Any) -> None:
        """Add to a collection's or an instance's metadata, without SQL or opening its source."""

    def choices(self, field: str) -> Sequence[tuple[str, str]]:
        """For a field of Collection whose values this app defines."""
        return ()


def parts() -> Sequence[Part]:
    """In a fixed order, whatever that of INSTALLED_APPS: lower layers first."""
    order = {"ogcapi": 0, "catalog": 1, "edr": 2}
    configs = sorted(apps.get_app_configs(), key=lambda config: order.get(config.name, 3))
    return [config for config in configs if isinstance(config, Part)]
