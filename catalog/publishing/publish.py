import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from django.db import transaction

from catalog.models import Collection, Delivery, Feed, Instance, Visibility
from catalog.observations.files import holds_tracks
from catalog.observations.tables.options import TableOptions
from catalog.publishing import names, optimizing, retention, scratch
from catalog.publishing.derived import Definitions, read_definitions, store_formulas
from catalog.publishing.readers import (
    find_reader,
    reader_of,
    stored_options,
)
from catalog.publishing.records import (
    lock_or_create,
    record,
    update_collection,
)
from catalog.publishing.review import timeless
from catalog.publishing.runs import Naming, remarks_about, remove
from catalog.sampling.source import Source
from catalog.sources.base import Arrivals, NothingYet, Options, Reader, Run
from catalog.sources.folders.listing import root_of
from catalog.sources.folders.lookout import look_until_settled
from catalog.storage.paths import absolute, from_stored, to_stored
from ogcapi.errors import SourceError
from ogcapi.progress import Progress, quietly

if TYPE_CHECKING:
    from catalog.observations.stock import Stock

StrPath = str | os.PathLike[str]
WAITING = "-waiting"
MOST_WAITING = 200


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
    waiting: dict[str, str] = field(default_factory=dict)
    """For each file or path that was left out because it cannot be read yet, the reason."""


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
    watch: bool | None = None,
    optimize: bool | None = None,
    options: Options | None = None,
    derive: Definitions = (),
    user: Any = None,
    dry_run: bool = False,
    force: bool = False,
    progress: Progress = quietly,
    arrivals: Arrivals | None = None,
    examine: Callable[[Report], None] = lambda report: None,
) -> Report:
    """Add or update the one collection that these files, folders, globs or URLs make.

    `arrivals` is for `refresh`, which has looked at the paths, and sees to the copy itself.
    `examine` is for the admin's review, and is called before a dry run is undone.
    """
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

    refreshing = arrivals is not None
    if watch and not refreshing:
        arrivals = look_until_settled(found)
    wanted = Instance(name=instance, paths=list(map(to_stored, found)), options=options)
    reader, runs, current = None, [], False
    # A watched folder may be empty at first.
    with suppress(NothingYet) if watch else nullcontext():
        reader = find_reader(found, options)
        _check_options(reader, retained, steps, optimize)
        wanted.fingerprint = reader.fingerprint(found, options)
        current = not (force or restore) and _is_current(identifier, reader, wanted)
        if arrivals and not current:
            runs = reader.rescan(found, options, progress, arrivals)
        elif not current:
            runs = reader.scan(found, options, progress)
    if arrivals and arrivals.waiting:
        # The files that wait must be looked at again, also if nothing has changed by then.
        wanted.fingerprint += WAITING

    def store(report: Report) -> dict[int, Source]:
        assert reader
        load = partial(
            deliver_feed, report, progress=progress, force=force, user=user, arrivals=arrivals
        )
        return _store(report, reader, wanted, runs, load, restore, force)

    large = bool(reader and reader.stores_values and scratch.is_needed(identifier, found, options))
    with (
        _stored_aside(identifier, store, retained, arrivals) if large else nullcontext() as aside,
        transaction.atomic(),
    ):
        report, sources = aside or (Report(*lock_or_create(identifier)), None)
        if aside:
            scratch.adopt(report.collection, identifier)
        collection, created = report.collection, report.created
        if derived and not report.created:
            _check_holder(collection, wanted)
        before = _settings_of(collection)
        collection.title = title[:300] or collection.title
        collection.visibility = visibility or collection.visibility
        collection.keep = keep or collection.keep
        collection.retain = collection.retain if retained is None else retained
        collection.steps = collection.steps if steps is None else steps or None
        if watch is not None:
            collection.watch, collection.watch_guarded = watch, False
        collection.optimize = collection.optimize if optimize is None else optimize
        edited = before != _settings_of(collection)
        if (created and current) or (refreshing and wanted.paths not in _held_paths(collection)):
            raise SourceError(f"'{identifier}' was unpublished meanwhile. Publish it again.")
        report.changed = edited or created
        scratch.announce(collection)
        if runs and sources is None:
            with suppress(NothingYet) if watch else nullcontext(), transaction.atomic():
                sources = store(report)
        if watch or sources is not None:
            _await(report, wanted, sources is None and not current)
        report.waiting = dict(arrivals.waiting) if arrivals else {}
        if not refreshing:
            note_waiting(collection, report.waiting, below=found)
        if report.changed:
            collection.save()
            report.remarks += update_collection(collection, sources)
            report.remarks += remarks_about(collection)
        stores_values = bool(reader and reader.stores_values)
        if stores_values:
            report.changed = edited or created or bool(report.deliveries)
        report.changed |= store_formulas(collection, formulas)
        instances = collection.instances.select_related("extent").filter(name=instance)
        report.instances = [
            found for found in instances if stores_values or found.paths == wanted.paths
        ]
        report.parameters = list(collection.parameters.all())
        examine(report)
        transaction.set_rollback(dry_run)
    if not (dry_run or refreshing):
        expire(report)
        report.warnings += optimizing.follow(report.collection, progress)
    return report


@contextmanager
def _stored_aside(
    identifier: str,
    store: Callable[[Report], dict[int, Source]],
    retain: str | None,
    arrivals: Arrivals | None,
) -> Iterator[tuple[Report, dict[int, Source]] | None]:
    """Store the files in a scratch collection, or yield None if they need the usual transaction."""
    with scratch.collection_for(identifier, retain or "") as collection:
        stored = None
        # Leaving out a file that must wait takes a rollback.
        with suppress(SourceError) if arrivals else nullcontext():
            if collection:
                stored = (report := Report(collection, created=True)), store(report)
        if stored:
            yield stored
            return
    yield None


def _check_options(
    reader: Reader, retained: str | None, steps: int | None, optimize: bool | None
) -> None:
    if retained and not reader.stores_values:
        raise SourceError("--retain is for observations. --keep limits the runs of grids.")
    if steps and reader.stores_values:
        raise SourceError("--steps is for the runs of grids, and these are observations.")
    if optimize and reader.stores_values:
        raise SourceError("--optimize is for grids. Observations are read from the database.")


def _is_current(identifier: str, reader: Reader, wanted: Instance) -> bool:
    """Whether these paths were last read with these options, and have not changed since."""
    same = Instance.objects.filter(collection__identifier=identifier, name=wanted.name)
    # A file that was withdrawn is delivered anew when it is published by name.
    named = Delivery.objects.filter(instance__in=same, path__in=wanted.paths)
    if reader.stores_values and named.exclude(withdrawn=None).exists():
        return False
    holders = Feed.objects.filter(instance__in=same) if reader.stores_values else same
    rows = holders.order_by().values_list("paths", "options", "fingerprint").distinct()
    # A run keeps the fingerprint that its folder had when the run last changed.
    held = [(options, fingerprint) for paths, options, fingerprint in rows if paths == wanted.paths]
    return held == [(wanted.options, wanted.fingerprint)]


def _await(report: Report, wanted: Instance, without_data: bool) -> None:
    """Remember paths that have given no data yet, and forget them once they have."""
    collection = report.collection
    awaited = [entry for entry in collection.awaited if entry["paths"] != wanted.paths]
    if without_data and not collection.instances.filter(paths=wanted.paths).exists():
        awaited.append({"name": wanted.name, "paths": wanted.paths, "options": wanted.options})
    report.changed |= awaited != collection.awaited
    collection.awaited = awaited


def note_waiting(collection: Collection, waiting: dict[str, str], below: Sequence[str]) -> None:
    """Store why files wait, in the place of what was stored for those `below` some paths."""
    roots = tuple(map(root_of, below))
    others = {at: why for at, why in collection.waiting.items() if not at.startswith(roots)}
    # A file's name can hold what a database cannot.
    own = {_storable(at): _storable(why) for at, why in islice(waiting.items(), MOST_WAITING)}
    if others | own != collection.waiting:
        collection.waiting = others | own
        Collection.objects.filter(pk=collection.pk).update(waiting=collection.waiting)


def _storable(text: str) -> str:
    return text.replace("\0", "").encode(errors="replace").decode()


def _settings_of(collection: Collection) -> list[Any]:
    names = "title", "visibility", "keep", "steps", "retain", "watch", "watch_guarded", "optimize"
    return [getattr(collection, name) for name in names]


def deliver_feed(
    report: Report,
    instance: Instance,
    feed: Feed | None = None,
    arrivals: Arrivals | None = None,
    **how: Any,
) -> "Stock":
    """Deliver the files of a feed, or of the paths that an instance has just been given."""
    from catalog.observations.stock import Stock
    from catalog.publishing.feeds import load_feed

    feed = feed or Feed(
        paths=instance.paths, options=instance.options, fingerprint=instance.fingerprint
    )

    def load() -> Stock:
        intake = load_feed(stock := Stock(instance), feed, arrivals=arrivals, **how)
        report.deliveries += [receipt.delivery for receipt in intake.receipts]
        report.remarks += intake.remarks
        report.warnings += intake.warnings
        return stock

    if instance.collection.is_scratch:
        return load()
    while True:
        known = len(arrivals.waiting) if arrivals else 0
        try:
            with transaction.atomic():
                return load()
        except SourceError:
            # If a file has been set aside, the others are read again without it.
            if not arrivals or len(arrivals.waiting) == known:
                raise
            instance.refresh_from_db()


def expire(report: Report) -> None:
    """Delete the observations that are older than the collection retains."""
    if count := retention.expire(report.collection):
        report.changed = True
        report.remarks.append(f"Deleted as older than --retain allows: {count:,}.")
        report.collection.refresh_from_db()
        for instance in report.instances:
            instance.refresh_from_db()


def _held_paths(collection: Collection) -> list[list[str]]:
    held = list(collection.instances.values_list("paths", flat=True))
    held += [entry["paths"] for entry in collection.awaited]
    held += Feed.objects.filter(instance__collection=collection).values_list("paths", flat=True)
    return held


def _check_holder(collection: Collection, wanted: Instance) -> None:
    held = _held_paths(collection)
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
    force: bool,
) -> dict[int, Source]:
    """Make or change the instance of each run, and remove those that the files no longer hold."""
    collection, sources = report.collection, {}
    naming = Naming(collection, reader, wanted)
    existing = list(naming.existing.values())
    if len(naming.earlier) == len(existing) and _was_a_mesh(naming.earlier):
        report.remarks.append("These tracks were served as a mesh, and are now observations.")
    else:
        _check_kind(collection, reader, existing)
    before = {old.pk: (old.identifier, old.options, old.source) for old in naming.earlier}
    runs = [
        run for run in runs if not run.waiting or any(o.source == run.description for o in existing)
    ]
    untouched = set()
    for run, instance in naming.name_runs(runs, restore):
        same = before.get(instance.pk) == (instance.identifier, wanted.options, run.description)
        if run.waiting or (run.pinned and same and not force):
            untouched.add(instance.pk)
            continue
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
        if instance.pk not in sources and instance.pk not in untouched:
            remove(instance)
            report.changed = True
    report.changed |= bool(sources)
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
