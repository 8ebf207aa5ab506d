"""The life of an instance: how it is named, completed, ordered, kept and removed."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.db.models import F

from catalog.models import Collection, Extent, Instance
from catalog.publishing import names
from catalog.sampling import calendars
from catalog.sampling.axes import TIME, TimeAxis
from catalog.sampling.source import Source
from catalog.sources.base import Reader, Run
from catalog.sources.kinds import run_name
from ogcapi.errors import SourceError


class Named(NamedTuple):
    """A run that some files hold, and the instance that serves it. A new one is not yet saved."""

    run: Run
    instance: Instance


def count_steps(source: Source) -> int:
    return len(source.axes[TIME]) if TIME in source.axes else 0


def is_complete(collection: Collection, step_count: int | None) -> bool:
    return (step_count or 0) >= (collection.steps or 0)


def _joined(*parts: str) -> str:
    return "-".join(filter(None, parts))


class Naming:
    """Finds the instance of each run that some paths hold. An instance keeps the id that it has."""

    def __init__(self, collection: Collection, reader: Reader, wanted: Instance) -> None:
        """`wanted` has the paths, and the name that the publisher gave them, if any."""
        self.collection, self.reader, self.name = collection, reader, wanted.name
        self.existing = {instance.identifier: instance for instance in collection.instances.all()}
        self.earlier = [
            instance
            for instance in self.existing.values()
            if (instance.name, instance.paths) == (wanted.name, wanted.paths)
        ]
        """The instances that these paths have given before."""
        self._by_start = {run_name(old.reference_time): old for old in self.earlier}
        self.remarks: list[str] = []

    def name_runs(self, runs: Sequence[Run], restore: Sequence[str] | None) -> list[Named]:
        """Return the runs to serve, oldest first.

        `restore` has the ids of unpublished runs to bring back. None brings back a run only if it
        is all that newly published paths hold.
        """
        collection, found, left_out, asked = self.collection, [], [], set(restore or ())
        for run in runs:
            start = run.name or self._start_of(run)
            identifier = self._identifier(run, start)
            key = _joined(self.name, start)
            if start and key in collection.unpublished:
                alone = restore is None and len(runs) == 1 and not self.earlier
                if not (alone or asked & {identifier, key, start}):
                    left_out.append(key)
                    continue
                collection.unpublished.remove(key)
            asked -= {identifier, key, start}
            found.append((run, start, identifier))
        if asked:
            known = f" Those left out are {', '.join(left_out[-10:])}." if left_out else ""
            raise SourceError(f"These files hold no run '{min(asked)}' to restore.{known}")
        if left_out:
            self.remarks.append(
                f"Left out, because they were unpublished: {', '.join(left_out[-10:])}. "
                "To bring one back, publish again with --restore and its id."
            )
        kept = self._within_keep(found)
        return [Named(run, self._instance(run, start, name)) for run, start, name in kept]

    def _open(self, run: Run) -> Source:
        return self.reader.open(Instance(collection=self.collection, source=run.description))

    def _start_of(self, run: Run) -> str:
        """Return the reference time of a run that is alone in its files, as an id."""
        if self.reader.stores_values:
            return ""
        return run_name(self._open(run).metadata.reference_time)

    def _identifier(self, run: Run, start: str) -> str:
        same = self._by_start.get(start) if start else None
        if same and same.identifier:
            return same.identifier
        if run.name:
            return _joined(self.name, run.name)
        if self.name:
            # Once these paths have held several runs, the name alone would stand for any of them.
            several = any(old.identifier != self.name for old in self.earlier)
            return _joined(self.name, start) if several else self.name
        if not start and len(self.earlier) == 1:
            # What began as one run has grown into a series.
            return self.earlier[0].identifier
        if start and (self.existing.keys() - {""} or self._is_forecast(run)):
            return start
        if "" not in self.existing and len(self.earlier) < len(self.existing):
            if not self._replaces_a_lone_run():
                raise SourceError(
                    f"'{self.collection.identifier}' has instances. Name this one with --instance."
                )
            # Data that is no run replaces a collection's only data, whatever that is called.
            self.earlier = list(self.existing.values())
        return ""

    def _replaces_a_lone_run(self) -> bool:
        return len(self.existing) == 1 and not next(iter(self.existing.values())).name

    def _is_forecast(self, run: Run) -> bool:
        """A lone analysis has a reference time too, but more of them make a series and not runs."""
        source = self._open(run)
        start, times = source.metadata.reference_time, source.axes.get(TIME)
        if self.collection.steps or start is None or not isinstance(times, TimeAxis):
            return bool(self.collection.steps)
        return calendars.to_span(times.values[-1:], times.calendar)[0] > start

    def _within_keep(self, found: list[tuple[Run, str, str]]) -> list[tuple[Run, str, str]]:
        """Leave out the runs that `keep` would drop at once, so that they are never opened."""
        keep, complete = self.collection.keep, 0
        for number in reversed(range(len(found)) if keep and len(found) > keep else ()):
            run, _, identifier = found[number]
            old = self.existing.get(identifier)
            if not self.collection.steps:
                complete += 1
            elif old and old.step_count is not None and old.source == run.description:
                complete += is_complete(self.collection, old.step_count)
            else:
                complete += is_complete(self.collection, count_steps(self._open(run)))
            if complete == keep:
                return found[number:]
        return found

    def _instance(self, run: Run, start: str, identifier: str) -> Instance:
        instance = self.existing.get(identifier)
        if instance is None and identifier and (unnamed := self.existing.get("")):
            same = bool(start) and run_name(unnamed.reference_time) == start
            # A lone run replaces a collection's only data, unless that is another run.
            replaces = not (run.name or self.name or unnamed.reference_time)
            if replaces or (same and (unnamed in self.earlier or identifier == start)):
                instance = self.existing.pop("")
            elif unnamed not in self.earlier:
                self._name_the_first()
                instance = self.existing.get(identifier)
        instance = instance or Instance(collection=self.collection)
        instance.identifier = identifier and names.check(identifier, "--instance")
        self.existing[identifier] = instance
        return instance

    def _name_the_first(self) -> None:
        """An instance that is no forecast needs no name until a second one comes."""
        first = self.existing.pop("")
        first.identifier = run_name(first.reference_time)
        if not first.identifier or first.collection.stations:
            first.identifier = first.name = first.identifier or "first"
        first.save()
        self.existing[first.identifier] = first


def find_by_old_id(collection: Collection, identifier: str) -> Instance | None:
    """Find an instance by an id of version 1, which changed as other runs came and went."""
    rows = list(collection.instances.values_list("pk", "name", "reference_time"))
    keys = [key for key, name, start in rows if identifier == _joined(name, run_name(start))]
    keys = keys or [key for key, name, _ in rows if identifier == name]
    return collection.instances.filter(pk=keys[0]).first() if len(keys) == 1 else None


def remove(instance: Instance) -> None:
    """Take an instance out of its collection. `update_collection` must follow."""
    instance.delete()


def withhold(collection: Collection, instance: Instance) -> None:
    """Remove an instance, and keep its run out of later refreshes. The caller saves the list."""
    start = instance.source.get("options", {}).get("run", "")
    if not start[:1].isdigit():
        start = run_name(instance.reference_time)
    key = _joined(instance.name, start)
    if start and not collection.stations and key not in collection.unpublished:
        collection.unpublished.append(key)
    remove(instance)


class Standing(NamedTuple):
    """As much of an instance as ordering needs, since a collection may have thousands."""

    pk: int
    reference_time: datetime | None
    step_count: int | None
    complete: bool
    rank: int


def arrange(collection: Collection) -> list[Standing]:
    """Order the instances, mark the complete ones, and remove those past `keep`.

    It returns those that stay, newest first, and sets the collection's `latest` and `has_runs`.
    """
    if collection.steps:
        _count_missing_steps(collection)
    stored = collection.instances.order_by("-pk").values_list(*Standing._fields)
    rows = [Standing(*row) for row in stored]
    starts = {row.reference_time for row in rows}
    dated = None not in starts and len(starts) == len(rows)
    if dated:
        rows.sort(key=lambda row: row.reference_time or 0, reverse=True)
    rows = _mark_complete(collection, rows)
    rows = _apply_keep(collection, rows)
    _store_ranks(rows)
    collection.has_runs = bool(rows) and dated and not collection.stations
    # While no run is complete, the newest describes the collection but does not answer for it.
    newest = next((row for row in rows if row.complete), rows[0] if rows else None)
    collection.latest = newest and collection.instances.select_related("extent").get(pk=newest.pk)
    return rows


def _count_missing_steps(collection: Collection) -> None:
    """Version 1 did not count them."""
    extents = Extent.objects.filter(instance__collection=collection, instance__step_count=None)
    for key, axes in extents.values_list("instance", "axes"):
        Instance.objects.filter(pk=key).update(step_count=axes.get(TIME, {}).get("count", 0))


def _mark_complete(collection: Collection, rows: list[Standing]) -> list[Standing]:
    marked = []
    for row in rows:
        complete = is_complete(collection, row.step_count)
        if complete != row.complete:
            Instance.objects.filter(pk=row.pk).update(complete=complete)
        marked.append(row._replace(complete=complete))
    return marked


def _apply_keep(collection: Collection, rows: list[Standing]) -> list[Standing]:
    """Only complete runs count. One that never completes goes when it is older than all of them."""
    complete = [number for number, row in enumerate(rows) if row.complete]
    if not collection.keep or len(complete) < collection.keep:
        return rows
    end = complete[collection.keep - 1] + 1
    for row in rows[end:]:
        remove(collection.instances.get(pk=row.pk))
    return rows[:end]


def _store_ranks(rows: list[Standing]) -> None:
    """A new run moves all the others by one, which takes one statement."""
    moved = defaultdict(list)
    for rank, row in enumerate(rows):
        if rank != row.rank:
            moved[rank - row.rank].append(row.pk)
    for distance, keys in moved.items():
        for start in range(0, len(keys), 10_000):
            some = Instance.objects.filter(pk__in=keys[start : start + 10_000])
            some.update(rank=F("rank") + distance)


def remarks_about(collection: Collection) -> list[str]:
    """Return a remark on each of the newest runs that are not complete."""
    if not collection.steps:
        return []
    return [
        f"{run} has {run.step_count} of {collection.steps} steps, so it answers only by its id."
        for run in collection.instances.filter(complete=False)[:5]
    ]
