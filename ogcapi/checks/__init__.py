"""System checks. Importing this registers them."""

from django.core import checks
from django.core.exceptions import ImproperlyConfigured

from ogcapi.checks import options, project
from ogcapi.registry import parts


def refuse_to_start_without_catalog() -> None:
    """Django's own checks would import the apps that need it, and crash before ours could speak."""
    names = {getattr(part, "name", "") for part in parts()} - {"ogcapi"}
    if names and "catalog" not in names:
        raise ImproperlyConfigured("\n".join(map(str, project.check_apps())))


@checks.register("ogcapi")
def check_installation(**kwargs: object) -> list[checks.CheckMessage]:
    found = [*project.check_apps(), *options.check_types()]
    # The others import our apps and use the settings.
    if not any(message.is_serious() for message in found):
        found += [*options.check_values(), *options.check_home(), *project.check_pages()]
        found += project.check_urls()
    return found


@checks.register("ogcapi", deploy=True)
def check_deployment(**kwargs: object) -> list[checks.CheckMessage]:
    return [] if any(options.check_types()) else list(options.check_sharing())
