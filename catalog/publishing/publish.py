import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from django.db import transaction

from catalog.models import Collection, Delivery, Feed, Instance, Visibility
from catalog.observations.files import holds_tracks
from catalog.observations.tables.options import TableOptions
from catalog.publishing import names, retention
from catalog.publishing.derived import Definitions, read_definitions, store_formulas
from catalog.publishing.readers import (
    convert_files,
    find_reader,
    open_instance,
    reader_of,
    stored_options,
)
from catalog.publishing.records import (
    get_collection,
    lock_or_create,
    record,
    record_stock,
    update_collection,
)
from catalog.publishing.review import timeless
from catalog.publishing.runs import Naming, remarks_about, remove
from catalog.sampling.source import Source
from catalog.sources.base import Options, Reader, Run
from catalog.storage.paths import absolute, from_stored, to_stored
from ogcapi.errors import SourceError
from ogcapi.progress import Progress, quietly

if TYPE_CHECKING:
    from catalog.observations.stock import Stock

StrPath = str | os.PathLike[str]


@dataclass
class Report:
    """What publishing found. After a dry run its objects are no longer in the database."""

    collection: Collection
    created: bool = False
    changed: bool = False
    instances: list[Instance] = field(default_factory=list)
    parameters: list = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Where a file of stations is read differently from the last."""
    deliveries: list[Delivery] = field(default_factory=list)
    """Those that were made or read again."""


def publish(
    paths: StrPath | Sequence[StrPath],
    *,
    identifier: str = "",
    instance: str = "",
    title: str = "",
    visibility: str | None = None,
    keep: int | None = None,
    steps: int | None = None,
    restore: Sequence[str] | None = None,
    retain: str | None = None,
    options: Options | None = None,
    derive: Definitions = (),
    user: Any = None,
    dry_run: bool = False,
    force: bool = False,
    progress: Progress = quietly,
) -> Report:
    """Add or update the one collection that these files, folders, globs or URLs make."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    found = list(map(absolute, given))
    options = stored_options(options or {})
    if not found:
        raise SourceError("Give at least one path.")
    formulas = read_definitions(derive)
    derived = not identifier
    identifier = names.check(identifier or names.derive(found), "--id")
    if instance:
        names.check(instance, "--instance")
    if visibility not in (None, *Visibility.values):
        raise SourceError(f"The visibility is one of {', '.join(Visibility.values)}.")
    if keep is not None and keep < 1:
        raise SourceError("--keep must be at least 1.")
    if steps is not None and not 0 <= steps < 2**31:
        raise SourceError("--steps is a number of time steps, or 0 if every run is complete.")
    restore = [restore] if isinstance(restore, str) else restore

    retained = None if retain is None else retention.check_retain(retain)

    reader = find_reader(found, options)
    if retained and not reader.stores_values:
        raise SourceError("--retain is for observations. --keep limits the runs of grids.")
    if steps and reader.stores_values:
        raise SourceError("--steps is for the runs of grids, and these are observations.")
    fingerprint = reader.fingerprint(found, options)
    wanted = Instance(
        name=instance, paths=list(map(to_stored, found)), options=options, fingerprint=fingerprint
    )
    same = Instance.objects.filter(collection__identifier=identifier, name=instance)
    current = not (force or restore) and any(
        (old.paths, old.options, old.fingerprint) == (wanted.paths, options, fingerprint)
        for old in (Feed.objects.filter(instance__in=same) if reader.stores_values else same)
    )
    # A file that was withdrawn is delivered anew when it is published by name.
    named = Delivery.objects.filter(instance__in=same, path__in=wanted.paths)
    current = current and not (reader.stores_values and named.exclude(withdrawn=None).exists())
    runs = [] if current else reader.scan(found, options, progress)

    with transaction.atomic():
        collection, created = lock_or_create(identifier)
        report = Report(collection, created)
        if derived and not report.created:
            _check_holder(collection, wanted)
        before = _settings_of(collection)
        collection.title = title[:300] or collection.title
        collection.visibility = visibility or collection.visibility
        collection.keep = keep or collection.keep
        collection.retain = collection.retain if retained is None else retained
        collection.steps = collection.steps if steps is None else steps or None
        edited = before != _settings_of(collection)
        if report.created and current:
            raise SourceError(f"'{identifier}' was unpublished meanwhile. Publish it again.")
        report.changed = edited or not current
        if report.changed:
            collection.save()
            load = partial(_load, report, progress=progress, force=force, user=user)
            sources = _store(report, reader, wanted, runs, load, restore) if runs else None
            report.remarks += update_collection(collection, sources)
            report.remarks += remarks_about(collection)
        if reader.stores_values:
            report.changed = edited or created or bool(report.deliveries)
        report.changed |= store_formulas(collection, formulas)
        instances = collection.instances.select_related("extent").filter(name=instance)
        report.instances = [
            found for found in instances if reader.stores_values or found.paths == wanted.paths
        ]
        report.parameters = list(collection.parameters.all())
        transaction.set_rollback(dry_run)
    if not dry_run:
        _expire(report)
    return report


def _settings_of(collection: Collection) -> list[Any]:
    names = "title", "visibility", "keep", "steps", "retain"
    return [getattr(collection, name) for name in names]


def _load(report: Report, instance: Instance, feed: Feed | None = None, **how: Any) -> "Stock":
    """Deliver the files of a feed, or of the paths that an instance has just been given."""
    from catalog.observations.stock import Stock
    from catalog.publishing.feeds import load_feed

    feed = feed or Feed(
        paths=instance.paths, options=instance.options, fingerprint=instance.fingerprint
    )
    intake = load_feed(stock := Stock(instance), feed, **how)
    report.deliveries += [receipt.delivery for receipt in intake.receipts]
    report.remarks += intake.remarks
    report.warnings += intake.warnings
    return stock


def _expire(report: Report) -> None:
    """Delete the observations that are older than the collection retains."""
    if count := retention.expire(report.collection):
        report.changed = True
        report.remarks.append(f"Deleted as older than --retain allows: {count:,}.")
        report.collection.refresh_from_db()
        for instance in report.instances:
            instance.refresh_from_db()


def _check_holder(collection: Collection, wanted: Instance) -> None:
    held = list(collection.instances.values_list("paths", flat=True))
    held += Feed.objects.filter(instance__collection=collection).values_list("paths", flat=True)
    if held and wanted.paths not in held:
        holder = from_stored(held[0][0]) if held[0] else "data that has no files"
        raise SourceError(
            f"The id '{collection.identifier}' is taken by {holder}. "
            "Choose another with --id, or give this one with --id to replace its data."
        )


def _store(
    report: Report,
    reader: Reader,
    wanted: Instance,
    runs: list[Run],
    load: "Callable[[Instance], Stock]",
    restore: Sequence[str] | None,
) -> dict[int, Source]:
    """Make or change the instance of each run, and remove those that the files no longer hold."""
    collection, sources = report.collection, {}
    naming = Naming(collection, reader, wanted)
    existing = list(naming.existing.values())
    if len(naming.earlier) == len(existing) and _was_a_mesh(naming.earlier):
        report.remarks.append("These tracks were served as a mesh, and are now observations.")
    else:
        _check_kind(collection, reader, existing)
    for run, instance in naming.name_runs(runs, restore):
        instance.name, instance.paths, instance.options = wanted.name, wanted.paths, wanted.options
        instance.source, instance.fingerprint = run.description, wanted.fingerprint
        instance.save()
        if reader.stores_values:
            load(instance).save()
        sources[instance.pk] = source = reader.open(instance)
        record(instance, source)
        report.remarks += [text for text in timeless(source) if text not in report.remarks]
        collection.stations = not source.gridded
    # Runs that these files held before, and hold no longer.
    for instance in naming.earlier:
        if instance.pk not in sources:
            remove(instance)
    report.remarks += naming.remarks
    return sources


def _was_a_mesh(instances: list[Instance]) -> bool:
    """Whether these are CF tracks that version 1 published as a mesh with no time."""
    if not instances or reader_of(instances[0]).stores_values or not instances[0].paths:
        return False
    paths = list(map(from_stored, instances[0].paths))
    return holds_tracks(paths, TableOptions.of(instances[0].options))


def _check_kind(collection: Collection, reader: Reader, existing: list[Instance]) -> None:
    if collection.live or any(
        reader_of(instance).stores_values != reader.stores_values for instance in existing
    ):
        raise SourceError(
            f"'{collection.identifier}' holds {'stations' if collection.stations else 'grids'} "
            "that this would replace. Choose another id with --id, or unpublish it first."
        )


def remembered(instance: Instance) -> Sequence[Instance | Feed]:
    """Return whatever has the `paths`, `options` and `fingerprint` that `refresh` looks at."""
    return list(instance.feeds.all()) if reader_of(instance).stores_values else [instance]


def stale(instance: Instance) -> bool:
    """Whether its files have changed since they were read. Raises SourceError if they are gone."""
    return any(held.fingerprint != current for held, current in _fingerprints(instance))


def _fingerprints(instance: Instance) -> list[tuple[Any, str]]:
    """Return each of `remembered` whose files are there, with the fingerprint that it has now."""
    found, failure = [], None
    for held in remembered(instance):
        paths = list(map(from_stored, held.paths))
        try:
            found.append((held, reader_of(instance).fingerprint(paths, held.options)))
        except SourceError as error:
            failure = error
    if failure and not found:
        raise failure
    return found


def _refresh_feeds(report: Report, instance: Instance, force: bool, progress: Progress) -> None:
    try:
        feeds = _fingerprints(instance)
    except SourceError:
        # An imported table is in the database, so its file may be deleted.
        if force:
            raise
        return
    for feed, current in feeds:
        if force or feed.fingerprint != current:
            feed.fingerprint = current
            stock = _load(report, instance, feed, progress=progress, force=force, refreshing=True)
            if feed.paths == instance.paths:
                instance.fingerprint = current
                instance.save()
            if report.deliveries:
                record_stock(stock)
    report.changed = bool(report.deliveries)
    report.instances += Instance.objects.select_related("extent").filter(pk=instance.pk)
    report.parameters = list(report.collection.parameters.all())


def refresh(identifier: str, *, force: bool = False, progress: Progress = quietly) -> Report:
    """Read again whichever of a collection's sources have changed."""
    report = _refresh(identifier, force, progress)
    _expire(report)
    return report


@transaction.atomic
def _refresh(identifier: str, force: bool, progress: Progress) -> Report:
    collection = get_collection(identifier, lock=True)
    total = Report(collection)
    if collection.live and (instance := collection.latest):
        record(instance, source := open_instance(instance))
        update_collection(collection, {instance.pk: source})
        parameters = list(collection.parameters.all())
        return Report(collection, changed=True, instances=[instance], parameters=parameters)
    for instance in {(i.name, *i.paths): i for i in collection.instances.all()}.values():
        if reader_of(instance).stores_values:
            _refresh_feeds(total, instance, force, progress)
            continue
        report = publish(
            list(map(from_stored, instance.paths)),
            identifier=identifier,
            instance=instance.name,
            options=convert_files(from_stored, instance.options),
            restore=(),
            force=force,
            progress=progress,
        )
        total.collection, total.parameters = report.collection, report.parameters
        total.changed |= report.changed
        total.instances += report.instances
        total.remarks += report.remarks
    return total
