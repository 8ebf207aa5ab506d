"""Telling the publisher of whatever looks like a time and did not become a time axis."""

import re
from collections.abc import Iterator

from catalog.sampling.axes import TimeAxis
from catalog.sampling.variable import Variable
from catalog.sources.cf.datasets import Dataset
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.cf.times import is_lead_time

TIME_WORDS = re.compile(
    r"t|tstep|.*(time|date).*|(.*_)?(year|month|week|day|hour|step|season|dekad|pentad|doy)s?|dayofyear",
    re.IGNORECASE,
)
TIME_ATTRIBUTES = re.compile(
    r"time_coverage_start|(range)?beginning_?date|(start|valid|nominal|product)_?(date|time)\w*"
    r"|(observation|acquisition|sensing)_?(start_?)?(date|time)|datetime|time",
    re.IGNORECASE,
)


def unused_times(variables: list[Variable], dataset: Dataset, said: list[str]) -> Iterator[str]:
    """Yield a warning for each, unless one of those in `said` has named it as no time axis."""
    timeless = []
    for variable in variables:
        timed = any(isinstance(axis, TimeAxis) for axis in variable.axes)
        if not timed:
            timeless.append(variable)
        for axis in variable.axes:
            coordinate = dataset.variables.get(axis.name)
            if isinstance(axis, TimeAxis) or _named(axis.name, said) or (timed and len(axis) < 2):
                continue
            dated = coordinate and role_of(coordinate) in (Role.TIME, Role.REFERENCE_TIME)
            if (
                dated
                or (coordinate and is_lead_time(coordinate))
                or TIME_WORDS.fullmatch(axis.name)
            ):
                warning = f"'{axis.name}' is a custom dimension, which `datetime` does not select."
                if coordinate and not timed:
                    warning += f" If it holds dates, give --time-axis {axis.name}."
                yield warning
    if len(timeless) < len(variables):
        return
    used = {v.parameter.name for v in variables} | {a.name for v in variables for a in v.axes}
    for name, raw in dataset.variables.items():
        dated = role_of(raw) in (Role.TIME, Role.REFERENCE_TIME)
        if dated and name not in used and not _named(name, said):
            yield f"'{name}' looks like a time, but is not used as a time axis."
    for name in dataset.attrs:
        if TIME_ATTRIBUTES.fullmatch(name) and re.search(r"\d{4}", dataset.text(name)):
            yield (
                f"The time in the attribute '{name}' is not used. "
                f"To use it, give --time-axis {name}."
            )
            break


def _named(name: str, warnings: list[str]) -> bool:
    return any(text.startswith(f"'{name}' ") and "not a time axis" in text for text in warnings)
