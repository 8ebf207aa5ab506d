"""What a collection would lose if its limits were changed."""

from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from catalog.models import Collection
from catalog.publishing import retention, runs

NAMED = 10


def losses(collection: Collection, changes: dict[str, Any]) -> list[str]:
    """Return a sentence for each kind of loss that new `keep`, `steps` or `retain` bring."""
    trial, found = Collection.objects.get(pk=collection.pk), []
    for name, value in changes.items():
        setattr(trial, name, value)
    if changes.keys() & {"keep", "steps"} and (going := _dropped(trial)):
        names = ", ".join(going[:NAMED]) + ", …" * (len(going) > NAMED)
        message = _("Instances that go, with their uploads and copies: %(count)d (%(names)s).")
        found.append(message % {"count": len(going), "names": names})
    cutoff = retention.cutoff_of(trial) if "retain" in changes else None
    if cutoff and trial.instances.filter(extent__start__lt=cutoff).exists():
        message = _("Observations that are older than %(duration)s go for good.")
        found.append(message % {"duration": trial.retain})
    return found


def _dropped(collection: Collection) -> list[str]:
    """Apply the limits, see which instances are left, and undo it."""
    names = dict(collection.instances.values_list("pk", "identifier"))
    with transaction.atomic():
        staying = {row.pk for row in runs.arrange(collection)}
        transaction.set_rollback(True)
    return [name or "default" for key, name in names.items() if key not in staying]
