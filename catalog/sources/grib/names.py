"""The ids of GRIB parameters, which stay the same while a run's steps arrive."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from catalog.sources.grib.fields import GribField, Quantity
from catalog.sources.grib.series import Series

Groups = Mapping[Quantity, list[GribField]]


class NamedFields(NamedTuple):
    name: str
    fields: list[GribField]
    twin_of: str = ""
    """The id under which the same fields are also served."""


def _distinctions(quantity: Quantity) -> list[str]:
    parts = quantity.level_type, quantity.step_type, quantity.detail, quantity.dimensions
    return [part.replace(" ", "_") for part in (*parts, quantity.product.variant)]


def _names(quantities: Sequence[Quantity]) -> list[str]:
    """Return ecCodes' names, each followed on a clash by whatever tells the quantities apart."""
    names = [quantity.name for quantity in quantities]
    for suffixes in zip(*map(_distinctions, quantities), strict=True):
        variants = defaultdict(set)
        for name, suffix in zip(names, suffixes, strict=True):
            variants[name].add(suffix)
        names = [
            f"{name}_{suffix}" if suffix and len(variants[name]) > 1 else name
            for name, suffix in zip(names, suffixes, strict=True)
        ]
    return names


def name_quantities(groups: Groups) -> list[NamedFields]:
    """Name every quantity, and name it again if the files of earlier steps gave it another id.

    A run's first file may hold `prate` alone, and the next also its mean. Those two are then
    `prate_instant` and `prate_avg`, and `prate` goes on answering.
    """
    names = dict(zip(groups, _names(list(groups)), strict=True))
    named = [NamedFields(names[quantity], fields) for quantity, fields in groups.items()]
    steps: dict[str, int] = {}
    for fields in groups.values():
        for field in fields:
            steps[field.location] = min(field.valid, steps.get(field.location, field.valid))
    arrivals = {q: min(steps[field.location] for field in fields) for q, fields in groups.items()}
    taken = set(names.values())
    for step in sorted(set(arrivals.values()))[:-1]:
        there = [quantity for quantity in groups if arrivals[quantity] <= step]
        for quantity, name in zip(there, _names(there), strict=True):
            if name not in taken:
                taken.add(name)
                later = _successor(quantity, groups)
                fields = groups[quantity] if later is None else groups[later]
                if later is not None:
                    fields = _with_first_step(fields, groups[quantity])
                named.append(NamedFields(name, fields, names[later or quantity]))
    return named


def _successor(quantity: Quantity, groups: Groups) -> Quantity | None:
    """Return the sum or mean that continues a quantity whose step 0 is written as an instant."""
    if any(field.valid != field.reference for field in groups[quantity]):
        return None
    key = quantity.name, quantity.level_type, quantity.detail, quantity.grid, quantity.dimensions
    later = [
        other
        for other in groups
        if (other.name, other.level_type, other.detail, other.grid, other.dimensions) == key
        and other.step_type != quantity.step_type
    ]
    return later[0] if len(later) == 1 and quantity.step_type == "instant" else None


def _with_first_step(fields: list[GribField], first: list[GribField]) -> list[GribField]:
    times = {field.valid for field in fields}
    empty = [
        field._replace(quantity=fields[0].quantity, start=field.valid, end=field.valid)
        for field in first
        if field.valid not in times
    ]
    return [*empty, *fields]


def name_series(name: str, series: Series, taken: Container[str]) -> str:
    """Return `tp` for a quantity's first series, `tp_2` for its second, or else `tp_3h`."""
    if series.rank is None:
        wanted = f"{name}_{series.period}" if series.period else name
    else:
        wanted = f"{name}_{series.rank + 1}" if series.rank else name
    if wanted not in taken:
        return wanted
    return next(own for number in count(2) if (own := f"{name}_{number}") not in taken)
