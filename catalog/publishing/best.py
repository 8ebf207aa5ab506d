"""The catalogue's side of the best series: the timetable of each run, and what they add up to."""

from collections.abc import Sequence

import numpy as np

from catalog.models import Collection, Extent, Instance, Timetable
from catalog.publishing.readers import get_reader, open_instance
from catalog.sampling import calendars
from catalog.sampling.axes import TIME, TimeAxis
from catalog.sampling.source import Source
from catalog.sources.best import BestSource, RunRecord, open_runs
from catalog.sources.folders.pieces import some
from catalog.sources.timetables import Notes, Timetables, guessed_notes, notes_of
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable
from ogcapi.times import parse_instant


def record_timetable(instance: Instance, source: Source) -> None:
    if source.gridded and instance.reference_time:
        Timetable(instance=instance, notes=notes_of(source)).save()


def _notes(key: int, stored: Notes | None, *, save: bool) -> Notes:
    """A run that version 1 published has no timetable until the collection next changes."""
    if stored is not None:
        return stored
    instance = Instance.objects.select_related("extent").get(pk=key)
    try:
        notes = notes_of(open_instance(instance))
    except (SourceError, Unavailable, OSError):
        return guessed_notes(instance.parameter_names, _listed_times(instance.extent))
    if save:
        Timetable(instance=instance, notes=notes).save()
    return notes


def _listed_times(extent: Extent) -> TimeAxis:
    axis = extent.axes.get(TIME, {"values": [], "count": 0, "calendar": calendars.GREGORIAN})
    texts = axis["values"] if len(axis["values"]) == axis["count"] else axis["interval"]
    values = [calendars.to_micros(parse_instant(text)[0], axis["calendar"]) for text in texts]
    return TimeAxis(TIME, np.array(values, np.int64), calendar=axis["calendar"])


def read_timetables(collection: Collection) -> tuple[Sequence[str], Timetables | None]:
    """Return the ids and timetables of the complete runs, newest first."""
    runs = collection.instances.filter(complete=True)
    rows = list(runs.values_list("identifier", "pk", "timetable__notes"))
    notes = [_notes(key, stored, save=True) for _, key, stored in rows]
    return [row[0] for row in rows], Timetables(notes) if notes else None


def misfit_remarks(ids: Sequence[str], timetables: Timetables | None) -> list[str]:
    if not timetables or not timetables.misfits:
        return []
    names = dict.fromkeys(name for own in timetables.misfits.values() for name in own)
    runs = some(ids[number] for number in sorted(timetables.misfits))
    return [
        f"The best series leaves out {some(names)} of {runs}, because the grid, unit, level or "
        f"method is not that of {ids[0]}."
    ]


def open_best(collection: Collection, newest: Instance) -> BestSource:
    """Open the series of a run and of the complete ones before it.

    It takes one SQL query after each change of the collection, and else none.
    """

    def records() -> list[RunRecord]:
        runs = collection.instances.filter(complete=True, rank__gte=newest.rank)
        rows = runs.values_list("pk", "identifier", "reference_time", "source", "timetable__notes")
        found = []
        for key, identifier, start, source, stored in rows:
            reader, notes = get_reader(source["reader"]), _notes(key, stored, save=False)
            found.append(RunRecord(identifier or "default", start, reader, source, notes))
        if not found:
            raise Unavailable(f"The runs of '{collection.identifier}' have just been removed.")
        return found

    return open_runs((str(settings.HOME), collection.pk, collection.updated, newest.pk), records)
