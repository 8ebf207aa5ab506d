"""Checks of the project that we are installed in."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning
from django.template import TemplateDoesNotExist, loader
from django.urls import URLResolver, get_resolver

NEEDED = (
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "rest_framework",
    "ogcapi",
    "catalog",
)


def _shadow(package: str) -> str:
    """Where `import package` leads, if that is not to ours."""
    spec = find_spec(package)
    if not spec or not (folders := list(spec.submodule_search_locations or [spec.origin or ""])):
        return ""
    ours = Path(__file__).resolve().parents[2] / package
    return "" if Path(folders[0]).resolve() == ours else folders[0]


def check_apps() -> Iterator[CheckMessage]:
    for name in NEEDED:
        if not apps.is_installed(name):
            hint = f"Add '{name}' to INSTALLED_APPS."
            yield Error(f"django-ogcapi needs the app '{name}'.", hint, id="ogcapi.E001")
    hint = "Rename that package, or move it into another one, such as myproject.{}."
    if found := _shadow("catalog"):
        text = f"{found} hides django-ogcapi's package 'catalog'."
        yield Error(text, hint.format("catalog"), id="ogcapi.E002")
    for name in ("edr", "dggs"):
        if apps.is_installed(name) and (found := _shadow(name)):
            text = f"{found} hides django-ogcapi's package '{name}', so that API is not served."
            yield Warning(text, hint.format(name), id="ogcapi.W001")


def _includes(resolver: URLResolver, outer: str = "") -> Iterator[str]:
    """The namespace of each include of our URLs."""
    for pattern in resolver.url_patterns:
        if isinstance(pattern, URLResolver):
            namespace = ":".join(filter(None, [outer, pattern.namespace]))
            if pattern.app_name == "ogcapi":
                yield namespace
            else:
                yield from _includes(pattern, namespace)


def check_urls() -> Iterator[CheckMessage]:
    found = list(_includes(get_resolver())) if getattr(settings, "ROOT_URLCONF", None) else []
    if not found:
        hint = 'Add path("ogc/", include("ogcapi.urls")) to urlpatterns, with any prefix.'
        yield Warning("ogcapi.urls is not included.", hint, id="ogcapi.W002")
    elif all(":" in namespace for namespace in found):
        text = f"ogcapi.urls is inside another namespace, as '{found[0]}'."
        hint = "Include it outside any include() that has a namespace or app_name."
        yield Warning(text, hint, id="ogcapi.W003")


def check_pages() -> Iterator[CheckMessage]:
    try:
        loader.get_template("ogcapi/resource.html")
    except TemplateDoesNotExist:
        hint = "TEMPLATES needs a DjangoTemplates backend with APP_DIRS or the app loader."
        yield Error("The API's pages cannot be found.", hint, id="ogcapi.E003")
    if not settings.STATIC_URL:
        hint = "Set STATIC_URL, and serve static files there."
        yield Error("The API's pages have no styles or scripts.", hint, id="ogcapi.E004")
