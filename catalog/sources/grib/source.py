"""GRIB files as sources: one for each forecast run, or one for a series of analyses."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from catalog.sampling.grids import GridSource
from catalog.sampling.source import Metadata
from catalog.sources.base import Options
from catalog.sources.grib.fields import LONGEST_BRIDGE, GribField, fields_of, index_of
from catalog.sources.grib.variables import Opener, make_variables
from catalog.sources.kinds import chosen, run_name
from catalog.storage.blobs import Blob
from catalog.storage.finding import open_blob
from ogcapi.errors import SourceError
from ogcapi.progress import Progress, quietly
from ogcapi.times import EPOCH


def _reference(field: GribField) -> datetime:
    return EPOCH + timedelta(seconds=field.reference)


def _one_series(fields: Sequence[GribField]) -> bool:
    """Return whether the fields tell of the past once, rather than being several forecasts."""
    givers: dict[object, int] = {}
    steps: dict[object, int] = {}
    forecasts = []
    for field in fields:
        slot = field.quantity, field.valid, field.top, field.bottom, *field.place
        if givers.setdefault(slot, field.reference) != field.reference:
            return False
        only = steps.setdefault((field.quantity, field.reference), field.valid) == field.valid
        if not (field.reanalysis or (field.analysis and only)):
            forecasts.append(field)
    return not forecasts or _bridge_analyses(forecasts, fields)


def _bridge_analyses(forecasts: Sequence[GribField], fields: Sequence[GribField]) -> bool:
    """Return whether forecasts only add what cannot be analysed, from each start to the next.

    That is the shape of a reanalysis, whatever its messages are labelled.
    """
    forecast = {field.quantity for field in forecasts}
    analyses = [field for field in fields if field.valid == field.reference and field.start is None]
    if len({field.valid for field in analyses}) < 2:
        return False
    if any(field.quantity in forecast for field in analyses):
        return False
    reaches: dict[int, int] = {}
    for field in forecasts:
        reaches[field.reference] = max(field.valid, reaches.get(field.reference, field.valid))
    longest = max(reach - start for start, reach in reaches.items())
    gaps = [later - earlier for earlier, later in pairwise(sorted(reaches))]
    return longest <= min([*gaps, LONGEST_BRIDGE.total_seconds()])


def split_runs(fields: Sequence[GribField]) -> dict[str, Sequence[GribField]]:
    """By instance name, oldest first. A lone run or a series has an empty name."""
    runs = defaultdict(list)
    for field in fields:
        runs[field.reference].append(field)
    if len(runs) <= 1 or _one_series(fields):
        return {"": fields}
    return {run_name(_reference(run[0])): run for _, run in sorted(runs.items())}


def source_of(
    fields: Sequence[GribField], opener: Opener, options: Options, name: str
) -> GridSource:
    """The run that the options name, else the newest. `name` is for messages."""
    if run := options.get("run"):
        reference = (datetime.fromisoformat(run) - EPOCH).total_seconds()
        own = [field for field in fields if field.reference == reference]
        # An instance that was stored earlier may name the start of some lagged members.
        fields = own or [field for field in fields if field.launched == reference]
        if not fields:
            raise SourceError(f"{name} no longer holds the run of {run}. Run `refresh`.")
    else:
        *_, fields = split_runs(fields).values()
    variables, warnings = make_variables(fields, opener)
    warnings += dict.fromkeys(field.remark for field in fields if field.remark)
    if not variables:
        raise SourceError(f"{name} has no field that can be served. {' '.join(warnings[:3])}")
    centres = dict.fromkeys(field.centre for field in fields if not field.centre.isdigit())
    single = len({field.reference for field in fields}) == 1
    metadata = Metadata(
        attribution=", ".join(centres), reference_time=_reference(fields[0]) if single else None
    )
    return GridSource(chosen(variables, options, name), metadata, warnings)


def _fields(blob: Blob, progress: Progress = quietly) -> list[GribField]:
    return fields_of(index_of(blob.location, blob.stamp, lambda: blob, progress), blob.location)


def find_runs(location: str, options: Options, progress: Progress) -> dict[str, dict[str, str]]:
    fields = _fields(open_blob(location), progress)
    return {name: {"run": name} if name else {} for name in split_runs(fields)}


def open_source(location: str, options: Options) -> GridSource:
    blob = open_blob(location)
    source = source_of(_fields(blob), lambda _: blob, options, location)
    source.version = blob.stamp
    source.watchers.append(blob.changed)
    return source
