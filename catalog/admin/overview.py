"""The panels above the list of collections and above one collection."""

from datetime import datetime
from typing import Any

from django.db.models import Max
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard, survey
from catalog.admin.base import admin_url, may
from catalog.admin.deliveries import may_see_deliveries
from catalog.admin.inlines import files_of
from catalog.models import Collection, Delivery, Import, Instance, Job, Location, Parameter, Series
from catalog.publishing.refreshing import publications_of
from catalog.publishing.states import Finding
from catalog.publishing.watching import watcher_is_alive
from ogcapi.errors import Error

SHOWN = 5
FAULTS = {
    "missing": _(
        "%(file)s cannot be found, so queries fail or lack its data. Put it back, or refresh."
    ),
    "damaged": _("%(file)s cannot be read, so queries fail. Replace it, or refresh."),
    "stale": _("%(file)s is new or has changed. Refresh to bring the catalogue up to date."),
}
COPIES = {"none": _("None"), "current": _("Up to date"), "stale": _("Out of date")}


def trouble() -> dict[str, int]:
    """How many collections have a source that is `missing`, `damaged` or `stale`."""
    return {state: len(set(found.values())) for state, found in survey.troubled().items()}


def overview(request: HttpRequest, collection: Collection) -> dict[str, Any]:
    instances = list(survey.light(collection.instances.all()))
    findings, latest = survey.look(instances), collection.latest
    state = survey.worst(finding.state for finding in findings.values())
    paths = [path for own in publications_of(collection) for path in own.paths]
    related: list[Any] = [Parameter, Instance, Location]
    if collection.stations:
        related.append(Series)
    related = [one for one in related if may(request, "view", one) or may(request, "change", one)]
    if collection.stations and not collection.live and may_see_deliveries(request):
        related.append(Delivery)
    return {
        "state": state,
        "badge": survey.state_badge(findings[latest.pk].state if latest else state),
        "files": files_of(latest) if latest else ", ".join(map(guard.shown, paths)),
        "faults": _faults(instances, findings),
        "waiting": _first([guard.without_paths(why, paths) for why in collection.waiting.values()]),
        "watcher": collection.watch and watcher_is_alive(),
        "arrived": last_arrival(collection),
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


def _faults(instances: list[Instance], findings: dict[int, Finding]) -> list[dict[str, str]]:
    """Return what is wrong with each of the first few instances in trouble, the worst first."""
    troubled = [instance for instance in instances if findings[instance.pk].state in FAULTS]
    troubled.sort(key=lambda instance: survey.TROUBLE.index(findings[instance.pk].state))
    faults = []
    for instance in troubled[:SHOWN]:
        state, file = findings[instance.pk]
        faults.append(
            {
                "tone": survey.STATES[state][0],
                "instance": instance.identifier,
                "url": admin_url(Instance, "change", instance.pk),
                "text": FAULTS[state] % {"file": guard.shown(file) if file else _("A source")},
            }
        )
    if len(troubled) > SHOWN:
        more = _("Further instances that need attention: %(count)d.")
        faults.append({"tone": "warning", "text": more % {"count": len(troubled) - SHOWN}})
    return faults


def _first(texts: list[str]) -> list[str]:
    if len(texts) <= SHOWN:
        return texts
    return [*texts[:SHOWN], _("And %(count)d more.") % {"count": len(texts) - SHOWN}]


def last_arrival(collection: Collection) -> datetime | None:
    """Return when the catalogue last took in new data."""
    if collection.live:
        return None
    if collection.stations:
        deliveries = Delivery.objects.filter(instance__collection=collection)
        return deliveries.order_by("-pk").values_list("received", flat=True).first()
    return collection.instances.aggregate(last=Max("updated"))["last"]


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
