"""Which sources are missing or have changed.

What was last seen is kept in the home folder, so that showing a list never waits to write to the
database, and a filter need not visit every file.
"""

import math
import time
from collections.abc import Iterable
from pathlib import Path

from django.db.models import QuerySet, prefetch_related_objects
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import badge
from catalog.models import Instance
from catalog.publishing import stale
from catalog.publishing.readers import reader_of
from catalog.storage import indexes
from catalog.storage.paths import digest, is_url
from ogcapi.conf import settings
from ogcapi.errors import Error
from ogcapi.progress import Progress, quietly

STATES = {
    "missing": ("bad", _("Missing")),
    "stale": ("warning", _("Changed")),
    "unknown": ("plain", _("Not checked")),
    "current": ("good", _("Up to date")),
    "stored": ("good", _("In the database")),
}
"""The worst comes first."""
FIELDS = ("collection_id", "paths", "options", "source", "fingerprint")
PAGE_SECONDS = 0.5
"""How long a page may spend on looking at files."""


def state_badge(state: str) -> SafeString:
    return badge(*STATES[state])


def worst(states: Iterable[str]) -> str:
    return min(states, key=list(STATES).index, default="missing")


def _file() -> Path:
    return settings.HOME / "indexes" / "survey.json"


def _load() -> dict[str, list[str]]:
    """By instance: the fingerprint that its files were compared with, and the state."""
    return indexes.load(_file(), "survey") or {}


def _examine(instance: Instance) -> str:
    if not instance.paths:
        return "stored"
    try:
        return "stale" if stale(instance) else "current"
    except (Error, OSError):
        return "stored" if reader_of(instance).stores_values else "missing"


def look(
    instances: Iterable[Instance], *, thorough: bool = False, progress: Progress = quietly
) -> dict[int, str]:
    """Each one's state. A page skips URLs and soon falls back on what was last seen.

    A `thorough` look is given every instance, and forgets any other.
    """
    deadline = math.inf if thorough else time.monotonic() + PAGE_SECONDS
    seen = _load()

    def last(instance: Instance) -> str:
        fingerprint, state = seen.get(str(instance.pk), ("", "unknown"))
        return state if fingerprint == instance.fingerprint else "unknown"

    queue = sorted(instances, key=lambda instance: last(instance) != "unknown")
    prefetch_related_objects(queue, "feeds")
    states, news = {}, {}
    examined: dict[str, str] = {}
    for done, instance in enumerate(queue):
        progress(str(_("Checking sources")), done, len(queue))
        key = digest(instance.paths, instance.fingerprint)
        quick = time.monotonic() < deadline and not any(map(is_url, instance.paths))
        if key not in examined and (thorough or quick):
            examined[key] = _examine(instance)
        states[instance.pk] = examined.get(key, last(instance))
        if thorough or states[instance.pk] != last(instance):
            news[str(instance.pk)] = [instance.fingerprint, states[instance.pk]]
    if news:
        indexes.save(_file(), "survey", news if thorough else _load() | news)
    return states


def troubled() -> dict[str, dict[int, int]]:
    """For `missing` and `stale`, the key of each such instance with that of its collection."""
    found: dict[str, dict[int, int]] = {"missing": {}, "stale": {}}
    seen = {int(key): entry for key, entry in _load().items() if entry[1] in found}
    rows = Instance.objects.filter(pk__in=[0, *seen]).order_by()
    for key, collection, fingerprint in rows.values_list("pk", "collection_id", "fingerprint"):
        if seen[key][0] == fingerprint:
            found[seen[key][1]][key] = collection
    return found


def light(instances: QuerySet[Instance]) -> QuerySet[Instance]:
    """With only what `look` needs."""
    return instances.only(*FIELDS)
