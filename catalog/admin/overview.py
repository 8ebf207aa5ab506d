"""The panels above the list of collections and above one collection."""

from typing import Any

from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard, survey
from catalog.admin.base import admin_url, may
from catalog.admin.deliveries import may_see_deliveries
from catalog.admin.inlines import files_of
from catalog.models import Collection, Delivery, Import, Instance, Job, Location, Parameter, Series
from ogcapi.errors import Error

COPIES = {"none": _("None"), "current": _("Up to date"), "stale": _("Out of date")}


def trouble() -> dict[str, int]:
    """How many collections have a source that is `missing` or `stale`."""
    return {state: len(set(found.values())) for state, found in survey.troubled().items()}


def overview(request: HttpRequest, collection: Collection) -> dict[str, Any]:
    states = survey.look(survey.light(collection.instances.all())).values()
    state, latest = survey.worst(states), collection.latest
    related: list[Any] = [Parameter, Instance, Location]
    if collection.stations:
        related.append(Series)
    related = [one for one in related if may(request, "view", one) or may(request, "change", one)]
    if collection.stations and not collection.live and may_see_deliveries(request):
        related.append(Delivery)
    return {
        "state": state,
        "badge": survey.state_badge(state),
        "files": files_of(latest) if latest else "",
        "warnings": warnings_of(latest) if latest else [],
        "copy": copy_state(latest) if latest and not collection.stations else None,
        "related": [
            (capfirst(model._meta.verbose_name_plural), _count(model, collection), url)
            for model in related
            for url in [admin_url(model, "changelist", collection=collection.pk)]
        ],
        "add_data": admin_url(Import, "add", collection=collection.pk),
        "derive": may(request, "add", Parameter)
        and latest
        and admin_url(Parameter, "derive", collection.pk),
        "unused_formulas": collection.parameters.exclude(problem=""),
        # The filter is kept, so that "Save and add another" stays in this collection.
        "add_location": may(request, "add", Location)
        and admin_url(Location, "add", _changelist_filters=f"collection={collection.pk}"),
        "upload_locations": may(request, "add", Location)
        and may(request, "change", Location)
        and admin_url(Location, "upload", collection.pk),
        "jobs": Job.objects.unfinished().filter(collection=collection, user=request.user.pk),
    }


def _count(model: Any, collection: Collection) -> int:
    owner = "instance__collection" if model in (Series, Delivery) else "collection"
    return model.objects.filter(**{owner: collection}).count()


def warnings_of(instance: Instance) -> list[str]:
    return [guard.without_paths(warning, instance.paths) for warning in instance.warnings]


def copy_state(instance: Instance) -> object:
    from catalog.publishing import optimizing

    try:
        return COPIES[optimizing.state(instance)]
    except Error:
        return COPIES["none"]
