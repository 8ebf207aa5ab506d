"""Applying a filter to fields that differ in their axes."""

import math
from collections.abc import Mapping

import numpy as np

from catalog.computing.filters import Filter
from catalog.computing.matching import places, union
from catalog.sampling.axes import Axis
from dggs.layers import Field
from dggs.quantising import ASK_FOR_LESS
from ogcapi.conf import settings
from ogcapi.errors import check_limit


def matches(filter: Filter, fields: Mapping[str, Field], zones: int) -> np.ndarray:
    """The zones where the filter is true at any step."""
    return np.broadcast_to(_truth(filter, fields, {}), zones)


def masked(filter: Filter, fields: Mapping[str, Field], names: list[str]) -> dict[str, Field]:
    """The named fields, with a gap wherever the filter is not true.

    Where the filter has an axis that a field lacks, it need only be true at one step of it.
    """
    result, truths = {}, {}
    for name in names:
        field = fields[name]
        own = _varying(field)
        if (key := tuple(own.values())) not in truths:
            truths[key] = _truth(filter, fields, own)
        sizes = iter(truths[key].shape[1:])
        shape = [next(sizes) if axis.name in own else 1 for axis in field.axes]
        keep = np.broadcast_to(truths[key].reshape(-1, *shape), field.values.shape)
        result[name] = field._replace(values=np.where(keep, field.values, np.nan), passing=keep)
    return result


def _varying(field: Field) -> dict[str, Axis]:
    return {axis.name: axis for axis in field.axes if axis.name not in field.scalars}


def _truth(filter: Filter, fields: Mapping[str, Field], kept: dict[str, Axis]) -> np.ndarray:
    """An array over the zones and the kept axes, of length 1 along those that do not matter."""
    used = {name: fields[name] for name in filter.names}
    others: dict[str, list[np.ndarray]] = {}
    for field in used.values():
        for name, axis in _varying(field).items():
            others.setdefault(name, []).append(axis.values)
    frame = {name: axis.values for name, axis in kept.items()}
    frame |= {name: union(others[name]) for name in others if name not in kept}
    zones = max((len(field.values) for field in used.values()), default=1)
    size = zones * math.prod(len(frame[name]) for name in others)
    check_limit(size, settings.MAX_VALUES, "values to be filtered", ASK_FOR_LESS)
    truth = filter({name: _aligned(field, frame) for name, field in used.items()})
    truth = truth if truth.ndim else truth.reshape((1,) * (1 + len(frame)))
    return np.asarray(truth.any(axis=tuple(range(1 + len(kept), truth.ndim))))


def _aligned(field: Field, frame: dict[str, np.ndarray]) -> np.ndarray:
    """A field's values at the frame's coordinates, with gaps at those that it lacks."""
    own = _varying(field)
    values = field.values.reshape(-1, *map(len, own.values()))
    for dimension, (name, axis) in enumerate(own.items(), 1):
        if not np.array_equal(axis.values, frame[name]):
            gap = np.full_like(values.take([0], dimension), np.nan)
            wanted = places(axis.values, frame[name])
            values = np.concatenate([values, gap], dimension).take(wanted, dimension)
    values = values.transpose(0, *(list(own).index(name) + 1 for name in frame if name in own))
    return values.reshape(-1, *(len(frame[name]) if name in own else 1 for name in frame))
