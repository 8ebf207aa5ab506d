"""Forecasts stored as reference time by lead time. Each reference time is a run."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from catalog.sampling import calendars
from catalog.sources.base import Options
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.cf.times import decode_times, is_lead_time
from catalog.sources.kinds import run_name
from ogcapi.errors import SourceError
from ogcapi.times import SECOND

NEWEST = "newest"
"""The `run` option of a file with one run, which is followed when the file is replaced."""


class Forecasts(NamedTuple):
    reference: RawVariable
    positions: dict[str, int]
    """Where each run is along the reference time's dimension, by its name, oldest first."""


def forecasts_in(dataset: Dataset, options: Options) -> Forecasts | None:
    """Return the runs of a dataset in which several steps follow each reference time."""
    chosen = dataset.find(options.get("time_axis", ""))
    if chosen and len(chosen.value_dims) < 2:
        return None
    times = [v for v in dataset.variables.values() if len(v.value_dims) <= 1]
    stated = [v for v in times if role_of(v) is Role.REFERENCE_TIME]
    # Beside a lead time, a plain `time` is the start of the forecast unless it says otherwise.
    plain = [v for v in times if _is_time(v) and not v.text("standard_name")]
    plain = [v for v in plain if "valid" not in f"{v.name} {v.text('long_name')}".lower()]
    for reference in stated or plain:
        if reference.value_dims or not stated:
            with suppress(ValueError):
                if _has_steps(dataset, reference) and (positions := _positions(reference)):
                    return Forecasts(reference, positions)
    return None


def _is_time(variable: RawVariable) -> bool:
    return role_of(variable) is Role.TIME and not is_lead_time(variable)


def _valid_times(dataset: Dataset, reference: RawVariable) -> list[RawVariable]:
    """Return the variables that give a time for each run and step."""
    found = [v for v in dataset.variables.values() if len(v.value_dims) == 2 and _is_time(v)]
    bounds = {v.text("bounds") for v in dataset.variables.values()}
    along = set(reference.value_dims)
    return [v for v in found if along and along < set(v.value_dims) and v.name not in bounds]


def _has_steps(dataset: Dataset, reference: RawVariable) -> bool:
    variables, sizes = dataset.variables.values(), dataset.sizes
    givers = [v for v in variables if len(v.dims) == 1 and is_lead_time(v)]
    if role_of(reference) is Role.REFERENCE_TIME:
        givers += _valid_times(dataset, reference)
    steps = {dim for v in givers for dim in v.value_dims if sizes[dim] > 1}
    # Where steps have times of their own, those hold for every reference time.
    steps -= {v.value_dims[0] for v in variables if len(v.value_dims) == 1 and _is_time(v)}
    steps -= set(reference.value_dims)
    # A swath's time varies with its scan line.
    steps -= {dim for v in variables if role_of(v) is Role.LATITUDE for dim in v.dims[-2:]}
    fields = [set(v.dims) for v in variables if v.numeric and v not in givers]
    return any(
        dims & steps and dims >= set(reference.value_dims) and dims - steps - {*reference.dims}
        for dims in fields
    )


def _positions(reference: RawVariable) -> dict[str, int]:
    """Raises ValueError if the times cannot be read, or cannot name runs."""
    micros, valid, calendar = decode_times(reference)
    written = np.flatnonzero(valid)
    written = written[np.argsort(micros.ravel()[written])]
    starts = micros.ravel()[written]
    if calendar == calendars.GREGORIAN:
        # The same names, made at once: an archive has thousands of runs, and each opens it.
        names = calendars.to_text(starts // SECOND * SECOND, calendar).tolist()
    else:
        names = list(map(run_name, calendars.to_span(starts, calendar)))
    positions = dict(zip(names, written.tolist(), strict=True))
    if len(positions) < len(written):
        raise ValueError("a reference time is repeated")
    return positions


def one_run(dataset: Dataset, options: Options) -> Dataset:
    """Return the part of a dataset that holds the run which the options name, if they name one."""
    run = options.get("run")
    if not run or (forecasts := forecasts_in(dataset, options)) is None:
        return dataset
    reference, positions = forecasts
    stated = role_of(reference) is Role.REFERENCE_TIME
    if run == NEWEST and stated and reference.shape[0] == 1:
        return dataset
    if run == NEWEST:
        *_, run = positions
    if run not in positions:
        raise SourceError(f"{dataset.location} no longer holds the run of {run}. Run `refresh`.")
    if not stated:
        dataset.warnings.append(
            f"'{reference.name}' is taken as the start of each forecast. If it is the time at "
            f"which the values hold, give --time-axis {reference.name}."
        )
    changes = {reference.name: {"standard_name": "forecast_reference_time"}}
    dataset = dataset.with_attributes(changes)
    for dim in reference.value_dims:
        dataset = dataset.at(dim, positions[run])
    return dataset
