"""Which instances have files that are missing, are damaged or have changed.

What was last seen is kept in the home folder, so that showing a list never waits to write to the
database, and a filter need not visit every file.
"""

import math
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from django.db.models import QuerySet, prefetch_related_objects
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import badge
from catalog.models import Collection, Instance
from catalog.publishing.states import Finding, examine
from catalog.storage import indexes
from catalog.storage.paths import is_url
from ogcapi.conf import settings
from ogcapi.progress import Progress, quietly

STATES = {
    "missing": ("bad", _("Missing")),
    "damaged": ("bad", _("Damaged")),
    "stale": ("warning", _("Changed")),
    "unknown": ("plain", _("Not checked")),
    "empty": ("plain", _("No data yet")),
    "current": ("good", _("Up to date")),
    "stored": ("good", _("In the database")),
}
"""The worst comes first."""
FIELDS = ("collection_id", "paths", "options", "source", "fingerprint", "rank", "identifier")
TROUBLE = ("missing", "damaged", "stale")
PAGE_SECONDS = 0.5
"""How long a page may spend on looking at files."""


def state_badge(state: str) -> SafeString:
    return badge(*STATES[state])


def worst(states: Iterable[str]) -> str:
    return min(states, key=list(STATES).index, default="empty")


def _file() -> Path:
    return settings.HOME / "indexes" / "survey.json"


def _load() -> dict[str, list[Any]]:
    """By instance: the fingerprint that its files were compared with, the state and the file."""
    return indexes.load(_file(), "survey") or {}


def _last_in(seen: dict[str, list[Any]], instance: Instance) -> Finding:
    fingerprint, *finding = seen.get(str(instance.pk), ("", "unknown"))
    return Finding(*finding) if fingerprint == instance.fingerprint else Finding("unknown")


def last_seen(instance: Instance) -> Finding:
    return _last_in(_load(), instance)


def look(
    instances: Iterable[Instance], *, thorough: bool = False, progress: Progress = quietly
) -> dict[int, Finding]:
    """Each one's state. A page skips URLs and soon falls back on what was last seen.

    A `thorough` look is given every instance, and forgets any other.
    """
    deadline = math.inf if thorough else time.monotonic() + PAGE_SECONDS
    seen = _load()
    last = partial(_last_in, seen)
    queue = sorted(instances, key=lambda instance: last(instance).state != "unknown")
    prefetch_related_objects(queue, "feeds")
    owners = Collection.objects.filter(pk__in={instance.collection_id for instance in queue})
    waiting = dict(owners.values_list("pk", "waiting"))
    findings, news = {}, {}
    for done, instance in enumerate(queue):
        progress(str(_("Checking sources")), done, len(queue))
        quick = time.monotonic() < deadline and not any(map(is_url, instance.paths))
        finding = last(instance)
        if thorough or quick:
            finding = examine(instance, waiting.get(instance.collection_id, ()))
        findings[instance.pk] = finding
        if thorough or finding != last(instance):
            news[str(instance.pk)] = [instance.fingerprint, *finding]
    if news:
        indexes.save(_file(), "survey", news if thorough else _load() | news)
    return findings


def troubled() -> dict[str, dict[int, int]]:
    """For each state in TROUBLE, the key of each such instance with that of its collection."""
    found: dict[str, dict[int, int]] = {state: {} for state in TROUBLE}
    seen = {int(key): entry for key, entry in _load().items() if entry[1] in found}
    rows = Instance.objects.filter(pk__in=[0, *seen]).order_by()
    for key, collection, fingerprint in rows.values_list("pk", "collection_id", "fingerprint"):
        if seen[key][0] == fingerprint:
            found[seen[key][1]][key] = collection
    return found


def light(instances: QuerySet[Instance]) -> QuerySet[Instance]:
    """With only what `look` needs."""
    return instances.only(*FIELDS)
