"""System checks. Importing this registers them."""

from django.core import checks

from ogcapi.checks import options, project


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
