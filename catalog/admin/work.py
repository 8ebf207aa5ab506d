"""The admin's jobs. Each returns the `messages` to show, and perhaps a `collection` to go to."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.contrib.admin.models import ADDITION, CHANGE, LogEntry
from django.utils.translation import gettext as _

from catalog import publishing
from catalog.admin import guard, survey
from catalog.admin.options import COLUMNS, file_options
from catalog.admin.previews import find, read_delivery_again, sample_table
from catalog.jobs.heartbeats import Cancelled
from catalog.models import Collection, Delivery, Import, Instance
from catalog.publishing import retention
from catalog.publishing.readers import convert_files
from catalog.publishing.refreshing import publications_of
from catalog.publishing.roots import under_roots
from catalog.sources.folders.listing import root_of
from catalog.storage.paths import from_stored
from ogcapi.errors import Error, NotFound, SourceError
from ogcapi.progress import Progress

Outcome = dict[str, Any]


def _checked(key: str) -> tuple[Import, list[str]]:
    if not (pending := Import.objects.filter(pk=key).select_related("collection").first()):
        raise NotFound(_("The import was discarded."))
    paths = list(map(from_stored, pending.paths))
    guard.check([*paths, *file_options(pending.options)])
    return pending, paths


def inspect(progress: Progress, key: str) -> Outcome:
    pending, paths = _checked(key)
    preview: dict[str, Any] = {}
    try:
        # The columns are shown even if the table cannot be read until they are named.
        with suppress(SourceError):
            preview["table"] = sample_table(paths, pending.options)
        if preview.get("table") and len(paths) == 1 and Path(paths[0]).is_file():
            _drop_absent_columns(pending, [column["header"] for column in preview["table"]])
        preview["found"] = find(pending, progress)
    finally:
        Import.objects.filter(pk=key).update(preview=preview, options=pending.options)
    return {}


def _drop_absent_columns(pending: Import, headers: list[str]) -> None:
    """Keep only the roles of columns that the table has. The last delivery may have had more."""
    spelt = {header.casefold(): header for header in headers}
    roles = {}
    for header, role in pending.options.pop(COLUMNS, {}).items():
        if found := header if header in headers else spelt.get(header.casefold()):
            roles[found] = role
    if roles:
        pending.options[COLUMNS] = roles


def publish(progress: Progress, key: str) -> Outcome:
    pending, paths = _checked(key)
    if pending.delivery_key:
        return _read_again(pending, progress)
    target = pending.collection
    if not target and Collection.objects.filter(identifier=pending.identifier).exists():
        raise SourceError(_("The id '%(id)s' has been taken.") % {"id": pending.identifier})
    report = publishing.publish(
        paths,
        identifier=target.identifier if target else pending.identifier,
        instance=pending.instance,
        title="" if target else pending.title,
        visibility=None if target else pending.visibility,
        options=convert_files(from_stored, pending.options),
        user=pending.user,
        progress=progress,
    )
    done = _("Published %(files)s.") % {"files": pending}
    _log(pending.user_id, report.collection, done, ADDITION if report.created else CHANGE)
    remarks = [
        guard.without_paths(remark, pending.paths) for remark in [*report.remarks, *report.warnings]
    ]
    if not report.instances:
        remarks.append(_("It is older than the instances that are kept, so it has dropped out."))
    pending.delete()
    return {"messages": [" ".join([done, *remarks])], "collection": report.collection.pk}


def _read_again(pending: Import, progress: Progress) -> Outcome:
    report = read_delivery_again(pending, progress)
    (delivery,) = report.deliveries
    done = _("Read delivery %(number)d again: %(name)s.") % {
        "number": delivery.pk,
        "name": delivery,
    }
    _log(pending.user_id, report.collection, done)
    _log(pending.user_id, delivery, done)
    said = " ".join([done, *report.remarks, *report.warnings])
    pending.delete()
    messages = [guard.without_paths(said, pending.paths)]
    return {"messages": messages, "collection": report.collection.pk}


def withdraw(progress: Progress, key: int, user: str) -> Outcome:
    from catalog.publishing import deliveries

    if (delivery := Delivery.objects.filter(pk=key).first()) is None:
        raise NotFound(_("The delivery is no longer listed."))
    progress(_("Withdrawing"), 0, 0)
    collection = delivery.instance.collection
    deliveries.withdraw(delivery)
    done = _("Withdrew delivery %(number)d: %(name)s.") % {"number": key, "name": delivery}
    _log(user, collection, done)
    _log(user, delivery, done)
    return {"messages": [done], "collection": collection.pk}


def expire(progress: Progress, key: int) -> Outcome:
    """Delete the observations that are older than a collection retains."""
    collection = Collection.objects.filter(pk=key).first()
    count = retention.expire(collection) if collection else 0
    return {"messages": [_("Old values deleted: %(count)d.") % {"count": count}], "collection": key}


def refresh(progress: Progress, keys: list[int], user: str) -> Outcome:
    def one(collection: Collection, progress: Progress) -> str:
        for publication in publications_of(collection):
            # A folder may have gained a link. What the operator published elsewhere is theirs.
            paths = [*publication.locations, *file_options(publication.options)]
            # A path that has gone leads nowhere, and the refresh reports it.
            there = (path for path in paths if os.path.lexists(root_of(path)))
            guard.check(filter(under_roots, there))
        report = publishing.refresh(collection.identifier, progress=progress)
        if count := len(report.waiting):
            message = _("%(name)s: files that were left out: %(count)d. Its page says why.")
            notes.append(message % {"name": collection.identifier, "count": count})
        return _("Refreshed.") if report.changed else ""

    notes: list[str] = []
    outcome = _each(one, keys, user, progress)
    outcome["messages"] += notes
    return outcome


def optimize(progress: Progress, keys: list[int], user: str) -> Outcome:
    from catalog.jobs.cluster import ordered_map
    from catalog.publishing import optimizing

    def one(collection: Collection, progress: Progress) -> str:
        copies = optimizing.optimize(collection.identifier, map=ordered_map, progress=progress)
        return _("Optimized.") if any(copy.written for copy in copies) else ""

    tables = set(Collection.objects.filter(stations=True).values_list("pk", flat=True))
    grids = [key for key in keys if key not in tables]
    outcome = _each(one, grids, user, progress) if grids else {"messages": []}
    if count := len(keys) - len(grids):
        message = _("Collections of observations, which need no copy: %(count)d.")
        outcome["messages"].append(message % {"count": count})
    return outcome


def _each(
    work: Callable[[Collection, Progress], str], keys: list[int], user: str, progress: Progress
) -> Outcome:
    """One failure does not hold the others back. `work` says what it changed, if anything."""
    changed, failures = 0, []
    for number, key in enumerate(keys):
        if not (collection := Collection.objects.filter(pk=key).first()):
            continue
        name = collection.identifier

        def report(task: str, done: int, total: int, at: int = number, name: str = name) -> None:
            part = 100 * done // total if total else 0
            progress(f"{name}: {task}", 100 * at + part, 100 * len(keys))

        report(_("Starting"), 0, 0)
        try:
            change = work(collection, report)
        except Cancelled:
            raise
        except (Error, OSError) as error:
            paths = [path for i in collection.instances.all() for path in i.paths]
            failures.append(f"{name}: {guard.without_paths(str(error), paths)}")
            continue
        if change:
            changed += 1
            _log(user, collection, change)
    counts = {"changed": changed, "same": len(keys) - changed - len(failures)}
    summary = _("Updated: %(changed)d. Already up to date: %(same)d.") % counts
    if failures:
        raise SourceError("\n".join([*failures, summary] if len(keys) > 1 else failures))
    return {"messages": [summary], "collection": keys[0] if len(keys) == 1 else None}


def check_sources(progress: Progress) -> Outcome:
    instances = survey.light(Instance.objects.all())
    findings = survey.look(instances, thorough=True, progress=progress).values()
    states: list[str] = [finding.state for finding in findings]
    counts = {state: states.count(state) for state in survey.TROUBLE}
    message = _(
        "Sources checked: %(all)d. Missing: %(missing)d. Changed: %(stale)d. Damaged: %(damaged)d."
    )
    return {"messages": [message % (counts | {"all": len(states)})]}


def _log(user: Any, subject: Collection | Delivery, message: str, flag: int = CHANGE) -> None:
    LogEntry.objects.log_actions(user, [subject], flag, message)
